# The step between neighbouring values: even, or drifting as after a logarithm.

from libc.math cimport INFINITY, ceil, exp, fabs, floor, frexp, log, rint
from libc.stdint cimport int64_t

from .._moments.native cimport Limits

cdef enum:
    # Values recorded this often are no chance ties. At least so many of them show a pattern.
    RECURRING_COUNT = 5
    PATTERN = 6
    # An even grid with an odd value at each end changes the length of its gaps this often.
    LENGTH_CHANGES = 2
    # The most shifted grids that are told apart.
    MOST_GRIDS = 200
    # Geometric bins near zero that must each hold one value of a grid.
    FIRST_BINS = 12

# Ratios are a little off the round numbers that gaps take, or float noise would decide.
# Gaps within the first are alike; a drifting gap may grow by the second, as log 2 / log 1.5 is
# 1.71.
cdef double ALIKE = 1.55, DRIFTING = 1.85
# Over more steps than this, any step fits as well as its own error allows.
cdef double TELLING_STEPS = 200.5
# A gap is a multiple of a step within this share of a step for each, and at most the second.
cdef double STEP_ERROR = 0.02, MOST_STEP_ERROR = 0.1
# Recurring values must hold this share of the data for their gaps to be steps.
cdef double RECURRING_SHARE = 0.7
# A gap is no step if finer values inside it hold this share of the count at either end.
cdef double INSIDE_SHARE = 0.2
# The share of gaps that are regular in a grid, and of places that a union of grids fills.
cdef double REGULAR_SHARE = 0.75, FILLED_SHARE = 0.8
# Values that were rounded again lie off an even grid over this much of a step, or of a finer one.
cdef double JITTER = 0.45, FINE_JITTER = 1.2
# Single precision has 24 bits. Its spacing is no step if the data spans this many.
cdef double SINGLE_SPACING = 2.0**-21, MANY_STEPS = 1000


cdef double averaged_step(const Cells* cells, double step, bint* fits) noexcept nogil:
    """Average `step` over the gaps that are its multiples, and say if all telling ones are."""
    cdef double multiple, whole, length = 0, steps = 0
    cdef int64_t i, telling = 0, fitting = 0
    for i in range(cells.n - 1):
        multiple = gap_after(cells, i) / step
        if not multiple <= TELLING_STEPS:
            continue
        telling, whole = telling + 1, <int>(multiple + 0.5)
        if whole and fabs(multiple - whole) < min(STEP_ERROR * (1 + whole), MOST_STEP_ERROR):
            fitting, length, steps = fitting + 1, length + gap_after(cells, i), steps + whole
    fits[0] = 2 <= fitting == telling
    return length / steps if steps else step


cdef double common_step(const Cells* cells) noexcept nogil:
    """The step of an even grid that holds every value, or 0."""
    cdef double step = INFINITY
    cdef bint fits
    cdef int64_t i
    for i in range(cells.n - 1):
        step = min(step, gap_after(cells, i))
    step = averaged_step(cells, averaged_step(cells, step, &fits), &fits)
    return step if fits else 0


cdef bint is_float_spacing(const Cells* cells, double step, double offset) noexcept nogil:
    cdef double first = cells.at[0].t, last = cells.at[cells.n - 1].t
    cdef int exponent
    return (
        frexp(step, &exponent) == 0.5
        and step <= SINGLE_SPACING * max(fabs(first + offset), fabs(last + offset))
        and last - first > MANY_STEPS * step
    )


cdef bint find_recurring(const Cells* cells, Cells* recurring) noexcept nogil:
    """Copy the values that recur. Returns whether they are enough to judge the steps by."""
    cdef double total = 0
    cdef int64_t i
    recurring.n, recurring.total = 0, 0
    for i in range(cells.n):
        total += cells.at[i].count
        if cells.at[i].count >= RECURRING_COUNT:
            append(recurring, cells.at[i])
            recurring.total += cells.at[i].count
    return recurring.n >= 3 and recurring.total >= RECURRING_SHARE * total


cdef inline double drift_at(const Cells* cells, int64_t i) noexcept nogil:
    """The log ratio of the gaps on either side of cell i. Beyond the ends the drift goes on."""
    i = min(max(i, <int64_t>1), cells.n - 2)
    return log(gap_after(cells, i) / gap_after(cells, i - 1))


cdef bint is_drifting(const Cells* cells, int64_t i) noexcept nogil:
    """Whether the gap after cell i lies in a run of three that steadily widen or narrow."""
    i = min(max(i, <int64_t>1), cells.n - 3)
    cdef double before = drift_at(cells, i), after = drift_at(cells, i + 1)
    return cells.n > 3 and (
        before * after > 0
        and LAG_PRECISION < min(fabs(before), fabs(after))
        and max(fabs(before), fabs(after)) < log(DRIFTING)
    )


cdef double edge_share(const Cells* cells, int64_t i) noexcept nogil:
    """How far across the gap after cell i its edge lies.

    Where gaps drift, this is the series, in the drift, for values that are logarithms of an even
    grid. It is right to second order for any smooth function of one.
    """
    if not is_drifting(cells, i):
        return 0.5
    cdef double before = drift_at(cells, i), after = drift_at(cells, i + 1)
    cdef double from_before = -before / 8 - before * before / 16
    cdef double from_after = -after / 8 + after * after / 16
    if i == 0 or i == cells.n - 2:
        return 0.5 + (from_before if i else from_after)
    return 0.5 + (from_before + from_after) / 2


cdef bint is_regular(const Cells* cells, int64_t i) noexcept nogil:
    """Whether the gap after cell i drifts, or is like one beside it."""
    return (
        is_drifting(cells, i)
        or (i > 0 and fabs(drift_at(cells, i)) < log(ALIKE))
        or (i < cells.n - 2 and fabs(drift_at(cells, i + 1)) < log(ALIKE))
    )


cdef double median_gap(const Cells* cells, int64_t i) noexcept nogil:
    """Of the gaps to and beyond the neighbours of cell i; of two middle ones, the smaller."""
    cdef double gaps[4]
    cdef int64_t first = max(min(i - 2, cells.n - 5), <int64_t>0)
    cdef int a, b, n = min(cells.n - 1, <int64_t>4)
    for a in range(n):
        gaps[a] = gap_after(cells, first + a)
        for b in range(a, 0, -1):
            if gaps[b] < gaps[b - 1]:
                gaps[b], gaps[b - 1] = gaps[b - 1], gaps[b]
    return gaps[(n - 1) // 2]


cdef bint is_step(
    const Cells* cells, const Cells* recurring, int64_t i, double fine
) noexcept nogil:
    """Whether the gap after recurring value i is one step, which is coarser than `fine`."""
    cdef const Cell* pair = recurring.at + i
    cdef double inside = 0
    cdef int64_t j
    if not (0 <= i < recurring.n - 1 and gap_after(recurring, i) > ALIKE * fine):
        return False
    if fine:
        for j in range(nearest_cell(cells, pair[0].t) + 1, nearest_cell(cells, pair[1].t)):
            inside += cells.at[j].count
    return inside < INSIDE_SHARE * min(pair[0].count, pair[1].count) and is_regular(recurring, i)


cdef Rounding reach_to_neighbours(const Cells* cells, Cells* recurring, double fine) noexcept nogil:
    """Let each recurring value reach to the edge that it shares with the next, if a step away."""
    cdef Cell* cell
    cdef double below, above = 0, next_below = 0
    cdef int64_t i, steps = 0
    for i in range(recurring.n):
        cell, below, above, next_below = &recurring.at[i], next_below, 0, 0
        if is_step(cells, recurring, i, fine):
            steps, above = steps + 1, edge_share(recurring, i) * gap_after(recurring, i)
            next_below = gap_after(recurring, i) - above
        if i == 0 and above and is_drifting(recurring, 0):
            below = 0.5 * gap_after(recurring, 0) * exp(-drift_at(recurring, 0))
        elif i == recurring.n - 1 and below and is_drifting(recurring, i - 1):
            above = 0.5 * gap_after(recurring, i - 1) * exp(drift_at(recurring, i))
        # Fine values that adjoin keep their place, as where significant figures change.
        if i and gap_after(recurring, i - 1) < ALIKE * fine:
            below = 0.5 * fine
        if i < recurring.n - 1 and gap_after(recurring, i) < ALIKE * fine:
            above = 0.5 * fine
        if not (below or above):
            below = 0.5 * (fine or median_gap(recurring, i))
        cell.low, cell.high = cell.t - (below or above), cell.t + (above or below)
    if steps >= PATTERN - 1 and (fine or steps >= REGULAR_SHARE * (recurring.n - 1)):
        return ON_GRID
    return EXACT_VALUES if fine else TIED_VALUES


cdef inline double steps_across(double gap, double step) noexcept nogil:
    """Rounding again lengthens a gap by up to this much more than it shortens one."""
    return max(floor(gap / step + 0.37), 1.0)


cdef bint straighten(Cells* recurring, double fine) noexcept nogil:
    """An even grid that was rounded again, as after a change of units, gets its own cells back.

    It is the least-squares line through the values against their places on it.
    """
    cdef int64_t i, n = recurring.n, drifting = 0, repeats = 0, middle = (n - 1 - PATTERN) // 2
    cdef double step, value, place = 0, places = 0, values = 0, squares = 0, products = 0
    cdef double origin = recurring.at[0].t, least = INFINITY, most = -INFINITY
    cdef double rough = (recurring.at[n - 1 - middle].t - recurring.at[middle].t) / (
        n - 1 - 2 * middle
    )
    for i in range(n):
        value = recurring.at[i].t - origin
        places, values = places + place, values + value
        squares, products = squares + place * place, products + place * value
        if i < n - 1:
            place += steps_across(gap_after(recurring, i), rough)
            drifting += is_drifting(recurring, i)
            repeats += i > 0 and fabs(drift_at(recurring, i)) < STEP_ERROR
    step, place = (n * products - places * values) / (n * squares - places * places), 0
    for i in range(n):
        value = recurring.at[i].t - origin - step * place
        least, most = min(least, value), max(most, value)
        place += steps_across(gap_after(recurring, i), rough) if i < n - 1 else 0
    # Its gaps take two lengths in turn, but not strictly so, as those of two shifted grids would.
    if 2 * drifting > n or not 0 < repeats < n - 2 - LENGTH_CHANGES:
        return False
    if step < ALIKE * fine or most - least > (FINE_JITTER * fine or JITTER * step):
        return False
    origin += 0.5 * (least + most)
    for i in range(n):
        place = rint((recurring.at[i].t - origin) / step)
        recurring.at[i].low = origin + (place - 0.5) * step
        recurring.at[i].high = origin + (place + 0.5) * step
    return True


cdef void adopt(Cells* cells, const Cells* recurring) noexcept nogil:
    """Copy the recurring values' intervals back. Values beyond them take the nearest one's step."""
    cdef const Cell* first = recurring.at
    cdef const Cell* last = recurring.at + recurring.n - 1
    cdef const Cell* known = first
    cdef Cell* cell
    cdef int64_t i
    for i in range(cells.n):
        cell = &cells.at[i]
        if cell.t < first.t:
            widen(cell, max(min(extent(first), gap_after(cells, i)), extent(cell)))
        elif cell.t > last.t:
            widen(cell, max(min(extent(last), gap_after(cells, i - 1)), extent(cell)))
        elif cell.t == known.t:
            cell[0], known = known[0], known + 1


cdef bint widen_shifted_grids(Cells* cells, const Cells* recurring, double fine) noexcept nogil:
    """Give the lag at which values recur to all those that have a partner at that distance."""
    cdef Limits seen = Limits(recurring.at[0].t, recurring.at[recurring.n - 1].t)
    cdef Lag lag
    cdef double t
    cdef int64_t i
    # Values that fill much of a fine grid recur at any multiple of its step.
    if fine and recurrence(recurring, cells, fine, 0.5 * fine, seen, 0) > 0.5 * FILLED_SHARE:
        return False
    lag = best_lag(recurring, cells, ALIKE * fine, 0, seen, MOST_GRIDS)
    if lag.share < FILLED_SHARE:
        return False
    for i in range(cells.n):
        t = cells.at[i].t
        if partner_of(cells, t, lag.length, 0) >= 0 or partner_of(cells, t, -lag.length, 0) >= 0:
            widen(&cells.at[i], lag.length)
    return True


cdef Rounding find_steps(Cells* cells, double fine, Cells* recurring) noexcept nogil:
    """Widen exact values to their steps. `fine` is that of an even grid through all, or 0."""
    cdef Rounding found = EXACT_VALUES
    cdef int64_t i
    for i in range(cells.n if fine else 0):
        widen(&cells.at[i], fine)
    if find_recurring(cells, recurring) and not (fine and is_dense(recurring, fine)):
        if recurring.n > PATTERN and straighten(recurring, fine):
            found = ON_GRID
        elif recurring.n >= PATTERN and widen_shifted_grids(cells, recurring, fine):
            return ON_GRID
        else:
            found = reach_to_neighbours(cells, recurring, fine)
    if found != EXACT_VALUES:
        adopt(cells, recurring)
    return ON_GRID if fine else found


cdef bint is_dense(const Cells* recurring, double fine) noexcept nogil:
    """Whether too few gaps exceed `fine` to show any coarser step."""
    cdef int64_t i, longer = 0
    for i in range(recurring.n - 1):
        longer += gap_after(recurring, i) > ALIKE * fine
    return longer < PATTERN - 1


cdef double snap_geometric_bins(Cells* cells) noexcept nogil:
    """These are so fine near zero that each holds one value of a grid, if there is one.

    Returns its step, or 0. Each bin then reaches from its first value on the grid to its last.
    """
    cdef int64_t i, zero = nearest_cell(cells, 0)
    cdef Cells first = cells[0]
    cdef double step, low, high, count = 0
    first.at, first.n = cells.at + zero, FIRST_BINS
    if zero + FIRST_BINS > cells.n:
        return 0
    for i in range(FIRST_BINS):
        count += first.at[i].count
    step = common_step(&first)
    if count < 2 * FIRST_BINS or not extent(&first.at[FIRST_BINS - 1]) < 2 * STEP_ERROR * step:
        return 0
    # A value that fills its bin is known exactly, and the first bins are the fullest.
    step = gap_after(&first, 0) if gap_after(&first, 0) < ALIKE * step else step
    for i in range(cells.n):
        low = (ceil(cells.at[i].low / step - LAG_PRECISION) - 0.5) * step
        high = (ceil(cells.at[i].high / step - LAG_PRECISION) - 0.5) * step
        if low < high and extent(&cells.at[i]) > STEP_ERROR * step:
            cells.at[i] = Cell(0.5 * (low + high), cells.at[i].count, low, high)
        elif extent(&cells.at[i]) < step:
            widen(&cells.at[i], step)
    return step
