# The one pass: a hash table of cells, filled with rows.

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, M_PI, lgamma, log
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

import numpy as np

from .._data.blocks cimport Source, open_source, read_block
from .._simd cimport dispatch
from .loops cimport BINOMIAL, BLOCK, GAUSSIAN, TILE, Cell, Places, PriorLoops, loops_for

cnp.import_array()

cdef enum:
    TABULATED = 4096
    # Slots for each cell. A sparse table keeps the branch on collisions predictable.
    SPARSITY = 8

cdef double[TABULATED] excesses
excesses[0] = 0
for _count in range(1, TABULATED):
    excesses[_count] = lgamma(_count + 1) - _count * log(_count) + _count


cdef inline double excess(double count) noexcept nogil:
    """log(count!) - count log(count) + count."""
    if count < TABULATED:
        return excesses[<int>count]
    return 0.5 * log(2 * M_PI * count) + 1 / (12 * count)


cdef double log_choices(
    int kind, const double* x, const double* trials, const double* w, int64_t n
) noexcept nogil:
    """The log-likelihood of counts, each at its own rate."""
    cdef double term, total = 0
    cdef int64_t i
    for i in range(n):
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


@cython.final
cdef class Table:
    """Cells in the order of their first rows. If `exact`, only equal rows share one."""

    cdef readonly double constant
    cdef readonly int64_t size
    cdef int kind, shift
    cdef bint exact
    cdef const PriorLoops* loops
    cdef double[:, ::1] storage
    cdef cnp.uint64_t[::1] hashes
    cdef int32_t[::1] slots
    cdef Places places
    cdef int32_t[BLOCK] index
    cdef double[3][BLOCK] buffers

    def __init__(self, int kind, bint exact):
        self.kind, self.exact, self.loops = kind, exact, loops_for(dispatch.instruction_set)
        self.storage, self.hashes = np.empty((0, 16)), np.empty(0, np.uint64)
        self.grow(11)

    cdef int grow(self, int power) except -1:
        cdef int64_t cell, slot, room = <int64_t>1 << power
        storage, hashes = np.empty((room, 16)), np.empty(room, np.uint64)
        storage[: self.size], hashes[: self.size] = self.cells(), self.hashes[: self.size]
        self.slots = np.full(SPARSITY * room, -1, np.int32)
        self.storage, self.hashes, self.shift = storage, hashes, 64 - 3 - power
        for cell in range(self.size):
            slot = self.hashes[cell] >> self.shift
            while self.slots[slot] >= 0:
                slot = (slot + 1) & (SPARSITY * room - 1)
            self.slots[slot] = cell
        return 0

    cdef void find_cells(self, int64_t n) noexcept nogil:
        cdef Cell* cells = <Cell*>&self.storage[0, 0]
        cdef int32_t* slots = &self.slots[0]
        cdef const Places* rows = &self.places
        cdef int64_t i, slot, mask = self.slots.shape[0] - 1
        cdef int32_t cell
        cdef int shift = self.shift
        for i in range(n):
            slot = rows.hash[i] >> shift
            cell = slots[slot]
            while cell >= 0 and (cells[cell].m0 != rows.m0[i] or cells[cell].b0 != rows.b0[i]):
                slot = (slot + 1) & mask
                cell = slots[slot]
            if cell < 0:
                cell = slots[slot] = self.open_cell(i)
            self.index[i] = cell

    cdef int32_t open_cell(self, int64_t row) noexcept nogil:
        cdef Cell* cell = <Cell*>&self.storage[self.size, 0]
        cdef int j
        cell.m0, cell.b0 = self.places.m0[row], self.places.b0[row]
        for j in range(10):
            cell.sums[j] = 0
        for j in range(4):
            cell.extent[j] = -INFINITY
        self.hashes[self.size] = self.places.hash[row]
        self.size += 1
        return self.size - 1

    cdef bint add_block(
        self, const double* x, const double* noise, const double* w, int64_t n
    ) noexcept nogil:
        x, noise = padded(x, n, self.buffers[0]), padded(noise, n, self.buffers[1])
        if w != NULL and not all_positive(w, n):
            return False
        if not self.loops.place(self.kind, self.exact, x, noise, n, &self.places):
            return False
        self.find_cells(n)
        self.constant += self.loops.pool(
            &self.places, w, self.index, n, <Cell*>&self.storage[0, 0]
        )
        if self.kind != GAUSSIAN:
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
            while start < length and self.size <= most:
                n = min(<int64_t>BLOCK, length - start)
                if self.size + n > self.storage.shape[0]:
                    with gil:
                        self.grow(64 - 3 - self.shift + 1)
                if not self.add_block(
                    read_block(&sources[0], start, n, self.buffers[0]),
                    read_block(&sources[1], start, n, self.buffers[1]),
                    read_block(&sources[2], start, n, self.buffers[2]),
                    n,
                ):
                    break
                start += n
        return start

    def cells(self):
        """A row for each cell, laid out as `dmm_cell`."""
        return np.asarray(self.storage)[: self.size]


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
