from libc.stdint cimport int64_t

from .native cimport Cell

# Some of the cells, ascending.
cdef struct Subset:
    int64_t n
    Cell** at


cdef inline void widen(Cell* cell, double step) noexcept nogil:
    cell.low, cell.high = cell.t - 0.5 * step, cell.t + 0.5 * step


cdef inline double gap_after(const Subset* cells, int64_t i) noexcept nogil:
    return cells.at[i + 1].t - cells.at[i].t
