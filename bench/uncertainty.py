"""How often bootstrap intervals cover the truth, and how often the order test rejects."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

import dmm

from .baselines import Floats
from .effort import size
from .report import Figure
from .study import in_turn

COVERAGE = "Coverage of 95% intervals, in percent"
REJECTIONS = "Rejections by the order test, in percent"
# The fewest resamples that reach the ends of a 95% interval twice over, and the 5% level exactly.
RESAMPLES, SIMULATIONS = 79, 19


class Case(NamedTuple):
    truth: dmm.Mixture
    n: int
    options: dict[str, Any]
    # The percentages allowed, where there is a target.
    target: tuple[float, float] = (-np.inf, np.inf)
    record: Callable[[Floats], Any] = np.asarray

    def samples(self, name: str) -> Iterator[tuple[Any, np.random.Generator]]:
        count = size(400 if np.isfinite(self.target[0]) else 100, 3)
        for seed in tqdm(range(count), name, leave=False, disable=None):
            rng = np.random.default_rng(seed)
            yield self.record(self.truth.sample(self.n, rng=rng)), rng


def pair(gap: float, weight: float = 0.4, sigma: Any = 1) -> dmm.Mixture:
    return dmm.Mixture([weight, 1 - weight], [0, gap], sigma=sigma)


REFINED = {"refine": True}
UNEQUAL = {"refine": True, "equal_variance": False}
RATES = dmm.Mixture([0.4, 0.6], [1, 6], family=dmm.families.Poisson())
INTERVAL_CASES = {
    "3.5 sigma apart, n = 800, moments": Case(pair(3.5), 800, {}, (92, 98)),
    "3.5 sigma apart, n = 800": Case(pair(3.5), 800, REFINED, (92, 98)),
    "3.5 sigma apart, n = 100,000, moments": Case(pair(3.5), 100_000, {}),
    "3.5 sigma apart, n = 50": Case(pair(3.5), 50, REFINED),
    "2 sigma apart, n = 800": Case(pair(2), 800, REFINED),
    "1 sigma apart, n = 800": Case(pair(1), 800, REFINED),
    "A weight of 1%, 4 sigma apart, n = 800": Case(pair(4, 0.01), 800, REFINED),
    "Three, 2.5 sigma apart, n = 800": Case(
        dmm.Mixture([0.3, 0.4, 0.3], [0, 2.5, 5], sigma=1), 800, REFINED
    ),
    "Sigmas 1 and 2, 5 apart, n = 800": Case(pair(5, sigma=[1, 2]), 800, UNEQUAL),
    "Sigmas 1 and 2, 5 apart, n = 100": Case(pair(5, sigma=[1, 2]), 100, UNEQUAL),
    "Poisson rates 1 and 6, n = 800": Case(RATES, 800, {**REFINED, "family": RATES.family}),
    "3.5 sigma apart, n = 800, clipped at 0": Case(
        pair(3.5), 800, {"clipped": (0, None)}, record=lambda x: x.clip(0)
    ),
}
ONE = dmm.Mixture([1], [0], sigma=1)
# Each tests one component against two.
TEST_CASES = {
    "One Gaussian, n = 200": Case(ONE, 200, {}, (3, 7)),
    "One, rounded to its sigma": Case(ONE, 200, {}, (3, 7), np.round),
    "One, clipped at -0.5": Case(
        ONE, 200, {"clipped": (-0.5, None)}, record=lambda x: x.clip(-0.5)
    ),
    "One, a sigma each": Case(ONE, 200, {"equal_variance": False}),
    "Two, 2 sigma apart, n = 200": Case(pair(2), 200, {}),
    "Two, 2 sigma apart, n = 800": Case(pair(2), 800, {}),
    "Two, 3 sigma apart, n = 50": Case(pair(3), 50, {}),
    "Two, 3 sigma apart, n = 200": Case(pair(3), 200, {}),
    "Two, 4 sigma apart, a weight of 1%, n = 800": Case(pair(4, 0.01), 800, {}),
}


def covered(result: dmm.BootstrapResult, truth: dmm.Mixture, name: str) -> float:
    """The share of the intervals for `name` that hold the truth; none if a component is missing."""
    if len(result.fit.atoms) < len(truth.atoms):
        return 0
    low, high, value = (getattr(part, name) for part in (*result.confidence_interval, truth))
    return float(np.mean((low <= value) & (value <= high)))


def coverage(name: str, case: Case) -> Iterator[Figure]:
    k, (least, most) = len(case.truth.atoms), case.target
    results = [
        dmm.bootstrap(x, k, n_resamples=RESAMPLES, rng=rng, **case.options)
        for x, rng in case.samples(name)
    ]
    for part in ("weights", "atoms", "sigma")[: 2 + (case.truth.family is None)]:
        share = 100 * np.mean([covered(result, case.truth, part) for result in results])
        yield Figure(name, share, "", most, least, COVERAGE, part.capitalize())
    warned = [result.unstable > 0.05 or len(result.fit.atoms) < k for result in results]
    yield Figure(name, 100 * np.mean(warned), section=COVERAGE, column="Warned as unstable")


def rejections(name: str, case: Case) -> Iterator[Figure]:
    rejected = [
        dmm.order_test(x, 1, n_resamples=SIMULATIONS, rng=rng, **case.options).pvalue <= 0.05
        for x, rng in case.samples(name)
    ]
    least, most = case.target
    yield Figure(name, 100 * np.mean(rejected), "", most, least, REJECTIONS, "Rejected")


def figures() -> Iterator[Figure]:
    intervals = (partial(coverage, *case) for case in INTERVAL_CASES.items())
    return in_turn(*intervals, *(partial(rejections, *case) for case in TEST_CASES.items()))
