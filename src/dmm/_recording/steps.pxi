# How coarsely each value was rounded, judged by the values and their counts.
#
# Real columns have one step, or a fine one with heaps on coarser ones, or a step that drifts, as
# after a logarithm.

from libc.math cimport fabs, isfinite
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._simd.dispatch cimport Bin
from .._summary.native cimport sort_bins
from .subset cimport Subset, gap_after, widen

cdef enum:
    FIRST_BINS = 12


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


cdef int find_steps(Cells* cells, double offset, bint discrete) except -1 nogil:
    """Widen exact cells to their steps, and return the Rounding. `offset` was taken from each."""
    cdef Subset grid, chosen
    cdef Rounding found = EXACT_VALUES
    cdef double fine, step
    cdef bint heaped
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
    heaped = even_out(cells, &chosen)
    step *= not heaped
    while step:
        step = widen_heaps(&grid, step, &chosen, gaps)
        heaped |= step > 0
    found = ON_GRID if heaped else max(found, widen_anchors(cells, fine, &chosen))
    free(gaps)
    return found


cdef double step_of_first_bins(const Cells* cells) noexcept nogil:
    """Geometric bins are so fine near zero that each holds one value of a grid, if there is one."""
    cdef Cell* members[FIRST_BINS]
    cdef Subset first = Subset(FIRST_BINS, &members[0])
    cdef double step, count = 0
    cdef int64_t i, zero = nearest_cell(cells, 0)
    if zero + FIRST_BINS > cells.n:
        return 0
    for i in range(FIRST_BINS):
        members[i] = &cells.at[zero + i]
        count += members[i].count
    step = common_step(&first)
    if count < 2 * FIRST_BINS or not 16 * extent(members[FIRST_BINS - 1]) < step:
        return 0
    # The first gap is known best, as the first bins are the finest and the fullest.
    return gap_after(&first, 0) if gap_after(&first, 0) < 1.5 * step else step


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
