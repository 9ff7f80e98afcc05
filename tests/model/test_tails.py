"""Tail probabilities and quantiles to the last digits, and functions of counts read from tables."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import dmm
from dmm import families

WEIGHTS = np.array([0.2, 0.3, 0.5])
EPSILON = np.finfo(float).eps
GAUSSIANS = {
    "near": dmm.Mixture(WEIGHTS, [-2, 0, 3], sigma=0.8),
    "unequal": dmm.Mixture(WEIGHTS, [-2, 0, 3], sigma=[1, 1e-6, 20]),
    "apart": dmm.Mixture(WEIGHTS, [-15, 0, 1e4], sigma=1),
    "light": dmm.Mixture([1e-14, 1 - 2e-14, 1e-14], [-30, 0, 9], sigma=1),
    "many": dmm.Mixture(np.full(20, 0.05), np.arange(20) ** 2, sigma=2),
}


def exact_tail(mixture, x, sign):
    """Above x for a sign of 1, and below it for -1."""
    parts = zip(*np.broadcast_arrays(mixture.weights, mixture.means, mixture.sigma), strict=True)
    with mpmath.workdps(40):
        return float(sum(w * mpmath.ncdf(sign * (mpmath.mpf(m) - x) / s) for w, m, s in parts))


@pytest.mark.parametrize("name", GAUSSIANS)
def test_gaussian_tails_against_mpmath(simd, name):
    mixture = GAUSSIANS[name]
    x = (mixture.means[[0, -1]] + np.max(mixture.sigma) * np.linspace(-39, 39, 53)[:, None]).ravel()
    for tail, sign in ((mixture.cdf, -1), (mixture.sf, 1)):
        exact = np.array([exact_tail(mixture, value, sign) for value in x])
        # Rounding a distance of z sigmas already moves the tail by z**2 roundings.
        allowed = EPSILON * (8 - 4 * np.log(exact.clip(1e-320))) * exact + 2e-323
        assert (np.abs(tail(x) - exact) <= allowed).all()


def test_tails_at_the_centre_and_the_ends(simd):
    mixture, x = dmm.Mixture([1], [3], sigma=0.1), [-np.inf, -1e308, 3, 1e308, np.inf]
    assert_array_equal([mixture.cdf(x), mixture.sf(x)], [[0, 0, 0.5, 1, 1], [1, 1, 0.5, 0, 0]])
    assert mixture.ppf(0.5) == 3


LOWER = np.concatenate([10.0 ** -np.r_[1:20, 20:301:20], np.linspace(0.1, 0.5, 17)])
UPPER = 1 - LOWER[LOWER > 1e-16]


@pytest.mark.parametrize("name", GAUSSIANS)
def test_gaussian_quantiles_against_mpmath(simd, name):
    mixture = GAUSSIANS[name]
    for q, levels, sign in ((LOWER, LOWER, -1), (UPPER, 1 - UPPER, 1)):
        for x, level in zip(mixture.ppf(q), levels, strict=True):
            step = sign * 4 * abs(np.spacing(x))
            assert exact_tail(mixture, x + step, sign) <= level * (1 + 1e-14 * -np.log(level))
            assert exact_tail(mixture, x - step, sign) >= level * (1 - 1e-14 * -np.log(level))


@pytest.mark.parametrize(
    ("family", "law", "parameters"),
    [
        (families.Gamma(), stats.gamma, {"a": [0.1, 2, 300], "scale": [1, 1e-3, 5]}),
        (families.LogNormal(), stats.lognorm, {"s": [0.01, 1, 5], "scale": [1, 2, 3]}),
        (families.Weibull(), stats.weibull_min, {"c": [0.2, 1, 9], "scale": [1, 2, 3]}),
        (families.StudentT(), stats.t, {"df": [0.7, 3, 90], "loc": [0, 5, 9], "scale": 1}),
        (families.SkewNormal(), stats.skewnorm, {"a": [-9, 0, 4], "loc": [0, 5, 9], "scale": 1}),
        (families.Beta(), stats.beta, {"a": [0.1, 5, 90], "b": [3, 5, 4]}),
    ],
)
def test_quantiles_of_fitted_shapes(family, law, parameters):
    mixture = dmm.Mixture.from_parameters(WEIGHTS, family, **parameters)
    lower, components = LOWER[LOWER > 1e-25], law(**parameters)
    assert_allclose(components.cdf(mixture.ppf(lower)[:, None]) @ WEIGHTS, lower, rtol=1e-9)
    assert_allclose(components.sf(mixture.ppf(UPPER)[:, None]) @ WEIGHTS, 1 - UPPER, rtol=1e-9)


def test_a_quantile_does_not_depend_on_the_others():
    q = np.random.default_rng(0).random(40_000)
    x = GAUSSIANS["unequal"].ppf(q)
    assert_array_equal(x[::4000], [GAUSSIANS["unequal"].ppf(level) for level in q[::4000]])
    assert (np.diff(x[q.argsort()]) > 0).all()


def test_quantiles_where_doubles_are_coarser_than_the_components():
    mixture = dmm.Mixture([0.25, 0.75], [1e20, 2e20], sigma=1)
    assert_allclose(mixture.ppf([1e-9, 0.2, 0.3, 0.99]), [1e20, 1e20, 2e20, 2e20], rtol=EPSILON)


@pytest.mark.parametrize("means", [[0.5, 4, 20], [1e6, 1.001e6, 1.002e6], [1, 50, 1e5]])
def test_many_counts(means):
    mixture, law = dmm.Mixture(WEIGHTS, means, family=families.Poisson()), stats.poisson(means)
    x = mixture.sample(40_000, rng=0).astype(float)
    x[[1, 2, 3, 35_000]] = -1, x[0] + 0.5, 3 * x.max(), 1e-20
    logs = special.logsumexp(law.logpmf(x[:, None]), b=WEIGHTS, axis=1)
    assert_allclose(mixture.logpmf(x), logs, rtol=1e-9)
    assert_allclose(mixture.cdf(x), law.cdf(x[:, None]) @ WEIGHTS, rtol=1e-13)
    assert_allclose(mixture.sf(x), law.sf(x[:, None]) @ WEIGHTS, rtol=1e-13)
    q = np.random.default_rng(0).random(20_000)
    assert (mixture.cdf(mixture.ppf(q)) >= q).all() and (mixture.cdf(mixture.ppf(q) - 1) < q).all()
    for position in (0, 35_001):
        with pytest.raises(ValueError, match=f"position {position}"):
            mixture.logpmf(np.where(np.arange(len(x)) == position, np.nan, x))
