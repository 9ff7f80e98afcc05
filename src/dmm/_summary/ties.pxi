# The values that recur most, which bins would hide: the mergeable summary of Misra and Gries.

from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._simd.dispatch cimport Bin

cdef enum:
    MOST_TIES = 512
    # Values drawn from a long run to find its ties: ten of them for a share of 0.5%.
    TIE_SAMPLE = 2048


cdef double count_to_forget(const Bin* values, int64_t n) except -1 nogil:
    """The least count that at most MOST_TIES of the values exceed."""
    cdef double least = values[0].count
    cdef int64_t i, above = 0
    if n <= MOST_TIES:
        return 0
    for i in range(n):
        least = min(least, values[i].count)
    for i in range(n):
        above += values[i].count > least
    if above <= MOST_TIES:
        return least
    cdef Bin* counts = <Bin*>allocate(2 * n * sizeof(Bin))
    for i in range(n):
        counts[i] = Bin(values[i].count, 0)
    sort_bins(counts, counts + n, n)
    least = counts[n - 1 - MOST_TIES].edge
    free(counts)
    return least


cdef int add_ties(Ties* ties, const Bin* more, int64_t n) except -1 nogil:
    """Add `n` distinct ascending values, and keep the heaviest."""
    cdef int64_t i, mine = 0, theirs = 0, size = 0
    cdef const Bin* own = ties.values
    cdef double forgotten
    ties.known = True
    if n == 0:
        return 0
    cdef Bin* merged = <Bin*>allocate((ties.size + n) * sizeof(Bin))
    try:
        while mine < ties.size or theirs < n:
            if theirs == n or (mine < ties.size and own[mine].edge < more[theirs].edge):
                merged[size] = own[mine]
                mine += 1
            else:
                merged[size] = more[theirs]
                theirs += 1
                if mine < ties.size and own[mine].edge == merged[size].edge:
                    merged[size].count += own[mine].count
                    mine += 1
            size += 1
        forgotten = count_to_forget(merged, size)
        free(ties.values)
        ties.values, ties.size = NULL, 0
        ties.values = <Bin*>allocate(min(size, <int64_t>MOST_TIES) * sizeof(Bin))
        for i in range(size):
            if merged[i].count > forgotten:
                ties.values[ties.size] = Bin(merged[i].edge, merged[i].count - forgotten)
                ties.size += 1
    finally:
        free(merged)
    return 0


cdef Bin heaviest_tie(const Ties* ties, double low, double high) noexcept nogil:
    """The heaviest in [low, high), or NaN with a count of 0."""
    cdef Bin best = Bin(NAN, 0)
    cdef int64_t i
    for i in range(ties.size):
        if low <= ties.values[i].edge < high and ties.values[i].count > best.count:
            best = ties.values[i]
    return best
