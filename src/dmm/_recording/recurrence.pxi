# The distance at which values recur. A grid recurs at its step, and so do heaps, and so does a
# union of shifted grids, such as rounded values that were then centred by group.

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from .._moments.native cimport Limits

# Beyond any slack that the caller allows, distances agree to this share, as in single precision.
cdef double LAG_PRECISION = 1e-3
# A lag must fit into the values' range nearly twice.
cdef double LONGEST_LAG = 0.55

cdef struct Lag:
    double length, share


cdef int64_t partner_of(const Cells* cells, double t, double lag, double slack) noexcept nogil:
    """The fullest cell at a distance of `lag` from t, which may be negative; or -1."""
    cdef int64_t i, near = nearest_cell(cells, t + lag), best = -1
    slack = slack or LAG_PRECISION * fabs(lag)
    for i in range(max(near - 1, <int64_t>0), min(near + 2, cells.n)):
        if fabs(cells.at[i].t - t - lag) <= slack and (
            best < 0 or cells.at[i].count > cells.at[best].count
        ):
            best = i
    return best


cdef double recurrence(
    const Cells* cells, const Cells* partners, double lag, double slack, Limits seen, double needed
) noexcept nogil:
    """The share of the places in `seen`, one `lag` from a cell, that hold one of `partners`.

    It may be given as 0 if it is below `needed`. Cells weigh by the root of their count, so that a
    point mass cannot decide alone.
    """
    # The roots add up to no more than this on both sides (Cauchy and Schwarz).
    cdef double most_missed = (1 - needed) * 2 * sqrt(cells.n * cells.total)
    cdef double weight, t, asked = 0, found = 0
    cdef const Cell* last = partners.at + partners.n - 1
    cdef const Cell* near[2]
    cdef int64_t i
    cdef int side
    slack, near[0], near[1] = slack or LAG_PRECISION * lag, partners.at, partners.at
    for i in range(cells.n):
        weight = sqrt(cells.at[i].count)
        for side in range(2):
            t = cells.at[i].t + (2 * side - 1) * lag
            while near[side].t < t - slack and near[side] < last:
                near[side] += 1
            if seen.low <= t <= seen.high:
                asked += weight
                found += weight * (fabs(near[side].t - t) <= slack)
        if asked - found > most_missed:
            return 0
    return found / asked if asked else 0


cdef int64_t fullest_cell(const Cells* cells, int64_t other_than) noexcept nogil:
    cdef int64_t i, best = other_than == 0
    for i in range(cells.n):
        if i != other_than and cells.at[i].count > cells.at[best].count:
            best = i
    return best


cdef bint goes_on(const Cells* partners, double a, double b, double slack) noexcept nogil:
    """Whether a third value continues two at either end. One look rules out most distances."""
    return partner_of(partners, b, b - a, slack) >= 0 or partner_of(partners, a, a - b, slack) >= 0


cdef Lag best_lag(
    const Cells* cells, const Cells* partners, double least, double slack, Limits seen, int reach
) noexcept nogil:
    """The shortest lag above `least` whose recurrence is nearly the highest.

    It is among the distances from the two fullest cells to the `reach` cells on either side.
    Multiples of a step recur too, so a lag is handicapped by the fourth root of its length.
    """
    cdef Lag found, best = Lag(0, 0)
    cdef double needed, t
    cdef int64_t i, anchor = -1
    cdef int _
    for _ in range(2):
        anchor = fullest_cell(cells, anchor)
        t = cells.at[anchor].t
        for i in range(max(anchor - reach, <int64_t>0), min(anchor + reach + 1, cells.n)):
            found.length = fabs(cells.at[i].t - t)
            if not least < found.length < LONGEST_LAG * (seen.high - seen.low):
                continue
            needed = best.share * sqrt(sqrt(found.length / (best.length or found.length)))
            if needed < 1 and goes_on(partners, t, cells.at[i].t, slack):
                found.share = recurrence(cells, partners, found.length, slack, seen, needed)
                if found.share > needed:
                    best = found
    return best
