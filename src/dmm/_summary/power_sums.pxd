from libc.stdint cimport int64_t

from .._base.numeric cimport clamp, from_units
from .._base.sizes cimport MAX_ORDER

cdef struct PowerSums:
    # sums[r] adds up w ((x - centre) / 2**exponent)**r. The centre is near the mean and
    # 2**exponent near the range, so nothing overflows and little cancels.
    int order, exponent
    int64_t rows  # values of positive weight; when 0, the fields below mean nothing
    double centre, low, high
    double sums[MAX_ORDER + 1]

cdef enum:
    PROBES = 16

cdef void reframe(PowerSums* sums, double centre, int exponent) noexcept nogil
cdef void merge_sums(PowerSums* total, const PowerSums* more) noexcept nogil
cdef bint sum_block(
    const void* x, bint single, const double* w, int64_t n, PowerSums* out
) noexcept nogil


cdef inline double mean_of(const PowerSums* sums) noexcept nogil:
    cdef double mean = from_units(sums.sums[1] / sums.sums[0], sums.centre, sums.exponent)
    return clamp(mean, sums.low, sums.high)


cdef inline double effective_size(const PowerSums* sums) noexcept nogil:
    """The sample size for tolerances. Weights scaled below 1 do not make the data fewer."""
    return max(sums.sums[0], <double>sums.rows)
