# Grids among the values: the finest, and coarser ones on which counts heap up.

from libc.math cimport INFINITY, fabs, fmod, pow, rint, sqrt
from libc.stdint cimport int64_t

from .._simd.dispatch cimport Bin
from .._summary.native cimport sort_bins
from .subset cimport Subset, gap_after, widen

cdef enum:
    LEAST_HEAPS = 4
    # Among lesser heaps, more are needed.
    LEAST_AMONG_OTHERS = 6
    MOST_MULTIPLE = 12


cdef double refined_step(const Subset* cells, double step, double* share) noexcept nogil:
    """Average `step` over the gaps that are its multiples; `share` of the telling ones are."""
    cdef double multiple, whole, length = 0, steps = 0
    cdef int64_t i, telling = 0, fitting = 0
    for i in range(cells.n - 1):
        multiple = gap_after(cells, i) / step
        # Over a long gap, any step fits as well as its own error allows.
        if multiple > 200:
            continue
        telling += 1
        whole = rint(multiple)
        if whole and fabs(multiple - whole) < min(0.02 * (1 + whole), 0.1):
            fitting += 1
            length += gap_after(cells, i)
            steps += whole
    share[0] = fitting / <double>telling if fitting >= 2 else 0
    return length / steps if steps else step


cdef double common_step(const Subset* cells) noexcept nogil:
    """The step of a grid that holds every value, or 0."""
    cdef double share, step = INFINITY
    cdef int64_t i
    for i in range(cells.n - 1):
        step = min(step, gap_after(cells, i))
    step = refined_step(cells, refined_step(cells, step, &share), &share)
    return step if share == 1 else 0


cdef double count_beside(const Subset* cells, int64_t i, int steps, double step) noexcept nogil:
    """The count `steps` along the grid from cell i, plus a half so that it has a logarithm."""
    cdef int direction = 1 if steps > 0 else -1
    cdef int64_t j = i + direction
    while 0 <= j < cells.n and (j - i) * direction <= 2:
        if fabs(cells.at[j].t - cells.at[i].t - steps * step) < 0.4 * step:
            return cells.at[j].count + 0.5
        j += direction
    return 0.5


cdef bint is_heap(const Subset* cells, int64_t i, double step) noexcept nogil:
    """Whether a count stands above a Gaussian peak through its four neighbours on the grid."""
    cdef double below, above, near, far, expected
    if cells.at[i].count < 3:
        return False
    below, above = count_beside(cells, i, -1, step), count_beside(cells, i, 1, step)
    near = sqrt(below * above)
    # The shoulder of a narrow peak stands out too, but is no peak itself.
    if cells.at[i].count < max(1.5 * near, below, above):
        return False
    far = sqrt(count_beside(cells, i, -2, step) * count_beside(cells, i, 2, step))
    expected = near * pow(max(near / far, 1.0), 1 / 3.0)
    return cells.at[i].count >= 1.5 * expected + 3 * sqrt(expected)


cdef double heap_step(const Subset* heaps, double fine, Bin* gaps) noexcept nogil:
    """The least gap that recurs between heaps and divides most others, or 0."""
    cdef double share, step
    cdef int64_t i, n = heaps.n - 1
    for i in range(n):
        gaps[i] = Bin(gap_after(heaps, i), 0)
    sort_bins(gaps, gaps + n, n)
    for i in range(n - 2):
        if (i and gaps[i].edge < 1.001 * gaps[i - 1].edge) or gaps[i].edge < 1.5 * fine:
            continue
        if gaps[i + 2].edge < 1.05 * gaps[i].edge:
            step = refined_step(heaps, refined_step(heaps, gaps[i + 1].edge, &share), &share)
            if share >= 0.6:
                return step
    return 0


cdef double heap_multiple(const Subset* heaps, double fine, double* origin) noexcept nogil:
    """The least multiple of `fine` whose grid holds most of the heaps' mass, or 0.

    This finds whole units where lesser heaps, as on halves and quarters, break up the gaps.
    """
    cdef double mass[MOST_MULTIPLE]
    cdef int members[MOST_MULTIPLE]
    cdef double total, index
    cdef int multiple, phase, best
    cdef int64_t i
    for multiple in range(2, MOST_MULTIPLE + 1):
        total, best = 0, 0
        for phase in range(multiple):
            mass[phase], members[phase] = 0, 0
        for i in range(heaps.n):
            index = rint((heaps.at[i].t - heaps.at[0].t) / fine)
            phase = <int>fmod(index, multiple)
            mass[phase] += heaps.at[i].count
            members[phase] += 1
            total += heaps.at[i].count
            best = phase if mass[phase] > mass[best] else best
        if members[best] >= LEAST_AMONG_OTHERS and mass[best] >= max(0.6, 1.8 / multiple) * total:
            origin[0] = heaps.at[0].t + best * fine
            return multiple * fine
    return 0


cdef double heap_origin(const Subset* heaps, double step) noexcept nogil:
    cdef double offset, origin = 0, most = 0
    cdef int64_t i
    for i in range(heaps.n - 1):
        offset = gap_after(heaps, i) / step
        if fabs(offset - rint(offset)) < 0.05 and heaps.at[i].count > most:
            origin, most = heaps.at[i].t, heaps.at[i].count
    return origin


cdef double mass_below(const Subset* cells, double most) noexcept nogil:
    """With each count cut to at most this."""
    cdef double mass = 0
    cdef int64_t i
    for i in range(cells.n):
        mass += min(cells.at[i].count, most)
    return mass


cdef double second_count(const Subset* cells) noexcept nogil:
    cdef double first = 0, second = 0
    cdef int64_t i
    for i in range(cells.n):
        second = max(second, min(first, cells.at[i].count))
        first = max(first, cells.at[i].count)
    return second


cdef void widen_heap(const Subset* grid, int64_t i, double fine, double step) noexcept nogil:
    """Where fine values end and coarse ones begin, as with significant figures, they only touch."""
    cdef Cell* cell = grid.at[i]
    cdef double below = count_beside(grid, i, -1, fine), above = count_beside(grid, i, 1, fine)
    if min(below, above) > max(0.7 * cell.count, 10.0):
        return
    widen(cell, step)
    if below > max(10.0, 0.5 * cell.count * fine / step) and (
        i + 1 < grid.n and gap_after(grid, i) > 0.9 * step
    ):
        cell.low = cell.t - 0.5 * fine
    if above > max(10.0, 0.5 * cell.count * fine / step) and (
        i and gap_after(grid, i - 1) > 0.9 * step
    ):
        cell.high = cell.t + 0.5 * fine


cdef double widen_heaps(Subset* grid, double fine, Subset* heaps, Bin* gaps) noexcept nogil:
    """Keep in `grid` the values on a coarser grid of heaps. Returns its step, or 0 if none."""
    cdef double step, offset, origin, spike
    cdef int64_t i
    heaps.n = 0
    for i in range(grid.n):
        if is_heap(grid, i, fine):
            heaps.at[heaps.n] = grid.at[i]
            heaps.n += 1
    # A long thin tail has heaps by chance, and a narrow peak may pass for one more.
    if heaps.n < LEAST_HEAPS or mass_below(heaps, second_count(heaps)) < (
        0.01 * mass_below(grid, INFINITY)
    ):
        return 0
    step = heap_step(heaps, fine, gaps)
    if step:
        origin = heap_origin(heaps, step)
    else:
        step = heap_multiple(heaps, fine, &origin)
    if not step:
        return 0
    # A count far above all other heaps was not made by rounding.
    heaps.n, spike = 0, 3 * second_count(grid)
    for i in range(grid.n):
        offset = (grid.at[i].t - origin) / step
        if fabs(offset - rint(offset)) * step < min(0.7 * fine, 0.1 * step) and (
            grid.at[i].count < spike
        ):
            widen_heap(grid, i, fine, step)
            heaps.at[heaps.n] = grid.at[i]
            heaps.n += 1
    grid[0], heaps[0] = heaps[0], grid[0]
    return step
