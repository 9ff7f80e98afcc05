"""How often bootstrap intervals cover the truth, and how often the order test rejects."""

from __future__ import annotations

import warnings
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
SILENT = "Silent misses of 95% intervals, in percent"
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
# Two groups of 800 values in all, by their distance in sigmas.
GAPS = (0.5, 1, 1.5, 2, 2.5, 3)
OVERLAP_FITS = {"Moments": {}, "Refined": REFINED}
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


def resampled(name: str, case: Case) -> tuple[dict[str, Floats], Floats]:
    """Whether each interval of each sample holds the truth, and whether each sample warned."""
    k, names = len(case.truth.atoms), ("weights", "atoms", "sigma")[: 2 + (not case.truth.family)]
    hits: dict[str, list[Floats]] = {part: [] for part in names}
    warned = []
    for x, rng in case.samples(name):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = dmm.bootstrap(x, k, n_resamples=RESAMPLES, rng=rng, **case.options)
        warned.append(bool(caught))
        for part in names:
            low, high, value = (
                getattr(of, part) for of in (*result.confidence_interval, case.truth)
            )
            held = len(result.fit.atoms) == k and (low <= value) & (value <= high)
            hits[part].append(np.broadcast_to(held, np.size(value)))
    return {part: np.array(rows) for part, rows in hits.items()}, np.array(warned)


def coverage(name: str, case: Case) -> Iterator[Figure]:
    (hits, warned), (least, most) = resampled(name, case), case.target
    for part, held in hits.items():
        yield Figure(name, 100 * held.mean(), "", most, least, COVERAGE, part.capitalize())
    yield Figure(name, 100 * warned.mean(), section=COVERAGE, column="Warned")


def silent_misses(gap: float) -> Iterator[Figure]:
    """For the parameter that is missed most often."""
    name = f"{gap:g} sigma apart"
    for kind, options in OVERLAP_FITS.items():
        hits, warned = resampled(name, Case(pair(gap, 0.8), 800, options, (0, 8)))
        missed = (np.hstack(list(hits.values())) == 0) & (warned == 0)[:, None]
        yield Figure(name, 100 * missed.mean(axis=0).max(), "", 8, section=SILENT, column=kind)
        most = 5 if gap >= 3 else np.inf
        column = f"{kind}, warned"
        yield Figure(name, 100 * warned.mean(), "", most, section=SILENT, column=column)


def rejections(name: str, case: Case) -> Iterator[Figure]:
    rejected = [
        dmm.order_test(x, 1, n_resamples=SIMULATIONS, rng=rng, **case.options).pvalue <= 0.05
        for x, rng in case.samples(name)
    ]
    least, most = case.target
    yield Figure(name, 100 * np.mean(rejected), "", most, least, REJECTIONS, "Rejected")


def figures() -> Iterator[Figure]:
    intervals = (partial(coverage, *case) for case in INTERVAL_CASES.items())
    overlaps = (partial(silent_misses, gap) for gap in GAPS)
    return in_turn(
        *intervals, *overlaps, *(partial(rejections, *case) for case in TEST_CASES.items())
    )
