from libc.stdint cimport int64_t

from .._base.codes cimport Failure
from .._base.interrupt cimport Watch
from .._data.blocks cimport Source
from .few_values cimport FewValues
from .histogram cimport Histogram
from .power_sums cimport PowerSums

cdef struct Digest:
    PowerSums sums
    FewValues few
    Histogram histogram
    bint whole  # every value is a whole number; False also when the plan does not ask

cdef struct Plan:
    int order, few
    int64_t bins
    int least_exponent  # of the bin width, when earlier data has already ruled out finer ones
    bint omit_nan, track_whole
    # The values allowed.
    double low, high
    bint whole_only

cdef struct Samples:
    Source values, weights

cdef double WEIGHT_LIMIT
cdef int merge_digests(Digest* total, const Digest* more) except -1 nogil
cdef int scan_range(
    const Samples* samples, const Plan* plan, int64_t start, int64_t stop, Digest* digest,
    Failure* failure, Watch* watch,
) except -1 nogil
