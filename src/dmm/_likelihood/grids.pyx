# How coarsely each value was rounded, judged by the values and their counts.
#
# Real columns have one step, or a fine one with heaps on coarser ones, or a step that drifts, as
# after a logarithm.

from libc.math cimport INFINITY, fabs, isfinite, pow, rint, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._simd.dispatch cimport Bin
from .._summary.histogram cimport sort_bins
from .cells cimport Cell, Cells, extent

cdef enum:
    # A value recorded this often is no chance tie.
    ANCHOR_COUNT = 5
    LEAST_HEAPS = 4
    LEAST_ANCHORS = 6

# Some of the cells, ascending.
cdef struct Subset:
    int64_t n
    Cell** at


cdef inline void widen(Cell* cell, double step) noexcept nogil:
    cell.low, cell.high = cell.t - 0.5 * step, cell.t + 0.5 * step


cdef inline double gap_after(const Subset* cells, int64_t i) noexcept nogil:
    return cells.at[i + 1].t - cells.at[i].t


cdef bint has_ties(const Cells* cells) noexcept nogil:
    cdef int64_t i
    for i in range(cells.n):
        if cells.at[i].count > 1.5:
            return True
    return False


cdef void merge_twins(Cells* cells, double offset) noexcept nogil:
    """Join values that differ only by arithmetic, as 0.1 + 0.2 and 0.3 do."""
    cdef Cell* at = cells.at
    cdef double precision = 5e-7, noise
    cdef int64_t i, last = 0
    for i in range(cells.n):
        if <float>(at[i].t + offset) != at[i].t + offset:
            precision = 1e-12
            break
    noise = min(
        precision * max(fabs(at[0].t + offset), fabs(at[cells.n - 1].t + offset)),
        1e-5 * (at[3 * cells.n // 4].t - at[cells.n // 4].t),
    )
    # Whole numbers in single precision are no twins, however far apart their clusters lie.
    if precision > 1e-12 and not is_sparse_noise(cells, noise):
        return
    for i in range(1, cells.n):
        if at[i].t - at[last].t > noise:
            last += 1
            at[last] = at[i]
        else:
            at[last].count += at[i].count
    cells.n = last + 1


cdef bint is_sparse_noise(const Cells* cells, double noise) noexcept nogil:
    """Whether values stay many when those within `noise` are joined."""
    cdef int64_t i, apart = 1
    for i in range(1, cells.n):
        apart += cells.at[i].t - cells.at[i - 1].t > noise
    return apart >= 10 and 6 * apart > cells.n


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
    cdef double near, far, expected
    if cells.at[i].count < 3:
        return False
    near = sqrt(count_beside(cells, i, -1, step) * count_beside(cells, i, 1, step))
    if cells.at[i].count < 1.5 * near:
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


cdef double second_count(const Subset* cells) noexcept nogil:
    cdef double first = 0, second = 0
    cdef int64_t i
    for i in range(cells.n):
        second = max(second, min(first, cells.at[i].count))
        first = max(first, cells.at[i].count)
    return second


cdef double widen_heaps(Subset* grid, double fine, Subset* heaps, Bin* gaps) noexcept nogil:
    """Keep in `grid` the values on a coarser grid of heaps. Returns its step, or 0 if none."""
    cdef double step, offset, origin = 0, most = 0
    cdef int64_t i, kept = 0
    heaps.n = 0
    for i in range(grid.n):
        if is_heap(grid, i, fine):
            heaps.at[heaps.n] = grid.at[i]
            heaps.n += 1
    step = heap_step(heaps, fine, gaps) if heaps.n >= LEAST_HEAPS else 0
    if not step:
        return 0
    # A count far above all other heaps was not made by rounding.
    cdef double spike = 3 * second_count(grid)
    for i in range(heaps.n - 1):
        offset = gap_after(heaps, i) / step
        if fabs(offset - rint(offset)) < 0.05 and heaps.at[i].count > most:
            origin, most = heaps.at[i].t, heaps.at[i].count
    for i in range(grid.n):
        offset = (grid.at[i].t - origin) / step
        if fabs(offset - rint(offset)) * step < min(0.7 * fine, 0.1 * step) and (
            grid.at[i].count < spike
        ):
            widen(grid.at[i], step)
            grid.at[kept] = grid.at[i]
            kept += 1
    grid.n = kept
    return step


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


cdef void widen_to_gaps(const Subset* anchors, Cells* cells) noexcept nogil:
    """Anchors reach halfway to each other. Values beyond them take the nearest one's step."""
    cdef Cell* cell
    cdef double step, gap
    cdef int64_t i
    for i in range(anchors.n):
        cell, step = anchors.at[i], median_gap(anchors, i)
        widen(cell, step)
        if i and agree(gap_after(anchors, i - 1), step):
            cell.low = cell.t - 0.5 * gap_after(anchors, i - 1)
        if i < anchors.n - 1 and agree(gap_after(anchors, i), step):
            cell.high = cell.t + 0.5 * gap_after(anchors, i)
    for i in range(cells.n):
        cell = &cells.at[i]
        if cell < anchors.at[0]:
            step, gap = extent(anchors.at[0]), cells.at[i + 1].t - cell.t
        elif cell > anchors.at[anchors.n - 1]:
            step, gap = extent(anchors.at[anchors.n - 1]), cell.t - cells.at[i - 1].t
        else:
            continue
        widen(cell, max(min(step, gap), extent(cell)))


cdef Rounding widen_anchors(Cells* cells, double fine, Subset* anchors) noexcept nogil:
    """Take the gaps between values that recur as their steps, if they are much above `fine`."""
    cdef double mass = 0, tied = 0
    cdef int64_t i, regular = 0, coarse = 0
    cdef bint firm
    anchors.n = 0
    for i in range(cells.n):
        mass += cells.at[i].count
        if cells.at[i].count >= ANCHOR_COUNT:
            tied += cells.at[i].count
            anchors.at[anchors.n] = &cells.at[i]
            anchors.n += 1
    if anchors.n < 3 or tied < 0.7 * mass:
        return EXACT_VALUES
    for i in range(anchors.n - 1):
        regular += agree(gap_after(anchors, i), median_gap(anchors, i))
        coarse += median_gap(anchors, i) > 1.5 * fine
    firm = anchors.n >= LEAST_ANCHORS and regular >= 0.75 * (anchors.n - 1)
    if 2 * coarse < anchors.n or (fine and not firm):
        return EXACT_VALUES
    widen_to_gaps(anchors, cells)
    return ON_GRID if firm else TIED_VALUES


cdef int find_steps(Cells* cells, double offset, bint discrete) except -1 nogil:
    """Widen exact cells to their steps, and return the Rounding. `offset` was taken from each."""
    cdef Subset grid, chosen
    cdef Rounding found = EXACT_VALUES
    cdef double fine, step
    cdef int64_t i
    if cells.n < 3 or not has_ties(cells):
        return EXACT_VALUES
    if not discrete:
        merge_twins(cells, offset)
    cdef Bin* gaps = <Bin*>allocate(2 * cells.n * (sizeof(Bin) + sizeof(Cell*)))
    grid = Subset(cells.n, <Cell**>(gaps + 2 * cells.n))
    chosen = Subset(0, grid.at + cells.n)
    for i in range(cells.n):
        grid.at[i] = &cells.at[i]
    step = fine = 1 if discrete else common_step(&grid)
    if fine and not discrete:
        found = ON_GRID
        for i in range(cells.n):
            widen(&cells.at[i], fine)
    while step:
        step = widen_heaps(&grid, step, &chosen, gaps)
    if grid.n < cells.n:
        found = ON_GRID
    else:
        found = max(found, widen_anchors(cells, fine, &chosen))
    free(gaps)
    return found


cdef double typical_step(const Cells* cells) except -1 nogil:
    """The median, over the samples, of the width of their bounded cells."""
    cdef Bin* steps = <Bin*>allocate(2 * cells.n * sizeof(Bin))
    cdef double left = 0, step = 0
    cdef int64_t i, n = 0
    for i in range(cells.n):
        if isfinite(extent(&cells.at[i])):
            steps[n] = Bin(extent(&cells.at[i]), cells.at[i].count)
            left += 0.5 * steps[n].count
            n += 1
    sort_bins(steps, steps + n, n)
    for i in range(n):
        step, left = steps[i].edge, left - steps[i].count
        if left <= 0:
            break
    free(steps)
    return step
