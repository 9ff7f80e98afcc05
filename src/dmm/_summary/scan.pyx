# The single pass: check the samples and reduce them to a digest.

cimport numpy as cnp
from libc.float cimport DBL_MAX
from libc.math cimport fabs, floor, isfinite, isnan
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memset

from .._base.codes cimport (
    BAD_WEIGHT, EXTREME_WEIGHTS, INFINITE_VALUE, NAN_VALUE, NO_FAULT, OUTSIDE_SUPPORT, Failure,
)
from .._base.interrupt cimport Watch, spend
from .._base.memory cimport allocate
from .._data.blocks cimport any_masked, is_masked, is_plain, read_block
from .._simd.dispatch cimport BLOCK, scan_loops
from .counter cimport Counter, close_counter, count_block, flush_counter, open_counter
from .few_values cimport merge_values, record_values
from .histogram cimport Histogram, absorb_bins
from .power_sums cimport PowerSums, merge_sums, sum_block

cnp.import_array()

cdef enum:
    # Samples in one task. It is fixed, so results do not depend on the number of workers.
    SEGMENT = 1 << 21

SEGMENT_SIZE = SEGMENT

cdef struct Block:
    const double* x
    const double* w
    int64_t n

# Total weights beyond this, or below its inverse, would overflow or underflow the sums.
WEIGHT_LIMIT = 1e150

MOST_WEIGHT = WEIGHT_LIMIT


cdef void clear_digest(Digest* digest, const Plan* plan) noexcept nogil:
    """Empty a digest that is zeroed or in use."""
    free(digest.histogram.bins)
    digest.histogram = Histogram(plan.bins, 0, plan.least_exponent, NULL)
    digest.sums.order, digest.sums.rows = plan.order, 0
    digest.few.limit, digest.few.size = plan.few, 0
    digest.whole = plan.track_whole or plan.whole_only


cdef int merge_digests(Digest* total, const Digest* more) except -1 nogil:
    absorb_bins(&total.histogram, more.histogram.bins, more.histogram.size, more.histogram.exponent)
    merge_sums(&total.sums, &more.sums)
    merge_values(&total.few, &more.few)
    total.whole = total.whole and more.whole
    return 0


cdef Failure clean_block(
    const Samples* samples, const Plan* plan, int64_t start, Block* block, double* buffer
) noexcept nogil:
    """Copy what counts in a block to `buffer`, or find its first bad entry."""
    cdef int64_t i, kept = 0, n = block.n
    cdef const double* x = read_block(&samples.values, start, n, buffer)
    cdef const double* w = read_block(&samples.weights, start, n, buffer + n)
    cdef double value, weight = 1
    cdef bint keep
    for i in range(n):
        value = x[i]
        keep = (not is_masked(&samples.values, start + i)) & (not (plan.omit_nan & isnan(value)))
        if keep & (not fabs(value) <= DBL_MAX):
            return Failure(NAN_VALUE if isnan(value) else INFINITE_VALUE, start + i, value)
        if w != NULL:
            weight = w[i]
            if keep & (not 0 <= weight <= WEIGHT_LIMIT):
                if isfinite(weight) and weight > 0:
                    return Failure(EXTREME_WEIGHTS, start + i, weight)
                return Failure(BAD_WEIGHT, start + i, weight)
            keep &= weight > 0
            buffer[n + kept] = weight
        if keep & (
            (value < plan.low) | (value > plan.high) | (plan.whole_only and value != floor(value))
        ):
            return Failure(OUTSIDE_SUPPORT, start + i, value)
        buffer[kept] = value
        kept += keep
    block.x, block.w, block.n = buffer, NULL, kept
    if w != NULL:
        block.w = buffer + n
    return Failure(NO_FAULT, 0, 0)


cdef Failure scan_block(
    const Samples* samples, const Plan* plan, int64_t start, Block* block, double* buffer,
    Digest* digest,
) noexcept nogil:
    """Add a block to all of the digest but its bins, and point `block` at what counted."""
    cdef Failure failure = Failure(NO_FAULT, 0, 0)
    cdef PowerSums sums
    cdef bint clean, tracking = digest.few.size <= digest.few.limit
    cdef bint single = (
        is_plain(&samples.values, cnp.NPY_FLOAT)
        and not (samples.weights.data or tracking or digest.whole or plan.bins)
    )
    cdef const void* x
    sums.order, sums.rows = plan.order, 0
    if single:
        x = <const float*>samples.values.data + start
    else:
        block.x = read_block(&samples.values, start, block.n, buffer)
        block.w = read_block(&samples.weights, start, block.n, buffer + block.n)
        x = block.x

    # The sums themselves reveal a bad entry, so clean data is not checked one by one.
    clean = (
        not any_masked(&samples.values, start, block.n)
        and sum_block(x, single, block.w, block.n, &sums)
        and plan.low <= sums.low and sums.high <= plan.high
        and (not plan.whole_only or scan_loops.all_whole(block.x, block.n))
    )
    if not clean:
        failure = clean_block(samples, plan, start, block, buffer)
        if failure.fault or block.n == 0:
            return failure
        if not sum_block(block.x, False, block.w, block.n, &sums):
            return Failure(EXTREME_WEIGHTS, -1, 0)

    merge_sums(&digest.sums, &sums)
    if tracking:
        record_values(&digest.few, block.x, block.w, block.n)
    if digest.whole and not plan.whole_only:
        digest.whole = scan_loops.all_whole(block.x, block.n)
    return failure


cdef int scan_segment(
    const Samples* samples, const Plan* plan, int64_t start, int64_t stop, Digest* digest,
    Failure* failure,
) except -1 nogil:
    cdef Counter counter
    cdef Block block
    cdef double* buffer = <double*>allocate(2 * min(stop - start, <int64_t>BLOCK) * sizeof(double))
    memset(&counter, 0, sizeof(Counter))
    try:
        if plan.bins:
            open_counter(&counter, &digest.histogram, stop - start, samples.weights.data != NULL)
        while start < stop:
            block = Block(NULL, NULL, min(stop - start, <int64_t>BLOCK))
            failure[0] = scan_block(samples, plan, start, &block, buffer, digest)
            if failure.fault:
                return 0
            if plan.bins and block.n:
                count_block(&counter, block.x, block.w, block.n)
            start += BLOCK
        if plan.bins:
            flush_counter(&counter)
    finally:
        close_counter(&counter)
        free(buffer)
    return 0


cdef int scan_range(
    const Samples* samples, const Plan* plan, int64_t start, int64_t stop, Digest* digest,
    Failure* failure, Watch* watch,
) except -1 nogil:
    """Replace `digest` by that of samples start to stop, unless `failure` reports a fault."""
    cdef Digest part
    clear_digest(digest, plan)
    failure.fault = NO_FAULT
    if start < stop:
        scan_segment(samples, plan, start, min(stop, start + SEGMENT), digest, failure)
    part.histogram.bins = NULL
    try:
        while start + SEGMENT < stop and not failure.fault:
            spend(watch, SEGMENT)
            start += SEGMENT
            clear_digest(&part, plan)
            if samples.weights.data == NULL:
                # Whole counts add exactly, so skipping widths already outgrown changes no bit.
                part.histogram.exponent = digest.histogram.exponent
            scan_segment(samples, plan, start, min(stop, start + SEGMENT), &part, failure)
            merge_digests(digest, &part)
    finally:
        free(part.histogram.bins)
    return 0
