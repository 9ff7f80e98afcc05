"""Starts from the one-dimensional solver."""

from __future__ import annotations

import numpy as np

from ..._base.native import K_LIMIT
from ..._base.types import Floats
from ..._fit.options import Options
from ..native import Gaussians, Kind, Rules
from ..paper.lines import fit_line
from .problem import Problem

# The solver's cost grows fast with k and hardly with the rows, and EM's the other way round. Beyond
# this many components, it pays only with so many rows for each.
_FEW_COMPONENTS, _ROWS_EACH = 5, 2000


def padded(weights: Floats, k: int) -> tuple[Floats, list[int]]:
    """Weights for k components, and the source of each. The spare ones repeat the heaviest."""
    sources = [*range(len(weights)), *[int(weights.argmax())] * (k - len(weights))]
    return weights[sources] / np.bincount(sources)[sources], sources


def column_start(problem: Problem, rules: Rules) -> Gaussians | None:
    """For one column, the maximum that the one-dimensional solver finds on all the rows."""
    if problem.k > K_LIMIT or (
        problem.k > _FEW_COMPONENTS and problem.rows.count < _ROWS_EACH * problem.k
    ):
        return None
    rows, options = (
        problem.rows,
        Options(problem.k, refine=True, equal_variance=rules.kind == Kind.TIED),
    )
    unit = rows.total / problem.size
    parts = ((x[:, 0], w if w is None else w / np.float64(unit)) for x, w in rows.blocks())
    line = fit_line(parts, options)
    weights, sources = padded(line.weights, problem.k)
    # A point mass gets the floor for its variance, and so counts as flat.
    sigmas = np.atleast_1d(np.asarray(line.sigma))
    variances = (sigmas if options.equal_variance else sigmas[sources]) ** 2
    return Gaussians.of_covariances(rules, weights, line.atoms[sources, None], variances)
