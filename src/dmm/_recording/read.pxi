# From the bins of a digest, or from Intervals, to cells that say how each value was recorded.

from libc.float cimport DBL_EPSILON
from libc.math cimport ilogb, isfinite, ldexp, sqrt
from libc.stdint cimport int64_t

from .._base.native cimport NO_FAULT
from .._base.numeric cimport clamp, from_units, in_units, range_exponent
from .._family.native cimport Law
from .._moments.native cimport Limits, Problem
from .._simd.dispatch cimport Bin
from .._summary.native cimport (
    EXACT, Digest, Histogram, PowerSums, bin_width, effective_size, heaviest_tie, mean_of, width_of,
)


cdef inline double in_tally(const Tally* tally, double x) noexcept nogil:
    return in_units(x, tally.origin, tally.exponent)


cdef Limits covered_range(const PowerSums* sums, Problem problem) noexcept nogil:
    """Of the data, its cells and the fixed atoms."""
    cdef double atom, reach = 0.5 * max(problem.resolution, 0.0)
    cdef Limits covered = Limits(sums.low, sums.high)
    cdef int64_t i
    if isfinite(sums.low - reach) and isfinite(sums.high + reach):
        covered = Limits(sums.low - reach, sums.high + reach)
    for i in range(2 * problem.n_intervals):
        atom = problem.intervals[4 * (i // 2) + 2 + i % 2]
        if isfinite(atom) and problem.n_intervals < 3:
            covered = Limits(min(covered.low, atom), max(covered.high, atom))
    for i in range(problem.n_fixed):
        atom = sqrt(problem.fixed[i]) if problem.law.power == 2 else problem.fixed[i]
        covered = Limits(min(covered.low, atom), max(covered.high, atom))
    return covered


cdef void choose_units(const Digest* digest, Problem problem, Tally* tally) noexcept nogil:
    cdef Limits covered = covered_range(&digest.sums, problem)
    cdef int exponent = digest.histogram.exponent
    tally.origin, tally.exponent, tally.width, tally.relative_width = 0, 0, 0, 0
    if problem.law.has_sigma:
        # Subtracting the origin must be exact, or a far cluster would blur the ones near zero.
        if 0 < 0.5 * covered.high <= covered.low or covered.high <= 0.5 * covered.low < 0:
            tally.origin = digest.sums.low
        tally.exponent = range_exponent(covered.low, covered.high)
    elif not problem.law.discrete:
        tally.exponent = range_exponent(0, max(-covered.low, covered.high))
    if problem.sigma > 0:
        # In units of a known sigma far from the range, squares would overflow.
        tally.exponent = max(tally.exponent, ilogb(problem.sigma))
    if problem.n_intervals or exponent == EXACT:
        return
    if digest.histogram.geometric:
        tally.relative_width = ldexp(DBL_EPSILON, exponent - EXACT)
    else:
        tally.width = ldexp(width_of(exponent), -tally.exponent)


cdef double bin_offset(const PowerSums* sums, const Tally* tally, Law law) noexcept nogil:
    """Where in its bin a sample lies on average.

    The exact mean tells, which matters for rounded data: whole numbers in bins of width 2 lie a
    quarter of the way in. Where rounding hides it, take the middle.
    """
    cdef double mean = 0, largest = ldexp(max(-sums.low, sums.high), -tally.exponent)
    cdef int64_t i
    if law.power == 2 or tally.width < 1e6 * DBL_EPSILON * largest:
        return 0.5 * max(tally.width - law.discrete, 0.0)
    for i in range(tally.cells.n):
        mean += tally.cells.at[i].t * tally.cells.at[i].count
    return clamp(
        in_tally(tally, mean_of(sums)) - mean / tally.cells.total, 1e-3 * tally.width, tally.width
    )


cdef int read_bins(const Digest* digest, Law law, Tally* tally) except -1 nogil:
    cdef const Histogram* histogram = &digest.histogram
    cdef double t, width, offset, scale = ldexp(1, -tally.exponent)
    cdef double boost = tally.cells.total / digest.sums.sums[0]
    cdef Cell* cell
    cdef int64_t i
    reserve(&tally.cells, histogram.size + 2)  # clipping may split the bins at the ends
    tally.cells.n = histogram.size
    for i in range(histogram.size):
        t = (histogram.bins[i].edge - tally.origin) * scale
        tally.cells.at[i] = Cell(t, histogram.bins[i].count * boost, t, t)
    if histogram.exponent == EXACT:
        return 0
    offset = bin_offset(&digest.sums, tally, law) if tally.width else 0
    for i in range(histogram.size):
        cell, width = &tally.cells.at[i], tally.width
        if histogram.geometric:
            width = bin_width(histogram, histogram.bins[i].edge) * scale
            offset = 0.5 * width
        if law.discrete and width <= 1:
            continue
        cell.low -= 0.5 * law.discrete
        cell.t, cell.high = min(cell.t + offset, law.high), cell.low + width
    return 0


cdef int read_intervals(const PowerSums* sums, Problem problem, Tally* tally) except -1 nogil:
    cdef int64_t i
    reserve(&tally.cells, problem.n_intervals)
    for i in range(problem.n_intervals):
        append(&tally.cells, Cell(
            in_tally(tally, problem.intervals[4 * i]),
            problem.intervals[4 * i + 1] * (tally.cells.total / sums.sums[0]),
            in_tally(tally, problem.intervals[4 * i + 2]),
            in_tally(tally, problem.intervals[4 * i + 3]),
        ))
    return 0


cdef void widen_all(Cells* cells, double step) noexcept nogil:
    cdef Cell* cell
    cdef int64_t i
    for i in range(cells.n):
        cell = &cells.at[i]
        if cell.high - cell.low < step:
            cell.low, cell.high = cell.t - 0.5 * step, cell.t + 0.5 * step


cdef void gather_at_limits(Cells* cells, const Bounds* bounds) noexcept nogil:
    """Join the values that differ from a limit of clipping only by arithmetic."""
    cdef Cell* at = cells.at
    cdef int64_t i, last = 0
    for i in range(1, cells.n):
        if is_at(at[i].t, bounds.clipped.low, bounds) or (
            is_at(at[last].t, bounds.clipped.high, bounds)
        ):
            at[last].count += at[i].count
        else:
            last += 1
            at[last] = at[i]
    cells.n = last + 1


cdef int detect_steps(Tally* tally, const Bounds* bounds, bint discrete) except -1 nogil:
    """A limit of clipping need not lie on the grid, so values at one have no say."""
    cdef Cells inner = tally.cells
    cdef Cell last = inner.at[inner.n - 1]
    cdef bint skips_first = is_at(inner.at[0].t, bounds.clipped.low, bounds)
    cdef bint skips_last = inner.n > 1 and is_at(last.t, bounds.clipped.high, bounds)
    cdef int64_t i
    inner.at, inner.n = inner.at + skips_first, inner.n - skips_first - skips_last
    tally.rounding = <Rounding>find_steps(&inner, ldexp(tally.origin, -tally.exponent), discrete)
    if discrete and tally.rounding != ON_GRID:
        tally.rounding = EXACT_VALUES
        for i in range(inner.n):
            inner.at[i].low = inner.at[i].high = inner.at[i].t
    tally.cells.n = skips_first + inner.n
    if skips_last:
        append(&tally.cells, last)
    if tally.rounding != EXACT_VALUES:
        tally.step = typical_step(&inner)
    return 0


cdef void place_at_ties(const Digest* digest, Tally* tally) noexcept nogil:
    """A bin that one value fills is better placed by that value than by the bin's middle."""
    cdef Cell* cell
    cdef Bin tie
    cdef int64_t i
    for i in range(tally.cells.n if digest.ties.size >= 3 else 0):
        cell = &tally.cells.at[i]
        if cell.count > 0.002 * tally.cells.total:
            tie = heaviest_tie(
                &digest.ties,
                from_units(cell.low, tally.origin, tally.exponent),
                from_units(cell.high, tally.origin, tally.exponent),
            )
            if 2 * tie.count / digest.sums.sums[0] > cell.count / tally.cells.total:
                cell.t = in_tally(tally, tie.edge)


cdef void detect_partial_grid(const Digest* digest, Problem problem, Tally* tally) noexcept nogil:
    """One that only some cells show, since others are exact values or wide bins."""
    if tally.width or tally.relative_width:
        place_at_ties(digest, tally)
    if tally.relative_width:
        tally.step = step_of_first_bins(&tally.cells)
        widen_all(&tally.cells, tally.step)
    elif not (has_limits(problem.clipped) or has_limits(problem.truncated)):
        tally.step = widen_teeth(&tally.cells, tally.width)
    if tally.step:
        tally.rounding = ON_GRID


cdef inline Limits limits_in_tally(const Tally* tally, Limits limits) noexcept nogil:
    return Limits(in_tally(tally, limits.low), in_tally(tally, limits.high))


cdef Limits meant_limits(const Digest* digest, Problem problem) noexcept nogil:
    """Truncating counts at the edge of their support can only mean that the edge is missing."""
    cdef Limits limits = problem.truncated
    if problem.law.discrete and not problem.n_intervals:
        limits.low += limits.low == problem.law.low < digest.sums.low
        limits.high -= limits.high == problem.law.high > digest.sums.high
    return limits


cdef int take_tally(const Digest* digest, Problem problem, Tally* tally) except -1 nogil:
    """Returns a Fault."""
    cdef Bounds bounds
    cdef int fault = NO_FAULT
    choose_units(digest, problem, tally)
    tally.cells.total, tally.rounding, tally.step = effective_size(&digest.sums), EXACT_VALUES, 0
    bounds.clipped = limits_in_tally(tally, problem.clipped)
    bounds.truncated = bounds.on_edges = limits_in_tally(tally, meant_limits(digest, problem))
    bounds.data = limits_in_tally(tally, Limits(digest.sums.low, digest.sums.high))
    bounds.offset, bounds.discrete = ldexp(tally.origin, -tally.exponent), problem.law.discrete
    if problem.n_intervals:
        read_intervals(&digest.sums, problem, tally)
        tally.rounding, tally.step = STATED, typical_step(&tally.cells)
    else:
        read_bins(digest, problem.law, tally)
        if problem.needs_likelihood and digest.histogram.exponent == EXACT:
            gather_at_limits(&tally.cells, &bounds)
    if problem.resolution > 0:
        tally.rounding, tally.step = STATED, ldexp(problem.resolution, -tally.exponent)
        widen_all(&tally.cells, tally.step)
    elif problem.resolution and not problem.n_intervals and digest.histogram.exponent == EXACT:
        detect_steps(tally, &bounds, problem.law.discrete)
    if problem.resolution and tally.rounding == EXACT_VALUES and not problem.law.discrete:
        detect_partial_grid(digest, problem, tally)
    bounds.step = 0 if problem.n_intervals else tally.step
    bounds.stated = tally.of_intervals = problem.n_intervals > 0
    if problem.needs_likelihood:
        fault = apply_limits(&tally.cells, &bounds)
    tally.truncated, tally.on_edges = bounds.truncated, bounds.on_edges
    return fault
