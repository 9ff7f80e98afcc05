"""From the moment fit to maximum likelihood. A few extra starts compete on the pilot."""

from __future__ import annotations

import numpy as np

from .._base.types import Floats
from .em import climb, log_likelihood
from .samples import Samples
from .space import LEAST_VARIANCE, Model, Space
from .strays import find_stray

_MOMENT_STARTS = 3
_SEEDINGS = 3
_FINALISTS = 3
_LLOYD_STEPS = 10
_MOST_CYCLES = 500


def _cluster(points: Floats, shares: Floats, k: int, rng: np.random.Generator) -> Floats:
    """Weighted k-means from greedy k-means++ seeds: the shares, in a row for each cluster."""
    norms = (points**2).sum(axis=1)

    def distances(centres: Floats) -> Floats:
        squares = norms - 2 * centres @ points.T + (centres**2).sum(axis=1)[:, None]
        return squares.clip(0)  # type: ignore[no-any-return]

    centres = points[rng.choice(len(points), 1, p=shares / shares.sum())]
    nearest = distances(centres)[0]
    while len(centres) < k and shares @ nearest > 0:
        seeds = points[rng.choice(len(points), 4, p=shares * nearest / (shares @ nearest))]
        trials = np.minimum(distances(seeds), nearest)
        best = int((trials @ shares).argmin())
        centres, nearest = np.vstack([centres, seeds[best]]), trials[best]
    for _ in range(_LLOYD_STEPS):
        members = (distances(centres).argmin(axis=0) == np.arange(len(centres))[:, None]) * shares
        members = members[members.any(axis=1)]
        centres = members @ points / members.sum(axis=1)[:, None]
    return members  # type: ignore[no-any-return]


def _cluster_starts(
    pilot: Samples, space: Space, basis: Floats, k: int, rng: np.random.Generator
) -> list[Model]:
    """k-means in the span of the means, in the user's units, and on standardised columns."""
    centred, shares = pilot.gather()
    spreads = np.sqrt(pilot.scatter.diagonal()).clip(1e-150)
    starts = []
    for points in (
        centred @ (space.whitener @ basis.T),
        centred / spreads.max(),
        centred / spreads,
    ):
        for _ in range(_SEEDINGS):
            members = _cluster(points, shares, k, rng)
            weights = members.sum(axis=1)
            means = members @ centred @ space.whitener / weights[:, None]
            starts.append(space.complete(pilot, weights, means))
    return starts


def collapsed(model: Model) -> bool:
    return bool(np.linalg.eigvalsh(model.cov)[0] < 10 * LEAST_VARIANCE)


def _ranked(climbs: list[tuple[float, Model, bool]], apart: float) -> list[Model]:
    """Distinct maxima, best first. A collapsed one owes its likelihood to the collapse."""
    kept: dict[float, Model] = {}
    for score, model, _ in sorted(climbs, key=lambda c: (collapsed(c[1]), -c[0])):
        if all(abs(score - other) > apart for other in kept):
            kept[score] = model
    return list(kept.values())


def _with_component_at(mean: Floats, model: Model, k: int, weight: float) -> Model:
    """If all k are in use, the two that cost least to join make room."""
    weights, means = model.weights, model.means
    if len(weights) == k:
        costs = model.separations() / (1 / weights + 1 / weights[:, None])
        np.fill_diagonal(costs, np.inf)
        pair = list(np.unravel_index(costs.argmin(), costs.shape))
        joined = np.average(means[pair], axis=0, weights=weights[pair])
        means = np.vstack([np.delete(means, pair, axis=0), joined])
        weights = np.append(np.delete(weights, pair), weights[pair].sum())
    return Model(np.append(weights, weight) / (1 + weight), np.vstack([means, mean]), model.cov)


def refine_model(
    samples: Samples,
    pilot: Samples,
    space: Space,
    starts: list[Model],
    basis: Floats,
    k: int,
    rng: np.random.Generator,
) -> tuple[Model, bool, Floats | None]:
    """The best maximum found, whether the climb to it converged, and any row that it leaves out."""
    tolerance = 1e-6 / samples.size + 1e-10
    if k == 1:
        _, best, converged = climb(samples, space, starts[0], tolerance, _MOST_CYCLES)
        return best, converged, find_stray(samples, space, best)
    rivals = starts[:_MOMENT_STARTS] + _cluster_starts(pilot, space, basis, k, rng)
    rivals = _ranked([climb(pilot, space, m, 1e-5, 15) for m in rivals], 1e-6)[:_FINALISTS]
    rivals = [climb(pilot, space, m, 1e-3 / pilot.size, 100)[1] for m in rivals]
    # The first start has seen all rows, and so any rare ones that the pilot missed.
    rivals.append(starts[0])
    best = max(rivals, key=lambda m: (not collapsed(m), log_likelihood(samples, space, m)))
    for _ in range(k):
        score, best, converged = climb(samples, space, best, tolerance, _MOST_CYCLES)
        stray = find_stray(samples, space, best)
        if stray is None:
            return best, converged, None
        trial = _with_component_at(stray, best, k, 1 / samples.size)
        reached, trial, _ = climb(samples, space, trial, tolerance, 3)
        if collapsed(trial) or not reached > score + 1 / samples.size:
            return best, converged, stray
        best = trial
    return best, False, find_stray(samples, space, best)
