"""Degenerate data gives a sensible mixture and a warning; ordinary data gives none."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmm
from dmm.metrics import hausdorff, wasserstein

from ..helpers import assert_valid, draw, gaussians, quietly


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("sigma", [None, 2.0])
@pytest.mark.parametrize("data", [[0.1], [0.1] * 30_000])
def test_constant_data(data, sigma, refine):
    with pytest.warns(dmm.FitWarning, match="constant") as caught:
        fit = dmm.fit(data, 3, sigma=sigma, refine=refine)
    assert fit == gaussians([0.1], sigma=sigma or 0)
    assert [warning.filename for warning in caught] == [__file__]
    assert fit.info.warnings == (str(caught[0].message),)


@pytest.mark.parametrize("k", [3, 4, 16])
def test_at_most_k_distinct_values(simd, k):
    with pytest.warns(dmm.FitWarning, match="distinct values"):
        fit = dmm.fit(np.repeat([-1, 0.3, 1e9], [10_000, 20_000, 10_000]), k)
    assert fit == gaussians([-1, 0.3, 1e9], [0.25, 0.5, 0.25], sigma=0)


@pytest.mark.parametrize("repeats", [1, 999])
@pytest.mark.parametrize("seed", range(8))
def test_the_footnote_sample_has_no_two_component_solution(simd, seed, repeats):
    rng = np.random.default_rng(seed)
    x = rng.permutation([-math.sqrt(7), 0, 0, 0, 0, 0, math.sqrt(7)] * repeats)
    with pytest.warns(dmm.FitWarning, match="no mixture of k distinct"):
        fit = dmm.fit(x * 3**seed, 2)
    assert_allclose(fit.atoms / 3**seed, [0], atol=1e-9)
    assert fit.sigma / 3**seed == pytest.approx(math.sqrt(2), rel=1e-6)


@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize("far", [30, 1e2, 1e3, 1e4, 1e5, 1e6, 1e8, 1e12])
def test_far_means_are_right_or_warn(far, sigma):
    truth, within_reach = gaussians([0, 3, far]), far <= (100 if sigma else 1e4)
    for seed in range(5):
        fit = quietly(dmm.fit, draw([0, 3, far], 100_000, seed), 3, sigma=sigma)
        assert_valid(fit, 3)
        # Even a doubtful fit places the far third of the data.
        assert wasserstein(fit, truth) < 0.004 * far
        if within_reach:
            assert hausdorff(fit, truth) < 0.25 and not fit.info.warnings
        elif hausdorff(fit, truth) > 0.25:
            assert any("dmm.fit_unbounded" in message for message in fit.info.warnings)


@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize("means", [[0, 4, 8, 100], [0, 5, 10, 15, 100], range(0, 100, 10)], ids=str)
def test_many_spread_means_are_right_or_warn(means, sigma):
    for seed in range(5):
        fit = quietly(dmm.fit, draw(means, 100_000, seed), len(means), sigma=sigma)
        assert fit.info.warnings or hausdorff(fit, gaussians(means)) < 1
        assert wasserstein(fit, gaussians(means)) < 3


@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize("means", [[0, 10, 20, 30], [0, 6, 12, 40]], ids=str)
def test_moderately_spread_means_are_right_and_do_not_warn(means, sigma):
    for seed in range(5):
        fit = dmm.fit(draw(means, 100_000, seed), len(means), sigma=sigma)
        assert hausdorff(fit, gaussians(means)) < 0.25


def test_an_overfitted_sigma_that_leaves_a_comb_warns():
    with pytest.warns(dmm.FitWarning, match="smaller k"):
        assert dmm.fit(draw([0], 1000), 8).sigma < 0.25


def test_a_scale_swamped_by_a_wider_one_warns():
    truth = dmm.Mixture([0.5, 0.5], [1, 1e6], family=dmm.families.Exponential())
    with pytest.warns(dmm.FitWarning, match="swamps"):
        dmm.fit(truth.sample(200_000, rng=0), 2, family=truth.family)


def test_data_rounded_coarser_than_sigma_warns():
    with pytest.warns(dmm.FitWarning, match="rounding"):
        dmm.fit(1e17 + 16 * np.arange(9), 2, sigma=1)


def test_a_variance_passed_as_sigma_warns():
    with pytest.warns(dmm.FitWarning, match="standard deviation"):
        dmm.fit(draw([0, 5], 1000, sigma=3), 2, sigma=9)


def test_an_interval_that_misses_the_data_warns():
    with pytest.warns(dmm.FitWarning, match="outside interval"):
        fit = dmm.fit(draw([50, 55], 1000), 2, sigma=1, interval=(-1, 1))
    assert_valid(fit, 2, -1, 1)


@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize("n", [100, 1000, 100_000])
def test_ordinary_data_does_not_warn(n, sigma):
    for seed in range(20):
        for means in ([0], [-2, 2], [-2, 0, 2], [0, 6, 12]):
            x = draw(means, n, seed)
            fit = dmm.fit(x, 3, sigma=sigma)
            assert fit.info.warnings == ()
            assert fit.moment(1) == pytest.approx(x.mean(), abs=0.5 / n**0.5)
            assert fit.moment(2) == pytest.approx(np.mean(x**2), rel=5 / n**0.5)
