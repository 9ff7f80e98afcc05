# Digit preference: some values were rounded more coarsely than the others, and heap up on round
# numbers (Heitjan and Rubin 1990). The excess of each heap gets a wide cell of its own.

from libc.math cimport INFINITY, cbrt, fabs, sqrt
from libc.stdint cimport int64_t

from .._moments.native cimport Limits

cdef enum:
    # Narrow components stand out like heaps, but seldom this many at even distances.
    LEAST_HEAPS = 4
    # Neighbours of the fullest heaps that may be a step away, with lesser heaps between.
    HEAP_REACH = 10

# A heap is this many times the expected count, and this many standard errors more.
cdef double HEAP_RATIO = 1.45, HEAP_ERRORS = 3
# Heaps hold this share of the data, and fill this share of the places a step from one.
cdef double HEAPED_SHARE = 0.01, HEAP_RECURRENCE = 0.48
# Among bins or untied values, chance has far more places for them, so they must fill this.
cdef double UNGRIDDED_RECURRENCE = 0.7
# A heap this many times what the other heaps suggest was not made by rounding. The second is for
# the least and the greatest value, where point masses are common.
cdef double SURPLUS_RATIO = 3, END_SURPLUS_RATIO = 1.45
# Added to counts so that an empty cell has a logarithm.
cdef double HALF_COUNT = 0.5
# A value may be this share of its step off a grid. Bins show only grids this many times as coarse.
cdef double STEP_SLACK = 0.3, BINS_PER_STEP = 7.5


cdef double count_beside(const Cells* cells, int64_t i, int steps) noexcept nogil:
    """In the cell so many steps from cell i, scaled to its extent. Exact values count by place."""
    cdef const Cell* cell = &cells.at[i]
    cdef const Cell* other = cell
    cdef double step = extent(cell), due = cell.low + cell.high + 2 * steps * step, miss = -INFINITY
    cdef double count = 0
    cdef int side = 1 if steps > 0 else -1
    if not step:
        return HALF_COUNT + (cells.at[i + steps].count if 0 <= i + steps < cells.n else 0)
    # Twice the middles are compared, so these are within 0.45 of a step.
    while miss < 0.9 * step and cells.at <= other + side < cells.at + cells.n:
        other += side
        miss = side * (other.low + other.high - due)
        if extent(other) and fabs(miss) < 0.9 * step:
            count = max(count, other.count * step / extent(other))
    return HALF_COUNT + count


cdef double expected_count(const Cells* cells, int64_t i) noexcept nogil:
    """On a Gaussian peak through the four neighbours; at an end, on a line through two."""
    cdef int inward = (i == 0) - (i == cells.n - 1)
    cdef double near, far
    if inward:
        near, far = count_beside(cells, i, inward), count_beside(cells, i, 2 * inward)
        return near * max(near / far, 1.0)
    near = sqrt(count_beside(cells, i, -1) * count_beside(cells, i, 1))
    far = sqrt(count_beside(cells, i, -2) * count_beside(cells, i, 2))
    return near * cbrt(max(near / far, 1.0))


cdef inline bint exceeds(double count, double expected, double ratio) noexcept nogil:
    return count > ratio * expected + HEAP_ERRORS * sqrt(expected)


cdef bint is_heap(const Cells* cells, int64_t i) noexcept nogil:
    cdef double below, above, count = cells.at[i].count
    if not exceeds(count, HALF_COUNT, HEAP_RATIO):
        return False
    below, above = count_beside(cells, i, -1), count_beside(cells, i, 1)
    # The shoulder of a narrow peak stands out too, but is no peak itself.
    if count < max(below, above) or count * count < HEAP_RATIO * HEAP_RATIO * below * above:
        return False
    return exceeds(count, expected_count(cells, i), HEAP_RATIO)


cdef inline bint recurs(const Cells* heaps, double t, double lag, double slack) noexcept nogil:
    return partner_of(heaps, t, lag, slack) >= 0 or partner_of(heaps, t, -lag, slack) >= 0


cdef double step_of_heaps(
    const Cells* cells, double fine, double least, double slack, Cells* heaps
) noexcept nogil:
    """Fill `heaps` with the values that stand out. Returns the step at which they recur, or 0."""
    cdef double count = 0, most = 0, needed = HEAP_RECURRENCE if fine else UNGRIDDED_RECURRENCE
    cdef int64_t i, recurring = 0
    cdef Limits seen
    cdef Lag lag
    heaps.n, heaps.total = 0, 0
    for i in range(cells.n):
        if is_heap(cells, i):
            append(heaps, cells.at[i])
            heaps.total += cells.at[i].count
    if heaps.n < LEAST_HEAPS:
        return 0
    seen = Limits(heaps.at[0].t - slack, heaps.at[heaps.n - 1].t + slack)
    lag = best_lag(heaps, heaps, least, slack, seen, HEAP_REACH)
    if lag.share < needed:
        return 0
    # Fives may recur less surely than the tens among them, but come first.
    if lag.length > 2 * least and (
        recurrence(heaps, heaps, 0.5 * lag.length, slack, seen, needed) > needed
    ):
        lag.length *= 0.5
    for i in range(heaps.n):
        if recurs(heaps, heaps.at[i].t, lag.length, slack):
            recurring, count = recurring + 1, count + heaps.at[i].count
            most = max(most, heaps.at[i].count)
    # A long thin tail has heaps by chance, and a narrow peak may pass for one more.
    return lag.length * (recurring >= LEAST_HEAPS and count - most >= HEAPED_SHARE * cells.total)


cdef double excess_of(const Cells* cells, int64_t i, double step) noexcept nogil:
    """What rounding to `step` has added to a value, if that is more than chance."""
    cdef const Cell* cell = &cells.at[i]
    cdef double expected = max(expected_count(cells, i) - HALF_COUNT, 0.0) if extent(cell) else 0
    if step < ALIKE * extent(cell) or cell.count < expected + sqrt(expected):
        return 0
    return cell.count - expected


cdef void find_excesses(
    const Cells* cells, const Cells* heaps, double step, double slack, double* excesses
) noexcept nogil:
    """Of the heaps that recur, and onwards a step at a time for as long as there is any."""
    cdef int64_t i, at
    cdef int side
    for i in range(cells.n):
        excesses[i] = 0
    for i in range(heaps.n):
        if recurs(heaps, heaps.at[i].t, step, slack):
            at = nearest_cell(cells, heaps.at[i].t)
            excesses[at] = excess_of(cells, at, step)
    for side in range(-1, 2, 2):
        for i in range(cells.n):
            at = i if side > 0 else cells.n - 1 - i
            at = partner_of(cells, cells.at[at].t, side * step, slack) if excesses[at] else -1
            if at >= 0:
                excesses[at] = excess_of(cells, at, step)


cdef void return_surpluses(Cells* coarse, Cells* cells, double* surpluses) noexcept nogil:
    """What the heaps around cannot explain goes back to the value itself."""
    cdef double count, expected
    cdef int64_t i
    for i in range(coarse.n):
        count = coarse.at[i].count
        if 0 < i < coarse.n - 1:
            expected = expected_count(coarse, i)
            surpluses[i] = (count - expected) * exceeds(count, expected, SURPLUS_RATIO)
        else:
            # Any wide cell left here would reach beyond what is probably a bound, such as 0.
            expected = count_beside(coarse, i, -1 if i else 1)
            surpluses[i] = count * exceeds(count, expected, END_SURPLUS_RATIO)
    for i in range(coarse.n):
        coarse.at[i].count -= surpluses[i]
        cells.at[nearest_cell(cells, coarse.at[i].t)].count += surpluses[i]


cdef double split_heaps(Cells* cells, double fine, double width, Cells* heaped) except -1 nogil:
    """Move the excess of heaps to wide cells in `heaped`. Returns their step, or 0.

    `cells` lie on a grid of step `fine`, or are bins of this width, or neither. The wide ones may
    have heaps in turn, as tens do among fives.
    """
    cdef Cells coarse
    cdef double step, slack = max(STEP_SLACK * fine, width)
    cdef int64_t i
    coarse.at, coarse.room = NULL, 0
    try:
        reserve(&coarse, cells.n)
        step = step_of_heaps(cells, fine, max(ALIKE * fine, BINS_PER_STEP * width), slack, &coarse)
        if not step:
            return 0
        find_excesses(cells, &coarse, step, slack, coarse.counts)
        coarse.n, coarse.total = 0, cells.total
        for i in range(cells.n):
            if coarse.counts[i]:
                cells.at[i].count -= coarse.counts[i]
                append(&coarse, Cell(cells.at[i].t, coarse.counts[i], 0, 0))
                widen(&coarse.at[coarse.n - 1], step)
        split_heaps(&coarse, step, 0, heaped)
        return_surpluses(&coarse, cells, coarse.counts)
        for i in range(min(coarse.n, heaped.room - heaped.n)):
            append(heaped, coarse.at[i])
        return step
    finally:
        release(&coarse)
