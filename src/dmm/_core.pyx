# The one solver behind every entry point. It joins the stages; its parts are in _solver/.

from libc.math cimport INFINITY, NAN, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memset

from ._base.native cimport (
    DOMINATED, EXTREME_WEIGHTS, FEW_VALUES, LOST_PRECISION, MAX_K, NO_DATA, OUT_OF_RANGE,
    SIGMA_TOO_LARGE, Failure, Fault, Watch, raise_failure, to_array,
)
from ._moments.native cimport (
    Fit, Frame, Limits, Problem, check_moment_fit, diagnose, fit_few_values, fit_moments,
    standardise,
)
from ._recording.native cimport has_limits
from ._summary.native cimport WEIGHT_LIMIT, Digest, PowerSums, Summary

include "_solver/background.pxi"
include "_solver/setup.pxi"
include "_solver/misfit.pxi"
include "_solver/far_values.pxi"
include "_solver/doubts.pxi"
include "_solver/report.pxi"
include "_solver/readings.pxi"
include "_solver/refine.pxi"
include "_solver/causes.pxi"
include "_solver/orders.pxi"


cdef class Workspace:
    """Room for the solver. Each thread has its own."""


cdef Workspace workspace(Problem problem):
    cdef Workspace work = Workspace()
    if problem.refine:
        work.refiner = Refiner(problem.law)
    return work


cdef void normalise(Problem problem, Fit* fit) noexcept nogil:
    """Normalise the weights, convert means to atoms, and let no overflow or underflow through."""
    cdef double total = 0
    cdef int j
    for j in range(fit.k):
        total += fit.weights[j]
    for j in range(fit.k):
        fit.weights[j] /= total
        fit.atoms[j] /= problem.law.mean_per_atom
        if not (isfinite(fit.atoms[j]) and isfinite(fit.sigmas[j]) and fit.weights[j] > 0):
            fit.fault = OUT_OF_RANGE
        if problem.law.of_scales and fit.atoms[j] == 0 and not problem.n_masses:
            fit.fault = OUT_OF_RANGE
    if fit.k == 0 and not fit.fault:
        fit.fault = OUT_OF_RANGE


cdef int begin(const Digest* digest, Problem problem, Frame* frame, Fit* fit) except -1 nogil:
    """The fit by moments, if the family has one."""
    cdef const PowerSums* sums = &digest.sums
    memset(fit, 0, sizeof(Fit))
    fit.record.digits, fit.record.log_likelihood, fit.record.misfit = 15, NAN, NAN
    if sums.rows == 0:
        fit.fault = NO_DATA
    elif not 1 / WEIGHT_LIMIT <= sums.sums[0] <= WEIGHT_LIMIT:
        fit.fault = EXTREME_WEIGHTS
    elif problem.moment_law is None:
        fit.record.n = sums.sums[0]
        fit_few_values(digest, problem, Limits(problem.low, problem.high), fit)
    else:
        fit.record.n, fit.fault = sums.sums[0], standardise(sums, problem, frame)
        if not fit.fault:
            fit_moments(digest, problem, frame, fit)
    return 0


cdef bint needs_ascent(Problem problem, const Frame* frame, Fit* fit) noexcept nogil:
    """Zero width, or counts all at the edge of their domain, leave nothing to maximise."""
    if problem.resolution > 0 or problem.n_intervals or problem.n_fixed or problem.n_masses:
        return True
    if has_limits(problem.clipped):
        return True
    if problem.law.discrete and problem.moment_law is not None and (
        problem.moment_law.sd(frame.origin, 0) == 0
    ):
        fit.record.log_likelihood = -fit.record.n * problem.moment_law.divergence(
            frame.origin, fit.atoms[0]
        )
        fit.record.misfit = 0
        return False
    return not (fit.record.doubts & FEW_VALUES and problem.finds_scale and problem.law.of_locations)


cdef int begin_orders(
    const Digest* digest, Problem problem, Workspace work, int first, Fit* fits
) except -1 nogil:
    """Returns a Fault."""
    cdef Fit* fit = &fits[problem.k - first]
    begin(digest, problem, &work.frames[problem.k], fit)
    if fit.fault:
        return fit.fault
    work.refiner.standings[problem.k] = Standing(
        needs_ascent(problem, &work.frames[problem.k], fit), False, 0, -INFINITY, -INFINITY
    )
    return begin_orders(digest, problem.smaller, work, first, fits) if problem.k > first else 0


cdef void end_orders(
    const Digest* digest, Problem problem, Workspace work, int first, Fit* fits
) noexcept nogil:
    cdef Fit* fit = &fits[problem.k - first]
    fit.record.n_parameters = count_parameters(
        problem, problem.k, work.refiner.standings[problem.k].point_masses
    )
    if problem.moment_law is not None:
        diagnose(&digest.sums, &work.frames[problem.k], problem, fit)
    # These compare the fit with the moments, which then describe other data than it does.
    if problem.needs_likelihood or work.refiner.standings[problem.k].point_masses:
        fit.record.doubts &= ~(
            LOST_PRECISION
            | DOMINATED * (problem.outliers or problem.n_masses > 0 or not problem.equal_variance)
            | SIGMA_TOO_LARGE * problem.needs_likelihood
        )
    if work.refiner.standings[problem.k].wanted and not fit.fault:
        name_the_cause(digest, &work.refiner.recording, problem, fit)
    normalise(problem, fit)
    if problem.k > first:
        end_orders(digest, problem.smaller, work, first, fits)


cdef int solve_refined(
    const Digest* digest, Problem problem, Workspace work, Watch* watch, int first, Fit* fits
) except -1 nogil:
    """Fit the orders from `first` to k. Returns a Fault that they all share."""
    cdef int fault = begin_orders(digest, problem, work, first, fits)
    if not fault:
        fault = refine_orders(work.refiner, digest, problem, watch, first, fits)
    if fault:
        fits[0].fault = <Fault>fault
    else:
        end_orders(digest, problem, work, first, fits)
    return fault


cdef int solve_digest(
    const Digest* digest, Problem problem, Workspace work, Watch* watch, Fit* fit
) except -1 nogil:
    cdef Frame* frame = &work.frames[problem.k]
    if problem.refine:
        solve_refined(digest, problem, work, watch, problem.k, fit)
        return 0
    begin(digest, problem, frame, fit)
    if not fit.fault:
        diagnose(&digest.sums, frame, problem, fit)
        check_moment_fit(digest, frame, problem, fit)
        normalise(problem, fit)
    return 0


cdef int solve_orders(
    const Digest* digest, Problem problem, Workspace work, Watch* watch, Fit* fits
) except -1 nogil:
    """Put the refined fit of each order in fits[k - 1]. Returns the best one's index.

    Orders too small for the fixed atoms only get infinite scores. Any fault is in the best fit.
    """
    cdef int i, first = problem.least_k
    cdef int fault = solve_refined(digest, problem, work, watch, first, fits + first - 1)
    for i in range(problem.k):
        fits[i].bic = fits[i].score = INFINITY
    for i in range(first - 1, problem.k):
        if fault or fits[i].fault:
            return i
    return rank_orders(work.refiner, problem, first, fits)


cdef int check_plan(Problem problem, int order, int64_t bins) except -1:
    if order < problem.law.moment_order(problem.k) or (problem.refine and not bins):
        raise ValueError("the summary lacks the moments or the bins that this fit needs")
    return 0


cdef tuple parts_of(const Fit* fit):
    raise_failure(Failure(fit.fault, -1, 0))
    return (
        to_array(fit.weights, fit.k), to_array(fit.atoms, fit.k), to_array(fit.sigmas, fit.k),
        to_array(fit.shapes, fit.k), fit.record,
    )


def solve(Summary summary not None, Problem problem not None):
    """Returns weights, atoms, scales, shapes and the record of how they were reached."""
    cdef Workspace work = workspace(problem)
    cdef Watch watch = Watch(NULL, 0)
    cdef Fit fit
    check_plan(problem, summary.digest.sums.order, summary.digest.histogram.capacity)
    with nogil:
        solve_digest(&summary.digest, problem, work, &watch, &fit)
    return parts_of(&fit)


def solve_each(Summary summary not None, Problem problem not None):
    """Maps each order to what `solve` returns, its BIC and its score."""
    cdef Workspace work = workspace(problem)
    cdef Watch watch = Watch(NULL, 0)
    cdef Fit fits[MAX_K]
    cdef int best
    if not problem.refine:
        raise ValueError("orders are compared by their refined fits")
    check_plan(problem, summary.digest.sums.order, summary.digest.histogram.capacity)
    with nogil:
        best = solve_orders(&summary.digest, problem, work, &watch, fits)
    raise_failure(Failure(fits[best].fault, -1, 0))
    return {
        i + 1: (parts_of(&fits[i]), fits[i].bic, fits[i].score)
        for i in range(problem.least_k - 1, problem.k)
    }
