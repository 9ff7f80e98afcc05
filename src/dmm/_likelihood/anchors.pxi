# Steps judged by the gaps between values that recur, for grids that are uneven or drift.

from libc.math cimport INFINITY, fabs, rint
from libc.stdint cimport int64_t

from .subset cimport Subset, gap_after, widen

cdef enum:
    # A value recorded this often is no chance tie.
    ANCHOR_COUNT = 5
    LEAST_ANCHORS = 6


cdef bint find_anchors(Cells* cells, Subset* anchors) noexcept nogil:
    """The values that recur. Returns whether they hold most of the data."""
    cdef double mass = 0, tied = 0
    cdef int64_t i
    anchors.n = 0
    for i in range(cells.n):
        mass += cells.at[i].count
        if cells.at[i].count >= ANCHOR_COUNT:
            tied += cells.at[i].count
            anchors.at[anchors.n] = &cells.at[i]
            anchors.n += 1
    return anchors.n >= 3 and tied >= 0.7 * mass


cdef double median_gap(const Subset* cells, int64_t i) noexcept nogil:
    """Of the five gaps nearest the one after cell i."""
    cdef double gaps[5]
    cdef int64_t first = max(min(i - 2, cells.n - 6), <int64_t>0)
    cdef int a, b, n = min(cells.n - 1, <int64_t>5)
    for a in range(n):
        gaps[a] = gap_after(cells, first + a)
        for b in range(a, 0, -1):
            if gaps[b] < gaps[b - 1]:
                gaps[b], gaps[b - 1] = gaps[b - 1], gaps[b]
    return gaps[(n - 1) // 2]


cdef inline bint agree(double a, double b) noexcept nogil:
    return a < 1.5 * b and b < 1.5 * a


cdef bint is_one_step(const Subset* anchors, int64_t i) noexcept nogil:
    """Whether the gap after anchor i is like those around it, or follows their steady drift."""
    cdef double gap = gap_after(anchors, i), nearer, after
    cdef int side
    if agree(gap, median_gap(anchors, i)):
        return True
    for side in range(-1, 2, 2):
        if 0 <= i + 2 * side < anchors.n - 1:
            nearer, after = gap_after(anchors, i + side), gap_after(anchors, i + 2 * side)
            if 1.1 * after < nearer < gap < 1.8 * nearer:
                return True
    return False


cdef void widen_to_gaps(const Subset* anchors, Cells* cells) noexcept nogil:
    """Anchors reach halfway to each other. Values beyond them take the nearest one's step."""
    cdef Cell* cell
    cdef double step, gap
    cdef int64_t i
    for i in range(anchors.n):
        cell, step = anchors.at[i], median_gap(anchors, i)
        widen(cell, step)
        if i and is_one_step(anchors, i - 1):
            cell.low = cell.t - 0.5 * gap_after(anchors, i - 1)
        if i < anchors.n - 1 and is_one_step(anchors, i):
            cell.high = cell.t + 0.5 * gap_after(anchors, i)
        if i == 0:
            cell.low = min(cell.low, 2 * cell.t - cell.high)
        elif i == anchors.n - 1:
            cell.high = max(cell.high, 2 * cell.t - cell.low)
    for i in range(cells.n):
        cell = &cells.at[i]
        if cell < anchors.at[0]:
            step, gap = extent(anchors.at[0]), cells.at[i + 1].t - cell.t
        elif cell > anchors.at[anchors.n - 1]:
            step, gap = extent(anchors.at[anchors.n - 1]), cell.t - cells.at[i - 1].t
        else:
            continue
        widen(cell, max(min(step, gap), extent(cell)))


cdef double jitter_of(const Subset* anchors, double step) noexcept nogil:
    """If the gaps of about one step have exactly two lengths, their difference; otherwise 0."""
    cdef double gap, least = INFINITY, most = 0
    cdef int64_t i
    for i in range(anchors.n - 1):
        if rint(gap_after(anchors, i) / step) == 1:
            least, most = min(least, gap_after(anchors, i)), max(most, gap_after(anchors, i))
    for i in range(anchors.n - 1):
        gap = gap_after(anchors, i)
        if rint(gap / step) < 2 and min(fabs(gap - least), fabs(gap - most)) > 1e-3 * step:
            return 0
    return most - least if most - least > 0.01 * step else 0


cdef double best_slope(const Subset* cells, double step) noexcept nogil:
    """Of the values against their places on a grid of about this step, by least squares."""
    cdef double place, value, places = 0, values = 0, squares = 0, products = 0
    cdef int64_t i
    for i in range(cells.n):
        value = cells.at[i].t - cells.at[0].t
        place = rint(value / step)
        places, values = places + place, values + value
        squares, products = squares + place * place, products + place * value
    return (cells.n * products - places * values) / (cells.n * squares - places * places)


cdef bint even_out(Cells* cells, Subset* anchors) noexcept nogil:
    """An even grid that was rounded again, as after a change of units, gets its own cells back."""
    cdef double step, fine, index, centre, least = INFINITY, most = -INFINITY, steps = 0
    if not find_anchors(cells, anchors) or anchors.n <= LEAST_ANCHORS:
        return False
    cdef double origin = anchors.at[0].t
    cdef int64_t i, reach = min(anchors.n - 1, <int64_t>6), first = (anchors.n - 1 - reach) // 2
    step = (anchors.at[first + reach].t - anchors.at[first].t) / reach
    fine = jitter_of(anchors, step)
    if not fine:
        return False
    for i in range(anchors.n - 1):
        steps += rint(gap_after(anchors, i) / step)
    step = best_slope(anchors, (anchors.at[anchors.n - 1].t - origin) / steps)
    for i in range(anchors.n):
        centre = anchors.at[i].t - origin - step * rint((anchors.at[i].t - origin) / step)
        least, most = min(least, centre), max(most, centre)
    if not most - least < min(1.2 * fine, 0.6 * step):
        return False
    widen_to_gaps(anchors, cells)
    origin += 0.5 * (least + most)
    for i in range(anchors.n):
        index = rint((anchors.at[i].t - origin) / step)
        anchors.at[i].low = origin + (index - 0.5) * step
        anchors.at[i].high = origin + (index + 0.5) * step
    return True


cdef Rounding widen_anchors(Cells* cells, double fine, Subset* anchors) noexcept nogil:
    """Take the gaps between values that recur as their steps, if they are much above `fine`."""
    cdef int64_t i, regular = 0, coarse = 0
    cdef bint firm
    if not find_anchors(cells, anchors):
        return EXACT_VALUES
    for i in range(anchors.n - 1):
        regular += agree(gap_after(anchors, i), median_gap(anchors, i))
        coarse += median_gap(anchors, i) > 1.5 * fine
    firm = anchors.n >= LEAST_ANCHORS and regular >= 0.75 * (anchors.n - 1)
    if 2 * coarse < anchors.n or (fine and not firm):
        return EXACT_VALUES
    widen_to_gaps(anchors, cells)
    return ON_GRID if firm else TIED_VALUES
