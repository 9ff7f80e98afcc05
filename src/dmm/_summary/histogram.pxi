# The occupied bins of a grid anchored at zero, at the finest power-of-two width that fits.
#
# Such grids nest, so the histogram depends only on the multiset of values and merges exactly.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, fabs, ilogb
from libc.stdint cimport int64_t, uint32_t, uint64_t, uintptr_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from .._base.memory cimport allocate
from .._base.numeric cimport range_exponent
from .._simd.dispatch cimport LEAST_SORTED, Bin, scan_loops

EXACT_EXPONENT = EXACT

cdef enum:
    # A radix sort of however few bins takes as long as moving this many by one place.
    INSERTION_MOVES = 1000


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


cdef inline double geometric_edge(double x, int dropped) noexcept nogil:
    if x < 0:
        return -size_with(((bits_of(-x) - 1) >> dropped) + 1, dropped)
    return max(size_with(bits_of(x) >> dropped, dropped), size_with(1, 0)) if x > 0 else 0


cdef inline uint64_t sort_key(double x) noexcept nogil:
    cdef uint64_t key = bits_of(x)
    return key ^ ((0 - (key >> 63)) | (<uint64_t>1 << 63))


cdef bint sort_by_insertion(Bin* bins, int64_t n) noexcept nogil:
    """Gives up, returning False, once it has cost about as much as a radix sort would."""
    cdef int64_t i, at, moves_left = INSERTION_MOVES + n
    cdef Bin moved
    for i in range(1, n):
        moved, at = bins[i], i
        while at and bins[at - 1].edge > moved.edge:
            bins[at], at = bins[at - 1], at - 1
        bins[at], moves_left = moved, moves_left - (i - at)
        if moves_left < 0:
            return False
    return True


cdef void sort_bins(Bin* bins, Bin* spare, int64_t n) noexcept nogil:
    """Radix sort by edge; qsort here would cost more than counting the samples."""
    cdef uint32_t starts[8][256]
    cdef uint32_t total, count
    cdef uint64_t key
    cdef Bin* source = bins
    cdef int64_t i
    cdef int byte, digit
    if sort_by_insertion(bins, n):
        return
    memset(starts, 0, sizeof(starts))
    for i in range(n):
        key = sort_key(bins[i].edge)
        for byte in range(8):
            starts[byte][(key >> 8 * byte) & 255] += 1
    for byte in range(8):
        if starts[byte][(key >> 8 * byte) & 255] == n:
            continue
        total = 0
        for digit in range(256):
            count = starts[byte][digit]
            starts[byte][digit] = total
            total += count
        for i in range(n):
            digit = (sort_key(source[i].edge) >> 8 * byte) & 255
            spare[starts[byte][digit]] = source[i]
            starts[byte][digit] += 1
        source, spare = spare, source
    if source != bins:
        memcpy(bins, source, n * sizeof(Bin))


cdef int64_t pool_weighted(const double* x, const double* w, int64_t n, Bin* out) except -1 nogil:
    cdef Bin* spare = <Bin*>allocate(n * sizeof(Bin))
    cdef int64_t i, last = 0
    for i in range(n):
        out[i] = Bin(x[i] + 0.0, w[i])
    sort_bins(out, spare, n)
    free(spare)
    for i in range(1, n):
        if out[i].edge == out[last].edge:
            out[last].count += out[i].count
        else:
            last += 1
            out[last] = out[i]
    return last + 1


cdef int64_t pool_sorted(const double* x, int64_t n, Bin* out) noexcept nogil:
    """x[n] is infinite, and no x is -0."""
    cdef int64_t i, size = 0, start
    cdef bint ends
    # Most measured values have no ties, and this loop is faster than the next.
    while size < n and bits_of(x[size]) != bits_of(x[size + 1]):
        out[size] = Bin(x[size], 1)
        size += 1
    start = size
    for i in range(size, n):
        out[size] = Bin(x[i], i + 1 - start)
        ends = bits_of(x[i]) != bits_of(x[i + 1])
        size += ends
        start = i + 1 if ends else start
    return size


cdef int64_t pool_values(const double* x, const double* w, int64_t n, Bin* out) except -1 nogil:
    """Write the distinct values among n > 0, ascending, with their weights; return how many."""
    cdef int64_t i, padded = LEAST_SORTED
    if w != NULL:
        return pool_weighted(x, w, n, out)
    while padded < n:
        padded *= 2
    cdef void* memory = allocate((2 * padded + 9) * sizeof(double))
    cdef double* work = <double*>((<uintptr_t>memory + 63) & ~<uintptr_t>63)
    cdef double* ordered = work + padded
    for i in range(n):
        work[i] = x[i] + 0.0
    for i in range(n, padded):
        work[i] = INFINITY
    scan_loops.sort(work, padded, ordered)
    ordered[n] = INFINITY
    n = pool_sorted(ordered, n, out)
    free(memory)
    return n


cdef inline double edge_on(double x, bint geometric, int exponent, double width) noexcept nogil:
    return geometric_edge(x, exponent - EXACT) if geometric else edge_of(x, width)


cdef bint fits_grid(const Histogram* histogram, int exponent) noexcept nogil:
    cdef double edge, previous = NAN, width = width_of(exponent)
    cdef int64_t i, occupied = 0
    for i in range(histogram.size):
        edge = edge_on(histogram.bins[i].edge, histogram.geometric, exponent, width)
        occupied += edge != previous
        previous = edge
        if occupied > histogram.capacity:
            return False
    return True


cdef int fitting_exponent(const Histogram* histogram) noexcept nogil:
    """The smallest exponent, from its own up, at which a histogram fits its capacity."""
    cdef int middle, step = 1, failing = histogram.exponent, fitting = EXACT + 63
    cdef const Bin* bins = histogram.bins
    if histogram.size <= histogram.capacity or fits_grid(histogram, failing):
        return failing
    if histogram.geometric:
        step = 16
    else:
        fitting = range_exponent(bins[0].edge, bins[histogram.size - 1].edge) + 4
        fitting = min(max(fitting - ilogb(<double>histogram.capacity), failing + 1), 1023)
    # A grid in use seldom has far to go.
    if failing != EXACT and fitting > failing + 2 and fits_grid(histogram, failing + 2):
        fitting = failing + 2
    while fitting - failing > 1:
        middle = max(fitting - step, failing + (fitting - failing) // 2)
        if fits_grid(histogram, middle):
            fitting = middle
            step *= 2
        else:
            failing = middle
    return fitting


cdef int finest_exponent(const Bin* bins, int64_t n, int least, int64_t capacity) noexcept nogil:
    """The smallest exponent, from `least` up, at which ascending `bins` fit a linear grid."""
    cdef Histogram histogram = Histogram(capacity, n, least, <Bin*>bins, False)
    return fitting_exponent(&histogram)


cdef void coarsen(Histogram* histogram) noexcept nogil:
    """Move ascending bins to the finest grid that fits, and pool those that meet."""
    cdef int exponent = fitting_exponent(histogram)
    cdef double edge, count = 0, previous = NAN, width = width_of(exponent)
    cdef Bin* bins = histogram.bins
    cdef int64_t i, last = -1
    cdef bint same
    for i in range(histogram.size):
        edge = edge_on(bins[i].edge, histogram.geometric, exponent, width)
        same, previous = edge == previous, edge
        count = count * same + bins[i].count
        last += not same
        bins[last] = Bin(edge, count)
    histogram.size, histogram.exponent = last + 1, exponent


cdef int absorb_bins(
    Histogram* histogram, const Bin* more, int64_t n, int exponent
) except -1 nogil:
    """Add `n` ascending bins, none wider than the grid of `exponent`, and coarsen until all fit."""
    cdef int64_t i, mine = 0, theirs = 0, size = histogram.size + n
    cdef const Bin* own = histogram.bins
    if n == 0 or histogram.capacity == 0:
        return 0
    cdef Bin* merged = <Bin*>allocate(size * sizeof(Bin))
    for i in range(size):
        if theirs == n or (mine < histogram.size and own[mine].edge <= more[theirs].edge):
            merged[i] = own[mine]
            mine += 1
        else:
            merged[i] = more[theirs]
            theirs += 1
    free(histogram.bins)
    histogram.bins, histogram.size = merged, size
    histogram.exponent = max(exponent, histogram.exponent)
    coarsen(histogram)
    return 0
