"""The likelihood of a prior on cells, as a mean over the rows and without their constant."""

from __future__ import annotations

import math

import numpy as np

from .._base.native import aligned_zeros
from .._base.types import Array, Floats
from . import native
from .cells import Cells
from .native import TILE_SIZE, Atoms, Sweeper

# From this count, the divergence cancels too badly without its series.
HUGE_COUNT = 1e4
# A term so many nats under a cell's share is lost in the rounding of the largest gradient. The
# margin covers the rows of a cell that are less precise than its centre.
_LOST, _MARGIN = 40, 1.3


class Likelihood:
    """It holds each cell's log density under the current prior, and divides its terms by that.

    With `local`, cells ignore distant atoms. That suits only a prior with mass near every cell.
    """

    def __init__(self, cells: Cells, scales: bool = False, local: bool = False) -> None:
        self.cells, self.kind = cells, native.KINDS["scales"] if scales else cells.noise.kind
        m, b = self.padded(cells.m), self.padded(cells.b)
        self.table = table = aligned_zeros((native.FIELDS, len(m)))
        self.shares, self.offsets = table[native.SHARE], table[native.OFFSET]
        self.shares[: len(cells.m)] = cells.shares
        table[native.M], table[native.B] = m, b
        table[native.ROOT] = np.sqrt(b) * (cells.noise.variance(m) > 0)
        if cells.noise.low == 0:
            np.log(m, out=table[native.LOG_M], where=m > 0)
            np.log1p(-m, out=table[native.LOG_REST], where=m < 1)
        self._reach = np.outer([-math.inf, math.inf], np.ones(len(m) // TILE_SIZE))
        if local:
            ends = cells.noise.reach(m, _MARGIN * (_LOST - np.log(self.padded(cells.shares))) / b)
            self._reach[0] = ends[0].reshape(-1, TILE_SIZE).min(axis=1)
            self._reach[1] = ends[1].reshape(-1, TILE_SIZE).max(axis=1)
        counts = b if cells.noise.high == 1 else m * b
        self.sweeper = Sweeper(table, self._reach, counts.max() > HUGE_COUNT)

    def padded(self, values: Floats) -> Floats:
        """Whole tiles, by repeating the last cell.

        An odd number of them keeps the rows of the table out of each other's sets in the cache.
        """
        count = (TILE_SIZE - values.shape[-1]) % (2 * TILE_SIZE)
        padding = np.repeat(values[..., -1:], count, axis=-1)
        return np.concatenate([values, padding], axis=-1)

    @property
    def value(self) -> float:
        return -float(self.shares @ self.offsets)

    def set_prior(self, atoms: Floats, weights: Floats) -> float:
        prior = Atoms(self.kind, atoms, weights)
        self.offsets[:] = -self.sweeper.peak(prior)
        self.offsets -= np.log(np.maximum(self.sweeper.density(prior), 1e-300))
        return self.value

    def gradient(self, points: Floats, *intervals: Floats) -> Floats:
        """The mean likelihood ratio of each point to the prior. The best prior's peaks at 1."""
        return self.sweeper.gradient(Atoms(self.kind, points, None, *intervals))

    def bracket(self, points: Floats) -> Floats:
        """The gradient, and a lower bound. On pooled cells, a smooth function lies between them."""
        return self.sweeper.bracket(Atoms(self.kind, points))

    def roughness(self, points: Floats, *intervals: Floats) -> Floats:
        """The gradient, with each term times a bound on its relative fourth derivative."""
        return self.sweeper.roughness(Atoms(self.kind, points, None, *intervals))

    def terms(self, atoms: Floats, weights: Floats | None = None) -> tuple[Floats, Array | slice]:
        """Likelihood ratios, with a row for each atom, on the cells that any of them reaches."""
        tiles = np.flatnonzero((self._reach[0] <= atoms[-1]) & (self._reach[1] >= atoms[0]))
        terms = self.sweeper.terms(Atoms(self.kind, atoms, weights), tiles.astype(np.int64))
        if terms.shape[1] == len(self.shares):
            return terms, slice(None)
        return terms, (tiles[:, None] * TILE_SIZE + np.arange(TILE_SIZE)).ravel()
