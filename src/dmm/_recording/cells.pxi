# The data as the likelihood sees it: counts in intervals, of which an exact value is the narrowest.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.stdlib cimport free, qsort

from .._base.memory cimport allocate
from .._simd.dispatch cimport whole_tiles

# Evenly spaced Gaussians this many gaps wide add up to within 9% of flat.
cdef double LEAST_GAPS = 0.4


cdef int reserve(Cells* cells, int64_t room) except -1 nogil:
    """Empty `cells` and make room in it. A zeroed struct is a valid start."""
    room = whole_tiles(room + 1)
    if room > cells.room:
        release(cells)
        cells.at = <Cell*>allocate(room * (sizeof(Cell) + 5 * sizeof(double)))
        cells.room, cells.t = room, <double*>(cells.at + room)
        cells.counts, cells.points = cells.t + room, cells.t + 2 * room
        cells.lows, cells.highs = cells.t + 3 * room, cells.t + 4 * room
    cells.n = 0
    return 0


cdef void release(Cells* cells) noexcept nogil:
    free(cells.at)
    cells.at, cells.n, cells.room = NULL, 0, 0


cdef int compare_cells(const void* first, const void* second) noexcept nogil:
    cdef const Cell* a = <const Cell*>first
    cdef const Cell* b = <const Cell*>second
    return (a.t > b.t) - (a.t < b.t) or (a.low > b.low) - (a.low < b.low)


cdef void sort_cells(Cells* cells) noexcept nogil:
    qsort(cells.at, cells.n, sizeof(Cell), compare_cells)


cdef void pack(Cells* cells) noexcept nogil:
    cdef Cells own = cells[0]  # a copy, which no store can change
    cdef Cell cell
    cdef int64_t i, n_intervals = 0
    cdef double total = 0
    for i in range(own.n):
        cell = own.at[i]
        own.t[i], own.counts[i] = cell.t, cell.count
        own.points[i] = cell.count if cell.low == cell.high else 0
        n_intervals += cell.low != cell.high
        total += cell.count
    for i in range(cells.n, whole_tiles(cells.n)):
        cells.t[i], cells.counts[i], cells.points[i] = cells.t[cells.n - 1], 0, 0
    for i in range(whole_tiles(own.n) if n_intervals else 0):
        cell = own.at[min(i, own.n - 1)]
        own.lows[i], own.highs[i] = (cell.low, cell.high) if extent(&cell) else (cell.t, cell.t)
    cells.n_intervals, cells.total, cells.least_gaps = n_intervals, total, LEAST_GAPS


cdef inline void widen(Cell* cell, double step) noexcept nogil:
    cell.low, cell.high = cell.t - 0.5 * step, cell.t + 0.5 * step


cdef inline double gap_after(const Cells* cells, int64_t i) noexcept nogil:
    return cells.at[i + 1].t - cells.at[i].t


cdef int64_t nearest_cell(const Cells* cells, double t) noexcept nogil:
    cdef int64_t middle, below = 0, above = cells.n - 1
    while above - below > 1:
        middle = (below + above) >> 1
        if cells.at[middle].t <= t:
            below = middle
        else:
            above = middle
    return above if cells.at[above].t - t < t - cells.at[below].t else below


cdef double local_spacing(const Cells* cells, double t) noexcept nogil:
    """The mean gap in the tightest three consecutive cells that hold the one nearest t."""
    cdef int64_t first, near = nearest_cell(cells, t)
    cdef double span = INFINITY
    for first in range(max(near - 2, <int64_t>0), min(near + 1, cells.n - 2)):
        span = min(span, cells.at[first + 2].t - cells.at[first].t or span)
    return 0.5 * span


cdef double quantile(const Cells* cells, double share) noexcept nogil:
    cdef double left = share * cells.total - cells.at[0].count
    cdef int64_t i = 0
    if cells.total == cells.n and cells.at[0].count == 1:
        return cells.at[<int64_t>(share * cells.n)].t
    while left > 0 and i < cells.n - 1:
        i += 1
        left -= cells.at[i].count
    return cells.at[i].t
