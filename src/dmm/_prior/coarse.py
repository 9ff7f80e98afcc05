"""Coarse cells, for a smooth prior. They widen as needed, so their number stays about bounded."""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np

from .._base.types import Floats
from .cells import Cells, Grid, Pool, describe, sorted_cells, weighted_quantiles
from .native import Table
from .noise import Noise

# The cells that widening aims at. Their table stays in the cache.
BUDGET = 2500
# The same, for the search that chooses the kernels.
_OUTLINE = 400
# The range of `Grid.relative`, once it is not 0.
_FINEST, _COARSEST = 2.0**-12, 2.0**-4
# Gaussian cells are equally wide over this share of the rows, and wider in the tails beyond.
_BULK = 0.9


def room(pool: Pool | None) -> int:
    """The number of cells at which to widen them."""
    widest = pool is not None and pool.grid.relative >= _COARSEST
    return sys.maxsize if widest else 2 * BUDGET


def _grids(m: Floats, weights: Floats, relative: float) -> Iterator[Grid]:
    """Ever wider ones, from `relative` up."""
    centre = float(weighted_quantiles(m, weights, 0.5))
    radius = float(weighted_quantiles(np.abs(m - centre), weights, _BULK))
    while True:
        yield Grid(relative, centre, radius)
        relative = max(2 * relative, _FINEST)


def _within(
    budget: int, noise: Noise, grid: Grid, m: Floats, b: Floats, weights: Floats
) -> Pool | None:
    """None if the rows fill more cells than the budget, and a wider grid is allowed."""
    table = Table(noise.kind, False, len(m), (*grid, True))
    if table.add(m, b, weights, budget if grid.relative < _COARSEST else sys.maxsize) < len(m):
        return None
    return Pool(sorted_cells(table), 0.0, False, grid)


def of_estimates(noise: Noise, m: Floats, b: Floats, weights: Floats, relative: float = 0) -> Pool:
    """On the finest grid, from `relative` up, that keeps within the budget."""
    pools = (_within(BUDGET, noise, grid, m, b, weights) for grid in _grids(m, weights, relative))
    return next(filter(None, pools))


def widened(noise: Noise, pool: Pool) -> Pool:
    """The same rows in fewer cells, which keep their means and covariances."""
    cells = describe(noise, pool).split()
    return of_estimates(noise, cells.m, cells.b, cells.shares * cells.n, pool.grid.relative)


def centres(cells: Cells) -> Cells:
    """One exact row for each coarse cell, from which the search for atoms can start."""
    table = Table(cells.noise.kind, False, len(cells.m), (*Grid(), True))
    table.add(cells.m, cells.b, cells.shares * cells.n, sys.maxsize)
    found = describe(cells.noise, Pool(table.cells(), 0.0, False))
    return found._replace(low=cells.low, high=cells.high, moments=None, extents=None)


def _capped(noise: Noise, grid: Grid, m: Floats, b: Floats) -> Floats:
    """Precisions, but none of a standard error under about a quarter of the grid's step."""
    unit = noise.variance(m)
    scale = unit if noise.low == 0 else np.maximum(np.abs(m - grid.centre), grid.radius)
    with np.errstate(all="ignore"):
        # Powers of four, so that neighbours share them.
        most = 4 ** np.round(np.log2(16 * unit / (grid.relative * scale) ** 2) / 2)
    return np.asarray(np.fmin(b, most))


def outline(cells: Cells) -> Cells:
    """Fewer cells, which are enough to choose the kernels, though not to finish their fit.

    Rows far more precise than their cell is wide look alike to any kernel, and so can share it.
    """
    if cells.moments is None or len(cells.m) <= _OUTLINE:
        return cells
    noise, rows = cells.noise, cells.split()
    m, weights = rows.m, rows.shares * rows.n
    pools = (
        _within(_OUTLINE, noise, grid, m, _capped(noise, grid, m, rows.b), weights)
        for grid in _grids(m, weights, _FINEST)
    )
    return describe(noise, next(filter(None, pools)))
