# Signs, in the summary and the fit, that the answer should not be trusted.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, ldexp, log, sqrt

from .._base.native cimport DOMINATED, FEW_VALUES, LOST_PRECISION, OUTSIDE_INTERVAL, SIGMA_TOO_LARGE
from .._base.numeric cimport clamp, square
from .._family.native cimport MomentLaw
from .._summary.native cimport PowerSums, effective_size

# A value is beyond a component if it lies this many widths past the largest of n Gaussian samples.
cdef double RARE_MARGIN = 5


cdef double bulk_spread(const Frame* frame, const Fit* fit, double least_weight) noexcept nogil:
    """The standard deviation of the atoms heavier than `least_weight`."""
    cdef double z, mass = 0, first = 0, second = 0
    cdef int j
    for j in range(fit.k):
        if fit.weights[j] > least_weight:
            z = to_frame(frame, fit.atoms[j])
            mass += fit.weights[j]
            first += fit.weights[j] * z
            second += fit.weights[j] * square(z)
    return ldexp(sqrt(max(second / mass - square(first / mass), 0.0)), frame.exponent)


cdef bint is_beyond_reach(
    const Frame* frame, MomentLaw law, const Fit* fit, double t, double n
) noexcept nogil:
    """Whether no component with more than a handful of the n samples could have produced t."""
    cdef double least_weight = min(clamp(0.006 * n, 3.5, 25) / n, 0.1)
    cdef double deviations
    cdef bint judged = False
    cdef int j
    for j in range(fit.k):
        if fit.weights[j] <= least_weight:
            continue
        deviations = law.deviations(t, fit.atoms[j], fit.sigmas[j])
        # Too many components shrink sigma, so t must also stand clear of the data as a whole.
        if not (deviations > RARE_MARGIN and deviations > RARE_MARGIN + sqrt(2 * log(n))) or (
            fabs(t - fit.atoms[j]) < 4 * bulk_spread(frame, fit, least_weight)
        ):
            return False
        judged = True
    return judged


cdef bint is_dominated(
    const Frame* frame, Problem problem, const Fit* fit, double n
) noexcept nogil:
    """Whether an extreme value both rules the highest moment and belongs to no real component.

    Either alone happens in clean data: the first with few samples, the second with heavy tails.
    """
    cdef double extreme, squared, power
    cdef int side, _
    for side in range(frame.of_scales, 2):
        extreme = frame.greatest if side else frame.least
        squared, power = square(to_frame(frame, extreme)), 1
        for _ in range(problem.k):
            power *= squared
        if 100 * power >= n * frame.raw[2 * problem.k] and (
            is_beyond_reach(frame, problem.moment_law, fit, extreme, n)
        ):
            return True
    return False


cdef void diagnose(
    const PowerSums* sums, const Frame* frame, Problem problem, Fit* fit
) noexcept nogil:
    cdef double n = effective_size(sums), variance = frame.raw[2] - square(frame.raw[1])
    cdef double ratio, outside
    cdef int j
    if fit.record.doubts & FEW_VALUES:
        return
    if problem.bounded:
        outside = to_frame(frame, clamp(frame.origin, frame.low, frame.high))
        if square(outside) > max(variance, frame.variance.constant) * max(36 / n, 1e-2):
            fit.record.doubts |= OUTSIDE_INTERVAL
            return
    if problem.sigma > 0:
        # The likelihood ratio against a single Gaussian of the data's own variance.
        ratio = variance / frame.variance.constant
        if ratio < 0.9 and (n - 1) * (ratio - 1 - log(max(ratio, 0.0))) > 40:
            fit.record.doubts |= SIGMA_TOO_LARGE
    # Median moments are those of a typical batch, so a handful in one batch is what counts.
    if is_dominated(frame, problem, fit, n / problem.batches):
        fit.record.doubts |= DOMINATED
    if problem.moment_law.of_locations:
        for j in range(fit.k):
            # The samples themselves are rounded more coarsely than this component is wide.
            if fit.sigmas[j] < DBL_EPSILON * fabs(fit.atoms[j]):
                fit.record.doubts |= LOST_PRECISION
