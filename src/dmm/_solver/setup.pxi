# From a recording to the cells and the model that a search works on.

from libc.math cimport INFINITY, ceil, floor, isfinite, ldexp, sqrt
from libc.stdint cimport int64_t

from ._base.native cimport MAX_PARAMETERS
from ._base.numeric cimport clamp, in_units, square
from ._family.native cimport MEAN, SCALE, Law
from ._likelihood.native cimport KNOWN, SHARED, Model, Search, forget
from ._moments.native cimport Limits, Problem
from ._recording.native cimport (
    Cell, Cells, Recording, Spikes, append, as_recorded, extent, has_limits, pack, reserve,
    sort_cells,
)
from ._summary.native cimport Digest

# Where the data is cut off, a mean may lie this many times the data's range beyond it; a mean count
# at this many times the greatest; and a scale so far that under 1e-4 of it is seen.
cdef double FARTHEST_RANGES = 5, FARTHEST_COUNT = 25, FARTHEST_SCALE = 1e4
# A density may have a pole on the edge of its support, so a cell within this many of its own
# extents of an edge is never taken as a point.
cdef double EDGE_EXTENTS = 32
# On the edge of its domain a component has no width to measure distances by. It stays this far
# above 0, and this share below the top.
cdef double LEAST_MEAN = 1e-30, BELOW_TOP = 1e-14
# Exact zeros would draw a scale to 0, so it stays above this share of the least positive value.
cdef double LEAST_SCALE_SHARE = 1e-3
# A fitted scale stays above this share of a step. On the middles of bins, it stays a little above
# the spread of a bin alone, so that Sheppard's correction leaves it positive.
cdef double LEAST_STEPS = 0.1, LEAST_BINS = 0.3


cdef inline Limits law_ends(Law law, double low, double high) noexcept nogil:
    """A law takes counts above `low` and up to `high`."""
    if law.discrete:
        return Limits(max(floor(low - 0.5), -1.0), min(floor(high - 0.5), law.high))
    return Limits(max(low, floor(law.low)), min(high, ceil(law.high)))


cdef inline double sheppard_variance(
    const Recording* recording, Problem problem, bint rounded
) noexcept nogil:
    """What taking linear bins at their middles adds to a variance (Sheppard 1898)."""
    return 0 if rounded or problem.moment_law is None else square(recording.bin_width) / 12


cdef bint stays_interval(
    const Recording* recording, Problem problem, const Cell* cell, bint rounded
) noexcept nogil:
    cdef double size = extent(cell), edge
    if size == 0 or size == INFINITY:
        return size > 0
    if rounded:
        # Points are far quicker, and beside heaps the bins are fine.
        return not (recording.heap_step and size <= recording.bin_width * (1 + 1e-9))
    if problem.law.of_locations or problem.law.discrete:
        return False
    edge = min(cell.t, ceil(problem.law.high) - cell.t)
    if problem.moment_law is None or problem.n_masses:
        return edge < EDGE_EXTENTS * size
    return cell.t < problem.law.low


cdef Cell as_modelled(
    const Recording* recording, Problem problem, Cell cell, bint rounded
) noexcept nogil:
    """A cell stays an interval if `rounded`, or where it must. The rest become points."""
    cdef Limits ends, cut = recording.truncated
    cdef bint is_interval = stays_interval(recording, problem, &cell, rounded)
    if is_interval:
        ends = law_ends(problem.law, max(cell.low, cut.low), min(cell.high, cut.high))
        cell.low, cell.high, is_interval = ends.low, ends.high, ends.low < ends.high
    if is_interval and not (problem.law.of_locations or problem.law.discrete):
        # Starts need a place inside the support.
        if cell.t == 0 and isfinite(extent(&cell)):
            cell.t = 0.5 * cell.high
        elif cell.t > problem.law.high:
            cell.t = 0.5 * (cell.low + cell.high)
    if problem.law.symmetric and cell.t < 0:
        cell.low, cell.high = -cell.high, -cell.low
    cell.t = problem.law.statistic(cell.t)
    if not is_interval:
        cell.low = cell.high = cell.t
    return cell


cdef int set_cells(
    Search search, const Recording* recording, Problem problem, const Spikes* masses, bint rounded
) except -1 nogil:
    """The cell of a point mass keeps only its `rest`.

    That is the maximum likelihood, if the rest is what the components put there, since the point
    mass then fits its cell exactly.
    """
    cdef Cells* cells = &search.cells
    cdef const Cell* at = recording.cells.at
    cdef bint plain = problem.law.of_locations and not (rounded or problem.needs_likelihood)
    cdef int64_t i, n = recording.cells.n
    reserve(cells, n)
    for i in range(n):
        if plain:
            cells.at[i] = Cell(at[i].t, at[i].count, at[i].t, at[i].t)
        else:
            cells.at[i] = as_modelled(recording, problem, at[i], rounded)
    for i in range(masses.size):
        cells.at[masses.at[i].cell].count = masses.at[i].rest
    cells.n = 0 if masses.size else n
    for i in range(n if masses.size else 0):
        if cells.at[i].count > 0:
            append(cells, cells.at[i])
    if problem.law.symmetric:
        sort_cells(cells)
    if cells.n:
        pack(cells)
    search.model.cells, search.model.total = cells, cells.total
    return 0


cdef Limits unclipped_range(const Recording* recording, Law law) noexcept nogil:
    """Between the cells that clipping opened."""
    cdef const Cell* first = &recording.cells.at[0]
    cdef const Cell* last = &recording.cells.at[recording.cells.n - 1]
    return law_ends(
        law,
        first.high if first.low == -INFINITY else -INFINITY,
        last.low if last.high == INFINITY else INFINITY,
    )


cdef void bound_positive_means(Model model) noexcept nogil:
    cdef const Cells* cells = model.cells
    cdef double low = LEAST_MEAN, high = ceil(model.law.high) * (1 - BELOW_TOP), mean = 0
    cdef int64_t i
    for i in range(cells.n - 1, -1, -1):
        mean += cells.t[i] * cells.counts[i] / cells.total
        if cells.t[i] > 0 and not model.law.discrete:
            low = max(LEAST_SCALE_SHARE * cells.t[i], 1e-140)
    model.lowest[MEAN], model.highest[MEAN], model.reference = low, high, clamp(mean, low, high)


cdef void bound_hidden_means(Model model) noexcept nogil:
    cdef double first = model.cells.t[0], last = model.cells.t[model.cells.n - 1]
    cdef double farthest = FARTHEST_COUNT if model.law.discrete else FARTHEST_SCALE
    if model.law.of_locations:
        model.lowest[MEAN] = first - FARTHEST_RANGES * max(last - first, 1.0)
        model.highest[MEAN] = last + FARTHEST_RANGES * max(last - first, 1.0)
    else:
        model.highest[MEAN] = min(
            model.highest[MEAN], model.law.statistic(farthest) * max(last, 1.0)
        )


cdef void set_scales(
    Model model, const Recording* recording, Problem problem, bint rounded
) noexcept nogil:
    cdef double least = LEAST_BINS * recording.bin_width
    model.scales, model.penalised = SHARED if problem.finds_scale else KNOWN, False
    model.known_scale = max(sqrt(
        square(ldexp(problem.sigma, -recording.exponent))
        + sheppard_variance(recording, problem, rounded)
    ), 1e-140)
    if rounded:
        least = LEAST_STEPS * (recording.step or recording.bin_width)
    if problem.law.of_locations:
        model.lowest[SCALE] = clamp(least, model.lowest[SCALE], model.highest[SCALE])


cdef inline double fixed_mean(const Recording* recording, Problem problem, int j) noexcept nogil:
    if problem.law.discrete:
        return clamp(problem.fixed[j], LEAST_MEAN, problem.law.high * (1 - BELOW_TOP))
    return in_units(problem.fixed[j], recording.origin, recording.exponent * problem.power)


cdef void hold_fixed_means(
    Model model, const Recording* recording, Problem problem, const Spikes* masses
) noexcept nogil:
    """A point mass at a fixed atom is that atom's component."""
    cdef int j, s, taken = 0
    model.held = 0
    for j in range(problem.n_fixed):
        for s in range(masses.size):
            if masses.at[s].value == problem.fixed[j] and not taken >> s & 1:
                taken |= 1 << s
                break
        else:
            model.fixed[model.held] = fixed_mean(recording, problem, j)
            model.held += 1


cdef void set_bounds(
    Model model, const Recording* recording, const Digest* digest, Problem problem
) noexcept nogil:
    cdef int exponent = recording.exponent * problem.power
    cdef double low, high
    if not problem.law.of_locations:
        bound_positive_means(model)
    if model.truncated or model.cells.n_intervals:
        bound_hidden_means(model)
    model.has_outliers = problem.outliers
    if problem.outliers:
        set_background(model, recording, digest)
    if problem.bounded and problem.law.of_locations:
        model.lowest[MEAN] = as_recorded(recording, problem.low)
        model.highest[MEAN] = as_recorded(recording, problem.high)
    elif problem.bounded:
        low, high = model.lowest[MEAN], model.highest[MEAN]
        model.lowest[MEAN] = clamp(ldexp(problem.low, -exponent), low, high)
        model.highest[MEAN] = clamp(ldexp(problem.high, -exponent), low, high)


cdef int set_up(
    Search search, const Recording* recording, const Digest* digest, Problem problem,
    const Spikes* masses, bint rounded,
) except -1 nogil:
    """Returns whether the point masses leave any data."""
    cdef int p
    set_cells(search, recording, problem, masses, rounded)
    if not search.cells.n:
        return False
    forget(search)
    for p in range(MAX_PARAMETERS):
        search.model.lowest[p] = problem.law.parameters[p].low
        search.model.highest[p] = problem.law.parameters[p].high
    search.model.truncated = has_limits(recording.truncated)
    search.model.recorded = law_ends(problem.law, recording.truncated.low, recording.truncated.high)
    search.model.unclipped = unclipped_range(recording, problem.law)
    set_scales(search.model, recording, problem, rounded)
    hold_fixed_means(search.model, recording, problem, masses)
    set_bounds(search.model, recording, digest, problem)
    return True
