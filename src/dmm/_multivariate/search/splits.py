"""Split-and-merge moves that are tried out first, each on the rows of one component alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import native
from ..em.models import count_parameters
from ..native import Ascent, Gaussians, Kind, Output, Rules, evaluate, fewest_rows
from .problem import Pilot, Problem
from .starts import NEW_WEIGHT, cheapest_pairs

# Enough for two halves to part, if there are two groups.
_PASSES = 7
# Steps of power iteration towards a component's longest axis.
_TURNS = 6
# Nats that a split must gain, beyond one for each new parameter.
_LEAST_GAIN = 5
# Rows with a smaller posterior are left out of a component's trial.
_LEAST_SHARE = 0.05


class Split(NamedTuple):
    """Two components for one, and the nats that they gain beyond what chance would."""

    gain: float
    source: int
    halves: Gaussians


def _own_rows(model: Gaussians, pilot: Pilot) -> Iterator[tuple[Pilot, float]]:
    """For each component, its rows weighted by their posteriors, and their total."""
    shares = np.empty((len(pilot.values), model.k))
    evaluate(model, pilot.values, Output.POSTERIOR, shares, pilot.has_gaps)
    for posterior in shares.T:
        own = np.flatnonzero(posterior > _LEAST_SHARE)
        weights = posterior[own] * (1 if pilot.weights is None else pilot.weights[own])
        total = float(weights.sum())
        weights = weights * (len(own) / max(total, 1e-300))
        yield Pilot(pilot.values[own], weights, pilot.has_gaps), total


def _starts(
    pair: Gaussians, rules: Rules, rows: Pilot, rng: np.random.Generator
) -> list[Gaussians | None]:
    """The longest axis suits two groups side by side, and the farthest row a small one aside."""
    values = rows.values
    if rows.has_gaps:
        evaluate(pair, rows.values, Output.IMPUTED, values := np.empty(values.shape), True)
    evaluate(pair, values, Output.LOG_DENSITY, densities := np.empty(len(values)))
    return [
        native.split(pair, rules, 0, 1, 0, rng.standard_normal(pair.d), _TURNS),
        native.insert(pair, rules, 0, 1, 0, values[densities.argmin()], NEW_WEIGHT, 1),
    ]


def _try_split(
    problem: Problem, rules: Rules, model: Gaussians, j: int, rows: Pilot, size: float
) -> Split | None:
    least = max(fewest_rows(rules, 1, np.inf), 2)
    if size < 2 * least:
        return None
    covariances = model.covariances[[0] if model.kind == Kind.TIED else [j, j]]
    df = None if model.df is None else model.df[[j, j]]
    pair = Gaussians.of_covariances(rules, [0.5, 0.5], model.means[[j, j]], covariances, df=df)
    if pair is None:
        return None
    table = rows.table()
    alone = Ascent(pair, rules).run(table, 0, 2, True).score
    starts = filter(None, _starts(pair, rules, rows, problem.rng))
    trials = [Ascent(start, rules).run(table, 1 / size, _PASSES, True) for start in starts]
    proper = [t for t in trials if not t.failed and t.model.weights.min() * size > least]
    if not proper:
        return None
    best = max(proper, key=lambda trial: trial.score)
    parameters = count_parameters(model.kind, 2, model.d) - count_parameters(model.kind, 1, model.d)
    return Split((best.score - alone) * size - parameters - _LEAST_GAIN, j, best.model)


def _applied(
    model: Gaussians, rules: Rules, split: Split, pair: tuple[int, int]
) -> Gaussians | None:
    joined = native.insert(model, rules, *pair, split.source, split.halves.means[1], 0.5, 1)
    if joined is None:
        return None
    weights, means, covariances = joined.weights, joined.means, joined.covariances
    slots = [split.source, pair[1]]
    weights[slots], means[slots] = weights[slots].sum() * split.halves.weights, split.halves.means
    if model.kind != Kind.TIED:
        covariances[slots] = split.halves.covariances
    return Gaussians.of_covariances(rules, weights, means, covariances, df=joined.df)


def rearrangements(
    problem: Problem, rules: Rules, model: Gaussians, pilot: Pilot
) -> Iterator[Gaussians]:
    """Starts in which a split that gains is paid for by a cheap merge, the likeliest first."""
    trials = (
        _try_split(problem, rules, model, j, *own) for j, own in enumerate(_own_rows(model, pilot))
    )
    splits = sorted((s for s in trials if s and s.gain > 0), key=lambda split: -split.gain)
    costs = native.merge_costs(model, rules)
    # These costs leave out that rows gain from the greater weight of the joined component.
    weights = model.weights.clip(1e-300)
    both = weights + weights[:, None]
    costs -= weights * np.log(both / weights) + weights[:, None] * np.log(both / weights[:, None])
    for pair in cheapest_pairs(costs, 2):
        for split in splits[:2]:
            kept, freed = pair[::-1] if pair[1] == split.source else pair
            if start := _applied(model, rules, split, (kept, freed)):
                yield start
