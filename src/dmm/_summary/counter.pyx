# Counts samples into a histogram at about the speed they can be read.
#
# Most samples land in a dense window of the grid; the rest, and all tied values, go to a hash
# table. Both are emptied into the histogram now and then, and only then does the grid coarsen.

from libc.math cimport fabs, floor, ilogb, isnan
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memset

from .._base.memory cimport allocate
from .._simd.dispatch cimport BLOCK, WINDOW, Bin, Window, scan_loops
from .histogram cimport EXACT, Histogram, absorb_bins, edge_of, sort_bins, width_of
from .power_sums cimport PROBES

cdef enum:
    # Samples whose misses are gathered before they go to the table.
    MISS_BATCH = 512


cdef inline void clear_table(Counter* counter) noexcept nogil:
    # All bits set is a NaN, the mark of a free entry.
    memset(counter.table, 0xFF, sizeof(Bin) << counter.table_bits)
    counter.table_used = 0


cdef int open_counter(
    Counter* counter, Histogram* histogram, int64_t n, bint weighted
) except -1 nogil:
    """Prepare for `n` samples, at most a segment. `counter` starts zeroed and must be closed."""
    cdef size_t size = (WINDOW + 2) * (sizeof(double) if weighted else sizeof(uint32_t))
    counter.histogram = histogram
    # A width found from the first samples is too fine, and spreads the counts over more cache.
    counter.next_flush = 8 * BLOCK if histogram.exponent == EXACT else n
    counter.table_bits = 2 + ilogb(<double>min(n, histogram.capacity + BLOCK))
    counter.table = <Bin*>allocate(sizeof(Bin) << counter.table_bits)
    clear_table(counter)
    if n > BLOCK and weighted:
        counter.window.weights = <double*>memset(allocate(size), 0, size)
    elif n > BLOCK:
        counter.window.counts = <uint32_t*>memset(allocate(size), 0, size)
    return 0


cdef void close_counter(Counter* counter) noexcept nogil:
    free(counter.table)
    free(counter.window.counts)
    free(counter.window.weights)


cdef int flush_table(Counter* counter) except -1 nogil:
    cdef int64_t i, n = 0
    cdef Bin* table = counter.table
    if counter.table_used == 0:
        return 0
    for i in range(<int64_t>1 << counter.table_bits):
        table[n] = table[i]
        n += not isnan(table[i].edge)
    # The table is at most half full, so its upper half is room for the sort.
    sort_bins(table, table + n, n)
    absorb_bins(counter.histogram, table, n, counter.histogram.exponent)
    clear_table(counter)
    return 0


cdef int flush_window(Counter* counter) except -1 nogil:
    cdef Window window = counter.window
    cdef int64_t slot, n = 0
    cdef Bin* bins = <Bin*>allocate(WINDOW * sizeof(Bin))
    for slot in range(WINDOW):
        bins[n].edge = (window.first + slot) * window.width
        if window.counts != NULL:
            bins[n].count, window.counts[slot + 1] = window.counts[slot + 1], 0
        else:
            bins[n].count, window.weights[slot + 1] = window.weights[slot + 1], 0
        n += bins[n].count > 0
    counter.window_open = False
    try:
        return absorb_bins(counter.histogram, bins, n, ilogb(window.width))
    finally:
        free(bins)


cdef int flush_counter(Counter* counter) except -1 nogil:
    flush_table(counter)
    if counter.window_open:
        flush_window(counter)
    counter.misses = 0
    return 0


cdef inline bint suits_vectors(int exponent) noexcept nogil:
    return -1000 < exponent < 950


cdef void place_window(Counter* counter, const double* x, int64_t n) noexcept nogil:
    """Centre the window on the probe that has the most other probes within its reach."""
    cdef double middle = 0, width = width_of(counter.histogram.exponent)
    cdef int64_t i, j, step = n // PROBES
    cdef int near, most = 0
    if not suits_vectors(counter.histogram.exponent):
        return
    for i in range(PROBES):
        near = 0
        for j in range(PROBES):
            near += fabs(x[i * step] - x[j * step]) < WINDOW // 4 * width
        if near > most:
            most, middle = near, x[i * step] / width
    counter.window_open = fabs(middle) < 9e14
    counter.window.width, counter.window.first = width, floor(middle) - WINDOW // 2


cdef void count_batch(Counter* counter, const double* x, const double* w, int64_t n) noexcept nogil:
    cdef double missed[MISS_BATCH]
    cdef double missed_weights[MISS_BATCH]
    cdef double edges[MISS_BATCH]
    cdef int exponent = counter.histogram.exponent
    cdef double width
    cdef int64_t i
    if counter.window_open:
        n = scan_loops.count_dense(&counter.window, x, w, n, missed, missed_weights)
        counter.misses += n
        x = missed
        if w != NULL:
            w = missed_weights
    if n and exponent != EXACT:
        width = width_of(exponent)
        if not (suits_vectors(exponent) and scan_loops.floor_to_grid(x, n, width, edges)):
            for i in range(n):
                edges[i] = edge_of(x[i], width)
        x = edges
    counter.table_used += scan_loops.count_sparse(counter.table, counter.table_bits, x, w, n)


cdef int count_block(Counter* counter, const double* x, const double* w, int64_t n) except -1 nogil:
    cdef int64_t start = 0
    if (
        counter.table_used > counter.histogram.capacity
        or counter.misses > 2 * BLOCK + counter.seen // 4
        or (counter.window_open and counter.seen >= counter.next_flush)
    ):
        flush_counter(counter)
        counter.next_flush = 16 * counter.seen
    if not counter.window_open and (counter.window.counts or counter.window.weights):
        place_window(counter, x, n)
    counter.seen += n
    while start < n:
        count_batch(counter, x + start, w + start if w else w, min(n - start, <int64_t>MISS_BATCH))
        start += MISS_BATCH
    return 0
