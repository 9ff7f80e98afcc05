"""The families with fitted shapes, against SciPy and mpmath."""

import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dmm
from dmm import Doubt, Mixture
from dmm.families import Beta, Gamma, LogNormal, NegativeBinomial, SkewNormal, StudentT, Weibull

from ..helpers import quietly

CASES = {
    "t": (StudentT(), {"df": [3, 8], "loc": [0, 9], "scale": [1, 2]}),
    "skewnorm": (SkewNormal(), {"a": [4, -2], "loc": [0, 9], "scale": [1, 2]}),
    "lognorm": (LogNormal(), {"s": [0.5, 0.3], "scale": [2, 15]}),
    "gamma": (Gamma(), {"a": [0.7, 12], "scale": [1, 1.5]}),
    "weibull_min": (Weibull(), {"c": [0.8, 4], "scale": [1, 15]}),
    "beta": (Beta(), {"a": [0.8, 12], "b": [8, 3]}),
    "nbinom": (NegativeBinomial(), {"n": [2, 20], "p": [0.5, 0.35]}),
}
WEIGHTS = np.array([0.4, 0.6])
each_family = pytest.mark.parametrize("name", CASES)


def made(name):
    return Mixture.from_parameters(WEIGHTS, CASES[name][0], **CASES[name][1])


def frozen(name):
    return getattr(stats, name)(**CASES[name][1])


def sample(name, n, seed=0):
    rng = np.random.default_rng(seed)
    return frozen(name).rvs((n, 2), rng)[np.arange(n), (rng.random(n) < WEIGHTS[1]).astype(int)]


def mixed(name, method, x):
    return getattr(frozen(name), method)(np.asarray(x)[:, None]) @ WEIGHTS


@each_family
def test_methods_agree_with_scipy(name):
    mixture, x = made(name), np.r_[sample(name, 200), -3, 0, 1, 200]
    density = "pmf" if name == "nbinom" else "pdf"
    assert_allclose(getattr(mixture, density)(x), mixed(name, density, x), rtol=1e-9)
    assert_allclose(mixture.cdf(x), mixed(name, "cdf", x), rtol=1e-8, atol=1e-15)
    assert_allclose(mixture.sf(x), mixed(name, "sf", x), rtol=1e-8, atol=1e-15)
    assert_allclose(mixture.moment(2), frozen(name).moment(2) @ WEIGHTS)
    assert_allclose(mixture.means, frozen(name).mean())
    inner = x[:200]
    assert_allclose(mixture.ppf(mixture.cdf(inner) - 1e-13), inner, rtol=1e-6, atol=1e-8)
    shares = getattr(frozen(name), density)(inner[:, None]) * WEIGHTS
    assert_allclose(mixture.predict_proba(inner), shares / shares.sum(1)[:, None], atol=1e-10)
    sides = np.digitize(np.sort(inner), mixture.thresholds())
    assert np.array_equal(np.diff(sides) > 0, np.diff(mixture.predict(np.sort(inner))) != 0)
    assert stats.ks_2samp(mixture.sample(3000, rng=1), sample(name, 3000)).pvalue > 0.001
    if name != "nbinom":
        assert_allclose(pickle.loads(pickle.dumps(mixture.to_scipy())).cdf(x), mixture.cdf(x), 1e-7)


@pytest.mark.parametrize("slant", [0, 0.3, 1, 1.7, -8, 200])
@pytest.mark.parametrize("x", [-9, -1.2, -0.3, -0.004, 0, 0.002, 0.7, 3])
def test_skew_normal_tails_keep_their_digits(slant, x):
    mixture = Mixture.from_parameters([1], SkewNormal(), a=slant, loc=0, scale=1)
    with mpmath.workdps(30):
        decay = max(1, abs(x) * (1 + slant**2 * (x * slant < 0)))
        at = [-mpmath.inf, *(x - np.array([30, 3, 1, 0.1, 0.01]) / decay), x]
        at = sorted([*at, *(edge for edge in (-0.02, 0, 0.02) if edge < x)])
        unit = mpmath.npdf(x) * mpmath.ncdf(slant * x)
        below = 2 * unit * mpmath.quad(lambda t: mpmath.npdf(t) * mpmath.ncdf(slant * t) / unit, at)
    assert mixture.cdf(x) == pytest.approx(float(below), rel=1e-7, abs=0)


@each_family
@pytest.mark.parametrize("n", [3000, 300_000])
def test_the_truth_is_found(name, n):
    x, family = sample(name, n), CASES[name][0]
    fit = dmm.fit(x, 2, family=family)
    log_density = "logpmf" if name == "nbinom" else "logpdf"
    own = getattr(fit, log_density)(x).sum()
    assert own > getattr(made(name), log_density)(x).sum()
    assert fit.info.log_likelihood == pytest.approx(own, abs=1e-6 + 2e-4 * n * (n > 4096))
    assert_allclose(fit.weights, WEIGHTS, atol=3 / n**0.5)
    assert fit.info.n_parameters == 1 + 2 * len(CASES[name][1])
    assert (fit.info.method, fit.info.converged) == ("likelihood", True)
    assert Mixture.from_parameters(fit.weights, family, **fit.parameters) == fit
    for again in (Mixture.from_json(fit.to_json()), pickle.loads(pickle.dumps(fit))):
        assert (again, again.info, again.atoms.tolist()) == (fit, fit.info, fit.atoms.tolist())


@each_family
def test_every_route_gives_the_same_fit(name):
    x, family = sample(name, 3000), CASES[name][0]
    fit, many = dmm.fit(x, 2, family=family), dmm.fit_many([x, x], 2, family=family)
    assert many[1] == fit == dmm.fit(dmm.Sketch(2).update(x), 2, family=family)
    assert dmm.select(x, 3, family=family).best == fit
    assert dmm.select_many([x], 3, family=family).k.tolist() == [2]
    for key, values in fit.parameters.items():
        assert_allclose(many.parameters[key], [values, values])


@each_family
def test_equal_variance_shares_the_scale_or_the_shape(name):
    found = quietly(dmm.fit, sample(name, 2000), 2, family=CASES[name][0], equal_variance=True)
    first, *_, last = found.parameters.values()
    shared = last if name in ("t", "skewnorm") else first + last if name == "beta" else first
    assert shared[0] == pytest.approx(shared[1], rel=1e-12)


@pytest.mark.parametrize("step", [0, 0.5])
@pytest.mark.parametrize("name", ["lognorm", "gamma", "weibull_min"])
def test_a_fixed_zero_is_a_point_mass(name, step):
    x = np.r_[np.zeros(25_000), sample(name, 100_000)]
    fit = dmm.fit(np.round(x / step) * step if step else x, 3, family=CASES[name][0], fixed=[0])
    assert (fit.atoms[0], fit.parameters["scale"][0]) == (0, 0)
    assert_allclose(fit.weights, [0.2, 0.32, 0.48], atol=0.02)
    assert fit.cdf(0) == pytest.approx(fit.weights[0]) == fit.pdf(0)
    assert fit.predict([0, 1, 15]).tolist() == [0, 1, 2]
    assert np.mean(fit.sample(10_000, rng=0) == 0) == pytest.approx(0.2, abs=0.03)
    assert Mixture.from_json(fit.to_json()) == fit


def test_point_masses_beside_other_families():
    x = np.r_[np.zeros(300), np.ones(200), sample("beta", 2000)]
    fit = dmm.fit(x, 4, family=Beta(), fixed=[0, 1])
    assert_allclose(fit.weights[[0, -1]], [0.12, 0.08])
    assert fit.info.log_likelihood == pytest.approx(fit.logpdf(x).sum())
    assert Mixture.from_parameters(fit.weights, Beta(), **fit.parameters) == fit
    x = np.r_[np.zeros(500), np.random.default_rng(0).exponential(3, 1500)]
    fit = dmm.fit(x, 2, family=dmm.families.Exponential(), fixed=[0])
    assert_allclose([fit.weights[0], *fit.atoms], [0.25, 0, x[500:].mean()])
    assert pickle.loads(pickle.dumps(fit)) == fit
    x = np.r_[np.zeros(10_000), stats.nbinom(3, 0.3).rvs(30_000, 0)]
    fit = dmm.fit(x, 2, family=NegativeBinomial(), fixed=[0])
    assert_allclose([fit.weights[0], fit.parameters["n"][1]], [0.25, 3], rtol=0.04)
    assert fit.info.log_likelihood == pytest.approx(fit.logpmf(x).sum())


def test_a_shape_at_its_limit_is_finite_and_silent():
    rng = np.random.default_rng(0)
    assert (
        dmm.fit(rng.uniform(size=(50_000, 9)).sum(1), 1, family=StudentT()).parameters["df"] == 1000
    )
    assert dmm.fit(np.abs(rng.normal(size=3000)), 1, family=SkewNormal()).parameters["a"] > 50
    counts = rng.binomial(200, 0.03, 20_000)
    assert dmm.fit(counts, 1, family=NegativeBinomial()).parameters["n"] > 1e4


@pytest.mark.parametrize("family", [LogNormal(), Gamma(), Weibull(), Beta()], ids=str)
def test_no_collapse_onto_ties_in_silence(family):
    x = np.r_[sample("beta", 600), np.full(400, 0.4)]
    assert quietly(dmm.fit, x, 3, family=family).info.doubts & {Doubt.SPIKE, Doubt.COLLAPSED}
    assert Doubt.FEW_VALUES in quietly(dmm.fit, [0.4] * 9, 2, family=family).info.doubts


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dmm.fit([1, 0, 2], 1, family=LogNormal()), r"0.0 at position 1.*fixed=\[0\]"),
        (lambda: dmm.fit([0.5, 1, 0.2], 1, family=Beta()), r"1.0 at position 1.*fixed=\[1\]"),
        (lambda: dmm.fit([1, -2, 2], 1, family=Weibull()), "-2.0 at position 1.*Shift"),
        (lambda: dmm.fit([1, 0, 2], 1, family=Gamma(), fixed=[0]), "use k=2"),
        (lambda: dmm.fit([0, 0, 0], 2, family=Gamma(), fixed=[0]), "every value lies on"),
        (lambda: dmm.fit([1, 3, 2], 1, family=Gamma(), refine=False), "needs refine=True"),
        (lambda: Mixture([1], [2], family=Gamma()), "from_parameters"),
        (lambda: Mixture.from_parameters([1], Gamma(), a=-1, scale=1), "not valid"),
        (lambda: Mixture.from_parameters([1], Gamma(2), a=3, scale=1), "has a=2"),
        (lambda: Mixture.from_parameters([1], Gamma(), a=1, loc=2), "has loc=0"),
        (lambda: Mixture.from_parameters([1], Gamma(), shape=1), "takes the parameters a, scale"),
    ],
)
def test_errors_name_the_cause(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call()


@pytest.mark.parametrize(
    ("mixture", "distribution"),
    [
        (Mixture(WEIGHTS, [1, 4], sigma=2), stats.norm),
        (Mixture(WEIGHTS, [1, 4], family=dmm.families.Poisson()), stats.poisson),
        (Mixture(WEIGHTS, [0.1, 0.4], family=dmm.families.Binomial(9)), stats.binom),
        (Mixture(WEIGHTS, [1, 4], family=NegativeBinomial(3)), stats.nbinom),
        (Mixture(WEIGHTS, [1, 4], family=dmm.families.Exponential()), stats.expon),
        (Mixture(WEIGHTS, [1, 4], family=Gamma(3)), stats.gamma),
        (Mixture(WEIGHTS, [1, 4], family=dmm.families.NormalScale()), stats.norm),
        (Mixture.from_parameters(WEIGHTS, StudentT(4), loc=[1, 4], scale=2), stats.t),
    ],
)
def test_every_mixture_has_parameters(mixture, distribution):
    x = np.arange(6.0)
    assert_allclose(distribution(**mixture.parameters).cdf(x[:, None]) @ WEIGHTS, mixture.cdf(x))
    again = Mixture.from_parameters(WEIGHTS, mixture.family, **mixture.parameters)
    assert_allclose(again.atoms, mixture.atoms)
    assert (again.family, again.sigma) == (mixture.family, mixture.sigma)


def test_the_gaussian_family_is_the_default():
    x = sample("skewnorm", 500)
    assert quietly(dmm.fit, x, 2, family=dmm.families.Gaussian()) == quietly(dmm.fit, x, 2)
