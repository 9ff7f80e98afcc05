# Values that differ only by arithmetic, as 0.1 + 0.2 and 0.3 do, are one value.
#
# Such noise shows as a jump in the sizes of the gaps. It is no fixed share of the values, since
# a difference carries the noise of its operands.

from libc.math cimport fabs, ldexp
from libc.stdint cimport int64_t, uint64_t

from .._summary.native cimport bits_of

cdef enum:
    # The jump: no gap lies within this many successive factors of two.
    JUMP_OCTAVES = 5
    # Sizes of gaps are told apart down to 2**-62 of the cells' unit.
    OCTAVES = 63
    # Clusters are noise if there are more than this, and more than could be components.
    FEW_CLUSTERS = 4
    # Otherwise they must be tiny beside at least this many lone values, ...
    LONE_VALUES = 16

# ... which hold this share of the data. Tiny is this share of the range.
cdef double LONE_SHARE = 0.1, TINY = 1e-7
# A few thousand units in the last place are noise in any data.
cdef double ROUNDING_NOISE = 1e-12

# What is left if gaps up to some size are closed.
cdef struct Joined:
    int64_t clusters, lone
    double lone_count, widest


cdef inline double gap_size(const Cell* at, int64_t i, bint relative) noexcept nogil:
    """Positive values may span many decades, so their gaps count relative to themselves."""
    cdef double gap = at[i + 1].t - at[i].t
    return gap / (fabs(at[i].t) + fabs(at[i + 1].t)) if relative else gap


cdef uint64_t gap_octaves(const Cells* cells, bint relative) noexcept nogil:
    """Bit j is set if some gap is about 2**(1 - j)."""
    cdef uint64_t octaves = 0
    cdef int64_t i, below_two
    for i in range(cells.n - 1):
        below_two = 1024 - <int64_t>(bits_of(gap_size(cells.at, i, relative)) >> 52)
        octaves |= <uint64_t>1 << min(max(below_two, <int64_t>0), <int64_t>OCTAVES)
    return octaves


cdef int64_t cluster_end(const Cells* cells, int64_t i, bint relative, double noise) noexcept nogil:
    while i < cells.n - 1 and gap_size(cells.at, i, relative) < noise:
        i += 1
    return i + 1


cdef bint is_noise(
    const Cells* cells, bint relative, double noise, double offset, int k
) noexcept nogil:
    """Tight clusters far apart look like noise too, but are few and hold all the data."""
    cdef Joined joined = Joined(0, 0, 0, 0)
    cdef double first = cells.at[0].t, last = cells.at[cells.n - 1].t
    cdef int64_t stop, i = 0
    while i < cells.n:
        stop = cluster_end(cells, i, relative, noise)
        if stop > i + 1:
            joined.clusters += 1
            joined.widest = max(joined.widest, cells.at[stop - 1].t - cells.at[i].t)
        else:
            joined.lone, joined.lone_count = joined.lone + 1, joined.lone_count + cells.at[i].count
        i = stop
    if joined.clusters > max(k, <int>FEW_CLUSTERS):
        return True
    if joined.lone >= LONE_VALUES and joined.lone_count >= LONE_SHARE * cells.total:
        return joined.widest < TINY * (last - first)
    return joined.widest < min(
        ROUNDING_NOISE * max(fabs(first + offset), fabs(last + offset)),
        TINY * (quantile(cells, 0.9) - quantile(cells, 0.1)),
    )


cdef void join_clusters(Cells* cells, bint relative, double noise) noexcept nogil:
    """Each goes to its commonest value if that is most of it, and otherwise to its mean."""
    cdef Cell* at = cells.at
    cdef Cell top
    cdef double count, moment, t
    cdef int64_t j, stop, i = 0, n = 0
    while i < cells.n:
        stop, count, moment, top = cluster_end(cells, i, relative, noise), 0, 0, at[i]
        for j in range(i, stop):
            count, moment = count + at[j].count, moment + at[j].count * (at[j].t - at[i].t)
            if at[j].count > top.count:
                top = at[j]
        t = top.t if top.count > 0.5 * count else at[i].t + moment / count
        if extent(&top) < noise * (fabs(t) if relative else 1):
            top.low = top.high = t
        at[n] = Cell(t, count, top.low, top.high)
        i, n = stop, n + 1
    cells.n = n


cdef double join_float_noise(Cells* cells, bint relative, double offset, int k) noexcept nogil:
    """Returns a bound on the gaps that were closed, or 0. `offset` was taken from each value."""
    cdef uint64_t octaves = gap_octaves(cells, relative)
    cdef int j, empty = 0
    cdef bint begun = False
    cdef double noise
    for j in range(OCTAVES + 1):
        if not octaves >> j & 1:
            empty += begun
            continue
        noise = ldexp(1, 2 - j)
        if empty >= JUMP_OCTAVES and is_noise(cells, relative, noise, offset, k):
            join_clusters(cells, relative, noise)
            return noise
        begun, empty = True, 0
    return 0
