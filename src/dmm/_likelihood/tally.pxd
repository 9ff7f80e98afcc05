from libc.math cimport isfinite

from .._base.numeric cimport in_units
from .._moments.problem cimport Limits, Problem
from .._summary.scan cimport Digest
from .cells cimport Cells, Rounding

cdef struct Tally:
    # Each cell reaches as far as its values may have lain, in units of (x - origin) / 2**exponent.
    # A count stands for the unit interval around it. Counts add up to the effective sample size.
    Cells cells
    double origin
    int exponent
    # Of linear bins, or 0. Geometric bins are `relative_width` of their distance from zero.
    double width, relative_width
    Rounding rounding
    bint of_intervals
    double step  # the typical one; 0 for EXACT_VALUES
    # Rounded values may have been cut at the stated limits, or after rounding, on the cells' edges.
    Limits truncated, on_edges

cdef int take_tally(const Digest* digest, Problem problem, Tally* tally) except -1 nogil


cdef inline double in_tally(const Tally* tally, double x) noexcept nogil:
    return in_units(x, tally.origin, tally.exponent)


cdef inline bint has_limits(Limits limits) noexcept nogil:
    return isfinite(limits.low) or isfinite(limits.high)
