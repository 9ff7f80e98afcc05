# The single pass: check the samples and reduce them to a digest.

cimport numpy as cnp
from libc.float cimport DBL_MAX
from libc.math cimport fabs, floor, isfinite, isnan
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from .._base.memory cimport allocate
from .._base.native cimport (
    BAD_WEIGHT, EXTREME_WEIGHTS, INFINITE_VALUE, NAN_VALUE, NO_FAULT, OUTSIDE_SUPPORT, Failure,
    Watch, spend,
)
from .._data.native cimport Source, any_masked, is_masked, is_plain, read_block
from .._simd.dispatch cimport BLOCK, Bin, scan_loops

cdef struct Samples:
    Source values, weights

cdef enum:
    # Samples in one task. It is fixed, so results do not depend on the number of workers.
    SEGMENT = 1 << 21

SEGMENT_SIZE = SEGMENT

cdef struct Block:
    const double* x
    const double* w
    int64_t n
    const float* floats  # in place of x, where only the power sums read the block
    double weight

# Total weights beyond this, or below its inverse, would overflow or underflow the sums.
WEIGHT_LIMIT = 1e150
MOST_WEIGHT = WEIGHT_LIMIT


cdef void open_digest(Digest* digest) noexcept nogil:
    """Make fresh memory fit for `scan_range`. Zeroed memory already is."""
    digest.histogram.bins = digest.by_scale.bins = digest.ties.values = NULL


cdef void close_digest(Digest* digest) noexcept nogil:
    free(digest.histogram.bins)
    free(digest.by_scale.bins)
    free(digest.ties.values)
    open_digest(digest)


cdef void clear_digest(Digest* digest, const Plan* plan) noexcept nogil:
    close_digest(digest)
    digest.histogram = Histogram(plan.bins, 0, plan.least_exponent, NULL, plan.geometric)
    digest.by_scale = Histogram(plan.bins * plan.by_scale, 0, plan.least_scale_exponent, NULL, True)
    digest.ties, digest.sample.size = Ties(0, NULL, False), 0
    digest.sums.order, digest.sums.rows = plan.order, 0
    digest.few.limit, digest.few.size = plan.few, 0
    digest.whole = plan.track_whole or plan.whole_only


cdef Bin* copy_bins(const Bin* bins, int64_t n) except? NULL nogil:
    return <Bin*>memcpy(allocate(n * sizeof(Bin)), bins, n * sizeof(Bin)) if n else NULL


cdef int copy_digest(Digest* copy, const Digest* digest) except -1 nogil:
    """`copy` owns no memory yet."""
    copy[0] = digest[0]
    open_digest(copy)
    copy.histogram.bins = copy_bins(digest.histogram.bins, digest.histogram.size)
    copy.by_scale.bins = copy_bins(digest.by_scale.bins, digest.by_scale.size)
    copy.ties.values = copy_bins(digest.ties.values, digest.ties.size)
    return 0


cdef int merge_ties(Digest* total, const Digest* more) except -1 nogil:
    cdef Ties theirs = Ties(0, NULL, False)
    if not total.ties.known:
        add_ties(&total.ties, total.histogram.bins, total.histogram.size)
    if more.ties.known:
        return add_ties(&total.ties, more.ties.values, more.ties.size)
    try:
        # Reduced first, as they would have been had their bins been pooled.
        add_ties(&theirs, more.histogram.bins, more.histogram.size)
        return add_ties(&total.ties, theirs.values, theirs.size)
    finally:
        free(theirs.values)


cdef int merge_digests(Digest* total, const Digest* more) except -1 nogil:
    merge_ties(total, more)
    absorb_bins(&total.histogram, more.histogram.bins, more.histogram.size, more.histogram.exponent)
    if more.by_scale.capacity == 0:
        free(total.by_scale.bins)
        total.by_scale = Histogram(0, 0, EXACT, NULL, True)
    absorb_bins(&total.by_scale, more.by_scale.bins, more.by_scale.size, more.by_scale.exponent)
    merge_sums(&total.sums, &more.sums)
    merge_values(&total.few, &more.few)
    merge_samples(&total.sample, &more.sample, total.sums.rows)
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
    block.x, block.w, block.n, block.floats = buffer, NULL, kept, NULL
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
        block.floats = <const float*>samples.values.data + start
        x = block.floats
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

    block.weight = sums.sums[0]
    merge_sums(&digest.sums, &sums)
    if tracking:
        record_values(&digest.few, block.x, block.w, block.n)
    if digest.whole and not plan.whole_only:
        digest.whole = scan_loops.all_whole(block.x, block.n)
    return failure


cdef void pick(Picks* picks, const Block* block, int64_t wanted, int64_t seed) noexcept nogil:
    if block.w != NULL:
        pick_by_weight(picks, block.x, block.w, block.n, block.weight, wanted, seed)
    elif block.floats != NULL:
        pick_evenly(picks, block.floats, True, block.n, wanted, seed)
    else:
        pick_evenly(picks, block.x, False, block.n, wanted, seed)


cdef int bin_short_run(Digest* digest, const Block* block) except -1 nogil:
    """Bin a run of one block by sorting it."""
    cdef Histogram* histogram = &digest.histogram
    cdef Bin* bins = <Bin*>allocate(block.n * sizeof(Bin))
    cdef int64_t size
    try:
        size = pool_values(block.x, block.w, block.n, bins)
        absorb_bins(&digest.by_scale, bins, size, EXACT)
        if size <= histogram.capacity and histogram.exponent == EXACT:
            histogram.bins, histogram.size, bins = bins, size, NULL
        else:
            absorb_bins(histogram, bins, size, EXACT)
            add_ties(&digest.ties, bins, size)
    finally:
        free(bins)
    return 0


cdef int scan_short_run(
    const Samples* samples, const Plan* plan, int64_t start, int64_t stop, Digest* digest,
    Failure* failure, double* buffer,
) except -1 nogil:
    cdef Block block = Block(NULL, NULL, stop - start, NULL, 0)
    cdef Picks picks = Picks(0, &digest.sample.values[0], &digest.sample.weights[0])
    failure[0] = scan_block(samples, plan, start, &block, buffer, digest)
    if failure.fault or block.n == 0:
        return 0
    if plan.bins:
        return bin_short_run(digest, &block)
    if plan.sampled:
        pick(&picks, &block, SAMPLE_SIZE, 0)
        digest.sample.size = picks.size
    return 0


cdef int find_ties(Ties* ties, const Picks* picks) except -1 nogil:
    cdef Bin* bins = <Bin*>allocate(picks.size * sizeof(Bin))
    try:
        return add_ties(ties, bins, pool_values(picks.values, picks.weights, picks.size, bins))
    finally:
        free(bins)


cdef int scan_long_run(
    const Samples* samples, const Plan* plan, int64_t start, int64_t stop, Digest* digest,
    Failure* failure, double* buffer,
) except -1 nogil:
    cdef int64_t size, n = stop - start, done = 0
    cdef int64_t wanted = TIE_SAMPLE if plan.bins else SAMPLE_SIZE if plan.sampled else 0
    # Each block rounds its share of the picks up.
    cdef int64_t room = wanted + SEGMENT // BLOCK
    cdef Picks picks = Picks(0, <double*>allocate(2 * room * sizeof(double)), NULL)
    cdef Histogram* linear = NULL if plan.geometric else &digest.histogram
    cdef Histogram* geometric = &digest.histogram if plan.geometric else NULL
    cdef Counter counter
    cdef Block block
    picks.weights = picks.values + room
    memset(&counter, 0, sizeof(Counter))
    try:
        if plan.bins:
            geometric = &digest.by_scale if plan.by_scale else geometric
            open_counter(&counter, linear, geometric, n, samples.weights.data != NULL)
        while done < n:
            size = min(n - done, <int64_t>BLOCK)
            block = Block(NULL, NULL, size, NULL, 0)
            failure[0] = scan_block(samples, plan, start + done, &block, buffer, digest)
            if failure.fault:
                return 0
            if wanted and block.n:
                pick(&picks, &block, (wanted * size + n - 1) // n, done)
            if plan.bins and block.n:
                count_block(&counter, block.x, block.w, block.n)
            done += size
        if not plan.bins:
            fill_sample(&digest.sample, picks.values, picks.weights, picks.size, n)
        elif picks.size:
            flush_counter(&counter)
            find_ties(&digest.ties, &picks)
    finally:
        close_counter(&counter)
        free(picks.values)
    return 0


cdef Source doubles_at(const double* x) noexcept nogil:
    cdef Source source
    memset(&source, 0, sizeof(Source))
    source.data, source.type = <const char*>x, cnp.NPY_DOUBLE
    source.stride = source.size = sizeof(double)
    return source


cdef bint scan_levels(
    const Samples* samples, const Plan* plan, int64_t start, int64_t stop, Digest* digest
) except -1 nogil:
    """Summarise small integers by their counts. False, with nothing added, if that cannot be."""
    cdef int64_t size, levels = levels_to_count(&samples.values, stop - start)
    cdef Failure failure
    cdef Samples counted
    if not (levels and plan.bins and samples.weights.data == NULL):
        return False
    cdef double* room = <double*>allocate(4 * levels * sizeof(double))
    try:
        size = count_levels(&samples.values, start, stop - start, room, room + levels)
        counted = Samples(doubles_at(room), doubles_at(room + levels))
        scan_short_run(&counted, plan, 0, size, digest, &failure, room + 2 * levels)
    finally:
        free(room)
    if not failure.fault:
        digest.sums.rows = stop - start
    return not failure.fault


cdef int scan_segment(
    const Samples* samples, const Plan* plan, int64_t start, int64_t stop, Digest* digest,
    Failure* failure,
) except -1 nogil:
    if stop - start > BLOCK and scan_levels(samples, plan, start, stop, digest):
        return 0
    cdef double* buffer = <double*>allocate(2 * min(stop - start, <int64_t>BLOCK) * sizeof(double))
    try:
        if stop - start <= BLOCK:
            return scan_short_run(samples, plan, start, stop, digest, failure, buffer)
        return scan_long_run(samples, plan, start, stop, digest, failure, buffer)
    finally:
        free(buffer)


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
    if stop - start <= SEGMENT:
        return 0
    open_digest(&part)
    try:
        while start + SEGMENT < stop and not failure.fault:
            spend(watch, SEGMENT + 64 * digest.histogram.size)
            start += SEGMENT
            clear_digest(&part, plan)
            if samples.weights.data == NULL:
                # Whole counts add exactly, so skipping widths already outgrown changes no bit.
                part.histogram.exponent = digest.histogram.exponent
                part.by_scale.exponent = digest.by_scale.exponent
            scan_segment(samples, plan, start, min(stop, start + SEGMENT), &part, failure)
            merge_digests(digest, &part)
    finally:
        close_digest(&part)
    return 0
