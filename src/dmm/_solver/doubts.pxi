# Signs that a refined fit is doubtful, or that the data was recorded in a way it was not told of.

from libc.math cimport INFINITY, exp, fabs, isfinite, sqrt
from libc.stdint cimport int64_t

from ._base.native cimport (
    COARSE_BINS, COARSE_STEP, COLLAPSED, MAX_K, NOT_CONVERGED, PILED_UP, SPIKE, STRAYS,
)
from ._base.numeric cimport square
from ._family.native cimport MEAN, SCALE
from ._likelihood.native cimport (
    KNOWN, Candidate, Model, Search, cell_posterior, profile_loglik,
)
from ._moments.native cimport Problem
from ._recording.native cimport (
    EXACT_VALUES, Cell, Cells, Recording, extent, local_spacing, step_near,
)

# An unexplained pile at an end, and a spike elsewhere, matter from these shares and this count.
cdef double LEAST_PILE = 0.01, LEAST_SPIKE = 0.05, LEAST_TIES = 8
# They are this many times what the fit expects, and this many standard errors more.
cdef double UNEXPLAINED_RATIO = 2, UNEXPLAINED_ERRORS = 4
# A pile stands this far above the next cell; a tail that is merely heavy rises on inwards.
cdef double PILE_STEP = 1.5
# A coarse end cell has drawn a component to itself if the fit spills this share and this count
# over the end, and still falls short in the cell by this factor and so many standard errors.
cdef double SPILLED_SHARE = 0.005, SPILLED_COUNT = 12, SHORT_RATIO = 1.15, SHORT_ERRORS = 3
# A component is unseen if under this share of it lies between the limits; or under a half, if
# moving it as far away as it may go costs under this many nats.
cdef double LEAST_SEEN = 0.02, UNBOUNDED_LOSS = 2
# Rounding hides a width below this share of a step: of locations, and of other families.
cdef double HIDDEN_STEPS = 0.25, HIDDEN_SCALE_STEPS = 0.1
# Components below this share of a step, within so many steps of each other, retrace the grid.
cdef double ONE_VALUE_STEPS = 0.45, ADJACENT_STEPS = 3
# The middles of bins serve for a component at least this many bins wide, and intervals down to the
# second figure.
cdef double MIDDLE_BINS = 2, INTERVAL_BINS = 0.5


cdef double expected_in(Model model, const Candidate* c, const Cell* modelled) noexcept nogil:
    """The count in an interval, or its density at a point."""
    cdef double posterior[MAX_K + 1]
    return model.total * exp(cell_posterior(model, c, modelled, posterior))


cdef double expected_count(
    Model model, const Recording* recording, Problem problem, const Candidate* c, int64_t i
) noexcept nogil:
    """In cell i of the recording. An exact value is granted the gap to its neighbours."""
    cdef const Cell* recorded = &recording.cells.at[i]
    cdef Cell modelled = as_modelled(recording, problem, recorded[0], True)
    cdef double count = expected_in(model, c, &modelled)
    if extent(&modelled) or problem.law.discrete:
        return count
    return count * (extent(recorded) or local_spacing(&recording.cells, recorded.t))


cdef bint is_unexplained(
    Model model, const Recording* recording, Problem problem, const Candidate* c, int64_t i,
    double share,
) noexcept nogil:
    cdef const Cell* cell = &recording.cells.at[i]
    cdef double expected
    if cell.count < max(LEAST_TIES, share * recording.cells.total) or not isfinite(extent(cell)):
        return False
    expected = expected_count(model, recording, problem, c, i)
    return cell.count > UNEXPLAINED_RATIO * expected + UNEXPLAINED_ERRORS * sqrt(expected)


cdef bint spills_over(
    Model model, const Recording* recording, Problem problem, const Candidate* c, bint at_top
) noexcept nogil:
    cdef const Cells* cells = &recording.cells
    cdef int64_t end = at_top * (cells.n - 1)
    cdef Cell beyond = cells.at[end]
    cdef double expected, count = beyond.count
    if count < LEAST_SPIKE * cells.total or not 0 < extent(&beyond) < INFINITY:
        return False
    if at_top:
        beyond.low, beyond.high = beyond.high, INFINITY
    else:
        beyond.low, beyond.high = -INFINITY, beyond.low
    beyond = as_modelled(recording, problem, beyond, True)
    if not extent(&beyond) or (
        expected_in(model, c, &beyond) < max(SPILLED_COUNT, SPILLED_SHARE * cells.total)
    ):
        return False
    expected = expected_count(model, recording, problem, c, end)
    return count > SHORT_RATIO * expected + SHORT_ERRORS * sqrt(expected)


cdef bint is_piled(
    Model model, const Recording* recording, Problem problem, const Candidate* c, bint at_top
) noexcept nogil:
    cdef const Cells* cells = &recording.cells
    cdef int64_t end = at_top * (cells.n - 1), inward = 1 - 2 * at_top
    cdef double t = model.cells.t[at_top * (model.cells.n - 1)]
    if cells.n < 3 or (recording.of_intervals and extent(&cells.at[end])):
        return False
    if problem.law.discrete and cells.at[end].t in (problem.law.low, problem.law.high):
        return False
    if model.has_outliers and not model.lowest[MEAN] <= t <= model.highest[MEAN]:
        return False  # sentinels, which are among the outliers
    if problem.law.of_locations and spills_over(model, recording, problem, c, at_top):
        return True
    if cells.at[end].count < PILE_STEP * cells.at[end + inward].count:
        return False
    return is_unexplained(model, recording, problem, c, end, LEAST_PILE)


cdef int recording_doubts(
    Model model, const Recording* recording, Problem problem, const Candidate* c, int fitted
) noexcept nogil:
    """The first `fitted` spikes are point masses of the fit."""
    cdef int s, ends = 0, doubts = 0
    cdef int64_t i
    for s in range(recording.spikes.size):
        i = recording.spikes.at[s].cell
        if recording.cells.at[i].t == recording.cells.at[0].t:
            ends |= s < fitted
        elif recording.cells.at[i].t == recording.cells.at[recording.cells.n - 1].t:
            ends |= (s < fitted) << 1
        elif s >= fitted and is_unexplained(model, recording, problem, c, i, LEAST_SPIKE):
            doubts |= SPIKE
    for s in range(2):
        if not ends >> s & 1 and is_piled(model, recording, problem, c, s):
            doubts |= PILED_UP
    if model.has_outliers:
        return doubts
    return doubts | STRAYS * is_spoiled_by_outliers(model, c)


cdef inline double steps_wide(
    Model model, const Recording* recording, const Candidate* c, int j
) noexcept nogil:
    """A component's width in steps of the rounding around it."""
    cdef const double* theta = &c.at[j].theta[0]
    cdef double width = c.at[j].width if model.scales != KNOWN else model.law.detail(theta)
    return width / step_near(recording, model.law.centre(theta))


cdef bint retraces_grid(Model model, const Recording* recording, const Candidate* c) noexcept nogil:
    """Whether a component that covers one value stands between two more of that kind."""
    cdef double step, gap
    cdef int j, other, sides
    for j in range(c.k if model.scales != KNOWN and model.law.can_collapse else 0):
        step, sides = step_near(recording, c.at[j].theta[MEAN]), 0
        for other in range(c.k):
            gap = c.at[other].theta[MEAN] - c.at[j].theta[MEAN]
            if other != j and fabs(gap) < ADJACENT_STEPS * step and (
                max(c.at[j].width, c.at[other].width) < ONE_VALUE_STEPS * step
            ):
                sides |= 1 << (gap > 0)
        if sides == 3:
            return True
    return False


cdef int width_doubts(
    Model model, const Recording* recording, Problem problem, const Candidate* c, int j,
    bint rounded,
) noexcept nogil:
    cdef const double* theta = &c.at[j].theta[0]
    cdef bint finds_scale = model.scales != KNOWN and model.law.can_collapse
    cdef bint is_free = finds_scale or (model.law.of_scales and j >= model.held)
    cdef bint at_floor = finds_scale and theta[SCALE] <= model.lowest[SCALE]
    cdef double steps, width = c.at[j].width
    cdef int doubts = 0
    if rounded and recording.rounding != EXACT_VALUES:
        steps = HIDDEN_STEPS if finds_scale else HIDDEN_SCALE_STEPS
        return COARSE_STEP * (at_floor or (is_free and steps_wide(model, recording, c, j) < steps))
    if recording.bin_width or recording.geometric:
        width = sqrt(max(square(width) - sheppard_variance(recording, problem, rounded), 0.0))
        steps = recording.bin_width or step_near(recording, model.law.sample_at(theta[MEAN]))
        if problem.law.symmetric:
            width = model.law.detail(theta)
        doubts |= COARSE_BINS * (width < steps * (INTERVAL_BINS if rounded else MIDDLE_BINS))
    if model.law.of_scales and j >= model.held and not problem.low > 0:
        doubts |= COLLAPSED * (theta[MEAN] <= model.lowest[MEAN])
    if finds_scale and theta[SCALE] <= max(problem.law.parameters[SCALE].low, 1e-100):
        doubts |= COLLAPSED
    return doubts


cdef int fit_doubts(
    Model model, const Recording* recording, Problem problem, const Candidate* c, int fitted,
    bint rounded,
) noexcept nogil:
    """`c` must be the last evaluated, and has `fitted` point masses beside it."""
    cdef int j, doubts = NOT_CONVERGED * (not c.converged) | COLLAPSED * (c.collapsed != 0)
    cdef int parameters = count_parameters(problem, c.k + fitted, fitted) - problem.outliers
    if rounded and (
        model.cells.n_intervals == model.cells.n <= parameters or retraces_grid(model, recording, c)
    ):
        doubts |= COARSE_STEP
    for j in range(c.k):
        doubts |= width_doubts(model, recording, problem, c, j, rounded)
    return doubts | recording_doubts(model, recording, problem, c, fitted)


cdef int is_unseen(Search search, Problem problem, const Candidate* c, int j) except -1 nogil:
    """Whether the data is too far from free component j to place it. This may evaluate others."""
    cdef const double* theta = &c.at[j].theta[0]
    cdef double low = max(search.model.recorded.low, search.model.unclipped.low), seen, farthest
    cdef double high = min(search.model.recorded.high, search.model.unclipped.high)
    if not (low < high and c.at[j].weight * search.model.total > 0.5):
        return False
    seen = exp(problem.law.log_mass(theta, low, high))
    if seen < LEAST_SEEN or seen >= 0.5 or problem.bounded or search.model.truncated:
        return seen < LEAST_SEEN
    farthest = search.model.highest[MEAN] if theta[MEAN] > low else search.model.lowest[MEAN]
    return profile_loglik(search, c[0], j, farthest) > c.penalized_loglik - UNBOUNDED_LOSS
