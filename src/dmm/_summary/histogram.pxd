from libc.float cimport DBL_MAX
from libc.math cimport fabs, ldexp
from libc.stdint cimport int64_t

from .._simd.dispatch cimport Bin

cdef enum:
    # Every double is a multiple of 2**EXACT, so at this width each value has its own bin.
    EXACT = -1074

cdef struct Histogram:
    int64_t capacity  # 0 when no bins are kept
    int64_t size
    int exponent
    Bin* bins  # ascending

cdef void sort_bins(Bin* bins, Bin* spare, int64_t n) noexcept nogil
cdef int finest_exponent(const Bin* bins, int64_t n, int least, int64_t capacity) noexcept nogil
cdef int absorb_bins(
    Histogram* histogram, const Bin* more, int64_t n, int exponent
) except -1 nogil


cdef inline double width_of(int exponent) noexcept nogil:
    return 0 if exponent == EXACT else ldexp(1, exponent)


cdef inline double edge_of(double x, double width) noexcept nogil:
    cdef double index, edge
    if width == 0:
        return x + 0.0
    index = x / width
    if not fabs(index) < 4503599627370496.0:
        return x
    edge = <int64_t>index * width
    edge -= width * (edge > x)
    return max(edge, -DBL_MAX)


cdef inline double bin_width(const Histogram* histogram, double edge) noexcept nogil:
    """Of the bin that starts at `edge`; 0 if it holds that value alone."""
    return width_of(histogram.exponent)
