"""How fast the error falls with n, beside the paper's rates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

import dmm
from dmm.metrics import total_variation, wasserstein

from ..baselines import Floats


def _hard_pair(n: int, k: int) -> list[dmm.Mixture]:
    """Two mixtures that share 2k - 2 moments, at the width where n samples confuse them."""
    points = 1.5 * n ** (-1 / (4 * k - 2)) * np.linspace(-1, 1, 2 * k)
    return [dmm.Mixture(w, atoms, sigma=1) for atoms, w in dmm.moments.matching_pair(points)]


def _separated(n: int, k: int) -> list[dmm.Mixture]:
    return [dmm.Mixture([1 / k] * k, 2 * np.arange(k), sigma=1)]


def _gaussian(n: int, k: int) -> list[dmm.Mixture]:
    """With sigma unknown, one Gaussian shares 2k - 1 moments with a mixture of k narrower ones."""
    return [dmm.Mixture([1], [0], sigma=1)]


class Rate(NamedTuple):
    name: str
    theory: float
    truths: Callable[[int, int], list[dmm.Mixture]]
    k: int
    sigma: float | None = 1
    distance: Callable[[dmm.Mixture, dmm.Mixture], float] = wasserstein


RATES = [
    Rate("W1, hard pair, k=2", -1 / 6, _hard_pair, 2),
    Rate("W1, hard pair, k=3", -1 / 10, _hard_pair, 3),
    Rate("W1, one Gaussian, sigma unknown, k=2", -1 / 8, _gaussian, 2, None),
    Rate("W1, separated, k=2", -1 / 2, _separated, 2),
    Rate("total variation, hard pair, k=2", -1 / 2, _hard_pair, 2, 1, total_variation),
]


def run(rate: Rate, sizes: Sequence[int], repeats: int, tick: Callable[[], object]) -> Floats:
    """At each size, the mean error under the worse of the true mixtures."""
    rng, risks = np.random.default_rng(0), []

    def risk(truth: dmm.Mixture, n: int) -> float:
        fits = (dmm.fit(truth.sample(n, rng=rng), rate.k, sigma=rate.sigma) for _ in range(repeats))
        return float(np.mean([rate.distance(fit, truth) for fit in fits]))

    for n in sizes:
        risks.append(max(risk(truth, n) for truth in rate.truths(n, rate.k)))
        tick()
    return np.array(risks)
