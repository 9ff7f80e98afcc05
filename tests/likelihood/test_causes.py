"""A refined fit that is wrong says so, once, and names the true cause."""

import numpy as np
import pytest
from scipy import stats

import dmm
from dmm import Doubt
from dmm.families import Exponential, LogNormal, Poisson

from ..helpers import draw, quietly

MODES = [{}, {"refine": True}, {"equal_variance": False}]
BODY = draw([80, 200, 290], 100_000, sigma=22)


def doubts_of(*arguments, **options):
    return quietly(dmm.fit, *arguments, **options).info.doubts


@pytest.mark.parametrize("options", MODES, ids=str)
@pytest.mark.parametrize("spread", [(500, 4000, 100), (500, 1500, 100), (-4000, 4000, 3000)])
def test_components_spent_on_a_thin_spread_name_outliers(spread, options):
    for seed in range(5):
        x = np.r_[BODY, np.random.default_rng(seed).uniform(*spread)]
        assert "outliers=True" in " ".join(quietly(dmm.fit, x, 3, **options).info.warnings)
    assert dmm.fit(x, 3, outliers=True).atoms == pytest.approx([80, 200, 290], abs=1)


@pytest.mark.parametrize("options", MODES, ids=str)
@pytest.mark.parametrize(
    ("place", "size", "sigma"), [(3000, 100, 22), (3000, 300, 5), (600, 999, 30)]
)
def test_a_small_tight_group_is_no_outlier(place, size, sigma, options):
    for seed in range(5):
        x = np.r_[BODY, draw([place], size, seed, sigma=sigma)]
        assert not doubts_of(x, 4, **options) & {Doubt.STRAYS, Doubt.DOMINATED}


@pytest.mark.parametrize("n", [1000, 10_000, 1_000_000])
def test_a_share_that_never_fails_is_not_placed_in_silence(n):
    rng = np.random.default_rng(0)
    x = np.where(rng.random(n) < 0.6, rng.exponential(3, n), np.inf).clip(max=10)
    fit = quietly(dmm.fit, x, 2, family=Exponential(), clipped=(None, 10))
    assert fit.info.doubts == {Doubt.UNSEEN}
    assert (fit.weights[0], fit.atoms[0] / 5) == pytest.approx((0.6, 0.6), abs=6 / n**0.5)


def test_a_wide_last_bin_is_as_good_as_an_open_one():
    counts = [20, 140, 340, 340, 140, 18, 2, 1]
    wide, opened = (
        dmm.fit(dmm.Intervals.from_histogram(counts, [*range(8), last]), 1)
        for last in (999, np.inf)
    )
    assert (*wide.atoms, wide.sigma) == pytest.approx((*opened.atoms, opened.sigma), rel=1e-6)


@pytest.mark.parametrize("n", [2000, 200_000])
@pytest.mark.parametrize("k", [1, 2])
def test_misfit_is_the_kolmogorov_distance(n, k):
    x = np.random.default_rng(0).lognormal(0, 0.7, n)
    fit = quietly(dmm.fit, x, k, refine=True)
    assert fit.info.misfit == pytest.approx(stats.kstest(x, fit.cdf).statistic, abs=0.002)


def test_misfit_compares_values_as_they_were_recorded():
    x = np.random.default_rng(0).negative_binomial(2, 0.3, 50_000)
    fit, values = quietly(dmm.fit, x, 1, family=Poisson(), refine=True), np.arange(x.max() + 1)
    distance = np.abs(np.cumsum(np.bincount(x)) / len(x) - fit.cdf(values)).max()
    assert fit.info.misfit == pytest.approx(distance, abs=0.001)
    x = draw([0, 4], 50_000)
    assert dmm.fit(2 * np.round(x / 2), 2, refine=True).info.misfit < 0.005
    assert dmm.fit(x.clip(0), 2, clipped=(0, None)).info.misfit < 0.005
    assert dmm.fit(x[x > 0], 2, truncated=(0, None)).info.misfit < 0.005
    assert dmm.fit(np.r_[x, np.ones(9000)], 3, equal_variance=False).info.misfit < 0.005
    assert dmm.fit(x, 2).info.misfit is None


def test_the_wrong_family_is_a_poor_fit():
    with pytest.warns(dmm.FitWarning, match="does not describe the data") as caught:
        fit = dmm.fit(draw([100], 100_000, sigma=5), 2, family=Exponential(), refine=True)
    assert (len(caught), fit.info.misfit) == pytest.approx((1, 0.58), abs=0.01)


@pytest.mark.parametrize("outliers", [False, True])
@pytest.mark.parametrize("sigma", [1, 1.5])
def test_skew_is_not_blamed_on_outliers(sigma, outliers):
    for seed in range(5):
        x = np.random.default_rng(seed).lognormal(0, sigma, 20_000)
        fit = quietly(dmm.fit, x, 2, refine=True, outliers=outliers)
        assert fit.info.doubts == {Doubt.POOR_FIT}
        assert "LogNormal()" in fit.info.warnings[0]
    assert not doubts_of(x, 1, family=LogNormal())


@pytest.mark.parametrize("n", [20, 100, 1000])
def test_true_mixtures_are_not_poor(n):
    fits = quietly(dmm.fit_many, draw([0, 3], 1000 * n).reshape(-1, n), 2, refine=True)
    assert np.mean(["not describe" in reason for reason in fits.reasons]) < 0.002


def test_criteria_follow_from_the_likelihood():
    x = draw([0, 4], 1000)
    selection = dmm.select(x, 3, equal_variance=False)
    info = selection.fits[2].info
    assert (info.n_parameters, info.converged) == (5, True)
    assert info.aic == pytest.approx(10 - 2 * selection.fits[2].logpdf(x).sum())
    assert {k: fit.info.bic for k, fit in selection.fits.items()} == pytest.approx(selection.bic)
    assert dmm.fit(x, 2).info.bic is None
