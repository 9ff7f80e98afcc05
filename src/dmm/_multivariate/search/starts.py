"""Cheap starts, and the moves from a maximum to others nearby."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._base.types import Floats
from .. import native
from ..landscape import Landscape, variances_of
from ..native import Gaussians, Kind, Rules, Table

_LLOYD_STEPS = 8


def spread_of(table: Table) -> Floats:
    """The variance of each column, raised if need be to be safe to divide by."""
    variances = variances_of(table.measure(False))
    return np.where(variances > 1e-300, variances, max(variances.max(), 1e-300))


def _metrics(rules: Rules, whole: Gaussians, table: Table) -> list[Gaussians]:
    """Distances in the user's units, on standardised columns, and in the model's own terms."""
    if rules.fixed:
        return [whole]
    variances = spread_of(table)
    plain, standard = (
        Gaussians.of_factors(Kind.DIAG, [1.0], whole.means, scales)
        for scales in (np.full(rules.d, variances.max() ** -0.5), variances**-0.5)
    )
    if rules.kind == Kind.SPHERICAL:
        return [plain]
    return [plain, standard, plain, whole if whole.has_triangles else standard, standard]


def clusterings(
    land: Landscape, table: Table, rules: Rules, whole: Gaussians
) -> Iterator[Gaussians | None]:
    """Without end: k-means in several metrics and, now and then, the cells of random rows."""
    candidates = 2 + int(math.log(land.k))
    for index, metric in enumerate(itertools.cycle(_metrics(rules, whole, table))):
        thorough = index % 3 != 2
        marks = land.rng.random((land.k, candidates if index < 2 or land.k > 6 else 1)).tolist()
        seeds = native.seed(table, metric, marks, thorough)
        yield native.partition(table, seeds, rules, _LLOYD_STEPS if thorough else 1)


def _pairs(model: Gaussians, rules: Rules, culprit: int) -> list[tuple[int, int]]:
    """Pairs to join, cheapest first. An unsound component is the first to go."""
    costs = native.merge_costs(model, rules)
    order = np.argsort(costs, axis=None)[: model.k * (model.k - 1) // 2]
    pairs = [divmod(int(at), model.k) for at in order[: 4 * model.k]]
    if culprit >= 0:
        partner = int(np.minimum(costs[culprit], costs[:, culprit]).argmin())
        pairs.insert(0, (partner, culprit))
    return pairs


def cheapest_pair(model: Gaussians, rules: Rules) -> tuple[int, int]:
    return _pairs(model, rules, -1)[0]


def neighbours(
    land: Landscape, rules: Rules, model: Gaussians, culprit: int
) -> Iterator[Gaussians | None]:
    """Without end: join two components, and split one or put a new one on a random row."""
    pairs, rng, rows = _pairs(model, rules, culprit), land.rng, land.core[0].values
    sources = _by_need(model)
    for index in itertools.count():
        # The cheaper a pair, the more often it is tried.
        rank = int(rng.exponential(0.2 + index / (2 * model.k)))
        kept, freed = pairs[rank % len(pairs)]
        source = sources[index % model.k]
        source = kept if source == freed else source
        turn = index // model.k
        if turn % 3 == 2 or (turn and rng.random() < 0.25):
            row = rows[rng.integers(len(rows))]
            yield native.insert(model, rules, kept, freed, source, row, 0.2, 0.3)
        else:
            noise = rng.standard_normal(model.d)
            yield native.split(model, rules, kept, freed, source, noise, 0 if turn else 6)


def _by_need(model: Gaussians) -> list[int]:
    """The components, with the heavy and wide first, since they may hide two."""
    factors = model.factors
    scales = factors.diagonal(0, 1, 2) if model.has_triangles else factors
    widths = -np.log(scales).mean(axis=1)
    order: list[int] = np.argsort(-np.log(model.weights) - 2 * widths).tolist()
    return order
