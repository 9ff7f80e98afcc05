"""The compiled EM step and prediction, against their twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from dmm._multivariate.native import Ascent, Gaussians, Kind, Output, Rules, Table, evaluate

from . import twin

each_kind = pytest.mark.parametrize("kind", twin.KINDS)
RIDGE = 1e-3


def problem(n, d, k, kind, apart=1.0):
    X, labels = twin.blobs(n, d, k, apart=apart)
    start = twin.maximise(X, 0.999 * np.eye(k)[labels] + 0.001 / apart**4, kind, 0.1)
    rules = Rules(Kind[kind.upper()], np.full(d, RIDGE), np.full(d, 1e-9), X.var(axis=0), n)
    covs = {"full": start[2], "tied": start[2][0]}.get(kind, start[2].diagonal(0, 1, 2))
    return X, start, rules, Gaussians.of_covariances(rules, *start[:2], covs)


def in_blocks(X, counts, workers=1):
    cuts = [slice(first, first + 101) for first in range(0, len(X), 101)]
    return Table.of_blocks(lambda: [(X[cut], counts[cut]) for cut in cuts], len(X), X[0], workers)


def matrices(model):
    covs = model.covariances
    covs = covs if model.has_triangles else covs[:, None] * np.eye(model.d)
    return np.broadcast_to(covs, (model.k, model.d, model.d))


@each_kind
@pytest.mark.parametrize("d", [1, 2, 3, 4, 5, 10, 13, 27, 40])
def test_a_step_is_the_twins(simd, kind, d):
    X, start, rules, model = problem(331, d, 3, kind)
    counts = np.random.default_rng(0).integers(0, 4, len(X)).astype(float)
    counts /= counts.mean()
    score, (weights, means, covs) = twin.step(X, counts, start, kind, RIDGE)
    for table in (Table.holding(X, counts), in_blocks(np.asfortranarray(X), counts)):
        ascent = Ascent(model, rules)
        ascent.step(table)
        assert ascent.score == pytest.approx(score, rel=1e-12)
        assert_allclose(ascent.model.weights, weights, rtol=1e-11)
        assert_allclose(ascent.model.means, means, atol=1e-11)
        assert_allclose(matrices(ascent.model), covs, atol=1e-11)


@each_kind
@pytest.mark.parametrize("d", [1, 6])
def test_a_student_step_against_scipy(simd, kind, d):
    X, start, rules, model = problem(331, d, 3, kind)
    laws = [stats.multivariate_t(mean, cov, 8) for mean, cov in zip(*start[1:], strict=True)]
    terms = np.column_stack([law.logpdf(X) for law in laws]) + np.log(start[0])
    gaps, shares = X - start[1][:, None], special.softmax(terms, axis=1)
    squares = np.einsum("kna,kab,knb->nk", gaps, np.linalg.inv(start[2]), gaps)
    _, means, covs = twin.maximise(X, shares * (8 + d) / (8 + squares), kind, RIDGE)
    ascent = Ascent(model, rules, 8)
    ascent.step(Table.holding(X, None))
    assert ascent.score == pytest.approx(special.logsumexp(terms, axis=1).mean(), rel=1e-12)
    assert_allclose(ascent.model.weights, shares.mean(axis=0), rtol=1e-11)
    assert_allclose(ascent.model.means, means, atol=1e-11)
    assert_allclose(matrices(ascent.model), covs, atol=1e-11)


@each_kind
def test_components_far_apart_and_far_from_zero_keep_their_widths(kind):
    X, start, rules, _ = problem(300, 6, 3, kind, apart=1e6)
    X, start = X + 1e8, (start[0], start[1] + 1e8, start[2])
    covs = {"full": start[2], "tied": start[2][0]}.get(kind, start[2].diagonal(0, 1, 2))
    ascent = Ascent(Gaussians.of_covariances(rules, *start[:2], covs), rules)
    for _ in range(2):
        ascent.step(Table.holding(X, None))
        start = twin.step(X, np.ones(300), start, kind, RIDGE)[1]
    assert_allclose(matrices(ascent.model), start[2], atol=1e-8)


@each_kind
@pytest.mark.parametrize("d", [1, 6, 19])
@pytest.mark.parametrize("dtype", ["f8", "f4", ">f8", "i2"])
def test_prediction_is_the_twins(simd, kind, d, dtype):
    X, start, _, model = problem(203, d, 5, kind)
    X = X.astype(dtype)[::-1]
    terms = twin.log_terms(X.astype(float), *start)
    logs, shares, labels = np.empty(203), np.empty((203, 5)), np.empty(203, np.int64)
    for output, out in zip(Output, (logs, shares, labels, np.empty(X.shape)), strict=True):
        assert evaluate(model, X, output, out)
    assert_allclose(logs, special.logsumexp(terms, axis=1), rtol=1e-12, atol=1e-12)
    assert_allclose(shares, special.softmax(terms, axis=1), rtol=1e-10, atol=1e-300)
    assert_array_equal(labels, terms.argmax(axis=1))


@each_kind
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
def test_prediction_reports_a_row_without_a_density(simd, kind, bad):
    X, _, _, model = problem(100, 5, 3, kind)
    X[97, 2] = bad
    assert not evaluate(model, X, Output.LOG_DENSITY, np.empty(100))
    assert not evaluate(model, X, Output.LABEL, np.empty(100, np.int64))


@each_kind
def test_acceleration_reaches_the_same_maximum_in_fewer_passes(kind):
    X, _, rules, model = problem(1000, 2, 3, kind)
    table, plain = Table.holding(X, None), Ascent(model, rules)
    while abs(plain.change) > 1e-12:
        plain.step(table)
    slow, table.passes = table.passes, 0
    quick = Ascent(model, rules).run(table, 1e-10, slow)
    assert quick.converged and table.passes < slow / 2
    assert quick.score == pytest.approx(plain.score, abs=1e-6)


@each_kind
def test_workers_do_not_change_a_bit(kind):
    X, _, rules, model = problem(9000, 7, 3, kind)
    one, three = (
        Ascent(model, rules).run(in_blocks(X, np.ones(9000), workers), 0, 5) for workers in (1, 3)
    )
    assert one.scores == three.scores
    assert_array_equal(one.model.covariances, three.model.covariances)
