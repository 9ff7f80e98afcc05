from .._base.codes cimport Fault
from .._moments.problem cimport Limits
from .cells cimport Cells

# All in the units of the cells, whose zero lies at `offset`.
cdef struct Bounds:
    Limits clipped, truncated, data
    Limits on_edges  # those of truncation, if the values were rounded first
    double offset
    double step  # that the values were rounded to, or 0
    bint discrete
    bint stated  # the cells are Intervals, already cut to the limits

cdef bint is_at(double t, double limit, const Bounds* bounds) noexcept nogil
cdef Fault apply_limits(Cells* cells, Bounds* bounds) noexcept nogil
