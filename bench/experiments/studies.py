"""Error and time against n, for each method on each of the paper's four models."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

import dmm
from dmm.metrics import wasserstein

from ..baselines import (
    Estimate,
    Floats,
    classical_moments_solvable,
    em,
    generalised_moments,
    random_start,
)
from ..workloads import scikit_learn

_STARTS = 5
_FIVE = dmm.Mixture(
    [0.123, 0.552, 0.010, 0.080, 0.235], [-0.236, -0.168, -0.987, 0.299, 0.150], sigma=1
)


class Study(NamedTuple):
    name: str
    truth: dmm.Mixture
    k: int
    sigma: float | None


STUDIES = [
    Study("five components", _FIVE, 5, 1),
    Study("overlapping", dmm.Mixture([1], [0], sigma=1), 2, 1),
    Study("separated", dmm.Mixture([0.5, 0.5], [-1, 1], sigma=1), 2, 1),
    Study("unknown variance", _FIVE, 5, None),
]


def _moments(x: Floats, study: Study, refine: bool) -> dmm.Mixture:
    screen = None if study.sigma else 0.5
    return dmm.fit(x, study.k, sigma=study.sigma, screen=screen, refine=refine)


def _best_em(x: Floats, study: Study, starts: list[Estimate], tolerance: float) -> Estimate:
    sigmas = "known" if study.sigma else "shared"
    return max((em(x, s, tolerance, sigmas=sigmas) for s in starts), key=lambda fit: fit.score)


METHODS: dict[str, Callable[[Floats, Study, list[Estimate]], Any]] = {
    "dmm": lambda x, study, _: _moments(x, study, False),
    "dmm refined": lambda x, study, _: _moments(x, study, True),
    "EM": lambda x, study, starts: _best_em(x, study, starts, 1e-3),
    "EM+": lambda x, study, starts: _best_em(x, study, starts, 1e-4),
    "GMM": lambda x, study, starts: generalised_moments(x, starts, study.sigma),
    "scikit-learn": lambda x, study, _: scikit_learn(x, study.k),
}


class Results(NamedTuple):
    """`errors` and `seconds` are indexed by size, repeat and method."""

    errors: Floats
    seconds: Floats
    # For each size, how often the classical moment equations had no solution.
    unsolvable: Floats


def run(study: Study, sizes: Sequence[int], repeats: int, tick: Callable[[], object]) -> Results:
    errors, seconds = np.empty((2, len(sizes), repeats, len(METHODS)))
    for size, repeat in np.ndindex(len(sizes), repeats):
        rng = np.random.default_rng([size, repeat])
        x = study.truth.sample(sizes[size], rng=rng)
        starts = [random_start(x, study.k, rng, study.sigma) for _ in range(_STARTS)]
        for index, method in enumerate(METHODS.values()):
            began = time.perf_counter()
            fit = method(x, study, starts)
            seconds[size, repeat, index] = time.perf_counter() - began
            errors[size, repeat, index] = wasserstein((fit.means, fit.weights), study.truth)
        tick()
    return Results(errors, seconds, np.array([_unsolvable(study, n, 20 * repeats) for n in sizes]))


def _unsolvable(study: Study, n: int, trials: int) -> float:
    samples = (study.truth.sample(n, rng=seed) for seed in range(trials))
    if study.sigma is None:
        return float(np.mean([_lindsay_fails(x, study.k) for x in samples]))
    return float(
        np.mean([not classical_moments_solvable(x, study.k, study.sigma) for x in samples])
    )


def _lindsay_fails(x: Floats, k: int) -> bool:
    """With sigma unknown, Lindsay's algorithm solves the classical equations if anything does."""
    info = dmm.fit(x, k).info
    return bool(info and any("no mixture" in message for message in info.warnings))
