# What later stages see of this one's compiled code.

from libc.float cimport DBL_MAX
from libc.math cimport ldexp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from .._base.native cimport MAX_K, MAX_ORDER, Failure, Watch
from .._base.numeric cimport clamp, from_units
from .._simd.dispatch cimport Bin

# From histogram.pxi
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


cdef inline double width_of(int exponent) noexcept nogil:
    return 0 if exponent == EXACT else ldexp(1, exponent)


cdef inline uint64_t bits_of(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return bits


cdef inline double power_of_two(int exponent) noexcept nogil:
    """Without a call to ldexp, of which a small fit would make dozens."""
    cdef uint64_t bits = <uint64_t>(exponent + 1023) << 52
    cdef double power
    memcpy(&power, &bits, 8)
    return power if -1023 < exponent < 1024 else ldexp(1, exponent)


cdef inline double size_with(uint64_t pattern, int dropped) noexcept nogil:
    """The least size whose leading bits are `pattern`, short of infinity."""
    cdef uint64_t bits = min(pattern << dropped, bits_of(DBL_MAX))
    cdef double size
    memcpy(&size, &bits, 8)
    return size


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


# From power_sums.pxi
cdef struct PowerSums:
    # sums[r] adds up w ((x - centre) / 2**exponent)**r. The centre is near the mean and
    # 2**exponent near the range, so nothing overflows and little cancels.
    int order, exponent
    int64_t rows  # values of positive weight; when 0, the fields below mean nothing
    double centre, low, high
    double sums[MAX_ORDER + 1]

cdef void reframe(PowerSums* sums, double centre, int exponent) noexcept nogil


cdef inline void copy_few(double* copy, const double* values, int n) noexcept nogil:
    """One at a time. The wide loads of memcpy would stall on values that were just stored."""
    cdef int i
    for i in range(n):
        (<volatile double*>copy)[i] = values[i]


cdef inline void copy_sums(PowerSums* copy, const PowerSums* sums) noexcept nogil:
    """Only the orders in use, which are few of those that have room."""
    copy.order, copy.exponent, copy.rows = sums.order, sums.exponent, sums.rows
    copy.centre, copy.low, copy.high = sums.centre, sums.low, sums.high
    copy_few(copy.sums, sums.sums, sums.order + 1)


cdef inline double mean_of(const PowerSums* sums) noexcept nogil:
    cdef double mean = from_units(sums.sums[1] / sums.sums[0], sums.centre, sums.exponent)
    return clamp(mean, sums.low, sums.high)


cdef inline double effective_size(const PowerSums* sums) noexcept nogil:
    """The sample size for tolerances. Weights scaled below 1 do not make the data fewer."""
    return max(sums.sums[0], <double>sums.rows)


# From few_values.pxi
cdef struct FewValues:
    int limit
    int size  # above `limit` once the record has overflowed
    double values[MAX_K]
    double weights[MAX_K]

# From sample.pxi
cdef enum:
    SAMPLE_SIZE = 128

cdef struct Sample:
    # Each value stands for its weight of the data.
    int size
    double values[SAMPLE_SIZE]
    double weights[SAMPLE_SIZE]

# From ties.pxi
cdef struct Ties:
    # Exact values that recur, ascending. The counts are estimates, low by up to 0.2% of the data.
    int64_t size
    Bin* values
    # False while the histogram is exact and stands for them.
    bint known

cdef Bin heaviest_tie(const Ties* ties, double low, double high) noexcept nogil

# From scan.pxi
cdef struct Digest:
    PowerSums sums
    FewValues few
    Histogram histogram
    # Geometric bins beside linear ones, in a sketch, which does not know the family.
    Histogram by_scale
    Ties ties  # only with bins
    Sample sample  # only without
    bint whole  # every value is a whole number; False also when the plan does not ask

cdef struct Plan:
    int order, few
    int64_t bins
    bint geometric, by_scale
    # Of `histogram` and `by_scale`, when earlier data has already ruled out finer grids.
    int least_exponent, least_scale_exponent
    bint omit_nan, track_whole, sampled
    # The values allowed.
    double low, high
    bint whole_only

cdef double WEIGHT_LIMIT
cdef void open_digest(Digest* digest) noexcept nogil
cdef void close_digest(Digest* digest) noexcept nogil


# From summary.pxi
cdef class Summary:
    cdef Digest digest


# From sample_sets.pxi
cdef class SampleSets:
    cdef readonly int64_t count
    cdef Plan plan
    cdef bint cancelled

    cdef int scan(self, int64_t row, Digest* digest, Failure* failure, Watch* watch) except -1 nogil
