# The one solver behind every entry point.

from libc.math cimport NAN, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memset

from ._base.buffers cimport to_array
from ._base.codes cimport EXTREME_WEIGHTS, FEW_VALUES, NO_DATA, OUT_OF_RANGE, Failure, raise_failure
from ._base.interrupt cimport Watch
from ._family.law cimport needed_order
from ._likelihood.likelihood cimport Model
from ._likelihood.refine cimport refine_fit
from ._moments.check cimport check_moment_fit
from ._moments.diagnose cimport diagnose
from ._moments.frame cimport Frame, standardise
from ._moments.moment_fit cimport fit_moments
from ._moments.problem cimport Fit, Problem
from ._summary.power_sums cimport PowerSums
from ._summary.scan cimport WEIGHT_LIMIT, Digest
from ._summary.summary cimport Summary


cdef void conclude(Problem problem, Fit* fit) noexcept nogil:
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
        if problem.law.of_scales and fit.atoms[j] == 0:
            fit.fault = OUT_OF_RANGE
    if fit.k == 0:
        fit.fault = OUT_OF_RANGE


cdef int solve_digest(
    const Digest* digest, Problem problem, Model model, Watch* watch, Fit* fit
) except -1 nogil:
    """`model` comes from `workspace`."""
    cdef const PowerSums* sums = &digest.sums
    cdef Frame frame
    memset(fit, 0, sizeof(Fit))
    fit.record.digits, fit.record.log_likelihood = 15, NAN
    if sums.rows == 0:
        fit.fault = NO_DATA
    elif not 1 / WEIGHT_LIMIT <= sums.sums[0] <= WEIGHT_LIMIT:
        fit.fault = EXTREME_WEIGHTS
    else:
        fit.record.n, fit.fault = sums.sums[0], standardise(sums, problem, &frame)
    if fit.fault:
        return 0

    fit_moments(digest, problem, &frame, fit)
    # Zero width, or counts all at the edge of their domain, leave nothing to climb.
    if fit.record.doubts & FEW_VALUES and problem.finds_sigma:
        pass
    elif problem.refine and problem.law.discrete and problem.law.sd(frame.origin, 0) == 0:
        fit.record.log_likelihood = -fit.record.n * problem.law.divergence(
            frame.origin, fit.atoms[0]
        )
    elif problem.refine:
        model.watch = watch
        refine_fit(digest, problem, model, fit)
    diagnose(sums, &frame, problem, fit)
    if not problem.refine:
        check_moment_fit(digest, &frame, problem, fit)
    conclude(problem, fit)
    return 0


cdef Model workspace(Problem problem):
    return Model(problem.law) if problem.refine else None


cdef int check_plan(Problem problem, int order, int64_t bins) except -1:
    if order < needed_order(problem.law, problem.k) or (problem.refine and not bins):
        raise ValueError("the summary lacks the moments or the bins that this fit needs")
    return 0


def solve(Summary summary not None, Problem problem not None):
    """Returns weights, atoms, sigmas and the record, as a dict, of how they were reached."""
    cdef Model model = workspace(problem)
    cdef Watch watch = Watch(NULL, 0)
    cdef Fit fit
    check_plan(problem, summary.digest.sums.order, summary.digest.histogram.capacity)
    with nogil:
        solve_digest(&summary.digest, problem, model, &watch, &fit)
    raise_failure(Failure(fit.fault, -1, 0))
    return (
        to_array(fit.weights, fit.k), to_array(fit.atoms, fit.k), to_array(fit.sigmas, fit.k),
        fit.record,
    )
