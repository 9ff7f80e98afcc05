"""What Mixture.plot draws."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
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
