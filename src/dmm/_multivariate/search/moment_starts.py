"""Starts from the one-dimensional solver, at a small part of the cost of the spectral estimate."""

from __future__ import annotations

import numpy as np

from ..._base.native import K_LIMIT
from ..._base.types import Floats
from ..._fit.options import Options
from .. import native
from ..landscape import Landscape, Pilot
from ..native import Gaussians, Kind, Rules, Table
from ..paper.lines import fit_line
from .starts import spread_of

# More components than this seldom show along one line.
_MOST_ON_A_LINE = 5


def padded(weights: Floats, k: int) -> tuple[Floats, list[int]]:
    """Weights for k components, and the source of each. The spare ones repeat the heaviest."""
    sources = [*range(len(weights)), *[int(weights.argmax())] * (k - len(weights))]
    return weights[sources] / np.bincount(sources)[sources], sources


def column_start(land: Landscape, rules: Rules) -> Gaussians | None:
    """For one column, the maximum that the one-dimensional solver finds on all the rows."""
    # The solver's cost grows fast with k and hardly with the rows, and EM's the other way round.
    if land.k > K_LIMIT or (land.k > _MOST_ON_A_LINE and land.rows.count < 2000 * land.k):
        return None
    rows, options = land.rows, Options(land.k, refine=True, equal_variance=rules.kind == Kind.TIED)
    unit = rows.total / land.size
    parts = ((x[:, 0], w if w is None else w / np.float64(unit)) for x, w in rows.blocks())
    line = fit_line(parts, options)
    weights, sources = padded(line.weights, land.k)
    # A point mass gets the floor for its variance, and so counts as flat.
    sigmas = np.atleast_1d(np.asarray(line.sigma))
    variances = (sigmas if options.equal_variance else sigmas[sources]) ** 2
    return Gaussians.of_covariances(rules, weights, line.atoms[sources, None], variances)


def principal_start(pilot: Pilot, table: Table, rules: Rules, k: int) -> Gaussians | None:
    """The clusters of the moment fit along the principal axis of the standardised columns."""
    if k > _MOST_ON_A_LINE:
        return None
    table.work += 2e5 + 12 * pilot.values.size
    mean, scales = table.measure(False).means, spread_of(table) ** -0.5
    standard = (pilot.values - mean) * scales
    shares = np.ones(len(standard)) if pilot.weights is None else pilot.weights
    along = standard @ standard[np.abs(standard[:, 0]).argmax()]
    for _ in range(4):
        axis = (along * shares) @ standard
        along = standard @ (axis / max(np.abs(axis).max(), 1e-300))
    atoms = fit_line([(along, pilot.weights)], Options(k)).atoms
    members = (
        np.searchsorted((atoms[1:] + atoms[:-1]) / 2, along) == np.arange(k)[:, None]
    ) * shares
    masses = members.sum(axis=1)
    if not masses.all():
        return None
    centres = members @ pilot.values / masses[:, None]
    seeds = Gaussians.of_factors(Kind.DIAG, np.ones(k), centres, np.tile(scales, (k, 1)))
    return native.partition(table, seeds, rules, 0)
