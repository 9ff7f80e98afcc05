# From a tally to the cells and the model that a search works on.

from libc.math cimport INFINITY, floor, isfinite, ldexp, sqrt
from libc.stdint cimport int64_t

from .._base.numeric cimport clamp, in_units, square
from .._family.native cimport Law
from .._moments.native cimport Limits, Problem
from .._summary.native cimport Digest

# How many times the data's range an atom may lie beyond it, where the data is cut off.
cdef double FARTHEST = 5


cdef inline Limits law_ends(Law law, double low, double high) noexcept nogil:
    """A law takes counts above `low` and up to `high`."""
    if law.discrete:
        return Limits(max(floor(low - 0.5), -1.0), min(floor(high - 0.5), law.high))
    return Limits(max(low, 0.0) if law.low > -INFINITY else low, high)


cdef Cell as_modelled(const Tally* tally, Problem problem, Cell cell, bint rounded) noexcept nogil:
    """A cell stays a span if `rounded`, or if it is open. The rest become points."""
    cdef Limits ends
    cdef bint is_span = extent(&cell) > 0 if rounded else not isfinite(extent(&cell))
    if is_span:
        ends = law_ends(
            problem.law, max(cell.low, tally.truncated.low), min(cell.high, tally.truncated.high)
        )
        cell.low, cell.high, is_span = ends.low, ends.high, ends.low < ends.high
        if problem.law.of_scales and cell.t == 0 and isfinite(extent(&cell)):
            cell.t = 0.5 * cell.high
    if problem.law.power == 2:
        if cell.t < 0:
            cell.low, cell.high = -cell.high, -cell.low
        cell.t = square(cell.t) - (0 if is_span else square(tally.width) / 12)
    if not is_span:
        cell.low = cell.high = cell.t
    return cell


cdef int set_cells(
    Cells* cells, const Tally* tally, Problem problem, bint rounded, bint one_to_one
) except -1 nogil:
    cdef const Cell* at = tally.cells.at
    cdef bint splits = rounded and tally.rounding == ON_GRID and not one_to_one
    cdef bint simple = not (rounded or problem.needs_likelihood or problem.law.power == 2)
    cdef int64_t i
    reserve(cells, tally.cells.n * (1 + splits))
    cells.n = tally.cells.n
    for i in range(cells.n):
        if simple:
            cells.at[i] = Cell(at[i].t, at[i].count, at[i].t, at[i].t)
        else:
            cells.at[i] = as_modelled(tally, problem, at[i], rounded)
    if (splits and split_heaps(cells, tally, problem)) or problem.law.power == 2:
        sort_cells(cells)
    pack(cells)
    return 0


cdef int split_heaps(Cells* cells, const Tally* tally, Problem problem) except -1 nogil:
    """A heap also holds finely recorded values, about as many as its neighbours do.

    Left in the wide cell, they would leave holes in the fine grid for narrow components to fit.
    """
    cdef const Cell* at = tally.cells.at
    cdef double fine, count
    cdef Cell part
    cdef int64_t i
    for i in range(1, tally.cells.n - 1):
        fine, count = extent(&at[i - 1]), 0.5 * (at[i - 1].count + at[i + 1].count)
        if 0 < fine < 0.7 * extent(&at[i]) and at[i + 1].t - at[i - 1].t < 2.5 * fine:
            count = min(count, 0.9 * at[i].count)
            cells.at[i].count -= count
            part = Cell(at[i].t, count, at[i].t - 0.5 * fine, at[i].t + 0.5 * fine)
            append(cells, as_modelled(tally, problem, part, True))
    return cells.n > tally.cells.n


cdef Limits unclipped_range(const Tally* tally, Problem problem) noexcept nogil:
    """Between the cells that clipping opened."""
    cdef const Cell* first = &tally.cells.at[0]
    cdef const Cell* last = &tally.cells.at[tally.cells.n - 1]
    return law_ends(
        problem.law,
        first.high if first.low == -INFINITY else -INFINITY,
        last.low if last.high == INFINITY else INFINITY,
    )


cdef void bound_positive_means(Model model, const Cells* cells) noexcept nogil:
    cdef int64_t i
    model.low = 1e-30
    for i in range(cells.n - 1, -1, -1):
        model.reference += cells.t[i] * cells.counts[i] / cells.total
        if cells.t[i] > 0 and not model.law.discrete:
            # Exact zeros would draw a scale to zero, where the likelihood is unbounded.
            model.low = max(1e-3 * cells.t[i], 1e-140)
    model.high = model.law.high * (1 - 1e-14)
    model.reference = clamp(model.reference, model.low, model.high)


cdef void bound_hidden_means(Model model, const Cells* cells) noexcept nogil:
    cdef double first = cells.t[0], last = cells.t[cells.n - 1]
    if model.law.has_sigma:
        model.low = first - FARTHEST * max(last - first, 1.0)
        model.high = last + FARTHEST * max(last - first, 1.0)
    else:
        model.high = min(model.high, square(FARTHEST) ** model.law.power * max(last, 1.0))


cdef void set_strays(Model model, const Tally* tally, const Digest* digest) noexcept nogil:
    cdef const Cells* cells = model.cells
    cdef double reach = 0.5 * max(tally.step * (cells.spans > 2), <double>model.law.discrete)
    cdef Limits ends = Limits(in_tally(tally, digest.sums.low), in_tally(tally, digest.sums.high))
    if ends.low == ends.high:
        reach = max(reach, 4.0)
    model.stray_range = law_ends(model.law, ends.low - reach, ends.high + reach)
    restrain_strays(model)


cdef void set_sigma(Model model, const Tally* tally, Problem problem, bint rounded) noexcept nogil:
    cdef double blur = 0 if rounded else square(tally.width) / 12
    model.spread, model.penalised = SHARED if problem.finds_sigma else FIXED, False
    model.known_sd = max(sqrt(square(ldexp(problem.sigma, -tally.exponent)) + blur), 1e-140)
    # On points, a little above the spread of a bin alone, so that sigma itself stays positive.
    model.least_sd = clamp(0.1 * tally.step if rounded else 0.3 * tally.width, 1e-140, 1e3)


cdef int set_up(
    Search search, const Tally* tally, const Digest* digest, Problem problem, bint rounded,
    bint one_to_one,
) except -1 nogil:
    """`one_to_one` keeps each cell at its place in the tally, as point masses need."""
    cdef int j, exponent = tally.exponent * problem.law.power
    set_cells(&search.cells, tally, problem, rounded, one_to_one)
    forget(search)
    search.model.cells, search.model.total = &search.cells, search.cells.total
    set_sigma(search.model, tally, problem, rounded)
    search.model.held = problem.n_fixed
    for j in range(problem.n_fixed):
        search.model.fixed[j] = in_units(problem.fixed[j], tally.origin, exponent)
        search.model.fixed_index[j] = j
        if problem.law.discrete:
            # On the edge of its domain a component has no width to measure distances by.
            search.model.fixed[j] = clamp(problem.fixed[j], 1e-30, problem.law.high * (1 - 1e-14))
    set_bounds(search.model, tally, digest, problem)
    return 0


cdef void set_bounds(
    Model model, const Tally* tally, const Digest* digest, Problem problem
) noexcept nogil:
    cdef int exponent = tally.exponent * problem.law.power
    model.truncated = has_limits(tally.truncated)
    model.recorded = law_ends(problem.law, tally.truncated.low, tally.truncated.high)
    model.unclipped = unclipped_range(tally, problem)
    model.low, model.high, model.reference = -INFINITY, INFINITY, 0
    if not problem.law.has_sigma:
        bound_positive_means(model, model.cells)
    if model.truncated or model.cells.spans:
        bound_hidden_means(model, model.cells)
    model.has_strays = problem.outliers
    if problem.outliers:
        set_strays(model, tally, digest)
    if problem.bounded and problem.law.has_sigma:
        model.low, model.high = in_tally(tally, problem.low), in_tally(tally, problem.high)
    elif problem.bounded:
        model.low, model.high = (
            clamp(ldexp(problem.low, -exponent), model.low, model.high),
            clamp(ldexp(problem.high, -exponent), model.low, model.high),
        )
