# From the bins of a digest, or from Intervals, to cells that say how each value was recorded.
#
# Values that differ by float noise are joined. Each distinct value then stands for the interval
# that reaches halfway to its neighbours on the grid, even or drifting, that the tied values show.
# Where counts heap up at a longer distance, the excess of each heap stands for an interval of that
# length. Limits open or cut the cells at the ends. What still stands out may be a point mass.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ilogb, isfinite, ldexp
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memset

from .._base.memory cimport allocate
from .._base.native cimport NO_FAULT
from .._base.numeric cimport clamp, from_units, range_exponent
from .._family.native cimport Law
from .._moments.native cimport Limits, Problem
from .._simd.dispatch cimport Bin
from .._summary.native cimport (
    EXACT, Digest, Histogram, PowerSums, Summary, bin_width, effective_size, heaviest_tie, mean_of,
    sort_bins, width_of,
)

from .._family.native import GAUSSIAN

# Only a value with this share of the data is sure to be among a digest's ties.
cdef double TIE_SHARE = 0.002
# The exact mean shows where in their bins values lie, if those are this many roundings wide.
cdef double RESOLVED_BINS = 1e6
# A count below this share of the data is what subtraction left of nothing.
cdef double NO_COUNT = 1e-14


cdef Limits covered_range(const PowerSums* sums, Problem problem) noexcept nogil:
    """Of the data, its cells and the fixed atoms."""
    cdef double x, reach = 0.5 * max(problem.resolution, 0.0)
    cdef Limits covered = Limits(sums.low, sums.high)
    cdef int64_t i
    if isfinite(sums.low - reach) and isfinite(sums.high + reach):
        covered = Limits(sums.low - reach, sums.high + reach)
    # The centres of one or two intervals say little of their range.
    for i in range(2 * problem.n_intervals if problem.n_intervals < 3 else 0):
        x = problem.intervals[4 * (i // 2) + 2 + i % 2]
        if isfinite(x):
            covered = Limits(min(covered.low, x), max(covered.high, x))
    for i in range(problem.n_fixed):
        x = problem.law.sample_at(problem.fixed[i])
        covered = Limits(min(covered.low, x), max(covered.high, x))
    return covered


cdef void choose_units(
    Limits covered, const Digest* digest, Law law, Recording* out
) noexcept nogil:
    out.origin, out.exponent = 0, 0
    if law.of_locations:
        # Subtracting the origin must be exact, or a far cluster would blur the ones near zero.
        if 0 < 0.5 * covered.high <= covered.low or covered.high <= 0.5 * covered.low < 0:
            out.origin = digest.sums.low
        out.exponent = range_exponent(covered.low, covered.high)
    elif law.of_scales:
        out.exponent = range_exponent(0, max(-covered.low, covered.high))


cdef double bin_offset(const PowerSums* sums, const Recording* recording, Law law) noexcept nogil:
    """Where in its linear bin a sample lies on average.

    The exact mean tells, which matters for rounded data: whole numbers in bins of width 2 lie a
    quarter of the way in. Where rounding hides it, take the middle.
    """
    cdef const Cells* cells = &recording.cells
    cdef double mean = 0, width = recording.bin_width
    cdef int64_t i
    if width < RESOLVED_BINS * DBL_EPSILON * ldexp(max(-sums.low, sums.high), -recording.exponent):
        return 0.5 * max(width - law.discrete, 0.0)
    for i in range(cells.n):
        mean += cells.at[i].t * cells.at[i].count
    return clamp(as_recorded(recording, mean_of(sums)) - mean / cells.total, 1e-3 * width, width)


cdef int read_bins(const Digest* digest, Law law, Recording* recording) except -1 nogil:
    cdef const Histogram* histogram = &digest.histogram
    cdef Cells* cells = &recording.cells
    cdef double t, width, offset, scale = ldexp(1, -recording.exponent)
    cdef double boost = cells.total / digest.sums.sums[0]
    cdef Cell* cell
    cdef int64_t i
    reserve(cells, histogram.size + 2)  # clipping may split the bins at the ends
    cells.n = histogram.size
    for i in range(histogram.size):
        t = (histogram.bins[i].edge - recording.origin) * scale
        cells.at[i] = Cell(t, histogram.bins[i].count * boost, t, t)
    if histogram.exponent == EXACT:
        return 0
    recording.geometric = histogram.geometric
    if not histogram.geometric:
        recording.bin_width = width = width_of(histogram.exponent) * scale
        offset = bin_offset(&digest.sums, recording, law)
        recording.bin_width *= not (law.discrete and width <= 1)
    for i in range(histogram.size):
        cell = &cells.at[i]
        if histogram.geometric:
            width = bin_width(histogram, histogram.bins[i].edge) * scale
            offset = 0.5 * width
        # The bin of the greatest sample, such as 1 for a proportion, holds that alone.
        if cell.t < law.high and not (law.discrete and width <= 1):
            cell.low -= 0.5 * law.discrete
            cell.t, cell.high = min(cell.t + offset, law.high), cell.low + width
    return 0


cdef int read_intervals(const PowerSums* sums, Problem problem, Recording* out) except -1 nogil:
    cdef const double* row
    cdef int64_t i
    reserve(&out.cells, problem.n_intervals)
    for i in range(problem.n_intervals):
        row = problem.intervals + 4 * i
        append(&out.cells, Cell(
            as_recorded(out, row[0]), row[1] * (out.cells.total / sums.sums[0]),
            as_recorded(out, row[2]), as_recorded(out, row[3]),
        ))
    return 0


cdef void place_at_ties(const Digest* digest, Recording* recording) noexcept nogil:
    """A bin that one value fills is better placed by that value than by the bin's middle."""
    cdef Cells* cells = &recording.cells
    cdef Cell* cell
    cdef Bin tie
    cdef int64_t i
    for i in range(cells.n if digest.ties.size else 0):
        cell = &cells.at[i]
        if cell.count > TIE_SHARE * cells.total:
            tie = heaviest_tie(
                &digest.ties,
                from_units(cell.low, recording.origin, recording.exponent),
                from_units(cell.high, recording.origin, recording.exponent),
            )
            if 2 * tie.count / digest.sums.sums[0] > cell.count / cells.total:
                cell.t = as_recorded(recording, tie.edge)


cdef bint has_ties(const Cells* cells) noexcept nogil:
    cdef int64_t i
    for i in range(cells.n if cells.total > cells.n else 0):
        if cells.at[i].count > 1.5:
            return True
    return False


cdef double typical_step(const Cells* cells, const Cells* more) except -1 nogil:
    """The median, over the samples, of the extent of their bounded cells."""
    cdef int64_t i, n = 0, size = cells.n + more.n
    cdef Bin* steps = <Bin*>allocate(2 * size * sizeof(Bin))
    cdef const Cell* cell
    cdef double left = 0, step = 0
    for i in range(size):
        cell = &cells.at[i] if i < cells.n else &more.at[i - cells.n]
        if 0 < extent(cell) < INFINITY:
            steps[n] = Bin(extent(cell), cell.count)
            left, n = left + 0.5 * cell.count, n + 1
    sort_bins(steps, steps + n, n)
    for i in range(n):
        step, left = steps[i].edge, left - steps[i].count
        if left <= 0:
            break
    free(steps)
    return step


cdef void join_noisy_values(Law law, int k, Recording* recording) noexcept nogil:
    cdef double offset = ldexp(recording.origin, -recording.exponent)
    cdef double noise = join_float_noise(&recording.cells, not law.of_locations, offset, k)
    cdef int64_t i
    if noise:
        # Bins may have been spent on the noise alone.
        for i in range(recording.cells.n):
            if extent(&recording.cells.at[i]):
                return
        recording.bin_width, recording.geometric = 0, False


cdef int detect_rounding(Cells* cells, Law law, Recording* recording) except -1 nogil:
    """`cells` are the recording's own, or all but those at the ends."""
    cdef double fine = 0, width = recording.bin_width
    cdef int64_t i
    if cells.n < 3 or not has_ties(cells):
        return 0
    if recording.geometric:
        recording.step = 0 if recording.origin else snap_geometric_bins(cells)
        recording.rounding = ON_GRID if recording.step else EXACT_VALUES
        return 0
    # Each layer of heaps has at most half the cells of the last.
    reserve(&recording.heaped, 2 * cells.n)
    if not width:
        fine = common_step(cells)
        # Few counts may well be all even by chance.
        if law.discrete and not (
            fine and find_recurring(cells, &recording.heaped) and recording.heaped.n >= LEAST_HEAPS
        ):
            fine = 1
        if ldexp(fine, recording.exponent) < 1 and is_float_spacing(
            cells, fine, ldexp(recording.origin, -recording.exponent)
        ):
            fine = 0
        recording.rounding = find_steps(cells, fine, &recording.heaped)
    recording.heaped.n = 0
    recording.heap_step = split_heaps(cells, fine, width, &recording.heaped)
    if recording.heap_step:
        recording.rounding = ON_GRID
    if recording.rounding != EXACT_VALUES:
        recording.step = recording.heap_step if width else typical_step(cells, &recording.heaped)
    if law.discrete and not width:
        # A count is exact, though it stands for a unit interval.
        recording.rounding = EXACT_VALUES if not recording.heap_step else ON_GRID
        for i in range(cells.n):
            if extent(&cells.at[i]) > ALIKE:
                recording.rounding = ON_GRID
            else:
                cells.at[i].low = cells.at[i].high = cells.at[i].t
        recording.step *= recording.rounding == ON_GRID
    return 0


cdef int detect_within_limits(Law law, const Bounds* bounds, Recording* recording) except -1 nogil:
    """A limit of clipping need not lie on the grid, so values at one have no say."""
    cdef Cells inner = recording.cells
    cdef bint skips_first = is_at(bounds.data.low, bounds.clipped.low, bounds)
    cdef bint skips_last = is_at(bounds.data.high, bounds.clipped.high, bounds)
    inner.at, inner.n = inner.at + skips_first, inner.n - skips_first - skips_last
    return detect_rounding(&inner, law, recording)


cdef int join_heaped(Recording* recording) except -1 nogil:
    """Put the cells of heaps among the others, and drop any that gave them all they had."""
    cdef Cells* cells = &recording.cells
    cdef Cells joined
    cdef Spike* spike
    cdef Cell cell
    cdef int64_t i
    joined.at, joined.room = NULL, 0
    reserve(&joined, cells.n + recording.heaped.n)
    for i in range(cells.n + recording.heaped.n):
        cell = cells.at[i] if i < cells.n else recording.heaped.at[i - cells.n]
        if cell.count > NO_COUNT * cells.total:
            append(&joined, cell)
    sort_cells(&joined)
    for i in range(recording.spikes.size):
        spike = &recording.spikes.at[i]
        cell, spike.cell = cells.at[spike.cell], 0
        while spike.cell < joined.n - 1 and compare_cells(&joined.at[spike.cell], &cell):
            spike.cell += 1
    joined.total = cells.total
    release(cells)
    cells[0] = joined
    return 0


cdef inline Limits recorded_limits(const Recording* recording, Limits limits) noexcept nogil:
    return Limits(as_recorded(recording, limits.low), as_recorded(recording, limits.high))


cdef Bounds bounds_of(const Digest* digest, Problem problem, Recording* recording) noexcept nogil:
    cdef Limits truncated = problem.truncated
    cdef Bounds bounds
    if problem.law.discrete and not problem.n_intervals:
        # Truncating counts at the edge of their support can only mean that the edge is missing.
        truncated.low += truncated.low == problem.law.low < digest.sums.low
        truncated.high -= truncated.high == problem.law.high > digest.sums.high
    bounds.clipped = recorded_limits(recording, problem.clipped)
    bounds.truncated = bounds.on_edges = recorded_limits(recording, truncated)
    bounds.data = recorded_limits(recording, Limits(digest.sums.low, digest.sums.high))
    bounds.offset = ldexp(recording.origin, -recording.exponent)
    bounds.discrete, bounds.stated, bounds.step = problem.law.discrete, recording.of_intervals, 0
    return bounds


cdef void begin_recording(const Digest* digest, Recording* recording) noexcept nogil:
    recording.cells.total, recording.rounding = effective_size(&digest.sums), EXACT_VALUES
    recording.step = recording.heap_step = recording.bin_width = 0
    recording.geometric, recording.spikes.size, recording.heaped.n = False, 0, 0


cdef int read_values(
    const Digest* digest, Problem problem, Bounds* bounds, Recording* recording
) except -1 nogil:
    cdef int64_t i
    read_bins(digest, problem.law, recording)
    if problem.resolution and not problem.law.discrete:
        place_at_ties(digest, recording)
        join_noisy_values(problem.law, problem.k, recording)
    if has_limits(problem.clipped) and not (recording.bin_width or recording.geometric):
        gather_at_limits(&recording.cells, bounds)
    if problem.resolution < 0:
        detect_within_limits(problem.law, bounds, recording)
    elif problem.resolution:
        recording.rounding, recording.step = STATED, ldexp(problem.resolution, -recording.exponent)
        for i in range(recording.cells.n):
            if extent(&recording.cells.at[i]) < recording.step:
                widen(&recording.cells.at[i], recording.step)
    bounds.step = recording.step
    return 0


cdef int read_recording(
    const Digest* digest, Problem problem, Recording* recording
) except -1 nogil:
    """Returns a Fault."""
    cdef Bounds bounds
    cdef int fault = NO_FAULT
    begin_recording(digest, recording)
    choose_units(covered_range(&digest.sums, problem), digest, problem.law, recording)
    if problem.sigma > 0:
        # In units of a known sigma far from the range, squares would overflow.
        recording.exponent = max(recording.exponent, ilogb(problem.sigma))
    recording.of_intervals = problem.n_intervals > 0
    bounds = bounds_of(digest, problem, recording)
    if recording.of_intervals:
        read_intervals(&digest.sums, problem, recording)
        recording.rounding = STATED
        recording.step = typical_step(&recording.cells, &recording.heaped)
    else:
        read_values(digest, problem, &bounds, recording)
    if problem.needs_likelihood:
        fault = apply_limits(&recording.cells, &bounds)
    recording.truncated, recording.on_edges = bounds.truncated, bounds.on_edges
    if problem.n_masses:
        find_stated_masses(recording, problem)
    else:
        find_spikes(recording, digest)
    if recording.heaped.n:
        join_heaped(recording)
    return fault


cdef double step_near(const Recording* recording, double t) noexcept nogil:
    """The extent of the fullest cell at the value nearest t."""
    cdef const Cells* cells = &recording.cells
    cdef int64_t i, near = nearest_cell(cells, t), fullest = near
    cdef double step
    for i in range(max(near - 2, <int64_t>0), min(near + 3, cells.n)):
        if cells.at[i].t == cells.at[near].t and cells.at[i].count > cells.at[fullest].count:
            fullest = i
    step = extent(&cells.at[fullest])
    # Intervals may overlap, and the nearest is then one of many.
    if not isfinite(step) or (recording.of_intervals and step > recording.step):
        return recording.step
    return step


def coarsest_step(Summary summary not None):
    """The step of the summary's values, or of their heaps if they have any; 0 if there is none."""
    cdef const Digest* digest = &summary.digest
    cdef Recording recording
    memset(&recording, 0, sizeof(Recording))
    try:
        begin_recording(digest, &recording)
        choose_units(Limits(digest.sums.low, digest.sums.high), digest, GAUSSIAN, &recording)
        read_bins(digest, GAUSSIAN, &recording)
        place_at_ties(digest, &recording)
        join_noisy_values(GAUSSIAN, 1, &recording)
        detect_rounding(&recording.cells, GAUSSIAN, &recording)
    finally:
        release(&recording.cells)
        release(&recording.heaped)
    if recording.rounding != ON_GRID:
        return 0.0
    return ldexp(max(recording.step, recording.heap_step), recording.exponent)
