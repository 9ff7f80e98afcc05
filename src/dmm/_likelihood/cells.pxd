from libc.stdint cimport int64_t

cdef enum Rounding:
    EXACT_VALUES
    # Tied values on no grid. Their gaps bound the rounding, but may be much wider.
    TIED_VALUES
    ON_GRID
    # The user gave the step, or the intervals.
    STATED

# `count` samples lie in (low, high], about t. Equal ends mean that they are exactly t.
cdef struct Cell:
    double t, count, low, high

cdef struct Cells:
    int64_t n, room
    Cell* at  # by ascending t
    # The rest is set by `pack`. A span is a cell with unequal ends.
    int64_t spans
    double total
    # A Gaussian narrower than this many gaps between cells feels them one by one.
    double least_gaps
    # For the vector loops, in whole tiles. `points` is `counts` with 0 for each span.
    double* t
    double* counts
    double* points

cdef int reserve(Cells* cells, int64_t room) except -1 nogil
cdef void release(Cells* cells) noexcept nogil
cdef void sort_cells(Cells* cells) noexcept nogil
cdef void pack(Cells* cells) noexcept nogil
cdef int64_t nearest_cell(const Cells* cells, double t) noexcept nogil
cdef double quantile(const Cells* cells, double share) noexcept nogil
cdef double local_spacing(const Cells* cells, double t) noexcept nogil


cdef inline void append(Cells* cells, Cell cell) noexcept nogil:
    cells.at[cells.n] = cell
    cells.n += 1


cdef inline double extent(const Cell* cell) noexcept nogil:
    return cell.high - cell.low
