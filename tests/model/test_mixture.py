"""Mixture against SciPy's distributions."""

import copy
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import dmm
from dmm import families
from dmm._base import storage

from ..helpers import gaussians

WEIGHTS = np.array([0.2, 0.3, 0.5])
# Name: atoms, options, and the same components in SciPy.
CASES = {
    "shared": ([-2, 0, 3], {"sigma": 0.8}, lambda a: stats.norm(a, 0.8)),
    "separate": ([-2, 0, 3], {"sigma": [1, 0.1, 2]}, lambda a: stats.norm(a, [1, 0.1, 2])),
    "poisson": ([0, 2, 9], {"family": families.Poisson()}, stats.poisson),
    "binomial": ([0.1, 0.5, 1], {"family": families.Binomial(9)}, lambda a: stats.binom(9, a)),
    "negative binomial": (
        [0.5, 4, 20],
        {"family": families.NegativeBinomial(2.5)},
        lambda a: stats.nbinom(2.5, 2.5 / (2.5 + a)),
    ),
    "exponential": ([1, 3, 9], {"family": families.Exponential()}, lambda a: stats.expon(0, a)),
    "gamma": ([1, 3, 9], {"family": families.Gamma(4)}, lambda a: stats.gamma(4, 0, a / 4)),
    "scale": ([1, 4, 9], {"family": families.NormalScale()}, lambda a: stats.norm(0, a**0.5)),
}


@pytest.fixture(params=CASES)
def case(request):
    atoms, options, law = CASES[request.param]
    return dmm.Mixture(WEIGHTS, atoms, **options), law(np.array(atoms, float))


def is_discrete(law):
    return hasattr(law.dist, "pmf")


def test_density_and_prediction(simd, case):
    mixture, law = case
    x = mixture.sample(1003, rng=0)
    terms = (law.logpmf if is_discrete(law) else law.logpdf)(x[:, None]) + np.log(WEIGHTS)
    log, plain = (
        (mixture.logpmf, mixture.pmf) if is_discrete(law) else (mixture.logpdf, mixture.pdf)
    )
    posterior = special.softmax(terms, axis=1)
    assert_allclose(log(x), special.logsumexp(terms, axis=1), rtol=1e-13, atol=1e-13)
    assert_allclose(plain(x), np.exp(terms).sum(axis=1), rtol=1e-12)
    assert_allclose(mixture.predict_proba(x), posterior, rtol=1e-11, atol=1e-300)
    assert_array_equal(mixture.predict(x[:, None]), terms.argmax(axis=1))
    assert_allclose(mixture.posterior_mean(x), posterior @ mixture.atoms, atol=1e-12)


def test_distribution_functions(case):
    mixture, law = case
    x, q = np.linspace(-5, 30, 71), np.array([1e-12, 0.01, 0.37, 0.77, 0.99, 1 - 1e-12])
    assert_allclose(mixture.cdf(x), law.cdf(x[:, None]) @ WEIGHTS)
    assert_allclose(mixture.sf(x), law.sf(x[:, None]) @ WEIGHTS)
    quantiles = mixture.ppf(q)
    if is_discrete(law):
        assert (mixture.cdf(quantiles) >= q).all() and (mixture.cdf(quantiles - 1) < q).all()
    else:
        assert_allclose([mixture.cdf(quantiles), mixture.sf(quantiles)], [q, 1 - q], rtol=1e-8)


def test_moments_and_samples(case):
    mixture, law = case
    assert_allclose(mixture.means, law.mean())
    assert mixture.moment(0) == 1
    assert mixture.moment(2) == pytest.approx((law.var() + law.mean() ** 2) @ WEIGHTS)
    x = np.sort(mixture.sample(100_000, rng=1))
    observed = np.searchsorted(x, x[::500], side="right") / len(x)
    assert_allclose(observed, law.cdf(x[::500, None]) @ WEIGHTS, atol=0.006)
    assert_array_equal(mixture.sample(9, rng=3), mixture.sample(9, rng=np.random.default_rng(3)))


def test_to_scipy(case):
    mixture, law = case
    if is_discrete(law):
        with pytest.raises(ValueError, match="continuous"):
            mixture.to_scipy()
        return
    twin, x = mixture.to_scipy(), np.linspace(0.1, 9, 9)
    assert isinstance(twin, stats.Mixture)
    assert_allclose([twin.pdf(x), twin.cdf(x)], [mixture.pdf(x), mixture.cdf(x)])
    assert twin.moment(4) == pytest.approx(mixture.moment(4))
    for again in (pickle.loads(pickle.dumps(twin)), copy.deepcopy(twin)):
        assert_allclose([again.pdf(x), again.cdf(x)], [mixture.pdf(x), mixture.cdf(x)])


def test_repr_rebuilds_the_mixture(case):
    assert eval(repr(case[0]), {"Mixture": dmm.Mixture, **vars(families)}) == case[0]


def test_far_tails(simd):
    mixture, x = gaussians([0, 4]), np.array([-np.inf, -1e300, -1e9, 1e9, 1e300, np.inf])
    assert_array_equal(mixture.predict(x), [0, 0, 0, 1, 1, 1])
    assert_array_equal(mixture.predict_proba(x)[:, 1], [0, 0, 0, 1, 1, 1])
    assert_array_equal(mixture.pdf(x), 0)
    assert mixture.logpdf(-100) == pytest.approx(stats.norm.logpdf(100) - np.log(2))
    assert_array_equal(mixture.ppf([0, 1]), [-np.inf, np.inf])


def test_shapes_follow_the_input():
    mixture = gaussians([0, 4])
    for method in (mixture.pdf, mixture.logpdf, mixture.cdf, mixture.sf, mixture.ppf):
        assert isinstance(method(0.5), float)
        assert method(np.full((2, 3), 0.5)).shape == (2, 3)
        assert method([]).shape == (0,)
    assert mixture.predict(5) == 1 and mixture.predict_proba(5).shape == (2,)


def test_more_components_than_a_fit_can_have():
    x, means = np.linspace(0, 40, 50), np.arange(40)
    assert_allclose(gaussians(means).pdf(x), stats.norm(means).pdf(x[:, None]).mean(axis=1))


def test_zero_width():
    mixture = gaussians([1, 5], [0.25, 0.75], sigma=0)
    assert_array_equal(mixture.cdf([0, 1, 4, 5]), [0, 0.25, 0.25, 1])
    assert_array_equal(mixture.ppf([0.25, 0.26]), [1, 5])
    assert_array_equal(mixture.predict([0, 2.9, 3.1]), [0, 0, 1])
    assert_array_equal(mixture.pdf([1, 2]), [np.inf, 0])
    assert set(mixture.sample(99, rng=0)) == {1, 5}


def test_it_is_immutable_sorted_and_free_of_empty_components():
    atoms = np.array([4.0, 9, 1])
    mixture = dmm.Mixture([0.75, 0, 0.25], atoms, sigma=[1, 2, 3])
    atoms[:] = 0
    assert mixture == dmm.Mixture([0.25, 0.75], [1, 4], sigma=[3, 1]) == copy.deepcopy(mixture)
    for name in ("weights", "atoms", "means", "sigma"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(mixture, name)[0] = 0
        with pytest.raises(AttributeError):
            setattr(mixture, name, 0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dmm.Mixture([1], [0]), "needs sigma"),
        (lambda: dmm.Mixture([1, 1], [0, 1], sigma=1), "sum to 1"),
        (lambda: dmm.Mixture([2, -1], [0, 1], sigma=1), "non-negative"),
        (lambda: dmm.Mixture([1], [0, 1], sigma=1), "equally long"),
        (lambda: dmm.Mixture([1], [np.nan], sigma=1), "finite"),
        (lambda: dmm.Mixture([1], [0], sigma=-1), "positive"),
        (lambda: dmm.Mixture([1], [-1], family=families.Poisson()), "positive"),
        (lambda: dmm.Mixture([1], [2], family=families.Binomial(3)), "probabilities"),
        (lambda: gaussians([0]).pdf([0, np.nan]), "position 1"),
        (lambda: gaussians([0]).cdf([0, np.nan]), "position 1"),
        (lambda: gaussians([0]).cdf(np.r_[np.zeros(70_000), np.nan]), "position 70000"),
        (lambda: gaussians([0]).pdf(np.r_[np.zeros(70_000), np.nan]), "position 70000"),
        (lambda: gaussians([0]).predict(np.ones((2, 2))), "single column"),
        (lambda: gaussians([0]).ppf(1.5), r"\[0, 1\]"),
        (lambda: gaussians([0]).pmf(1), "use pdf"),
        (lambda: gaussians([0]).sample(-1), "at least 0"),
        (lambda: dmm.Mixture([1], [2], family=families.Poisson()).predict(-1), "support"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


@pytest.mark.parametrize(
    ("family", "atom", "limit"),
    [
        (families.Poisson(), 3e10, stats.norm(3e10, 3e10**0.5)),
        (families.Poisson(), 1e15, stats.norm(1e15, 1e15**0.5)),
        pytest.param(
            families.Binomial(10**12),
            0.5,
            stats.norm(5e11, 5e5),
            marks=pytest.mark.xfail(
                stats.binom.cdf(5e11, 1e12, 0.5) < 0.5,
                reason="the binomial distribution function of SciPy 1.15 is 1e-5 off here",
                strict=True,
            ),
        ),
        (families.NegativeBinomial(0.5), 1e12, stats.gamma(0.5, scale=2e12)),
        (families.NegativeBinomial(1e6), 1e14, stats.gamma(1e6, scale=1e8)),
    ],
)
def test_quantiles_of_huge_counts(family, atom, limit):
    mixture, q = dmm.Mixture([1], [atom], family=family), np.array([0.001, 0.3, 0.5, 0.999])
    x = mixture.ppf(q)
    assert_allclose(limit.cdf(x), q, atol=1e-5)
    assert (mixture.cdf(x - 1) < q).all() and (q <= mixture.cdf(x)).all()


@pytest.mark.parametrize(
    "fields",
    [
        {"outliers": -0.1},
        {"outliers": 1},
        {"outliers": "0.1"},
        {"resolution": -1},
        {"n": -5},
        {"limits": [0, 1]},
        {"doubts": ["rough"]},
    ],
    ids=str,
)
def test_an_impossible_record_is_refused_despite_its_checksum(fields):
    document = json.loads(dmm.fit(np.arange(9), 1).to_json())
    del document["checksum"]
    assert dmm.Mixture.from_json(storage.dump("dmm.Mixture", 3, document)).info.n == 9
    document["info"] |= fields
    with pytest.raises(ValueError, match="damaged"):
        dmm.Mixture.from_json(storage.dump("dmm.Mixture", 3, document))
