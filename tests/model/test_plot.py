"""What Mixture.plot draws."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose

import dmm

from ..helpers import gaussians
from .recorded import recorded

MIXTURE = gaussians([0, 4], [0.3, 0.7])
X = MIXTURE.sample(200_000, rng=0)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_components_add_up_to_the_density():
    ax = plt.subplots()[1]
    assert MIXTURE.plot(ax=ax) is ax and not ax.patches
    (x, total), *parts = (line.get_data() for line in ax.lines)
    assert_allclose([total, parts[0][1] + parts[1][1]], [MIXTURE.pdf(x)] * 2)


@pytest.mark.parametrize("data", [X, X.round(1), dmm.Sketch(2).update(X)], ids=type)
def test_the_histogram_follows_the_density(data):
    heights, edges, _ = MIXTURE.plot(data).patches[0].get_data()
    assert_allclose(heights, np.diff(MIXTURE.cdf(edges)) / np.diff(edges), atol=0.012)


def test_counts_get_a_bar_each():
    mixture = dmm.Mixture([0.5, 0.5], [1, 7], family=dmm.families.Poisson())
    heights, edges, _ = mixture.plot(mixture.sample(100_000, rng=0)).patches[0].get_data()
    assert_allclose(heights, mixture.pmf(edges[:-1] + 0.5), atol=0.005)


def test_a_pole_does_not_set_the_scale():
    mixture = dmm.Mixture([0.5, 0.5], [1, 5], family=dmm.families.Gamma(0.5))
    assert mixture.pdf(1) < mixture.plot().get_ylim()[1] < 10 * mixture.pdf(1)


def test_point_masses_are_stems():
    ax = gaussians([1, 5], sigma=0).plot([1, 5])
    assert [stem[1].tolist() for stem in ax.collections[0].get_segments()] == [[1, 0.5], [5, 0.5]]


def test_a_sketch_without_bins_is_refused():
    with pytest.raises(ValueError, match="bins=0"):
        MIXTURE.plot(dmm.Sketch(2, bins=0).update(X))


def test_bars_follow_the_coarser_of_mixed_steps():
    x = np.where(np.arange(len(X)) % 20, X.round(), X.round(1))
    heights, edges, _ = MIXTURE.plot(x).patches[0].get_data()
    assert_allclose(edges % 1, 0.5)
    assert_allclose(heights, np.diff(MIXTURE.cdf(edges)), atol=0.006)


def test_waits_rounded_to_zero_get_half_a_bar():
    mixture = dmm.Mixture([1], [3], family=dmm.families.Exponential())
    heights, edges, _ = mixture.plot(mixture.sample(100_000, rng=0).round()).patches[0].get_data()
    assert_allclose(heights, np.diff(mixture.cdf(edges)) / np.diff(edges), atol=0.006)
    assert edges[0] == 0


def test_intervals_keep_their_own_edges():
    counts, given = np.histogram(X, [-np.inf, -1, 0, 0.5, 3, 4, 7, np.inf])
    bars = MIXTURE.plot(dmm.Intervals.from_histogram(counts, given)).patches[0]
    heights, edges, _ = bars.get_data()
    assert_allclose(edges, given[1:-1])
    assert_allclose(heights, counts[1:-1] / len(X) / np.diff(edges))
    assert "4.9% open-ended" in bars.get_label()


def test_overlapping_and_exact_intervals():
    width = np.arange(len(X)) % 2 * 0.1
    heights, edges, _ = MIXTURE.plot(dmm.Intervals(X - width, X + width)).patches[0].get_data()
    assert_allclose(heights, np.diff(MIXTURE.cdf(edges)) / np.diff(edges), atol=0.012)


def test_strays_do_not_stretch_the_view():
    x = np.r_[X, np.linspace(-1000, 1000, 50_000)]
    ax = recorded(MIXTURE, outliers=0.2, span=2000).plot(x)
    heights, edges, _ = ax.patches[0].get_data()
    assert -8 < ax.get_xlim()[0] < -3 and 7 < ax.get_xlim()[1] < 12
    curve = np.interp(edges[:-1] / 2 + edges[1:] / 2, *ax.lines[0].get_data())
    assert_allclose(heights, curve, atol=0.02)


def test_a_point_mass_is_a_line_and_leaves_the_bars():
    mixture = gaussians([0, 1], [0.4, 0.6], sigma=[0, 1])
    ax = mixture.plot(mixture.sample(200_000, rng=0))
    assert ax.lines[-1].get_label() == "40% exactly at 0" and ax.get_ylim()[1] < 0.3


def narrow_plots(ax):
    """Each has a peak of at least 4, far above those of `wide_plots`, near 50."""
    narrow = gaussians([50], sigma=0.05)
    yield lambda: narrow.plot(ax=ax)
    yield lambda: dmm.Prior([1], [50]).plot(narrow.sample(500, rng=0), sigma=0.05, ax=ax)


def wide_plots(ax):
    yield lambda: MIXTURE.plot(ax=ax)
    yield lambda: gaussians([1, 5], sigma=0).plot(ax=ax)
    yield lambda: recorded(MIXTURE, outliers=0.01, span=2000).plot(np.r_[X[:999], 1e3], ax)
    yield lambda: dmm.Mixture([1], [5], family=dmm.families.Gamma(0.5)).plot(ax=ax)
    yield lambda: dmm.Prior([0.3, 0.7], [0, 4]).plot(X[:999], sigma=1, ax=ax)
    yield lambda: dmm.Prior([0.3, 0.7], [0, 4], shape="scales").plot(ax=ax)
    yield lambda: dmm.Prior([0.3, 0.7], [0, 4]).plot(ax=ax)


@pytest.mark.parametrize("first", range(7))
@pytest.mark.parametrize(("second", "shared"), [(0, False), (1, False), (0, True)])
def test_a_second_plot_is_not_cut_off(first, second, shared):
    left, right = plt.subplots(1, 2, sharex=True, sharey=True)[1]
    list(wide_plots(left))[first]()
    assert left.get_ylim()[0] == 0 and left.get_ylim()[1] < 2 and left.get_xlim()[1] < 60
    list(narrow_plots(right if shared else left))[second]()
    assert left.get_ylim()[0] == 0 and left.get_ylim()[1] > 4
    assert left.get_xlim()[0] < 1 and left.get_xlim()[1] > 50


def test_priors_share_one_scale_of_probabilities():
    ax = plt.subplots()[1]
    for weights in ([0.5, 0.5], [0.1, 0.9]):
        dmm.Prior(weights, [0, 4]).plot(X[:999], sigma=1, ax=ax)
    _, twin = ax.figure.axes
    assert len(twin.collections) == 2 and twin.get_ylim()[0] == 0 and twin.get_ylim()[1] > 0.9


def test_limits_that_the_caller_set_stay():
    ax = plt.subplots()[1]
    ax.set(xlim=(1, 2), ylim=(0.1, 0.2))
    for plot in wide_plots(ax):
        plot()
    assert (ax.get_xlim(), ax.get_ylim()) == ((1, 2), (0.1, 0.2))


@pytest.mark.parametrize(("style", "level"), [("default", 0), ("dark_background", 1)])
def test_curves_stand_out_from_the_background(style, level):
    with plt.style.context(style):
        axes = plt.subplots(3)[1]
    MIXTURE.plot(X, axes[0])
    dmm.Prior([1], [0]).plot(X[:999], sigma=1, ax=axes[1])
    dmm.fit_multivariate(X[:1000].reshape(-1, 2), 1).plot(ax=axes[2])
    for line in (axes[0].lines[0], axes[1].lines[0], axes[2].lines[1]):
        assert to_rgb(line.get_color()) == (level,) * 3
    assert abs(axes[0].patches[0].get_facecolor()[0] - level) > 0.8


def test_column_names_are_not_math():
    table = pd.DataFrame(X[:1000].reshape(-1, 2), columns=["cost_$_per_$", r"$\nonsense$"])
    ax = dmm.fit_multivariate(table, 1).plot(table)
    ax.figure.canvas.draw()
    assert [ax.get_xlabel(), ax.get_ylabel()] == list(table)


def test_huge_counts_are_drawn():
    x, y = dmm.Mixture([1], [1e11], family=dmm.families.Poisson()).plot().lines[0].get_data()
    assert_allclose(np.trapezoid(y, x), 0.998, atol=0.002)


SKEWED = dmm.Mixture.from_parameters(
    [0.2, 0.5, 0.3], dmm.families.LogNormal(), s=0.5, scale=[0, 5, 400]
)


@pytest.mark.parametrize("record", [np.asarray, np.round, dmm.Sketch(2).update])
def test_skewed_shapes_take_a_log_axis(record):
    ax = SKEWED.plot(record(SKEWED.sample(200_000, rng=0)))
    heights, edges, _ = ax.patches[0].get_data()
    assert ax.get_xscale() == "log"
    assert_allclose(heights, np.diff(SKEWED.cdf(edges)) / np.diff(np.log(edges)), atol=0.02)
    x, total = ax.lines[0].get_data()
    assert np.trapezoid(total, np.log(x)) == pytest.approx(0.8, abs=0.01)
    assert "20% exactly at 0" in ax.get_legend_handles_labels()[1]


def test_mild_skew_and_axes_in_use_stay_linear():
    mild = dmm.Mixture.from_parameters([1], dmm.families.Gamma(), a=5)
    assert SKEWED.plot(ax=mild.plot()).get_xscale() == "linear"


@pytest.mark.parametrize(
    "mixture",
    [
        SKEWED,
        gaussians(2.0 * np.arange(8)),
        dmm.Mixture([0.1, 0.45, 0.45], [0, -1e-4, 1e-4], sigma=[0, 1, 1]),
        dmm.Mixture.from_parameters([0.5, 0.5], dmm.families.Beta(), a=[0.5, 3], b=[2, 0.6]),
    ],
)
def test_the_legend_covers_no_curve_or_bar(mixture):
    ax = mixture.plot(mixture.sample(5000, rng=0))
    ax.figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    for artist in (*ax.lines, *ax.patches):
        path = artist.get_transform().transform_path(artist.get_path())
        assert not path.intersects_bbox(box, filled=False), artist.get_label()


def test_heaps_in_the_tail_leave_small_counts_their_bars():
    rng = np.random.default_rng(0)
    x = rng.negative_binomial(0.5, 0.15, 30_000)
    x = np.where((x >= 8) & (rng.random(len(x)) < 0.4), 10 * np.round(x / 10), x)
    mixture = dmm.Mixture([1], [x.mean()], family=dmm.families.NegativeBinomial(0.5))
    assert mixture.plot(x).patches[0].get_data()[0][0] == pytest.approx(np.mean(x == 0))
