"""Mixtures made by hand, their marginals and their conditionals."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import dmm
from dmm import MultivariateMixture
from dmm.families import StudentT

from . import twin

RNG = np.random.default_rng(0)
WEIGHTS, MEANS = np.array([0.2, 0.3, 0.5]), np.array([[0, 5, 1, 2], [1, 0, 3, 0], [2, 2, 0, 1.0]])
ROOTS = RNG.normal(size=(3, 4, 4)) + 2 * np.eye(4)
COVARIANCES, POINTS = ROOTS @ ROOTS.mT, RNG.normal(1, 2, (50, 4))
NAMED = MultivariateMixture.from_parameters(
    WEIGHTS, pd.DataFrame(MEANS, columns=list("abcd")), COVARIANCES
)


@pytest.mark.parametrize("df", [None, 3, [1, 4, 50]])
@pytest.mark.parametrize("covariances", [COVARIANCES, COVARIANCES[0]])
def test_densities_and_marginals_are_scipys(covariances, df):
    mixture = MultivariateMixture.from_parameters(WEIGHTS, MEANS, covariances, df)
    each = np.broadcast_to(covariances, (3, 4, 4))
    for kept in ([0, 1, 2, 3], [3, 1], [1]):
        tails = None if df is None else np.broadcast_to(df, 3)
        terms = twin.log_terms(
            POINTS[:, kept], WEIGHTS, MEANS[:, kept], each[:, kept][:, :, kept], tails
        )
        part = mixture.marginal(kept)
        assert_allclose(part.logpdf(POINTS[:, kept]), special.logsumexp(terms, axis=1), rtol=1e-11)
        assert_allclose(part.predict_proba(POINTS[:, kept]), special.softmax(terms, 1), atol=1e-12)


@pytest.mark.parametrize("family", [None, StudentT(4)])
@pytest.mark.parametrize("kind", twin.KINDS)
def test_a_conditional_is_the_joint_over_the_marginal(kind, family):
    X = twin.blobs(600, 4, 2)[0]
    fit = dmm.fit_multivariate(X, 2, covariance_type=kind, family=family, refine=True)
    rows = np.column_stack([np.full(9, X[0, 0]), X[:9, 1], np.full(9, X[0, 2]), X[:9, 3]])
    found, given = fit.conditional({2: X[0, 2], 0: X[0, 0]}), fit.marginal([0, 2])
    expected = fit.logpdf(rows) - given.logpdf(X[0, [0, 2]])
    assert_allclose(found.logpdf(rows[:, [1, 3]]), expected, rtol=1e-9)
    assert_allclose(found.weights, given.predict_proba(X[0, [0, 2]]))
    assert_allclose(found.weights @ found.means, fit.impute(X[0] * [1, np.nan, 1, np.nan])[[1, 3]])


def test_names_and_order_last_through_storage():
    part = NAMED.marginal(["b", "a", -1])
    assert_array_equal(part.means, MEANS[:, [1, 0, 3]])
    for again in (MultivariateMixture.from_json(part.to_json()), pickle.loads(pickle.dumps(part))):
        assert_array_equal(again.means, part.means)
        assert again.conditional(pd.Series({"a": 1})) == part.conditional({1: 1})
    assert NAMED.marginal("c") == NAMED.marginal([2]) != NAMED.marginal("d")


def test_units_do_not_matter():
    units = np.array([1e-60, 1, 1e60, 1e3])
    covariances = COVARIANCES * np.outer(units, units)
    scaled = MultivariateMixture.from_parameters(WEIGHTS, MEANS * units, covariances)
    found, expected = scaled.conditional({2: 1e60, 0: 1e-60}), NAMED.conditional({2: 1, 0: 1})
    assert_allclose(found.means / units[[1, 3]], expected.means)
    assert_allclose(found.weights, expected.weights)


@pytest.mark.parametrize("df", [None, 1e6])
def test_a_component_that_is_ruled_out_keeps_its_place(df):
    mixture = MultivariateMixture.from_parameters([0.5, 0.5], [[0, 0], [99, 1]], np.eye(2), df)
    found = mixture.conditional({0: 99})
    assert_array_equal(found.weights, [0, 1])
    assert found.logpdf([1]) == pytest.approx(stats.norm.logpdf(0), abs=1e-5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: NAMED.marginal([]), "at least one"),
        (lambda: NAMED.marginal(["a", 0]), "different"),
        (lambda: NAMED.marginal("z"), "'z'"),
        (lambda: NAMED.marginal([4]), "from -4 to 3"),
        (lambda: NAMED.conditional(dict.fromkeys("abcd", 0)), "every column"),
        (lambda: NAMED.conditional({"a": np.nan}), "finite"),
        (lambda: NAMED.conditional({"a": [1, 2]}), "one number"),
        (lambda: NAMED.from_parameters([1, 1, 1], MEANS, COVARIANCES), "sum to 1"),
        (lambda: NAMED.from_parameters([1], MEANS, COVARIANCES), "a row for each"),
        (lambda: NAMED.from_parameters(WEIGHTS, MEANS, COVARIANCES[:2]), "shape"),
        (lambda: NAMED.from_parameters(WEIGHTS, MEANS, -COVARIANCES), "positive definite"),
        (lambda: NAMED.from_parameters(WEIGHTS, MEANS, ROOTS), "symmetric"),
        (lambda: NAMED.from_parameters(WEIGHTS, MEANS, COVARIANCES, 0), "df must"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
