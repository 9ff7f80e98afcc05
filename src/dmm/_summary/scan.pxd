from libc.stdint cimport int64_t

from .._base.codes cimport Failure
from .._base.interrupt cimport Watch
from .._data.blocks cimport Source
from .few_values cimport FewValues
from .histogram cimport Histogram
from .power_sums cimport PowerSums
from .sample cimport Sample
from .ties cimport Ties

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

cdef struct Samples:
    Source values, weights

cdef double WEIGHT_LIMIT
cdef void open_digest(Digest* digest) noexcept nogil
cdef void close_digest(Digest* digest) noexcept nogil
cdef void clear_digest(Digest* digest, const Plan* plan) noexcept nogil
cdef int copy_digest(Digest* copy, const Digest* digest) except -1 nogil
cdef int merge_digests(Digest* total, const Digest* more) except -1 nogil
cdef int scan_range(
    const Samples* samples, const Plan* plan, int64_t start, int64_t stop, Digest* digest,
    Failure* failure, Watch* watch,
) except -1 nogil
