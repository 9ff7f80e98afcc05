"""Columns as people record them: rounded, clipped, truncated, spiked and contaminated."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmm
from dmm import Doubt
from dmm.families import Exponential, Gamma, Poisson

from ..helpers import assert_same_fit, draw, quietly, real_column

TWO = draw([0, 4], 100_000)
SPREAD = np.random.default_rng(1).uniform(-100, 100, 1000)
SENTINELS = np.full(20, -999.0)


def assert_two(fit, within=0.05, unit=1, offset=0):
    assert_allclose((fit.atoms - offset) / unit, [0, 4], atol=within)
    assert_allclose(fit.sigma / unit, 1, atol=within)
    assert_allclose(fit.weights, 0.5, atol=within)


@pytest.mark.parametrize("equal_variance", [True, False])
def test_whole_numbers_give_no_comb(equal_variance):
    selection = dmm.select(np.round(TWO), 12, equal_variance=equal_variance)
    assert (selection.k, selection.best.info.resolution) == (2, 1)
    assert_two(selection.best, 0.02)


def partly_rounded(x, share):
    return np.where(np.random.default_rng(2).random(len(x)) < share, np.round(x - 0.3) + 0.3, x)


@pytest.mark.parametrize("equal_variance", [True, False])
@pytest.mark.parametrize(("n", "share"), [(2000, 0.5), (100_000, 0.5), (100_000, 0.9)])
def test_rounded_values_among_exact_ones_give_no_comb(n, share, equal_variance):
    best = dmm.select(partly_rounded(TWO[:n], share), 8, equal_variance=equal_variance).best
    assert best.info.resolution == pytest.approx(1, rel=1e-3)
    assert_two(best, 5 / n**0.5)


@pytest.mark.parametrize("place", [-4.7, 0.6])
def test_a_point_mass_stands_out_of_partly_rounded_values(place):
    x = np.r_[partly_rounded(TWO, 0.9), np.full(30_000, place)]
    best = dmm.select(x, 5, equal_variance=False).best
    assert best.atoms[best.sigma == 0].tolist() == [place]
    assert_allclose(best.sigma[best.sigma > 0], [1, 1], atol=0.02)


@pytest.mark.parametrize("step", [1, 0.1])
def test_the_step_of_waits_is_found_among_more_values_than_bins(step):
    rng, means = np.random.default_rng(0), step * np.array([1, 20, 2000])
    x = np.round(rng.exponential(rng.choice(means, 300_000)) / step) * step
    best = dmm.select(dmm.Sketch(4).update(x), 4, family=Exponential()).best
    assert best.info.resolution == pytest.approx(step)
    assert_allclose(best.atoms, means, rtol=0.02)


def test_a_histogram_as_midpoints_or_as_intervals():
    counts, edges = np.histogram(TWO, 12)
    by_middle = dmm.select(edges[1:] / 2 + edges[:-1] / 2, 12, sample_weight=counts).best
    assert_two(by_middle, 0.02)
    assert_same_fit(
        dmm.select(dmm.Intervals.from_histogram(counts, edges), 6).best, by_middle, 1e-5
    )


def test_mixed_steps_give_no_comb():
    best = quietly(dmm.select, real_column("ggplot2", "diamonds", "table"), 12).best
    assert best.info.resolution == pytest.approx(1)
    assert best.sigma > 1


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (2.54, 61.7), (1e-12, 0), (0.1, -273.15)])
def test_the_step_is_found_in_any_units(unit, offset, dtype):
    x = (2 * np.round(TWO / 2) * unit + offset).astype(dtype)
    for data in (x, dmm.Sketch(2).update(x)):
        fit = dmm.fit(data, 2, refine=True)
        assert_two(fit, 0.02, unit, offset)
        assert fit.info.resolution == pytest.approx(2 * unit, rel=1e-3)


def test_a_step_that_drifts():
    x = np.log(np.round(np.exp(2.2 + TWO / 4)))
    assert_two(dmm.select(x, 8).best, 0.03, 1 / 4, 2.2)


def test_a_small_step_or_a_resolution_of_zero_means_exact_values():
    x = TWO.round(1)
    assert dmm.fit(x, 2, refine=True) == dmm.fit(x, 2, refine=True, resolution=0)
    x = 2 * np.round(TWO / 2)
    with pytest.warns(dmm.FitWarning, match="does not describe"):
        fit = dmm.fit(x, 2, refine=True, resolution=0)
    assert fit.sigma == pytest.approx(1.14, abs=0.01)
    assert fit.info.log_likelihood == pytest.approx(fit.logpdf(x).sum())


def test_rounded_zeros_stand_for_short_waits():
    rng = np.random.default_rng(0)
    waits = np.round(rng.exponential(rng.choice([1, 20], 100_000)))
    assert_allclose(dmm.fit(waits, 2, family=Exponential(), refine=True).atoms, [1, 20], rtol=0.03)
    waits = np.round(rng.gamma(2, rng.choice([0.5, 10], 100_000)))
    assert_allclose(dmm.fit(waits, 2, family=Gamma(2), resolution=1).atoms, [1, 20], rtol=0.03)


def test_a_step_that_hides_the_width_warns():
    with pytest.warns(dmm.FitWarning, match="too coarsely"):
        dmm.fit(np.round(TWO / 20) + 5 * (TWO > 2), 2, resolution=1)


@pytest.mark.parametrize("limits", [(0.5, None), (None, 3.5), (0, 4)])
def test_clipping(limits):
    x = np.clip(TWO, *limits)
    assert_two(dmm.fit(x, 2, clipped=limits))
    assert_two(dmm.fit(x.astype(np.float32), 2, clipped=limits))
    with pytest.warns(dmm.FitWarning, match=r"clipped=\(low, high\)"):
        dmm.fit(x, 2, refine=True)


@pytest.mark.parametrize("limit", [-0.4, -0.5, -0.2])
def test_clipping_on_and_off_the_grid_of_rounded_values(limit):
    x = 0.3 + 0.7 * np.round((TWO - 0.3) / 0.7)
    assert_two(dmm.fit(x.clip(limit), 2, clipped=(limit, None)), 0.03)


def test_truncation_from_any_container():
    x = TWO[TWO > 0]
    for data in (x, dmm.Sketch(2).update(x), iter(np.array_split(x, 7)), da.from_array(x, 9999)):
        assert_two(dmm.fit(data, 2, truncated=(0, None)), 0.1)


def test_a_truncated_atom_may_lie_outside_the_data():
    fit = dmm.fit(TWO[TWO > 0.5], 2, truncated=(0.5, None))
    assert fit.atoms[0] == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("cut_first", [True, False])
def test_truncation_before_or_after_rounding(cut_first):
    x = np.round(TWO)
    assert_two(dmm.fit(x[(TWO if cut_first else x) >= 0], 2, truncated=(0, None)))


def test_a_component_beyond_a_limit_warns():
    with pytest.warns(dmm.FitWarning, match="beyond a limit"):
        dmm.fit(np.random.default_rng(0).exponential(size=5000), 1, truncated=(0, None))


@pytest.mark.parametrize("step", [0, 1])
@pytest.mark.parametrize("place", [0, 5, 7, 20])
def test_a_point_mass_wherever_it_lies(place, step):
    x = np.r_[np.full(30_000, place), np.round(TWO + 5) if step else TWO + 5]
    best = dmm.select(x, 5, equal_variance=False).best
    mass = best.sigma == 0
    assert (best.atoms[mass].tolist(), len(mass)) == ([place], 3)
    assert_allclose(best.weights[mass], 3 / 13, atol=0.005)
    assert_allclose([*best.atoms[~mass], *best.sigma[~mass]], [5, 9, 1, 1], atol=0.03)


def test_the_likelihood_of_a_point_mass_is_its_weight():
    x = np.r_[np.zeros(300), TWO[:1000] + 5]
    fit = dmm.fit(x, 3, equal_variance=False, fixed=[0])
    assert fit.sigma[0] == 0
    assert fit.info.log_likelihood == pytest.approx(fit.logpdf(x).sum())


@pytest.mark.parametrize(
    "column",
    [
        ("wooldridge", "mroz", "hours"),
        ("wooldridge", "smoke", "cigs"),
        ("wooldridge", "charity", "gift"),
        ("openintro", "acs12", "income"),
        ("AER", "RecreationDemand", "trips"),
    ],
    ids=lambda column: column[2],
)
def test_real_columns_with_many_zeros(column):
    x = real_column(*column)
    best = quietly(dmm.select, x, 5, equal_variance=False).best
    assert best.weights[(best.atoms == 0) & (best.sigma == 0)] == pytest.approx(
        [np.mean(x == 0)], abs=0.08
    )


def test_chance_ties_are_no_point_mass():
    for seed in range(20):
        x = draw([0, 4], 500, seed).round(seed % 3)
        assert quietly(dmm.fit, x, 4, equal_variance=False).sigma.min() > 0


def test_a_spike_that_one_sigma_cannot_fit_warns():
    with pytest.warns(dmm.FitWarning, match="point mass"):
        dmm.fit(np.r_[np.full(30_000, 2.0), TWO], 3, refine=True)


@pytest.mark.parametrize("values", [[0, 1], [0, 1, 7.5]])
def test_no_order_wins_by_default_in_silence(values):
    selection = quietly(dmm.select, np.repeat(values, 200), 4, resolution=0)
    assert Doubt.ORDER_BY_DEFAULT in selection.best.info.doubts


@pytest.mark.parametrize("strays", [SPREAD, SENTINELS, np.r_[SPREAD, SENTINELS]], ids=len)
@pytest.mark.parametrize("equal_variance", [True, False])
def test_strays(strays, equal_variance):
    x = np.r_[TWO, strays]
    fit = dmm.fit(x, 2, outliers=True, equal_variance=equal_variance)
    assert_two(fit)
    assert fit.info.outliers == pytest.approx(len(strays) / len(x), rel=0.1)
    assert fit.outlier_proba([2, 90]) == pytest.approx([0, 1], abs=0.01)
    with pytest.warns(dmm.FitWarning) as caught:
        dmm.fit(x, 2, refine=True)
    assert any("outliers=True" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("sentinel", [-999, 9999])
@pytest.mark.parametrize("record", [np.asarray, np.round])
def test_select_spends_no_component_on_the_strays_inside_a_sentinel(sentinel, record):
    selection = dmm.select(record(np.r_[TWO, SPREAD, [sentinel] * 20]), 5, outliers=True)
    assert selection.k == 2
    assert_two(selection.best)


def test_strays_that_use_up_the_bins_get_the_data_read_again():
    x = np.r_[TWO, np.random.default_rng(0).uniform(-1e6, 1e6, 5000)]
    assert_two(dmm.fit(x, 2, outliers=True))
    assert_two(dmm.select(x, 3, outliers=True).best)
    assert dmm.Doubt.COARSE_BINS in quietly(dmm.fit, iter([x]), 2, outliers=True).info.doubts


@pytest.mark.parametrize("record", [np.asarray, np.round])
def test_a_very_far_sentinel_does_not_hide_nearer_strays(record):
    x = record(np.r_[TWO[:1000], SPREAD[:80] / 3, 1e9])
    fit = dmm.fit(x, 2, outliers=True)
    assert_two(fit, 0.15)
    assert fit.outlier_proba([2, 10, 1e9]) == pytest.approx([0, 1, 1], abs=0.1)


@pytest.mark.parametrize("equal_variance", [True, False])
def test_the_likelihood_among_strays_is_that_of_the_reported_fit(equal_variance):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        x = np.r_[draw([0, 6, 11, 18], 1500, seed), rng.uniform(-30, 40, 250), [9999] * (seed % 2)]
        fit = quietly(dmm.fit, x, 4 + seed % 3, outliers=True, equal_variance=equal_variance)
        share = fit.info.outliers
        total = np.log((1 - share) * fit.pdf(x) + share / np.ptp(x)).sum()
        assert fit.info.log_likelihood == pytest.approx(total, abs=1e-3), seed


def test_coarse_values_on_a_limit_of_truncation_draw_no_component_beyond_it():
    counts = [149, 133, 14, 2, 16, 73, 63, 12, 3, 35, 149, 146, 48, 43, 45, 15, 1]
    fit = dmm.fit(np.arange(1, 18), 4, sample_weight=counts, truncated=(1, None))
    assert_allclose(fit.atoms * 1.3, [1.6, 8.3, 14.9, 19], atol=0.6)
    assert fit.sigma * 1.3 == pytest.approx(1, abs=0.1)


def test_a_sentinel_beside_few_truncated_values_spoils_no_start():
    x = np.repeat([*range(2, 10), 11, 75_558], [263, 164, 39, 26, 68, 122, 85, 20, 1, 1])
    fit = dmm.fit(x, 2, truncated=(2, None), outliers=True)
    assert_allclose([*fit.atoms, fit.sigma], [2, 7, 1], atol=0.2)


def test_a_component_is_not_left_to_the_strays():
    for seed in range(6):
        strays = np.random.default_rng(seed).uniform(-30, 30, 30_000)
        x = np.r_[draw([0, 0, 0, 7, 13, 19], 200_000, seed), strays]
        assert_allclose(dmm.fit(x, 4, outliers=True).atoms, [0, 7, 13, 19], atol=0.05)


@pytest.mark.parametrize("n", [1000, 20_000])
def test_many_far_strays_spoil_no_start(n):
    for seed in range(200_000 // (n + 9000)):
        strays = np.random.default_rng(seed).uniform(-3e4, 1e5, n // 7)
        fit = dmm.fit(np.r_[draw([2, 7, 12, 18], n, seed), strays], 4, outliers=True)
        assert_allclose([*fit.atoms, fit.sigma], [2, 7, 12, 18, 1], atol=8 / n**0.5)


def test_chance_heaps_among_rounded_strays_are_no_grid():
    bulk = draw([0.4, 5, 10.7, 15.4], 100_000)
    for seed in range(50):
        x = np.round(np.r_[bulk, np.random.default_rng(seed).uniform(-300, 1000, 1000)])
        assert dmm.fit(x, 4, outliers=True).sigma == pytest.approx(1, abs=0.01)


def test_one_sentinel_in_a_small_sample_gets_no_component():
    fit = dmm.fit(np.r_[draw([0, 3], 150), 9999], 2, outliers=True)
    assert_allclose(fit.atoms, [0, 3], atol=0.4)


def test_all_options_at_once():
    x = np.r_[TWO, np.random.default_rng(0).uniform(-1, 60, 1000)]
    values, counts = np.unique(np.round(x[x > -0.75] * 2).clip(None, 100) / 2, return_counts=True)
    options = {"truncated": (-0.75, None), "clipped": (None, 50), "outliers": True, "fixed": [0]}
    assert_two(quietly(dmm.fit, values, 2, sample_weight=counts, **options))


@pytest.mark.parametrize("means", [[1e-3, 1, 1e3], [1e-9, 1, 1e9]])
def test_scales_many_decades_apart(means):
    rng = np.random.default_rng(0)
    x = rng.exponential(rng.choice(means, 100_000))
    fit = dmm.fit(x, 3, family=Exponential(), refine=True)
    assert_allclose(fit.atoms, means, rtol=0.05)
    assert fit.info.log_likelihood == pytest.approx(fit.logpdf(x).sum(), abs=1e-4 * len(x))


def test_fixed_atoms_are_kept_exactly_and_count_in_k():
    selection = dmm.select(TWO, 4, fixed=[0.01, 4.0])
    assert (selection.k, sorted(selection.fits)) == (2, [2, 3, 4])
    assert selection.best.atoms.tolist() == [0.01, 4.0]
    assert 30 in dmm.fit(TWO, 3, fixed=[30]).atoms


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"clipped": (0, None)}, r"data has -3.*outside clipped=\(0.0, None\)"),
        ({"truncated": (None, 3)}, "outside truncated"),
        ({"clipped": (9, -9)}, "low < high"),
        ({"resolution": -1}, "cannot be negative"),
        ({"resolution": 0.5, "family": Poisson()}, "whole number"),
        ({"outliers": True, "refine": False}, "outliers=True needs refine=True"),
        ({"outliers": True, "batches": 3}, "batches cannot go with outliers"),
        ({"clipped": (-20, None), "truncated": (-10, None)}, "strictly inside"),
        ({"fixed": [0, 1, 2]}, "count in k"),
        ({"fixed": [0], "interval": (1, 2)}, "must lie in interval"),
    ],
)
def test_what_cannot_combine_says_why(options, cause):
    with pytest.raises(ValueError, match=cause):
        dmm.fit(TWO, 2, **options)


def test_data_that_is_all_clipped_is_refused():
    with pytest.raises(ValueError, match="every value is clipped"):
        dmm.fit([0, 1, 0, 1], 1, clipped=(0, 1))


@pytest.mark.parametrize("equal_variance", [True, False])
@pytest.mark.parametrize("column", ["child", "parent"])
def test_lumpy_counts_on_a_grid_give_no_comb(column, equal_variance):
    heights = real_column("HistData", "Galton", column)
    best = dmm.select(heights, 12, equal_variance=equal_variance).best
    assert best.info.resolution == pytest.approx(1)
    assert len(best.atoms) <= 3
    assert np.min(best.sigma) > 0.7


@pytest.mark.parametrize("column", [("datasets", "mtcars", "mpg"), ("lme4", "Dyestuff2", "Yield")])
def test_a_small_clean_sample_is_not_taken_for_strays(column):
    assert dmm.select(real_column(*column), 3, outliers=True).best.info.outliers <= 0.1 + 1e-9


def test_a_background_that_takes_over_warns():
    with pytest.warns(dmm.FitWarning, match="half or more"):
        dmm.fit(np.r_[SPREAD, TWO[:300]], 2, outliers=True)


@pytest.mark.parametrize("means", [[0, 4], [0, 5, 10], [2.36, 6.38, 9.82]])
def test_narrow_components_are_not_taken_for_heaps(means):
    fit = dmm.fit(np.round(draw(means, 20_000, sigma=0.5)), len(means), refine=True)
    assert (fit.sigma, fit.info.resolution) == pytest.approx((0.5, 1), abs=0.01)


def heaped(x):
    return np.where(np.arange(len(x)) % 3, np.round(x), 5 * np.round(x / 5))


@pytest.mark.parametrize("equal_variance", [True, False])
@pytest.mark.parametrize(
    ("unit", "offset", "record"),
    [
        (5.08, 152.4, lambda x: np.round(2.54 * np.round(x / 2.54))),
        (1.5, 8, lambda x: np.array([float(f"{value:.2g}") for value in x])),
        (5, 0, heaped),
    ],
    ids=["converted units", "significant figures", "heaps"],
)
def test_uneven_grids(unit, offset, record, equal_variance):
    x = record(TWO[:20_000] * unit + offset)
    assert_two(dmm.select(x, 6, equal_variance=equal_variance).best, 0.05, unit, offset)


def test_heights_with_heaps_on_several_fractions_of_an_inch():
    heights = real_column("HistData", "GaltonFamilies", "childHeight")
    assert_allclose(dmm.select(heights, 6, equal_variance=False).best.atoms, [64, 69.5], atol=0.5)


@pytest.mark.parametrize("limits", [(0, None), (1, None), (None, 5)])
def test_a_pile_in_a_coarse_end_cell_warns(limits):
    with pytest.warns(dmm.FitWarning, match=r"clipped=\(low, high\)"):
        dmm.fit(np.round(TWO).clip(*limits), 2, refine=True)


def test_whole_numbers_kept_from_near_their_mode():
    x = np.round(draw([1], 10_000, sigma=1.5))
    assert dmm.fit(x[x >= 0], 1, truncated=(0, None)).atoms == pytest.approx([1], abs=0.1)


@pytest.mark.parametrize(
    ("record", "k", "options"),
    [
        (lambda x: np.r_[x, np.zeros(5000)], 3, {"fixed": [0]}),
        (lambda x: x[x > 0], 2, {"truncated": (0, None)}),
        (lambda x: x[x > 0], 2, {"truncated": (1, None)}),
        (lambda x: 5 * np.round(x / 5), 2, {"refine": True}),
    ],
)
def test_counts_with_extra_zeros_none_or_a_step(record, k, options):
    rng = np.random.default_rng(0)
    x = record(rng.poisson(rng.choice([1.5, 9], 20_000)))
    assert_allclose(dmm.fit(x, k, family=Poisson(), **options).atoms[-2:], [1.5, 9], atol=0.15)


def test_two_widths_about_one_known_centre():
    x = draw([0], 20_000) * np.tile([1, 4], 10_000)
    assert_allclose(dmm.fit(x, 2, fixed=[0, 0], equal_variance=False).sigma, [1, 4], rtol=0.05)


def test_clean_samples_have_no_strays():
    fits = [dmm.fit(draw([0, 4], 200, seed), 2, outliers=True) for seed in range(40)]
    assert sum(fit.info.outliers == 0 for fit in fits) >= 34


def test_a_rare_pile_that_stands_alone_is_a_point_mass():
    best = dmm.select(np.r_[np.zeros(300), TWO + 9], 4, equal_variance=False).best
    assert_allclose([best.atoms, best.sigma], [[0, 9, 13], [0, 1, 1]], atol=0.02)
    assert best.sigma[0] == 0
