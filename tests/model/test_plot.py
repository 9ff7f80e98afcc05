"""What Mixture.plot draws."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmm

from ..helpers import gaussians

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
