"""Error and time against n, for each method on each of the paper's four models."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import sklearn

import dmm

from ..baselines import (
    Estimate,
    Floats,
    classical_moments_solvable,
    em,
    generalised_moments,
    random_start,
    screened_order,
)
from ..cache import remember
from ..peers import Run, run_each, scikit_learn
from ..workloads import draw, error

_STARTS = 5
SCREEN = 0.5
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


def _rival(name: str, x: Floats, k: int, sigma: float | None, seed: int) -> Run:
    if name.startswith("scikit-learn"):
        return scikit_learn([x], k, True, None if name == "scikit-learn" else 1e-6)
    rng, sigmas = np.random.default_rng(seed), "known" if sigma else "shared"
    starts = [random_start(x, k, rng, sigma) for _ in range(_STARTS)]
    if name == "GMM":
        return run_each(lambda x: generalised_moments(x, starts, sigma), [x])
    tolerance = {"EM": 1e-3, "EM+": 1e-4}[name]

    def best_em(x: Floats) -> Estimate:
        return max((em(x, s, tolerance, sigmas=sigmas) for s in starts), key=lambda fit: fit.score)

    return run_each(best_em, [x])


def _fit(name: str, x: Floats, study: Study, seed: int) -> Run:
    """With sigma unknown, every method fits the order that screening picks."""
    if name.startswith("dmm"):
        options = {"sigma": study.sigma, "screen": None if study.sigma else SCREEN}
        return run_each(lambda x: dmm.fit(x, study.k, refine=name != "dmm", **options), [x])
    k = study.k if study.sigma else screened_order(x, study.k, SCREEN)
    return remember(_rival, name, x, k, study.sigma, seed, version=sklearn.__version__)


METHODS = ["dmm", "dmm, refined", "EM", "EM+", "GMM", "scikit-learn", "scikit-learn, tol=1e-6"]


class Results(NamedTuple):
    """`errors` and `seconds` are indexed by size, repeat and method."""

    errors: Floats
    seconds: Floats
    # For each size, how often the classical moment equations had no solution.
    unsolvable: Floats


def run(study: Study, sizes: Sequence[int], repeats: int, tick: Callable[[], object]) -> Results:
    errors, seconds = np.empty((2, len(sizes), repeats, len(METHODS)))
    for size, repeat in np.ndindex(len(sizes), repeats):
        x = draw(study.truth, sizes[size], [sizes[size], repeat])
        for index, name in enumerate(METHODS):
            (fit,), seconds[size, repeat, index] = _fit(name, x, study, repeat)
            errors[size, repeat, index] = error(fit, study.truth)
        tick()
    return Results(errors, seconds, np.array([_unsolvable(study, n, 20 * repeats) for n in sizes]))


def screening(n: int, repeats: int) -> tuple[float, float]:
    """The mean number of atoms and the mean error of the screened fit, with sigma unknown."""
    fits = [dmm.fit(_FIVE.sample(n, rng=seed), 5, screen=SCREEN) for seed in range(repeats)]
    atoms, errors = np.mean([(len(fit.atoms), error(fit, _FIVE)) for fit in fits], axis=0)
    return atoms, errors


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
    return bool(info and dmm.Doubt.NO_SOLUTION in info.doubts)
