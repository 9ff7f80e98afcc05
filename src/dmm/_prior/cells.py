"""The cells of a pool, each described from its own centre."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.faults import describe_fault
from .._base.native import Fault
from .._base.types import Floats
from .native import Table
from .noise import Noise
from .rows import MOST_WEIGHT

# The powers of u and v in the sums of `dmm_cell`, and in the order of the series.
_STORED = [(0, 0), (1, 1), (1, 0), (0, 1), (2, 0), (0, 2), (3, 0), (0, 3), (2, 1), (1, 2)]
_MONOMIALS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)]
# A cell with less of the weight than this cannot be told from none.
_LEAST_SHARE = 1e-60
# A cell whose u and v have less variance than this, which is rounding, holds equal rows.
_LEAST_SCATTER = 1e-15


class Grid(NamedTuple):
    """How wide coarse cells are, as in `dmm_coarse` of prior.h."""

    relative: float = 0.0
    centre: float = 0.0
    radius: float = 0.0


class Pool(NamedTuple):
    """Sorted cells, laid out as `dmm_cell` of prior.h, and the sum of the rows' constants.

    Coarse cells have no constant, and `grid` is the widest that any was made on.
    """

    cells: Floats
    constant: float
    exact: bool
    grid: Grid = Grid()


def sorted_cells(table: Table) -> Floats:
    cells = table.cells()
    return cells[np.lexsort(cells[:, :2].T)]


def weighted_quantiles(values: Floats, weights: Floats, ranks: Any) -> Floats:
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return np.asarray(values[order[np.searchsorted(below[:-1], np.multiply(ranks, below[-1]))]])


class Cells(NamedTuple):
    """A row (m', b') lies at ``u = b' (m' - m) / sqrt(b)`` and ``v = b' / b - 1`` in its cell."""

    noise: Noise
    m: Floats
    b: Floats
    shares: Floats
    # The total weight, and the log-likelihood of all rows, each at the centre of its cell.
    n: float
    constant: float
    # The range of the rows' estimates, outside which the best prior has no mass.
    low: float
    high: float
    # None for exact rows. Otherwise the means of 1, u, v, uu, uv, vv, uuu, uuv, uvv and vvv,
    # and bounds on |u| and |v|.
    moments: Floats | None = None
    extents: Floats | None = None

    def shifted(self, by: float) -> Cells:
        """Of Gaussian rows."""
        return self._replace(m=self.m + by, low=self.low + by, high=self.high + by)

    def split(self) -> Cells:
        """Four exact rows for each cell, with its means and covariances; one if all are equal."""
        if self.moments is None:
            return self
        uu, uv, vv = self.moments[3:6]
        first = np.sqrt(2 * np.maximum(uu, 0))
        shared = 2 * uv / np.where(first > 0, first, math.inf)
        shared = shared.clip(-np.sqrt(2 * vv.clip(0)), np.sqrt(2 * vv.clip(0)))
        second = np.sqrt((2 * vv - shared**2).clip(0))
        u = np.array([first, -first, 0 * first, 0 * first])
        v = np.array([shared, -shared, second, -second])
        m = (self.m + u / (np.sqrt(self.b) * (1 + v))).clip(self.low, self.high)
        shares = np.where(uu + vv > _LEAST_SCATTER, 0.25, np.eye(4, 1)) * self.shares
        m, b, shares = (values[shares > 0] for values in (m, self.b * (1 + v), shares))
        return self._replace(m=m, b=b, shares=shares, moments=None, extents=None)


def _recentre(sums: Floats, shift: Floats, mean_v: Floats) -> dict[tuple[int, int], Floats]:
    """From the means of powers of (u, v) to those of (u - shift (1 + v), v - mean_v)."""
    means = dict(zip(_STORED, sums, strict=True))
    descending = _MONOMIALS[::-1]
    for done in range(3):
        for i, j in sorted(descending, reverse=True):
            if i > done:
                means[i, j] = means[i, j] - shift * (means[i - 1, j] + means[i - 1, j + 1])
    for done in range(3):
        for i, j in descending:
            if j > done:
                means[i, j] = means[i, j] - mean_v * means[i, j - 1]
    return means


def _of_pooled(noise: Noise, columns: Floats, n: float, constant: float) -> Cells:
    m0, b0, weights = columns[:3]
    sums = columns[2:12] / weights
    (most_d, most_v), (least_d, least_v) = columns[12:14], -columns[14:16]
    mean_u, mean_v = sums[2:4]
    growth = 1 + mean_v
    m, b = m0 + (mean_u / growth).clip(least_d, most_d), b0 * growth
    shift, u_unit, v_unit = m - m0, b0 / np.sqrt(b), 1 / growth
    means = _recentre(sums, shift, mean_v)
    moments = np.array([means[i, j] * u_unit**i * v_unit**j for i, j in _MONOMIALS])
    u_most = np.maximum(most_d - shift, shift - least_d) * (1 + most_v) * u_unit
    v_most = np.maximum(most_v - mean_v, mean_v - least_v) * v_unit
    # Far from zero the centre is rounded, so that the mean of u is not quite 0.
    rounding = b0 * means[1, 0] * shift / np.maximum(noise.variance(m), 1e-300)
    constant += weights @ (noise.log_normaliser(b0) + b * noise.divergence(m, m0) + rounding)
    low, high = float((m0 + least_d).min()), float((m0 + most_d).max())
    extents = np.array([u_most, v_most])
    return Cells(noise, m, b, weights / n, n, float(constant), low, high, moments, extents)


def no_rows(noise: Noise) -> ValueError:
    return ValueError(
        "x is empty: it has no rows, or all are missing, have zero weight, or carry no "
        f"information because {noise.argument} is {noise.blank:g}"
    )


def describe(noise: Noise, pool: Pool) -> Cells:
    n = float(pool.cells[:, 2].sum())
    if not len(pool.cells):
        raise no_rows(noise)
    if not 1 / MOST_WEIGHT <= n <= MOST_WEIGHT:
        raise ValueError(describe_fault(Fault.EXTREME_WEIGHTS, -1, 0))
    cells = pool.cells[pool.cells[:, 2] > _LEAST_SHARE * n]
    m, b = noise.estimates(cells[:, 0], cells[:, 1]) if pool.exact else cells[:, :2].T
    # Neighbours then have like widths and places, so a tile of them reaches few atoms.
    order = np.lexsort((m, np.frexp(b)[1] // 2))
    if not pool.exact:
        return _of_pooled(noise, cells[order].T.copy(), n, pool.constant)
    m, b, weights = m[order], b[order], cells[order, 2]
    constant = pool.constant + float(weights @ noise.log_normaliser(b))
    return Cells(noise, m, b, weights / n, n, constant, float(m.min()), float(m.max()))
