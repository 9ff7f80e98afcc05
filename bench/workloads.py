"""The data that several benchmarks share, and the error of a fit to it."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

import dmm
from dmm.metrics import wasserstein

from .baselines import Floats


def spaced(k: int = 3) -> dmm.Mixture:
    """Equal parts of means -2, 0, 2, ... and unit variance."""
    return dmm.Mixture(np.full(k, 1 / k), 2 * np.arange(k) - 2, sigma=1)


def draw(truth: dmm.Mixture, n: int, seed: int | list[int]) -> Floats:
    """Drawn by NumPy alone, so that no change to dmm empties the peers' cache."""
    rng = np.random.default_rng(seed)
    x = rng.normal(0, truth.sigma, n)
    x += rng.choice(truth.means, n, p=truth.weights)
    return x


@lru_cache(maxsize=4)
def standard(n: int, k: int = 3) -> Floats:
    return draw(spaced(k), n, 0)


def varied(n: int, seed: int) -> Floats:
    """Three components 1.7 to 2.5 sigma apart. The weights, place and unit differ with the seed."""
    rng = np.random.default_rng([12, seed])
    means = np.cumsum([rng.uniform(-10, 10), *rng.uniform(1.7, 2.5, 2)])
    weights, sigma = rng.dirichlet([6, 6, 6]), 2 ** rng.uniform(0, 1.5)
    x = rng.standard_normal(n)
    x += rng.choice(means, n, p=weights)
    x *= sigma
    return x


def varied_rows(rows: int) -> Floats:
    """Rows of 1000, each from a mixture of its own."""
    return np.array([varied(1000, seed) for seed in range(rows)])


def random_means(dimension: int, n: int, seed: int, k: int = 3) -> tuple[Floats, Floats]:
    """Means of norm 2.5, and samples around them with identity covariance."""
    rng = np.random.default_rng([dimension, seed])
    means = rng.standard_normal((k, dimension))
    means *= 2.5 / np.linalg.norm(means, axis=1, keepdims=True)
    return means, rng.choice(means, n) + rng.standard_normal((n, dimension))


def error(fit: Any, truth: dmm.Mixture | Floats) -> float:
    """W1 from a mixture or, from a matrix of means, the mean distance to the matching one."""
    if isinstance(truth, dmm.Mixture):
        return wasserstein((fit.means, fit.weights), truth)
    distances = np.linalg.norm(truth[:, None] - np.resize(fit.means, truth.shape), axis=2)
    return float(distances[linear_sum_assignment(distances)].mean())
