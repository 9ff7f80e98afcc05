"""Algorithm 4."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmm
from dmm.metrics import hausdorff

from ..helpers import allow_doubts, assert_same_fit, assert_valid, draw, gaussians

MEANS, WEIGHTS = [-1e12, 0, 3, 1e8], [0.1, 0.3, 0.4, 0.2]


@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_far_means_in_any_order(seed, refine, sigma):
    x = draw(MEANS, 100_000, seed, WEIGHTS)
    for data in (x, np.sort(x)):
        fit = dmm.fit_unbounded(data, 4, sigma=sigma, refine=refine)
        assert hausdorff(fit, gaussians(MEANS)) < 0.1
        assert_allclose([*fit.weights, fit.sigma], [*WEIGHTS, 1], atol=0.02)
        assert (fit.info.method, fit.info.n) == ("unbounded", 100_000)


def test_the_clusters_variances_are_pooled_by_their_weights():
    narrow, wide = draw([0], 9000), draw([1e6], 1000, sigma=3)
    fit = dmm.fit_unbounded(np.r_[narrow, wide], 2, L=100)
    assert fit.sigma**2 == pytest.approx(0.9 * narrow.var() + 0.1 * wide.var(), rel=1e-4)


def test_spare_components_stay_unused():
    assert len(dmm.fit_unbounded(draw(MEANS, 50_000), 9).atoms) == 4


def test_one_cluster_is_the_plain_fit():
    x = draw([0, 3], 20_000)
    assert_same_fit(dmm.fit_unbounded(x, 2), dmm.fit(x, 2, refine=True))
    assert_same_fit(dmm.fit_unbounded(x, 2, L=50, n_prime=5, tau=0, refine=False), dmm.fit(x, 2))


def test_a_long_chain_of_means_in_one_interval():
    means = range(0, 100, 10)
    assert hausdorff(dmm.fit_unbounded(draw(means, 100_000), 10), gaussians(means)) < 0.05


def test_weights_and_missing_values():
    x, counts = draw(MEANS, 20_000), np.arange(20_000) % 3
    holes = np.where(counts == 0, np.nan, x)
    fit = dmm.fit_unbounded(holes, 4, sample_weight=counts, nan_policy="omit")
    assert_same_fit(fit, dmm.fit_unbounded(np.repeat(x, counts), 4))


@pytest.mark.parametrize(("k", "options"), [(2, {}), (4, {"tau": 0.15}), (4, {"n_prime": 1})])
def test_data_left_out_is_reported(k, options):
    with pytest.warns(dmm.FitWarning, match="left out") as caught:
        fit = dmm.fit_unbounded(draw(MEANS, 20_000, 0, WEIGHTS), k, sigma=1, **options)
    assert_valid(fit, min(k, 3))
    reach = np.abs(fit.atoms[:, None] - MEANS).min(axis=0)
    share = float(re.search(r"a share of (\S+)", str(caught[-1].message))[1])
    assert share == pytest.approx((reach > 3) @ WEIGHTS, abs=0.01)


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        ([], {}, "empty"),
        ([1, np.nan], {}, "position 1"),
        (iter([[1]]), {}, "several times"),
        ([1, 2], {"L": 0}, "L must be positive"),
        ([1, 2], {"tau": 1}, "tau"),
        ([1, 2], {"n_prime": 0}, "n_prime"),
    ],
)
def test_bad_arguments(x, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        dmm.fit_unbounded(x, 2, **options)


@allow_doubts
@pytest.mark.parametrize("clusters", [1, 3, 12])
@pytest.mark.parametrize("weighted", [False, True])
def test_long_data_is_shared_out_exactly(clusters, weighted):
    rng = np.random.default_rng(0)
    home = rng.integers(0, clusters, 2_400_000)
    home[1_000_000:].sort()
    x = np.ma.array(1e3 * home + rng.standard_normal(len(home)), mask=rng.random(len(home)) < 0.1)
    weights = rng.integers(0, 3, len(x)) if weighted else np.ones(len(x))
    options = {"sample_weight": weights if weighted else None, "refine": False, "L": 10}
    fit = dmm.fit_unbounded(x, clusters, **options)
    mass = np.bincount(home, weights * ~x.mask)
    assert_allclose(fit.weights, mass / mass.sum(), rtol=1e-12)
    assert_allclose(fit.atoms, np.bincount(home, weights * x.filled(0)) / mass, atol=1e-9)
    assert dmm.fit_unbounded(x, clusters, workers=3, **options) == fit


def test_rounded_clusters_are_not_taken_for_combs():
    fit = dmm.fit_unbounded(draw([0, 1e6], 6000, sigma=0.8).round(), 8)
    assert_allclose([*fit.atoms, fit.sigma], [0, 1e6, 0.8], atol=0.05, rtol=0)
    assert fit.info.resolution == 1
