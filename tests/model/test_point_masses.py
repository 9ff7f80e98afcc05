"""Point masses beside Gaussians, against closed forms."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dmm
from dmm.metrics import total_variation, wasserstein

from ..helpers import gaussians
from .recorded import recorded

SPIKED = gaussians([0, 1, 2, 5], [0.1, 0.3, 0.2, 0.4], sigma=[0, 1, 0, 2])
SMOOTH, SHARES = stats.norm([1, 5], [1, 2]), np.array([0.3, 0.4])
AWAY = np.array([-3, 1e-300, 1, 2.0001, 9])


def test_density_and_posterior(simd):
    terms = SMOOTH.pdf(AWAY[:, None]) * SHARES
    assert_allclose(SPIKED.pdf(AWAY), terms.sum(axis=1))
    assert_allclose(SPIKED.logpdf([0, -0.0, 2]), np.log([0.1, 0.1, 0.2]))
    assert_allclose(SPIKED.predict_proba(AWAY)[:, [1, 3]], terms / terms.sum(axis=1)[:, None])
    assert_array_equal(SPIKED.predict_proba(AWAY)[:, [0, 2]], 0)
    assert_array_equal(SPIKED.predict_proba([0, 2]), [[1, 0, 0, 0], [0, 0, 1, 0]])
    assert_array_equal(SPIKED.predict([0, 1, 2, 9, -np.inf]), [0, 1, 2, 3, 3])
    assert_array_equal(SPIKED.posterior_mean([0, 2]), [0, 2])
    with pytest.raises(ValueError, match="position 1"):
        SPIKED.predict([0, np.nan])


def test_distribution_functions():
    x = np.r_[AWAY, 0, 2]
    want = SMOOTH.cdf(x[:, None]) @ SHARES + 0.1 * (x >= 0) + 0.2 * (x >= 2)
    assert_allclose([SPIKED.cdf(x), SPIKED.sf(x)], [want, 1 - want])
    assert_allclose(SPIKED.ppf(want), x, atol=1e-9)
    assert_array_equal(SPIKED.ppf(SPIKED.cdf(2) - np.array([0, 0.1, 0.1999])), 2)
    assert_array_equal(SPIKED.ppf([0, 1]), [-np.inf, np.inf])


def test_quantiles_beside_a_far_point_mass():
    mixture = gaussians([-999, 0], sigma=[0, 1])
    assert_allclose(
        mixture.ppf([1e-9, 0.5, 0.75, 0.9]), [-999, -999, 0, stats.norm.ppf(0.8)], atol=1e-12
    )


def test_moments_and_samples():
    assert SPIKED.moment(2) == pytest.approx(0.3 * 2 + 0.2 * 4 + 0.4 * 29)
    x = SPIKED.sample(50_000, rng=0)
    assert_allclose([np.mean(x == 0), np.mean(x == 2)], [0.1, 0.2], atol=0.006)


def test_it_is_stored_and_shown():
    assert dmm.Mixture.from_json(SPIKED.to_json()) == SPIKED == pickle.loads(pickle.dumps(SPIKED))
    assert eval(repr(SPIKED), vars(dmm)) == SPIKED


def test_a_point_mass_is_no_stray():
    mixture = recorded(gaussians([-999, 0], sigma=[0, 1]), outliers=0.1, span=1000)
    assert_array_equal(mixture.outlier_proba([-999, -998]), [0, 1])


def test_metrics():
    def inflated(share, place=0, mean=0):
        return gaussians([place, mean], [share, 1 - share], sigma=[0, 1])

    shift = 2 * stats.norm.cdf(0.5) - 1
    counts = dmm.Mixture([1], [1], family=dmm.families.Poisson())
    for other, distance in [
        (inflated(0.3), 0),
        (inflated(0.5), 0.2),
        (inflated(0.3, place=1), 0.3),
        (inflated(0.3, mean=1), 0.7 * shift),
        (gaussians([0]), 0.3),
        (gaussians([0], sigma=0), 0.7),
        (counts, 0.7),
    ]:
        assert total_variation(inflated(0.3), other) == pytest.approx(distance, abs=1e-9)
        assert total_variation(other, inflated(0.3)) == pytest.approx(distance, abs=1e-9)
    assert wasserstein(inflated(0.3, place=2), gaussians([0])) == pytest.approx(0.6)


def test_to_scipy():
    twin = pickle.loads(pickle.dumps(SPIKED.to_scipy()))
    x = np.r_[AWAY, 0, 2, np.nextafter(2, 0), -np.inf, np.inf]
    assert isinstance(twin, stats.Mixture)
    assert_allclose([twin.cdf(x), twin.ccdf(x)], [SPIKED.cdf(x), SPIKED.sf(x)])
    assert_allclose(np.exp([twin.logcdf(x), twin.logccdf(x)]), [SPIKED.cdf(x), SPIKED.sf(x)])
    assert_allclose(twin.cdf(0, 2), SPIKED.cdf(2) - SPIKED.cdf(0))
    assert_allclose(twin.pdf([-3, 1e-9, 2.0001]), SPIKED.pdf([-3, 1e-9, 2.0001]))
    assert_allclose([twin.moment(r) for r in (1, 2, 4)], [SPIKED.moment(r) for r in (1, 2, 4)])
    assert_allclose(twin.icdf([0.01, 0.1, 0.5, 0.9]), SPIKED.ppf([0.01, 0.1, 0.5, 0.9]), atol=1e-12)
    sample = twin.sample(20_000, rng=np.random.default_rng(0))
    assert_allclose([np.mean(sample == 0), np.mean(sample == 2)], [0.1, 0.2], atol=0.01)


def test_a_fit_to_tied_values_goes_to_scipy():
    x = np.r_[np.full(200, 3.0), np.random.default_rng(0).normal(size=300)]
    fit = dmm.fit(x, 2, refine=True, equal_variance=False)
    assert fit.sigma[1] == 0
    assert_allclose([fit.to_scipy().mean(), fit.to_scipy().variance()], [x.mean(), x.var()], 1e-3)
