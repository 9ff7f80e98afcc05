# The posterior of each row, a tile at a time, so that there is no array of rows by atoms.

cimport cython
from libc.math cimport M_PI, M_SQRT1_2, erfc, exp, fabs, log, log1p, sqrt
from libc.stdint cimport int64_t

from .._base.native cimport Watch, spend
from .._simd cimport dispatch
from .loops cimport (
    B, BINOMIAL, FIELDS, LOG_M, LOG_REST, M, OFFSET, POISSON, ROOT, SCALES, TILE, PriorLoops, Tile,
    loops_for,
)

import numpy as np

cdef enum:
    MEAN, SD, LFSR, LFDR


cdef inline double normal_tail(double z) noexcept nogil:
    return 0.5 * erfc(z * M_SQRT1_2)


@cython.final
cdef class Rows:
    """Estimates and precisions under a prior. One thread at a time may use it."""

    cdef Atoms atoms
    cdef const double[::1] m
    cdef const double[::1] b
    cdef const PriorLoops* loops
    cdef Watch watch
    cdef bint huge
    cdef double[FIELDS][TILE] table
    # For each atom and row of the tile, its posterior; for scales also its mean and sd.
    cdef double[:, ::1] shares, means, sds

    def __init__(self, Atoms atoms not None, m, b, bint huge):
        self.atoms, self.m, self.b, self.huge = atoms, m, b, huge
        self.shares, self.means, self.sds = np.zeros((3, atoms.size, TILE))
        self.loops = loops_for(dispatch.instruction_set)

    cdef int64_t load(self, int64_t start) except -1 nogil:
        """Fill the shares for a tile, and return its number of rows."""
        cdef int64_t i, j, n = min(<int64_t>TILE, self.m.shape[0] - start), k = self.atoms.size
        cdef int kind = self.atoms.kind
        cdef Tile tile = Tile(kind, self.huge, False, &self.table[0][0], TILE)
        cdef double[TILE] sums
        cdef double m
        for i in range(n):
            m = self.table[M][i] = self.m[start + i]
            self.table[B][i] = self.b[start + i]
            if kind == SCALES:
                self.table[ROOT][i] = sqrt(self.b[start + i])
            if kind == POISSON or kind == BINOMIAL:
                self.table[LOG_M][i] = log(m) if m > 0 else 0
            if kind == BINOMIAL:
                self.table[LOG_REST][i] = log1p(-m) if m < 1 else 0
        for i in range(TILE):
            sums[i] = -1e301
        self.loops.peak(&tile, self.atoms.items, k, sums, 0)
        for i in range(TILE):
            self.table[OFFSET][i], sums[i] = -sums[i], 0
        self.loops.terms(&tile, self.atoms.items, k, &self.shares[0, 0], TILE)
        for j in range(k):
            for i in range(TILE):
                sums[i] += self.shares[j, i]
        for i in range(TILE):
            sums[i] = 1 / sums[i]
        for j in range(k):
            for i in range(TILE):
                self.shares[j, i] *= sums[i]
        if kind == SCALES:
            self.shrink()
        spend(&self.watch, (400 if kind == SCALES else 8) * TILE * k)
        return n

    cdef void shrink(self) noexcept nogil:
        cdef int64_t i, j
        cdef double scale, ratio
        for j in range(self.atoms.size):
            scale = self.atoms.items[j].at
            for i in range(TILE):
                ratio = self.table[B][i] * scale * scale
                self.means[j, i] = self.table[M][i] * (ratio / (1 + ratio))
                self.sds[j, i] = scale / sqrt(1 + ratio)

    cdef void summarise_atoms(self, double[4][TILE] out) noexcept nogil:
        cdef double[3][TILE] by_sign
        cdef double at, share, first = self.atoms.items[0].at
        cdef double last = self.atoms.items[self.atoms.size - 1].at
        cdef int64_t i, j
        cdef int sign
        for i in range(TILE):
            out[MEAN][i] = out[SD][i] = by_sign[0][i] = by_sign[1][i] = by_sign[2][i] = 0
        for j in range(self.atoms.size):
            at = self.atoms.items[j].at
            sign = (at > 0) + (at >= 0)
            for i in range(TILE):
                share = self.shares[j, i]
                out[MEAN][i] += share * at
                by_sign[sign][i] += share
        for i in range(TILE):
            out[MEAN][i] = min(max(out[MEAN][i], first), last)
        for j in range(self.atoms.size):
            at = self.atoms.items[j].at
            for i in range(TILE):
                out[SD][i] += self.shares[j, i] * (at - out[MEAN][i]) * (at - out[MEAN][i])
        for i in range(TILE):
            out[LFDR][i] = by_sign[1][i]
            out[LFSR][i] = by_sign[1][i] + min(by_sign[0][i], by_sign[2][i])

    cdef void summarise_scales(self, double[4][TILE] out) noexcept nogil:
        cdef double share, mean, sd
        cdef int64_t i, j
        for i in range(TILE):
            out[MEAN][i] = out[SD][i] = out[LFSR][i] = out[LFDR][i] = 0
            for j in range(self.atoms.size):
                out[MEAN][i] += self.shares[j, i] * self.means[j, i]
            for j in range(self.atoms.size):
                share, mean, sd = self.shares[j, i], self.means[j, i], self.sds[j, i]
                out[SD][i] += share * (sd * sd + (mean - out[MEAN][i]) * (mean - out[MEAN][i]))
                if sd == 0:
                    out[LFDR][i] += share
                out[LFSR][i] += share * normal_tail(fabs(mean) / sd) if sd else share

    def summarise(self, double[:, :] out):
        """Write the mean, sd, lfsr and lfdr to the four rows of `out`."""
        cdef double[4][TILE] found
        cdef int64_t i, n, start = 0
        with nogil:
            while start < self.m.shape[0]:
                n = self.load(start)
                if self.atoms.kind == SCALES:
                    self.summarise_scales(found)
                else:
                    self.summarise_atoms(found)
                for i in range(n):
                    out[MEAN, start + i], out[SD, start + i] = found[MEAN][i], sqrt(found[SD][i])
                    out[LFSR, start + i] = min(found[LFSR][i], 1.0)
                    out[LFDR, start + i] = min(found[LFDR][i], 1.0)
                start += n

    def cdf(self, const double[:] limits, double[:, :] out):
        """Write the mass at or below each row's limit to the one row of `out`."""
        cdef int64_t i, j, n, start = 0
        cdef double mass, limit, at, sd
        cdef bint scales = self.atoms.kind == SCALES
        with nogil:
            while start < self.m.shape[0]:
                n = self.load(start)
                for i in range(n):
                    mass, limit = 0, limits[start + i]
                    for j in range(self.atoms.size):
                        at = self.means[j, i] if scales else self.atoms.items[j].at
                        sd = self.sds[j, i]
                        if sd > 0:
                            mass += self.shares[j, i] * normal_tail((at - limit) / sd)
                        elif at <= limit:
                            mass += self.shares[j, i]
                    out[0, start + i] = min(mass, 1.0)
                start += n

    cdef double end_of_atoms(self, int64_t row, double tail, int side) noexcept nogil:
        """From the side's end inwards, the first atom that brings the mass to `tail`."""
        cdef int64_t step, j = 0, k = self.atoms.size
        cdef double mass = 0
        for step in range(k):
            j = step if side < 0 else k - 1 - step
            mass += self.shares[j, row]
            if mass >= tail:
                break
        return self.atoms.items[j].at

    cdef double beyond(self, int64_t row, double at, int side, double* density) noexcept nogil:
        """The mass of the continuous part beyond `at`, with the line turned so that side is up."""
        cdef double z, share, sd, mass = 0
        cdef int64_t j
        density[0] = 0
        for j in range(self.atoms.size):
            share, sd = self.shares[j, row], self.sds[j, row]
            if sd > 0 and share > 1e-30:
                z = (at - side * self.means[j, row]) / sd
                mass += share * normal_tail(z)
                density[0] += share * exp(-0.5 * z * z) / (sd * sqrt(2 * M_PI))
        return mass

    cdef double end_of_scales(self, int64_t row, double tail, int side, double z) noexcept nogil:
        """Newton's method within a bracket. z is the Gaussian quantile of `tail`."""
        cdef double density, at, step, low, high, guess = 0, heaviest = 0, unit = 0
        cdef double null = self.shares[0, row] if self.sds[0, row] == 0 else 0
        cdef double mass = self.beyond(row, 0, side, &density)
        cdef int64_t j
        if mass <= tail <= mass + null:
            return 0
        low, high = 0, 0
        for j in range(self.atoms.size):
            at = side * self.means[j, row] + z * self.sds[j, row]
            low, high = min(low, at), max(high, at)
            if self.sds[j, row] > 0 and self.shares[j, row] > heaviest:
                guess, heaviest, unit = at, self.shares[j, row], self.sds[j, row]
        if mass > tail:
            low = 0
        else:
            high, tail = 0, tail - null
        at = guess if low <= guess <= high else (low + high) / 2
        for _ in range(200):
            mass = self.beyond(row, at, side, &density)
            low, high = (at, high) if mass > tail else (low, at)
            step = log(mass / tail) * mass / density
            if fabs(mass - tail) < 1e-7 * tail and fabs(step) < unit:
                return side * (at + step)
            at = at + step if low < at + step < high else (low + high) / 2
        return side * at

    def interval(self, double tail, double z, double[:, :] out):
        """Write the ends that leave at most `tail` on each side to the two rows of `out`."""
        cdef int64_t i, n, end, start = 0
        with nogil:
            while start < self.m.shape[0]:
                n = self.load(start)
                for i in range(n):
                    for end in range(2):
                        if self.atoms.kind == SCALES:
                            out[end, start + i] = self.end_of_scales(i, tail, 2 * end - 1, z)
                        else:
                            out[end, start + i] = self.end_of_atoms(i, tail, 2 * end - 1)
                start += n
