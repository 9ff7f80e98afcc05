# A few cells with nearly the likelihood of many, on which an ascent costs microseconds.
#
# Each run of neighbours becomes its two-point Gauss rule, which keeps three moments. The error
# falls as the fourth power of the run's width.

from libc.math cimport INFINITY, ceil, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .._base.numeric cimport clamp, square
from .._family.native cimport Law
from .._recording.native cimport Cell, Cells, append, pack, release, reserve, sort_cells

cdef enum:
    # Points, bounded intervals, and intervals open below or above. Only cells of one kind can pool.
    KINDS = 4
    # Narrowing the runs by a third this often crosses the range of float64.
    MOST_NARROWINGS = 400

# A cell is far from a crowded run if it lies this many times the run's central range beyond it.
cdef double FAR_RANGES = 2
# The more a pooled cell holds beyond this count, the more a narrow component gains from its false
# precision, and the longer it takes to vanish on all cells. So the least width, in gaps, grows by
# this for each factor of e, up to so many.
cdef double POOLED_COUNT = 100, GAPS_PER_FACTOR = 0.15, MOST_FACTORS = 8


cdef inline int kind_of(const Cell* cell) noexcept nogil:
    if cell.low == cell.high:
        return 0
    return 2 if cell.low == -INFINITY else 3 if cell.high == INFINITY else 1


cdef inline int64_t run_end(
    const Cells* cells, Law law, int64_t first, double width
) noexcept nogil:
    cdef double limit = law.unstabilised(law.stabilised(cells.at[first].t) + width)
    cdef int64_t half, last = first, left = cells.n - first
    while left > 1:
        half = left >> 1
        last += half * (cells.at[last + half].t <= limit)
        left -= half
    return last + 1


cdef double widest_run(const Cells* cells, Law law, int groups) noexcept nogil:
    """A width that needs at most `groups` runs, even if there are no empty stretches."""
    cdef int64_t lowest = law.of_scales and cells.at[0].t <= 0 and cells.n > 1
    cdef double top = law.stabilised(cells.at[cells.n - 1].t)
    return (top - law.stabilised(cells.at[lowest].t)) / (groups - 2)


cdef double run_width(const Cells* cells, Law law, int groups) noexcept nogil:
    """Near the least that needs at most `groups` runs. Empty stretches need none."""
    cdef double width = widest_run(cells, law, groups), enough = width
    cdef int64_t first, runs
    cdef int _
    for _ in range(MOST_NARROWINGS):
        first, runs = 0, 0
        while first < cells.n and runs <= groups:
            first, runs = run_end(cells, law, first, width), runs + 1
        if runs > groups:
            break
        enough = width
        if 3 * runs >= 2 * groups or runs == cells.n:
            break
        width *= min(1.1 * runs / groups, 0.7)
    return enough


cdef void append_rule(const Cell* run, int64_t n, Law law, Cells* out) noexcept nogil:
    cdef double gap, term, mass = 0, m1 = 0, m2 = 0, m3 = 0
    cdef double variance, lean, reach, share, t, below = 0, above = 0
    cdef double unit = run[n - 1].t - run[0].t if n else 0
    cdef double scale = 1 / unit if unit > 1e-300 else 0
    cdef int64_t i
    cdef int side
    if n <= 2:
        for i in range(n):
            append(out, run[i])
        return
    for i in range(n):
        gap, term = (run[i].t - run[0].t) * scale, run[i].count
        mass += term
        m1 += term * gap
        m2 += term * gap * gap
        m3 += term * gap * gap * gap
    m1, m2, m3 = m1 / mass, m2 / mass, m3 / mass
    variance = max(m2 - m1 * m1, 1e-12)
    lean = 0.5 * (m3 - m1 * (3 * m2 - 2 * m1 * m1)) / variance
    reach = sqrt(square(lean) + variance)
    if run[0].low != run[0].high:
        for i in range(n):
            below += run[i].count / mass * (law.sample_at(run[i].t) - run[i].low)
            above += run[i].count / mass * (run[i].high - law.sample_at(run[i].t))
    for side in range(-1, 2, 2):
        t = run[0].t + unit * clamp(m1 + lean + side * reach, 0, 1)
        share = max(0.5 - 0.5 * side * lean / reach, 1e-16)
        gap = law.sample_at(t) if below + above else t
        append(out, Cell(t, mass * share, gap - below, gap + above))


cdef void append_parts(
    const Cell* run, int64_t n, double left, Law law, double quota, Cells* out
) noexcept nogil:
    """Cut a run whose mass is `left` into parts of equal mass, as few as the quota allows."""
    cdef double mass = 0, parts = ceil(left / quota)
    cdef int64_t i, first = 0
    for i in range(n if parts > 1 else 0):
        if i > first and (mass + 0.5 * run[i].count) * parts > left:
            append_rule(run + first, i - first, law, out)
            first, left, mass, parts = i, left - mass, 0, parts - 1
            if parts == 1:
                break
        mass += run[i].count
    append_rule(run + first, n - first, law, out)


cdef void append_crowd(
    const Cell* run, int64_t n, double mass, Law law, double quota, Cells* out
) noexcept nogil:
    """Cells far from the others get rules of their own, or would drag many values off with them."""
    cdef double low = run[n // 8].t, high = run[n - 1 - n // 8].t
    cdef int64_t first = 0, stop = n
    while run[first].t < low - FAR_RANGES * (high - low):
        first, mass = first + 1, mass - run[first].count
    while run[stop - 1].t > high + FAR_RANGES * (high - low):
        stop, mass = stop - 1, mass - run[stop - 1].count
    append_rule(run, first, law, out)
    append_parts(run + first, stop - first, mass, law, quota, out)
    append_rule(run + stop, n - stop, law, out)


cdef int append_runs(
    const Cells* cells, Law law, double width, double quota, Cells* out
) noexcept nogil:
    """Returns how many runs there were."""
    cdef const Cell* first = cells.at
    cdef const Cell* stop = cells.at + cells.n
    cdef const Cell* cell
    cdef double mass, limit
    cdef int runs = 0
    while first < stop:
        limit, mass = law.unstabilised(law.stabilised(first.t) + width), first.count
        cell = first + 1
        while cell < stop and cell.t <= limit:
            mass += cell.count
            cell += 1
        if mass > quota:
            append_crowd(first, cell - first, mass, law, quota, out)
        else:
            append_rule(first, cell - first, law, out)
        first = cell
        runs += 1
    return runs


cdef void append_rules(
    const Cells* cells, Law law, int groups, double quota, Cells* out
) noexcept nogil:
    cdef int64_t start = out.n
    if 3 * append_runs(cells, law, widest_run(cells, law, groups), quota, out) < 2 * groups:
        out.n = start
        append_runs(cells, law, run_width(cells, law, groups), quota, out)


cdef int pool_cells(
    const Cells* cells, Law law, int groups, double quota, Cells* out
) except -1 nogil:
    """Pool runs of equal width, at most `groups` of each kind, cut again to hold `quota`."""
    cdef Cells alike
    cdef int64_t i
    cdef int kind
    reserve(out, 2 * cells.n)
    if cells.n <= 2 * groups:
        memcpy(out.at, cells.at, cells.n * sizeof(Cell))
        out.n = cells.n
    elif not cells.n_intervals:
        append_rules(cells, law, groups, quota, out)
    else:
        alike.at, alike.room = NULL, 0
        reserve(&alike, cells.n)
        for kind in range(KINDS):
            alike.n = 0
            for i in range(cells.n):
                if kind_of(&cells.at[i]) == kind:
                    append(&alike, cells.at[i])
            if alike.n:
                append_rules(&alike, law, groups, quota, out)
        release(&alike)
        sort_cells(out)
    pack(out)
    if out.n < cells.n:
        out.least_gaps += GAPS_PER_FACTOR * clamp(
            log(out.total / (POOLED_COUNT * groups)), 0, MOST_FACTORS
        )
    return 0


cdef int outline(const Cells* cells, Law law, int groups, Cells* out) except -1 nogil:
    """At most `groups` points, each the centre of mass of a run."""
    cdef double mass, moment, t, width = 0 if cells.n <= groups else run_width(cells, law, groups)
    cdef int64_t i, stop, first = 0
    reserve(out, groups)
    while first < cells.n:
        stop = run_end(cells, law, first, width) if out.n < groups - 1 else cells.n
        mass, moment = 0, 0
        for i in range(first, stop):
            mass += cells.at[i].count
            moment += cells.at[i].count * (cells.at[i].t - cells.at[first].t)
        if mass > 0:
            t = cells.at[first].t + moment / mass
            append(out, Cell(t, mass, t, t))
        first = stop
    pack(out)
    return 0
