# The one pass: a hash table of cells, filled with rows.

cimport cython
cimport numpy as cnp
from libc.math cimport M_PI, lgamma, log
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from .._data.native cimport Source, is_plain, open_source, read_block
from .._simd cimport dispatch
from .loops cimport (
    BINOMIAL, BLOCK, GAUSSIAN, TILE, Cell, CellTable, Coarse, Places, PriorLoops, find_slot,
    loops_for,
)

import numpy as np
from .._base.native import aligned_zeros

cdef enum:
    TABULATED = 4096
    # Slots for each cell. A sparse table keeps the branch on collisions predictable.
    SPARSITY = 16
    FEW_TRIALS = 1024

cdef double[TABULATED] excesses
excesses[0] = 0
for _count in range(1, TABULATED):
    excesses[_count] = lgamma(_count + 1) - _count * log(_count) + _count


cdef inline double excess(double count) noexcept nogil:
    """log(count!) - count log(count) + count."""
    if count < TABULATED:
        return excesses[<int>count]
    return 0.5 * log(2 * M_PI * count) + 1 / (12 * count)


cdef inline int64_t subtract_tabulated(const double* x, int64_t n, double* total) noexcept nogil:
    """Returns how many counts it took. With no call in the loop, the sums stay in registers."""
    cdef double even = 0, odd = 0
    cdef int64_t first, second, i = 0
    while i + 1 < n:
        first, second = <int64_t>x[i], <int64_t>x[i + 1]
        if first | second >= TABULATED:
            break
        even, odd, i = even + excesses[first], odd + excesses[second], i + 2
    total[0] -= even + odd
    return i


cdef double log_choices(
    int kind, const double* x, const double* trials, const double* w, int64_t n
) noexcept nogil:
    """The log-likelihood of counts, each at its own rate."""
    cdef double term, total = 0
    cdef int64_t i, first = 0
    if kind != BINOMIAL and w == NULL:
        first = subtract_tabulated(x, n, &total)
    for i in range(first, n):
        term = -excess(x[i])
        if kind == BINOMIAL:
            term += excess(trials[i]) - excess(trials[i] - x[i])
        total += term if w == NULL else term * w[i]
    return total


cdef bint all_positive(const double* w, int64_t n) noexcept nogil:
    cdef bint good = True
    cdef int64_t i
    for i in range(n):
        good &= (w[i] > 0) & (w[i] <= 1e150)
    return good


cdef const double* padded(const double* values, int64_t n, double* buffer) noexcept nogil:
    cdef int64_t i
    if n % TILE == 0:
        return values
    for i in range((n // TILE + 1) * TILE):
        buffer[i] = values[i if i < n else 0]
    return buffer


cdef struct Scratch:
    Places places
    double[3][BLOCK] buffers


@cython.final
cdef class Table:
    """Cells in the order of their first rows. If `exact`, only equal rows share one.

    `coarse` has the fields of `dmm_coarse`, in order. With it, `constant` stays 0.
    """

    cdef readonly double constant
    cdef int kind
    cdef bint exact, is_coarse
    cdef Coarse coarse
    cdef const PriorLoops* loops
    cdef CellTable table
    cdef double[:, ::1] storage
    cdef uint64_t[::1] homes
    cdef int32_t[::1] slots
    cdef double[:, ::1] scratch_storage
    cdef Scratch* scratch

    def __init__(self, int kind, bint exact, int64_t rows, coarse=None):
        self.is_coarse = coarse is not None
        if self.is_coarse:
            self.coarse = Coarse(coarse[0], coarse[1], coarse[2], coarse[3])
        self.kind, self.exact, self.loops = kind, exact, loops_for(dispatch.instruction_set)
        self.scratch_storage = aligned_zeros((1, sizeof(Scratch) // 8))
        self.scratch = <Scratch*>&self.scratch_storage[0, 0]
        self.grow(8192 if rows > 2048 else 1024)

    @property
    def size(self):
        return self.table.size

    cdef int grow(self, int64_t room) except -1:
        cdef int64_t i, size = self.table.size
        storage, homes = aligned_zeros((room + 1, 16)), np.empty(room, np.uint64)
        storage[0] = np.nan
        if size:
            storage[1 : size + 1], homes[:size] = self.cells(), self.homes[:size]
        self.slots = np.full(SPARSITY * room, -1, np.int32)
        self.storage, self.homes = storage, homes
        cdef Cell* cells = <Cell*>&self.storage[1, 0]
        self.table = CellTable(cells, &self.homes[0], &self.slots[0], size, SPARSITY * room - 1)
        for i in range(size):
            find_slot(&self.table, self.homes[i], cells[i].m0, cells[i].b0)[0] = i
        return 0

    cdef const double* read(
        self, const Source* source, int64_t start, int64_t n, double* buffer
    ) noexcept nogil:
        if n == BLOCK and source.data != NULL and is_plain(source, cnp.NPY_INT64):
            if self.loops.widen(<const int64_t*>source.data + start, n, buffer):
                return buffer
        return read_block(source, start, n, buffer)

    cdef bint add_block(
        self, const double* x, const double* noise, const double* w, int64_t n
    ) noexcept nogil:
        cdef const Coarse* coarse = &self.coarse if self.is_coarse else NULL
        x = padded(x, n, self.scratch.buffers[0])
        noise = padded(noise, n, self.scratch.buffers[1])
        if w != NULL and not all_positive(w, n):
            return False
        if not self.loops.place(self.kind, self.exact, coarse, x, noise, n, &self.scratch.places):
            return False
        self.constant += self.loops.pool(&self.scratch.places, w, n, &self.table)
        if self.kind != GAUSSIAN and not self.is_coarse:
            self.constant += log_choices(self.kind, x, noise, w, n)
        return True

    def add(self, cnp.ndarray x, cnp.ndarray noise, cnp.ndarray weights, int64_t most):
        """Returns how many rows it took. It stops at a block with a row that is bad or has no
        information, and once there are more than `most` cells."""
        cdef Source[3] sources
        cdef int64_t n, start = 0, length = len(x)
        if len(noise) != length or (weights is not None and len(weights) != length):
            raise ValueError("the columns must have one length")
        open_source(&sources[0], x, None)
        open_source(&sources[1], noise, None)
        open_source(&sources[2], weights, None)
        with nogil:
            while start < length and self.table.size <= most:
                n = min(<int64_t>BLOCK, length - start)
                if self.table.size + n > self.homes.shape[0]:
                    with gil:
                        self.grow(2 * self.homes.shape[0])
                if not self.add_block(
                    self.read(&sources[0], start, n, self.scratch.buffers[0]),
                    self.read(&sources[1], start, n, self.scratch.buffers[1]),
                    self.read(&sources[2], start, n, self.scratch.buffers[2]),
                    n,
                ):
                    break
                start += n
        return start

    def cells(self):
        """A row for each cell, laid out as `dmm_cell`."""
        return np.asarray(self.storage)[1 : self.table.size + 1]


cdef inline const int64_t* read_counts(
    const Source* source, int64_t start, int64_t n, int64_t* out
) noexcept nogil:
    """Other types give -1 for all but the whole numbers under FEW_TRIALS."""
    if is_plain(source, cnp.NPY_INT64):
        return <const int64_t*>source.data + start
    cdef double[BLOCK] buffer
    cdef const double* values = read_block(source, start, n, buffer)
    cdef int64_t i
    for i in range(n):
        out[i] = <int64_t>values[i] if 0 <= values[i] < FEW_TRIALS else -1
        if out[i] != values[i]:
            out[i] = -1
    return out


cdef int64_t tally(const Source* sources, int64_t length, uint32_t* triangle) noexcept nogil:
    """Returns the most trials of any row, or -1 if a row has no place in the triangle."""
    cdef int64_t[2][BLOCK] buffers
    cdef const int64_t* x
    cdef const int64_t* trials
    cdef int64_t i, n, most = 0, start = 0
    while start < length:
        n = min(<int64_t>BLOCK, length - start)
        x = read_counts(&sources[0], start, n, buffers[0])
        trials = read_counts(&sources[1], start, n, buffers[1])
        for i in range(n):
            if <uint64_t>trials[i] >= FEW_TRIALS or <uint64_t>x[i] > <uint64_t>trials[i]:
                return -1
            triangle[(trials[i] * (trials[i] + 1) >> 1) + x[i]] += 1
            most = max(most, trials[i])
        start += n
    return most


def count_outcomes(cnp.ndarray x, cnp.ndarray trials):
    """The distinct informative rows and how often each occurs, far faster than a `Table` can.

    Returns None if any row is bad or has many trials.
    """
    cdef Source[2] sources
    cdef int64_t most, length = len(x)
    if len(trials) != length or length >> 32:
        raise ValueError("the columns must have one length, under 2**32")
    open_source(&sources[0], x, None)
    open_source(&sources[1], trials, None)
    counts = np.zeros(FEW_TRIALS * (FEW_TRIALS + 1) // 2, np.uint32)
    cdef uint32_t[::1] triangle = counts
    with nogil:
        most = tally(sources, length, &triangle[0])
    if most < 0:
        return None
    firsts = np.arange(most + 2).cumsum()
    seen = 1 + np.flatnonzero(counts[1 : firsts[most + 1]])
    seen_trials = np.searchsorted(firsts, seen, "right") - 1
    return seen - firsts[seen_trials], seen_trials, counts[seen]


cdef inline bint precedes(const Cell* a, const Cell* b) noexcept nogil:
    return a.b0 < b.b0 or (a.b0 == b.b0 and a.m0 < b.m0)


def merge_cells(const double[:, ::1] first, const double[:, ::1] second):
    """The union of two arrays of cells, each sorted by precision and then by estimate."""
    cdef int64_t i = 0, j = 0, size = 0, field, n = first.shape[0], m = second.shape[0]
    cdef double[:, ::1] out = np.empty((n + m, 16))
    cdef const Cell* a
    cdef const Cell* b
    cdef Cell* cell
    while i < n or j < m:
        a = <const Cell*>&first[i, 0] if i < n else NULL
        b = <const Cell*>&second[j, 0] if j < m else NULL
        cell = <Cell*>&out[size, 0]
        size += 1
        if a == NULL or (b != NULL and precedes(b, a)):
            memcpy(cell, b, sizeof(Cell))
            j += 1
            continue
        memcpy(cell, a, sizeof(Cell))
        i += 1
        if b != NULL and not precedes(a, b):
            for field in range(10):
                cell.sums[field] += b.sums[field]
            for field in range(4):
                cell.extent[field] = max(cell.extent[field], b.extent[field])
            j += 1
    return np.asarray(out)[:size]
