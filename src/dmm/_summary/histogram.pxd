from libc.float cimport DBL_MAX
from libc.math cimport fabs, ldexp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from .._simd.dispatch cimport Bin

cdef enum:
    # Every double is a multiple of 2**EXACT, so at this width each value has its own bin.
    EXACT = -1074

cdef struct Histogram:
    int64_t capacity  # 0 when no bins are kept
    int64_t size
    # Linear bins are 2**exponent wide. Geometric bins drop the last exponent - EXACT bits of a
    # value, so they widen with the distance from zero, which has a bin to itself.
    int exponent
    Bin* bins  # ascending
    bint geometric

cdef void sort_bins(Bin* bins, Bin* spare, int64_t n) noexcept nogil
cdef int64_t pool_values(const double* x, const double* w, int64_t n, Bin* out) except -1 nogil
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


cdef inline uint64_t bits_of(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return bits


cdef inline double size_with(uint64_t pattern, int dropped) noexcept nogil:
    """The least size whose leading bits are `pattern`, short of infinity."""
    cdef uint64_t bits = min(pattern << dropped, bits_of(DBL_MAX))
    cdef double size
    memcpy(&size, &bits, 8)
    return size


cdef inline double geometric_edge(double x, int dropped) noexcept nogil:
    if x < 0:
        return -size_with(((bits_of(-x) - 1) >> dropped) + 1, dropped)
    return max(size_with(bits_of(x) >> dropped, dropped), size_with(1, 0)) if x > 0 else 0


cdef inline double bin_width(const Histogram* histogram, double edge) noexcept nogil:
    """Of the bin that starts at `edge`; 0 if it holds that value alone."""
    cdef int dropped = histogram.exponent - EXACT
    if not histogram.geometric:
        return width_of(histogram.exponent)
    if dropped == 0 or edge == 0:
        return 0
    if edge < 0:
        return -edge - size_with((bits_of(-edge) - 1) >> dropped, dropped)
    return size_with((bits_of(edge) >> dropped) + 1, dropped) - edge
