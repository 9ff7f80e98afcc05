# What later stages see of how the data was recorded.

from libc.math cimport isfinite
from libc.stdint cimport int64_t

from .._base.numeric cimport in_units
from .._family.native cimport Law
from .._moments.native cimport Limits, Problem
from .._summary.native cimport Digest

# `count` samples lie in (low, high], about t. Equal ends mean that they are exactly t.
cdef struct Cell:
    double t, count, low, high

cdef struct Cells:
    int64_t n, room
    Cell* at  # by ascending t
    # The rest is set by `pack`.
    int64_t n_intervals
    double total
    # A component narrower than this many gaps between cells sees them one by one.
    double least_gaps
    # For the vector loops, in whole tiles. `points` is `counts` with 0 for each interval.
    double* t
    double* counts
    double* points
    # Only if there are intervals.
    double* lows
    double* highs

cdef enum Rounding:
    EXACT_VALUES
    # Tied values on no grid. Their gaps bound the rounding, but may be much wider.
    TIED_VALUES
    ON_GRID
    # The user gave the step, or the intervals.
    STATED

cdef enum:
    MAX_SPIKES = 6

# A value that is repeated far more often than its neighbours, and may be a point mass.
cdef struct Spike:
    int64_t cell
    double value  # in the data's own units
    double count
    # The extent of its cell, and how many other values that holds: about, and at most.
    double extent, rest, most_rest
    double gap  # to its neighbours

cdef struct Spikes:
    int size
    Spike at[MAX_SPIKES + 1]  # the largest first

cdef struct Recording:
    # Each cell reaches as far as its values may have lain, in units of (x - origin) / 2**exponent.
    # A count stands for the unit interval around it. Counts add up to the effective sample size.
    Cells cells
    Cells heaped  # room for the cells of heaps, until they join the others
    double origin
    int exponent
    # The width of linear bins, or 0; and whether the cells are geometric bins.
    double bin_width
    bint geometric, of_intervals
    Rounding rounding
    # The typical step, and that of the heaps. 0 where there is none.
    double step, heap_step
    # Rounded values may have been cut at the stated limits, or after rounding, on the cells' edges.
    Limits truncated, on_edges
    # Those that the data shows, or the point masses that the user stated.
    Spikes spikes

cdef int reserve(Cells* cells, int64_t room) except -1 nogil
cdef void release(Cells* cells) noexcept nogil
cdef void sort_cells(Cells* cells) noexcept nogil
cdef void pack(Cells* cells) noexcept nogil
cdef int64_t nearest_cell(const Cells* cells, double t) noexcept nogil
cdef double quantile(const Cells* cells, double share) noexcept nogil
cdef double local_spacing(const Cells* cells, double t) noexcept nogil

cdef int read_recording(const Digest* digest, Problem problem, Recording* recording) except -1 nogil
cdef double step_near(const Recording* recording, double t) noexcept nogil
cdef int64_t zero_of_grid(const Recording* recording, Law law) noexcept nogil
cdef bint stands_out(const Cells* cells, int64_t i, double ratio) noexcept nogil
cdef void cut_toward_zero(Recording* recording) noexcept nogil


cdef inline void append(Cells* cells, Cell cell) noexcept nogil:
    cells.at[cells.n] = cell
    cells.n += 1


cdef inline double extent(const Cell* cell) noexcept nogil:
    return cell.high - cell.low


cdef inline double as_recorded(const Recording* recording, double x) noexcept nogil:
    """x in the units of the cells."""
    return in_units(x, recording.origin, recording.exponent)


cdef inline bint has_limits(Limits limits) noexcept nogil:
    return isfinite(limits.low) or isfinite(limits.high)
