# Counts samples into a linear histogram, a geometric one or both, at about the speed they are read.
#
# Most samples land in a dense window of the grid; the rest, and all tied values, go to a hash
# table. Both are emptied into the histograms now and then, and only then do the grids coarsen.
# A sample is counted once, in the finer of its two bins, which lies within the other.

from libc.math cimport INFINITY, fabs, floor, ilogb, isnan, ldexp
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from .._base.memory cimport allocate
from .._simd.dispatch cimport BLOCK, WINDOW, Bin, Window, scan_loops

cdef struct Counter:
    # Either may be NULL.
    Histogram* linear
    Histogram* geometric
    Bin* table
    int table_bits
    int64_t table_used, table_limit
    Window window
    bint window_open
    int64_t seen, misses, next_flush

cdef enum:
    # Samples whose misses are gathered before they go to the table.
    MISS_BATCH = 512
    MANTISSA_BITS = 52


cdef inline bint is_exact(const Counter* counter) noexcept nogil:
    return (
        (counter.linear != NULL and counter.linear.exponent == EXACT)
        or (counter.geometric != NULL and counter.geometric.exponent == EXACT)
    )


cdef int open_counter(
    Counter* counter, Histogram* linear, Histogram* geometric, int64_t n, bint weighted
) except -1 nogil:
    """Prepare for `n` samples, at most a segment. `counter` starts zeroed and must be closed."""
    cdef size_t slots = 1 + WINDOW * (1 + (geometric != NULL))
    cdef size_t size = slots * (sizeof(double) if weighted else sizeof(uint32_t))
    counter.linear, counter.geometric = linear, geometric
    # A width found from the first samples is too fine, and spreads the counts over more cache.
    counter.next_flush = 8 * BLOCK if is_exact(counter) else n
    counter.table_limit = (linear if linear != NULL else geometric).capacity
    counter.table_bits = 2 + ilogb(<double>min(n, counter.table_limit + BLOCK))
    if weighted:
        counter.window.weights = <double*>memset(allocate(size), 0, size)
    else:
        counter.window.counts = <uint32_t*>memset(allocate(size), 0, size)
    return 0


cdef void close_counter(Counter* counter) noexcept nogil:
    free(counter.table)
    free(counter.window.counts)
    free(counter.window.weights)


cdef int absorb(Counter* counter, const Bin* bins, int64_t n) except -1 nogil:
    if counter.linear != NULL:
        absorb_bins(counter.linear, bins, n, EXACT)
    if counter.geometric != NULL:
        absorb_bins(counter.geometric, bins, n, EXACT)
    return 0


cdef int flush_table(Counter* counter) except -1 nogil:
    cdef int64_t i, n = 0
    cdef Bin* table = counter.table
    if table == NULL:
        return 0
    for i in range(<int64_t>1 << counter.table_bits):
        table[n] = table[i]
        n += not isnan(table[i].edge)
    # The table is at most half full, so its upper half is room for the sort.
    sort_bins(table, table + n, n)
    absorb(counter, table, n)
    free(table)
    counter.table, counter.table_used = NULL, 0
    return 0


cdef inline Bin* take_slot(Window* window, int64_t slot, double edge, Bin* out) noexcept nogil:
    """Empty a slot into `out`, and return where the next one goes."""
    out.edge = edge
    if window.counts != NULL:
        out.count, window.counts[slot] = window.counts[slot], 0
    else:
        out.count, window.weights[slot] = window.weights[slot], 0
    return out + (out.count > 0)


cdef Bin* take_geometric(Window* window, Bin* out) noexcept nogil:
    cdef int64_t i
    cdef double size
    for i in range(WINDOW // 2 - 1, -1, -1):
        size = size_with(window.first_pattern + i + 1, window.dropped_bits)
        out = take_slot(window, WINDOW + 2 * i + 2, -size, out)
    for i in range(WINDOW // 2):
        size = size_with(window.first_pattern + i, window.dropped_bits)
        out = take_slot(window, WINDOW + 2 * i + 1, size, out)
    return out


cdef int flush_window(Counter* counter) except -1 nogil:
    cdef Window window = counter.window
    cdef int64_t i, linear = WINDOW if window.width else 0
    cdef int64_t negative = <int64_t>min(max(-window.first, 0.0), <double>linear)
    cdef Bin* bins = <Bin*>allocate((2 * WINDOW + 1) * sizeof(Bin))
    cdef Bin* end = bins
    for i in range(negative):
        end = take_slot(&window, i + 1, (window.first + i) * window.width, end)
    if window.crossover:
        end = take_geometric(&window, end)
    for i in range(negative, linear):
        end = take_slot(&window, i + 1, (window.first + i) * window.width, end)
    counter.window_open = False
    try:
        return absorb(counter, bins, end - bins)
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


cdef double densest(const double* probes, double reach) noexcept nogil:
    """The probe that has the most others within `reach`."""
    cdef int i, j, near, most = 0, best = 0
    for i in range(PROBES):
        near = 0
        for j in range(PROBES):
            near += fabs(probes[i] - probes[j]) < reach
        if near > most:
            most, best = near, i
    return probes[best]


cdef bint place_linear(Window* window, int exponent, const double* x, int64_t n) noexcept nogil:
    cdef double probes[PROBES]
    cdef double middle
    cdef int i
    if not suits_vectors(exponent):
        return False
    for i in range(PROBES):
        probes[i] = x[i * (n // PROBES)]
    window.width = width_of(exponent)
    middle = densest(probes, WINDOW // 4 * window.width) / window.width
    window.first = floor(middle) - WINDOW // 2
    return fabs(middle) < 9e14


cdef bint place_geometric(Window* window, int dropped, const double* x, int64_t n) noexcept nogil:
    cdef double probes[PROBES]
    cdef uint64_t last
    cdef int i
    window.dropped_bits, window.crossover = dropped, INFINITY
    if window.width:
        window.crossover = ldexp(window.width, MANTISSA_BITS - dropped)
    for i in range(PROBES):
        # Zeros miss the window anyway, and must not draw it away from the rest.
        probes[i] = bits_of(fabs(x[i * (n // PROBES)])) >> dropped or -WINDOW * i
    last = <uint64_t>max(densest(probes, WINDOW // 8), 0.0) + WINDOW // 4
    last = min(last, bits_of(window.crossover) >> dropped)
    window.first_pattern = max(last, <uint64_t>(WINDOW // 2 + 1)) - WINDOW // 2
    # Bins of several octaves do not nest with linear ones.
    return dropped <= MANTISSA_BITS or not window.width


cdef bint place_window(Counter* counter, const double* x, int64_t n) noexcept nogil:
    """Centre the window where most samples of a block lie, unless the grids rule one out."""
    cdef Window* window = &counter.window
    return (
        not is_exact(counter)
        and (counter.linear == NULL or place_linear(window, counter.linear.exponent, x, n))
        and (
            counter.geometric == NULL
            or place_geometric(window, counter.geometric.exponent - EXACT, x, n)
        )
    )


cdef void find_edges(
    const Counter* counter, const double* x, int64_t n, double* edges
) noexcept nogil:
    cdef int exponent
    cdef double width, edge
    cdef int64_t i
    if counter.linear != NULL:
        exponent = counter.linear.exponent
        width = width_of(exponent)
        if not (suits_vectors(exponent) and scan_loops.floor_to_grid(x, n, width, edges)):
            for i in range(n):
                edges[i] = edge_of(x[i], width)
    if counter.geometric != NULL:
        exponent = counter.geometric.exponent
        for i in range(n):
            edge = geometric_edge(x[i], exponent - EXACT)
            edges[i] = edge if counter.linear == NULL else max(edge, edges[i])


cdef double grid_density(const Histogram* histogram) noexcept nogil:
    """Places per unit that part the values seen so far, or 0 unless they seem to be on a grid."""
    cdef const Bin* bins = histogram.bins
    cdef double gap = INFINITY
    cdef int64_t i, n = histogram.size
    if histogram.exponent != EXACT or n < 2:
        return 0
    for i in range(1, n):
        gap = min(gap, bins[i].edge - bins[i - 1].edge)
    # The tails may wrap around the table.
    if not (1e-300 < gap < 1e300 and bins[n - 1 - n // 8].edge - bins[n // 8].edge < 4 * n * gap):
        return 0
    # Over one place a gap, or halves would round together.
    return ldexp(1, -ilogb(0.99 * gap))


cdef int open_table(Counter* counter) except -1 nogil:
    cdef int64_t size = <int64_t>1 << counter.table_bits
    # All bits set is a NaN, the mark of a free entry. The one after the last holds the density.
    counter.table = <Bin*>memset(allocate((size + 1) * sizeof(Bin)), 0xFF, size * sizeof(Bin))
    counter.table[size].edge = grid_density(counter.linear if counter.linear else counter.geometric)
    return 0


cdef int count_batch(Counter* counter, const double* x, const double* w, int64_t n) except -1 nogil:
    cdef double missed[MISS_BATCH]
    cdef double missed_weights[MISS_BATCH]
    cdef double edges[MISS_BATCH]
    if counter.window_open:
        n = scan_loops.count_dense(&counter.window, x, w, n, missed, missed_weights)
        counter.misses += n
        x = missed
        if w != NULL:
            w = missed_weights
    if n == 0:
        return 0
    if not is_exact(counter):
        find_edges(counter, x, n, edges)
        x = edges
    if counter.table == NULL:
        open_table(counter)
    counter.table_used += scan_loops.count_sparse(counter.table, counter.table_bits, x, w, n)
    return 0


cdef int sort_block(Counter* counter, const double* x, const double* w, int64_t n) except -1 nogil:
    cdef Bin* bins = <Bin*>allocate(n * sizeof(Bin))
    try:
        return absorb(counter, bins, pool_values(x, w, n, bins))
    finally:
        free(bins)


cdef int count_block(Counter* counter, const double* x, const double* w, int64_t n) except -1 nogil:
    cdef int64_t start = 0
    if counter.seen == 0 and is_exact(counter):
        # The fastest way to a first width.
        counter.seen = n
        return sort_block(counter, x, w, n)
    if (
        counter.table_used > counter.table_limit
        or counter.misses > 2 * BLOCK + counter.seen // 4
        or (counter.window_open and counter.seen >= counter.next_flush)
    ):
        flush_counter(counter)
        counter.next_flush = 16 * counter.seen
    if not counter.window_open:
        counter.window_open = place_window(counter, x, n)
    counter.seen += n
    while start < n:
        count_batch(counter, x + start, w + start if w else w, min(n - start, <int64_t>MISS_BATCH))
        start += MISS_BATCH
    return 0
