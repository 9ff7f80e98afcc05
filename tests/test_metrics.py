"""Distances against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

import dmm
from dmm.metrics import hausdorff, total_variation, wasserstein

from .helpers import gaussians


@pytest.mark.parametrize("dimension", [1, 3])
@pytest.mark.parametrize("seed", range(5))
def test_wasserstein(seed, dimension):
    rng = np.random.default_rng(seed)
    (x, p), (y, q) = ((rng.normal(size=(k, dimension)), rng.dirichlet(np.ones(k))) for k in (3, 5))
    assert wasserstein((x, p), (y, q)) == pytest.approx(stats.wasserstein_distance_nd(x, y, p, q))


def test_hausdorff_counts_every_atom_of_positive_weight():
    assert hausdorff(gaussians([0, 9], [1 - 1e-9, 1e-9]), gaussians([1])) == 8
    assert hausdorff(([[0, 0], [9, 9]], [1, 0]), ([[3, 4]], [1])) == 5


@pytest.mark.parametrize("gap", [0, 1e-4, 1, 1e9])
def test_total_variation_of_a_shift(gap):
    distance = total_variation(gaussians([0]), gaussians([gap]))
    assert distance == pytest.approx(2 * stats.norm.cdf(gap / 2) - 1, abs=1e-10)


def test_total_variation_by_quadrature():
    a, b = gaussians([-1, 2], sigma=[1, 0.2]), gaussians([-2, 0, 2], sigma=0.7)
    x = np.linspace(-12, 12, 1_000_001)
    want = integrate.trapezoid(np.abs(a.pdf(x) - b.pdf(x)), x) / 2
    assert total_variation(a, b) == pytest.approx(want, abs=1e-8)


def test_total_variation_of_counts_and_point_masses():
    a, b = (dmm.Mixture([0.4, 0.6], r, family=dmm.families.Poisson()) for r in ([1, 9], [3, 5]))
    want = np.abs(a.pmf(np.arange(99)) - b.pmf(np.arange(99))).sum() / 2
    assert total_variation(a, b) == pytest.approx(want)
    assert total_variation(a, gaussians([3])) == 1
    assert total_variation(gaussians([0, 1], sigma=0), gaussians([1, 2], sigma=0)) == 0.5


def test_multivariate_fits():
    X = np.random.default_rng(0).normal(size=(1000, 3))
    a, b = (dmm.fit_multivariate(X + shift, 1, cov=1) for shift in ([0, 0, 0], [0.6, 0, 0.8]))
    assert wasserstein(a, b) == pytest.approx(1) and hausdorff(a, b) == pytest.approx(1)
    assert total_variation(a, b) == pytest.approx(2 * stats.norm.cdf(0.5) - 1, abs=1e-3)
    with pytest.raises(ValueError, match="dimension 3 with 1"):
        wasserstein(a, gaussians([0]))
    with pytest.raises(TypeError, match="two Mixtures"):
        total_variation(a, gaussians([0]))
