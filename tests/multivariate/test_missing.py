"""Rows with missing cells."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import dmm
from dmm import Doubt, FitWarning
from dmm._multivariate.em.models import KINDS
from dmm._multivariate.native import Ascent, Gaussians, Rules
from dmm._multivariate.search.problem import Pilot

from . import twin

each_kind = pytest.mark.parametrize("kind", twin.KINDS)


def with_holes(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def fit(X, k, kind="full", **options):
    return dmm.fit_multivariate(X, k, covariance_type=kind, nan_policy="marginalize", **options)


WHOLE = twin.blobs(600, 4, 2)[0]
X = with_holes(WHOLE, 0.2)


# The widest has more patterns in a tile than are kept.
@pytest.mark.parametrize(("d", "share"), [(2, 0.3), (7, 0.2), (30, 0.5)])
@each_kind
def test_a_step_is_the_twins(kind, d, share):
    whole, labels = twin.blobs(150, d, 2, apart=0.5)
    values, counts = with_holes(whole, share), np.random.default_rng(0).gamma(2, size=150)
    weights, means, covariances = model = twin.maximise(whole, np.eye(2)[labels], kind)
    rules = Rules(KINDS[kind], np.zeros(d), np.zeros(d), np.ones(d), 150)
    spreads = {"full": covariances, "tied": covariances[0]}.get(kind, covariances.diagonal(0, 1, 2))
    ascent = Ascent(Gaussians.of_covariances(rules, weights, means, spreads), rules)
    ascent.step(Pilot(values, counts / counts.mean(), True).table())
    score, (weights, means, covariances) = twin.incomplete_step(values, counts, model, kind)
    spreads = {"full": covariances, "tied": covariances[:1]}.get(
        kind, covariances.diagonal(0, 1, 2)
    )
    assert ascent.score == pytest.approx(score, rel=1e-11)
    assert_allclose(ascent.model.weights, weights, rtol=1e-9)
    assert_allclose(ascent.model.means, means, atol=1e-9)
    assert_allclose(ascent.model.covariances, spreads, atol=1e-9)


@each_kind
def test_the_fit_and_its_predictions_are_the_twins(kind):
    found = fit(X, 2, kind)
    model = found.weights, found.means, found.covariances
    score, after = twin.incomplete_step(X, np.ones(len(X)), model, kind)
    assert found.info.log_likelihood == pytest.approx(score * len(X))
    assert_allclose(after[2], found.covariances, atol=1e-4)
    terms, filled, _ = twin.condition(X, *model)
    posteriors = special.softmax(terms, axis=1)
    assert_allclose(found.logpdf(X), special.logsumexp(terms, axis=1), atol=1e-10)
    assert_allclose(found.predict_proba(X), posteriors, atol=1e-10)
    assert_array_equal(found.predict(X), terms.argmax(axis=1))
    assert_allclose(found.impute(X), np.einsum("nk,knd->nd", posteriors, filled), atol=1e-10)
    assert_array_equal(found.impute(X)[~np.isnan(X)], X[~np.isnan(X)])
    assert_allclose(found.predict_proba(np.full(4, np.nan)), found.weights)


def test_cells_missing_at_random_given_another_column_leave_no_bias():
    cov = [[1, 0.8], [0.8, 1]]
    truth = dmm.MultivariateMixture.from_parameters([0.5, 0.5], [[0, 0], [6, 0]], cov)
    values = truth.sample(60_000, rng=0)
    chance = special.expit(3 * (values[:, 0] - 6 * (values[:, 0] > 3)) - 1)
    values[np.random.default_rng(1).random(len(values)) < chance, 1] = np.nan
    found = fit(values, 2)
    assert_allclose(found.means, truth.means, atol=0.03)
    assert_allclose(found.covariances, truth.covariances, atol=0.04)
    assert found.info.log_likelihood == pytest.approx(found.logpdf(values).sum())
    assert fit(values, 2, workers=2) == found
    omitted = dmm.fit_multivariate(values, 2, covariance_type="full", nan_policy="omit")
    assert omitted.means[:, 1].max() < -0.25


def test_masks_nulls_weights_and_units_mean_what_they_should():
    expected = fit(X, 2)
    masked = np.ma.array(np.nan_to_num(X, nan=1e9), mask=np.isnan(X))
    for same in (masked, pd.DataFrame(X).astype("Float64"), np.vstack([X, X[:5] * np.nan])):
        assert_allclose(fit(same, 2).means, expected.means)
        assert_allclose(expected.impute(same)[: len(X)], expected.impute(X))
    counts = np.arange(len(X)) % 3
    weighted, repeated = fit(X, 2, sample_weight=counts), fit(X.repeat(counts, axis=0), 2)
    assert_allclose(weighted.covariances, repeated.covariances, atol=1e-4)
    units = np.array([1e-40, 1, 1e40, 5])
    assert_allclose(fit(X * units, 2).means / units, expected.means, atol=1e-4)
    assert fit(WHOLE, 2) == dmm.fit_multivariate(WHOLE, 2, covariance_type="full")


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_far_row_with_a_gap_is_noticed(unit):
    with pytest.warns(FitWarning, match="far from"):
        fit(unit * np.vstack([X, [np.nan, 60, np.nan, 0]]), 1, "diag")


def test_omitting_most_rows_warns():
    values = with_holes(twin.blobs(2000, 10, 2)[0], 0.15)
    with pytest.warns(FitWarning, match=r"only \d+ of 2000 rows.*marginalize"):
        found = dmm.fit_multivariate(values, 2, covariance_type="diag", nan_policy="omit")
    assert found.info.doubts == {Doubt.MOSTLY_OMITTED}
    dmm.fit_multivariate(np.vstack([WHOLE, np.full((999, 4), np.nan)]), 1, nan_policy="omit")


def changed(index, value):
    values = X.copy()
    values[index] = value
    return values


@pytest.mark.parametrize("kind", ["full", "tied"])
@pytest.mark.parametrize("shared", [0, 2])
def test_columns_that_are_not_seen_together_warn(kind, shared):
    values = WHOLE.copy()
    values[:300, 1] = values[300 + shared :, 3] = np.nan
    with pytest.warns(FitWarning, match=f"'b' and 'd' of X are seen together in {shared} rows"):
        found = fit(pd.DataFrame(values, columns=list("abcd")), 2, kind)
    assert found.info.doubts == {Doubt.UNPAIRED_COLUMNS}


@pytest.mark.parametrize("family", [None, dmm.families.StudentT()])
@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (changed((..., 2), np.nan), {}, "column 2 of X has no values"),
        (changed((..., 2), 0.1 + 0 * X[:, 2]), {}, "column 2 of X is constant"),
        (changed((..., 2), X[:, 0] + X[:, 1]), {}, "singular"),
        (changed((7, 1), np.inf), {}, "inf in row 7, column 1"),
        (X * 1e200, {}, "overflows"),
        (X * np.nan, {}, "no data|empty"),
        (X, {"refine": False}, "needs the likelihood"),
        (X, {"outliers": True}, "needs complete rows"),
    ],
)
def test_bad_tables(values, options, cause, family):
    with pytest.raises(ValueError, match=cause):
        fit(values, 2, family=family, **options)


@pytest.mark.parametrize(("n", "k", "kind"), [(150, 3, "full"), (60, 1, "full"), (45, 2, "tied")])
def test_a_covariance_does_not_collapse_onto_a_few_complete_rows(n, k, kind):
    whole = twin.blobs(n + 1000, 12, k)[0]
    expected = fit(whole[:n], k, kind).logpdf(whole[n:]).mean()
    found = fit(with_holes(whole[:n], 0.2), k, kind)
    assert found.logpdf(whole[n:]).mean() > expected - 2.5


def test_many_incomplete_rows_need_no_ridge():
    values = with_holes(twin.blobs(500, 12, 1)[0], 0.3)
    assert (~np.isnan(values).any(axis=1)).sum() < 12
    found = fit(values, 1)
    model = found.weights, found.means, found.covariances
    assert_allclose(
        twin.incomplete_step(values, np.ones(500), model, "full")[1][2], model[2], atol=1e-4
    )


@pytest.mark.parametrize("lost", [2, 40])
@pytest.mark.parametrize("call", [dmm.fit_multivariate, dmm.select_multivariate])
def test_omitting_down_to_too_few_rows_for_a_matrix_says_so(call, lost):
    X = np.random.default_rng(0).normal(size=(5 + lost, 6))
    X[:lost, 0] = np.nan
    with pytest.raises(ValueError, match=f"needs more rows, but .* kept only 5 of {len(X)} rows"):
        call(X, 2, covariance_type="tied", nan_policy="omit")
