# Sums over cells and atoms, in which a tile of cells meets only the atoms within its reach.

cimport cython
from libc.math cimport log, log1p
from libc.stdint cimport int64_t

from .._base.native cimport Watch, spend
from .._simd cimport dispatch
from . cimport loops
from .loops cimport BINOMIAL, POISSON, TILE, Atom, PriorLoops, Sweep, Tile, loops_for

import numpy as np

TILE_SIZE = TILE
LARGEST, SMALLEST, MOST_COUNTS = loops.LARGEST, loops.SMALLEST, loops.MOST_COUNTS
KINDS = {
    "gaussian": loops.GAUSSIAN, "poisson": POISSON, "binomial": BINOMIAL, "scales": loops.SCALES
}
M, B, ROOT, LOG_M, LOG_REST = loops.M, loops.B, loops.ROOT, loops.LOG_M, loops.LOG_REST
OFFSET, SHARE, MEANS, EXTENTS = loops.OFFSET, loops.SHARE, loops.MEAN_S, loops.U_MAX
SERIES, FIELDS = loops.SERIES, loops.FIELDS


cdef int64_t count_below(const double[:] ascending, double limit, bint or_equal) noexcept nogil:
    cdef int64_t middle, low = 0, high = ascending.shape[0]
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < limit or (or_equal and ascending[middle] == limit):
            low = middle + 1
        else:
            high = middle
    return low


@cython.final
cdef class Atoms:
    """Ascending atoms. With `lifts`, each stands for the interval from `lows` to `highs`.

    `spans` are the widths of those intervals in the natural parameter.
    """

    cdef int kind
    cdef int64_t size
    cdef Atom* items
    cdef double[:, ::1] storage
    cdef const double[:] lows
    cdef const double[:] highs

    def __init__(
        self, int kind, const double[:] at, const double[:] weights=None,
        const double[:] lifts=None, lows=None, highs=None, const double[:] spans=None,
    ):
        cdef int64_t j
        cdef Atom* atom
        self.kind, self.size = kind, at.shape[0]
        self.storage = np.zeros((self.size + 1, sizeof(Atom) // sizeof(double)))
        self.items = <Atom*>&self.storage[0, 0]
        self.lows, self.highs = at, at
        if lifts is not None:
            self.lows, self.highs = lows, highs
        for j in range(self.size):
            atom = self.items + j
            atom.at = at[j]
            # A finite log of zero gives 0, not NaN, for a count of zero.
            if kind == POISSON or kind == BINOMIAL:
                atom.log_at = max(log(at[j]), -1e30)
            if kind == BINOMIAL:
                atom.log_rest = max(log1p(-at[j]), -1e30)
            if weights is not None:
                atom.log_weight = log(weights[j])
            if lifts is not None:
                atom.lift = lifts[j]
            if spans is not None:
                atom.low, atom.high, atom.span = self.lows[j], self.highs[j], spans[j]


@cython.final
cdef class Sweeper:
    """It reads `table` and `reach`, the lowest and highest atom of each tile, in place."""

    cdef const double[:, ::1] table
    cdef const double[:, ::1] reach
    cdef const PriorLoops* loops
    cdef Watch watch
    cdef bint huge
    cdef public bint pooled
    # The pairs of a cell and an atom so far.
    cdef readonly int64_t work

    def __init__(self, table, reach, bint huge):
        self.table, self.reach, self.huge = table, reach, huge
        self.loops = loops_for(dispatch.instruction_set)

    cdef int run(
        self, Sweep sweep, Atoms atoms, double* out, int64_t stride, int64_t per_atom,
        const int64_t[::1] tiles=None,
    ) except -1:
        """`out` moves on by `per_atom` for each atom, and with the tiles if it has a stride."""
        cdef Tile tile = Tile(atoms.kind, self.huge, self.pooled, NULL, self.table.shape[1])
        cdef bint chosen = tiles is not None
        cdef int64_t i, index, first, count
        with nogil:
            for i in range(tiles.shape[0] if chosen else self.reach.shape[1]):
                index = tiles[i] if chosen else i
                first = count_below(atoms.highs, self.reach[0, index], False)
                count = max(count_below(atoms.lows, self.reach[1, index], True) - first, 0)
                tile.table = &self.table[0, index * TILE]
                sweep(
                    &tile, atoms.items + first, count,
                    out + first * per_atom + (i * TILE if stride else 0), stride,
                )
                self.work += count * TILE
                spend(&self.watch, 4 * TILE * (count + 1))
        return 0

    cdef object by_cell(self, Sweep sweep, Atoms atoms, int rows, double start):
        result = np.full((rows, self.table.shape[1]), start)
        cdef double[:, ::1] out = result
        self.run(sweep, atoms, &out[0, 0], out.shape[1], 0)
        return result

    cdef object by_atom(self, Sweep sweep, Atoms atoms, int rows):
        result = np.zeros((atoms.size + 1, rows))
        cdef double[:, ::1] out = result
        self.run(sweep, atoms, &out[0, 0], 0, rows)
        return result[: atoms.size].T

    def peak(self, Atoms atoms not None):
        return self.by_cell(self.loops.peak, atoms, 1, -1e301)[0]

    def density(self, Atoms atoms not None):
        return self.by_cell(self.loops.density, atoms, 1, 0)[0]

    def moments(self, Atoms atoms not None):
        return self.by_cell(self.loops.moments, atoms, 10, 0)

    def gradient(self, Atoms atoms not None):
        return self.by_atom(self.loops.gradient, atoms, 1)[0]

    def bracket(self, Atoms atoms not None):
        return self.by_atom(self.loops.bracket, atoms, 2)

    def roughness(self, Atoms atoms not None):
        return self.by_atom(self.loops.roughness, atoms, 1)[0]

    def terms(self, Atoms atoms not None, const int64_t[::1] tiles not None):
        """A row for each atom, and a column for each cell of the given tiles."""
        result = np.zeros((atoms.size, tiles.shape[0] * TILE))
        cdef double[:, ::1] out = result
        if result.size:
            self.run(self.loops.terms, atoms, &out[0, 0], out.shape[1], out.shape[1], tiles)
        return result
