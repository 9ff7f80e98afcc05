# The occupied bins of a grid anchored at zero, at the finest power-of-two width that fits.
#
# Such grids nest, so the histogram depends only on the multiset of values and merges exactly.

from libc.math cimport NAN, ilogb
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from .._base.memory cimport allocate
from .._base.numeric cimport range_exponent
from .._simd.dispatch cimport Bin

EXACT_EXPONENT = EXACT


cdef inline uint64_t sort_key(double x) noexcept nogil:
    cdef uint64_t key
    memcpy(&key, &x, 8)
    return key ^ ((0 - (key >> 63)) | (<uint64_t>1 << 63))


cdef void sort_bins(Bin* bins, Bin* spare, int64_t n) noexcept nogil:
    """Radix sort by edge; qsort here would cost more than counting the samples."""
    cdef uint32_t starts[8][256]
    cdef uint32_t total, count
    cdef uint64_t key
    cdef Bin* source = bins
    cdef int64_t i
    cdef int byte, digit
    if n < 2:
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


cdef bint fits_grid(const Bin* bins, int64_t n, int exponent, int64_t capacity) noexcept nogil:
    cdef double edge, previous = NAN, width = width_of(exponent)
    cdef int64_t i, occupied = 0
    for i in range(n):
        edge = edge_of(bins[i].edge, width)
        occupied += edge != previous
        previous = edge
        if occupied > capacity:
            return False
    return True


cdef int finest_exponent(const Bin* bins, int64_t n, int least, int64_t capacity) noexcept nogil:
    """The smallest exponent, from `least` up, at which ascending `bins` fit `capacity`."""
    cdef int middle, step = 1, failing = least, fitting
    if n <= capacity or fits_grid(bins, n, least, capacity):
        return least
    fitting = range_exponent(bins[0].edge, bins[n - 1].edge) + 4 - ilogb(<double>capacity)
    fitting = min(max(fitting, least + 1), 1023)
    while fitting - failing > 1:
        middle = max(fitting - step, failing + (fitting - failing) // 2)
        if fits_grid(bins, n, middle, capacity):
            fitting = middle
            step *= 2
        else:
            failing = middle
    return fitting


cdef int absorb_bins(
    Histogram* histogram, const Bin* more, int64_t n, int exponent
) except -1 nogil:
    """Add `n` ascending bins of width 2**exponent, and coarsen until all fit."""
    cdef int64_t i, mine = 0, theirs = 0, size = histogram.size + n
    cdef const Bin* own = histogram.bins
    cdef double edge, width
    if n == 0:
        return 0
    cdef Bin* merged = <Bin*>allocate(size * sizeof(Bin))
    for i in range(size):
        if theirs == n or (mine < histogram.size and own[mine].edge <= more[theirs].edge):
            merged[i] = own[mine]
            mine += 1
        else:
            merged[i] = more[theirs]
            theirs += 1
    exponent = finest_exponent(merged, size, max(exponent, histogram.exponent), histogram.capacity)
    width = width_of(exponent)
    n = 0
    for i in range(size):
        edge = edge_of(merged[i].edge, width)
        if n and merged[n - 1].edge == edge:
            merged[n - 1].count += merged[i].count
        else:
            merged[n] = Bin(edge, merged[i].count)
            n += 1
    free(histogram.bins)
    histogram.bins, histogram.size, histogram.exponent = merged, n, exponent
    return 0
