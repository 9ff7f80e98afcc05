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


@pytest.mark.parametrize(
    ("family", "first", "second", "grid"),
    [
        ("LogNormal", {"s": [0.5, 1], "scale": [1, 4]}, {"s": 0.7, "scale": [1, 2]}, "positive"),
        ("Gamma", {"a": [0.6, 9], "scale": 1}, {"a": 2, "scale": [1, 3]}, "positive"),
        ("Weibull", {"c": [0.7, 4], "scale": [1, 3]}, {"c": 2, "scale": [1, 2]}, "positive"),
        ("Beta", {"a": [0.7, 5], "b": 2}, {"a": 2, "b": [0.8, 4]}, "positive"),
        ("StudentT", {"df": 1.5, "loc": [0, 3]}, {"df": 5, "loc": [0, 1]}, "real"),
        ("SkewNormal", {"a": [50, -2], "loc": [0, 3]}, {"a": 1, "loc": [0, 1]}, "real"),
        ("NegativeBinomial", {"n": 2, "p": [0.1, 0.5]}, {"n": [1, 9], "p": 0.4}, "whole"),
        ("Gamma", {"a": 2, "scale": [0, 1]}, {"a": 3, "scale": [0, 1]}, "positive"),
    ],
)
def test_distances_between_fitted_shapes(family, first, second, grid):
    family = getattr(dmm.families, family)()
    a = dmm.Mixture.from_parameters([0.3, 0.7], family, **first)
    b = dmm.Mixture.from_parameters([0.6, 0.4], family, **second)
    x = np.sinh(np.linspace(-9, 9, 20_001))
    x = {"real": x, "positive": np.append(0, x[x > 0]), "whole": np.arange(400)}[grid]
    gaps = np.diff(a.cdf(x) - b.cdf(x), prepend=0, append=0)
    assert dmm.metrics.total_variation(a, b) == pytest.approx(np.abs(gaps).sum() / 2, abs=2e-4)
    assert dmm.metrics.total_variation(a, a) == 0
    expected = stats.wasserstein_distance(a.means, b.means, a.weights, b.weights)
    assert dmm.metrics.wasserstein(a, b) == pytest.approx(expected)
