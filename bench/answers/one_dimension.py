"""Varied mixtures on a line, with sigma unknown: the distance of each fit from the truth."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import wasserstein_distance

import dmm

from .. import peers
from ..baselines import Estimate, Floats, log_likelihood
from ..effort import size
from ..report import Figure, losses, number

SIZES = (300, 1000, 5000)
ORDERS = (2, 3, 4, 5)
# Each size meets each order this many times.
REPEATS = size(3, 1)
HELD_OUT = 5000
# A fit is clearly worse than a peer's if its W1 is over this multiple, and over this many sigmas.
CLEARLY_WORSE, NEGLIGIBLE = 1.5, 0.05
REFINED, MOMENTS = "dmm, refined", "dmm, moments"


class Kind(NamedTuple):
    # Between neighbouring means, in sigmas.
    gaps: tuple[float, float] = (0.5, 4)
    # The range of the weight of one rare component.
    rare: tuple[float, float] | None = None
    # Components that are fitted but do not exist.
    spare: int = 0
    equal_variance: bool = True
    equal_weights: bool = False
    orders: tuple[int, ...] = ORDERS


KINDS = {
    "Gaps of 0.5 to 2": Kind(gaps=(0.5, 2)),
    "Gaps of 2 to 4": Kind(gaps=(2, 4)),
    "A rare component": Kind(rare=(0.01, 0.05)),
    "k too large by 2": Kind(spare=2),
    "A sigma each": Kind(gaps=(1.5, 4), equal_variance=False),
}
# Equal weights at equal gaps are what a k-means start assumes. It is kept out of the totals.
EVEN = {"Means -2, 0, 2": Kind(gaps=(2, 2), equal_weights=True, orders=(3,) * len(ORDERS))}


class Case(NamedTuple):
    truth: Estimate
    x: Floats
    held_out: Floats


def draw(kind: Kind, k: int, n: int, seed: list[int]) -> Case:
    """By NumPy alone, so that no change to dmm empties the peers' cache."""
    rng = np.random.default_rng(seed)
    weights = np.full(k, 1 / k) if kind.equal_weights else rng.dirichlet(np.full(k, 2))
    if kind.rare:
        share = rng.uniform(*kind.rare)
        others = weights[1:] / weights[1:].sum() * (1 - share)
        weights = np.insert(others, rng.integers(k), share)
    means = np.cumsum([rng.uniform(-10, 10), *rng.uniform(*kind.gaps, k - 1)])
    sigmas = np.ones(k) if kind.equal_variance else 2 ** rng.uniform(-1, 0.5, k)
    labels = rng.choice(k, n + HELD_OUT, p=weights)
    values = rng.normal(means[labels], sigmas[labels])
    return Case(Estimate(weights, means, sigmas), values[:n], values[n:])


def judge(fit: Any, case: Case) -> tuple[float, float, float]:
    """W1, the held-out nats a value behind the truth, and whether it warned."""
    truth, warned = case.truth, False
    if fit is None:
        # A peer that gives up is charged for one Gaussian.
        fit = Estimate(np.ones(1), case.x.mean(keepdims=True), case.x.std(keepdims=True))
    elif isinstance(fit, dmm.Mixture):
        warned = bool(fit.info.doubts)
        fit = Estimate(fit.weights, fit.means, np.resize(fit.sigma, len(fit.weights)))
    wide = (fit.sigmas > 0) & (fit.weights > 0)
    density = Estimate(fit.weights[wide], fit.means[wide], fit.sigmas[wide])
    behind = log_likelihood(case.held_out, truth) - log_likelihood(case.held_out, density)
    distance = wasserstein_distance(fit.means, truth.means, fit.weights, truth.weights)
    return distance, behind / HELD_OUT, warned


def measure(index: int, kind: Kind) -> dict[str, Floats]:
    """For each method, a row for each case: what `judge` gives, and the CPU seconds."""
    found: dict[str, list[tuple[float, ...]]] = {}
    for place, order in enumerate(size(kind.orders, kind.orders[:1])):
        sizes = enumerate(size(SIZES, SIZES[:1]) * REPEATS)
        cases = [draw(kind, order, n, [index, place, seed]) for seed, n in sizes]
        samples, k, equal = [case.x for case in cases], order + kind.spare, kind.equal_variance
        refined = partial(dmm.fit, k=k, refine=True, equal_variance=equal)
        runs = {
            REFINED: peers.run_each(refined, samples),
            MOMENTS: peers.run_each(partial(dmm.fit, k=k), samples),
            **{peer.name: peer.recall(samples, k, equal) for peer in peers.installed()},
        }
        for name, run in runs.items():
            found.setdefault(name, []).extend(
                (*judge(fit, case), run.seconds / len(cases))
                for fit, case in zip(run.fits, cases, strict=True)
            )
    return {name: np.array(rows) for name, rows in found.items()}


def totals(results: dict[str, Floats]) -> Iterator[Figure]:
    ours = results[REFINED][:, 0]
    for name, rows in results.items():
        distances, behind, warned, seconds = rows.T
        cells = {
            "W1 over the refined fit's": distances.mean() / ours.mean(),
            "Held-out millinats behind the truth, median": 1e3 * np.median(behind),
            "Clearly worse than the refined fit, %": 100 * is_worse(distances, ours).mean(),
            "Clearly better, %": 100 * is_worse(ours, distances).mean(),
            "Warns, %": 100 * warned.mean(),
            "ms": 1e3 * seconds.mean(),
        }
        for column, value in cells.items():
            yield Figure(name, value, section="Answers in one dimension: all", column=column)


def is_worse(distances: Floats, others: Floats) -> Floats:
    return (distances > CLEARLY_WORSE * others) & (distances > others + NEGLIGIBLE)


def figures() -> Iterator[Figure]:
    results = {name: measure(i, kind) for i, (name, kind) in enumerate((KINDS | EVEN).items())}
    for column, methods in results.items():
        errors = {name: rows[:, 0].mean() for name, rows in methods.items()}
        for name, rows in methods.items():
            behind = number(1e3 * np.median(rows[:, 1]))
            cell = {"section": "Answers in one dimension", "column": column}
            yield Figure(name, errors[name], behind, **cell)
        rivals = {peer.name: errors[peer.name] for peer in peers.installed()}
        yield from losses(f"{column}, n up to 5000, refined: W1", errors[REFINED], rivals)
    names = next(iter(results.values()))
    yield from totals({name: np.concatenate([results[k][name] for k in KINDS]) for name in names})
