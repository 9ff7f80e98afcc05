"""Cheap starts, and the moves from a maximum to others nearby."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._base.types import Floats
from .. import native
from ..em.models import variances_of
from ..native import Gaussians, Kind, Rules, Table
from .problem import Problem

# The most steps of k-means, and the relative gain at which it stops. The first start is to be the
# k-means that users know, and EM does the rest for the others.
_CONVERGED_KMEANS, _ROUGH_KMEANS = (100, 3e-5), (3, 1e-2)
# The pairs worth joining for each component: about its neighbours.
_PAIRS = 4
# The mean rank of the pair that the first move joins: nearly always the cheapest.
_FIRST_RANK = 0.2
# A component put on a row gets these shares of its source's weight and covariance, so that it can
# settle on a small group.
NEW_WEIGHT, _NEW_COVARIANCE = 0.2, 0.3


def _metrics(rules: Rules, whole: Gaussians, table: Table) -> list[Gaussians]:
    """Distances in the user's units, on standardised columns, and in the model's own terms."""
    if rules.fixed:
        return [whole]
    variances = variances_of(table.measure(False))
    variances = np.where(variances > 1e-300, variances, max(variances.max(), 1e-300))
    plain, standard = (
        Gaussians.of_factors(Kind.DIAG, [1.0], whole.means, scales)
        for scales in (np.full(rules.d, variances.max() ** -0.5), variances**-0.5)
    )
    if rules.kind == Kind.SPHERICAL:
        return [plain]
    return [plain, standard, whole if whole.has_triangles else standard]


def clusterings(problem: Problem, rules: Rules, whole: Gaussians) -> Iterator[Gaussians | None]:
    """Without end: k-means, in each metric in turn."""
    core, k = problem.core[1], problem.k
    # scikit-learn's number of trials for each seed, and its order of draws.
    trials, rng, limits = 2 + int(math.log(k)), problem.kmeans_rng or problem.rng, _CONVERGED_KMEANS
    # Far rows may be heavy tails, which would take seeds, or small groups, which need them.
    tables = itertools.cycle([core, problem.untrimmed[1]] if rules.df else [core])
    for metric, table in zip(itertools.cycle(_metrics(rules, whole, core)), tables):
        marks = [[rng.random()], *rng.random((k - 1, trials)).tolist()]
        yield native.partition(table, native.seed(table, metric, marks), rules, *limits)
        rng, limits = problem.rng, _ROUGH_KMEANS


def cheapest_pairs(costs: Floats, count: int) -> list[tuple[int, int]]:
    """Pairs to join, from their `merge_costs`."""
    k = len(costs)
    order = np.argsort(costs, axis=None)[: min(count, k * (k - 1) // 2)]
    return [divmod(int(at), k) for at in order]


def neighbours(problem: Problem, rules: Rules, model: Gaussians) -> Iterator[Gaussians | None]:
    """Without end: join two components, and split one or, a third of the time, put one on a row."""
    k, rng, pilot = model.k, problem.rng, (problem.core if rules.outliers else problem.untrimmed)[0]
    pairs = cheapest_pairs(native.merge_costs(model, rules), _PAIRS * k)
    sources = rng.permutation(k)
    for index in itertools.count():
        # The cheaper a pair, the sooner and more often it is tried.
        kept, freed = pairs[int(rng.exponential(_FIRST_RANK + index / (2 * k))) % len(pairs)]
        source = int(sources[index % k])
        move = model, rules, kept, freed, kept if source == freed else source
        if index // k % 3 == 2:
            yield native.insert(*move, pilot.random_row(rng), NEW_WEIGHT, _NEW_COVARIANCE)
        else:
            yield native.split(*move, rng.standard_normal(model.d), 0)
