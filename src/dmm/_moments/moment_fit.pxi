# Algorithms 2 and 3, from a digest to components.

from libc.float cimport DBL_MAX
from libc.math cimport fabs, ldexp, sqrt
from libc.string cimport memcpy

from .._base.native cimport FAR_APART, FEW_VALUES, LOST_PRECISION, MAX_K, NO_SOLUTION
from .._base.numeric cimport clamp, from_units, square
from .._summary.native cimport Digest, FewValues, effective_size

# Twice the digits shrink an error below this to about 1e-12.
cdef double EXTENDED_REACH = 1e4


cdef int usable_order(Frame* frame, Problem problem) noexcept nogil:
    """The most components, up to k, for which rounding has left enough of the sample moments.

    Also sets the frame's `detail`.
    """
    cdef Recurrence rule
    cdef double allowed
    cdef int j, k
    chebyshev(frame.raw, 2 * problem.k, &rule)
    k = max(resolved_rank(&rule, problem.k + 1, frame.noise) - 1, 0)
    frame.detail = 1
    for j in range(1, k + 1):
        frame.detail = min(frame.detail, sqrt(rule.beta[j]))
    if k < problem.k:
        # One more atom needs only the next odd moment. With sigma unknown it is worth having
        # when the data is plainly tight clusters, although their width is lost.
        allowed = 1e-10 if problem.finds_scale else TOLERATED_ERROR * frame.narrowest
        if pivot_noise(&rule, k, &frame.noise[1]) < allowed * rule.pivot[k]:
            frame.detail = frame.narrowest
            return k + 1
    return max(k, 1)


cdef double moment_residual(const Atoms* atoms, const Deconvolved* target, int k) noexcept nogil:
    """The largest error in a mixing moment, relative to the size of the terms that make it."""
    cdef double powers[MAX_K]
    cdef double moment, size, worst = 0
    cdef int i, r
    memcpy(powers, atoms.w, atoms.k * sizeof(double))
    for r in range(1, 2 * k):
        moment = 0
        for i in range(atoms.k):
            powers[i] *= atoms.x[i]
            moment += powers[i]
        size = max(target.noise[r] / MOMENT_NOISE, 1.0)
        worst = max(worst, fabs(moment - target.moments[r]) / size)
    return worst if worst < DBL_MAX else DBL_MAX


cdef int add_digits(
    Frame* frame, int k, bint free_sigma, double error, Atoms* atoms, int* digits
) except -1 nogil:
    """Solve again with enough digits to remove `error`, the bound for doubles."""
    if error < EXTENDED_REACH and solve_extended(frame.raw, k, free_sigma, &frame.variance, atoms):
        digits[0] = EXTENDED_DIGITS
        return 0
    return solve_precisely(frame.raw, k, free_sigma, &frame.variance, atoms, digits)


cdef int solve_frame(
    Frame* frame, Problem problem, double n, Atoms* atoms, Fit* fit
) except -1 nogil:
    """Find the atoms in standard units, and set the frame's variance if it was unknown."""
    cdef Deconvolved target
    cdef double low = to_frame(frame, frame.low), high = to_frame(frame, frame.high)
    cdef int rank, k = usable_order(frame, problem)
    cdef double error, resolution = max(frame.narrowest, frame.detail)
    cdef bint valid, far
    if k < problem.k and not fit.record.doubts & FEW_VALUES:
        fit.record.doubts |= LOST_PRECISION

    if problem.finds_scale:
        lindsay_root(frame.raw, frame.noise, k, &target)
        # A root lost in rounding must still be positive. At a multiple root the bound is void.
        frame.variance.constant = max(target.variance, min(target.variance_noise, 1e-6))
        resolution = sqrt(frame.variance.constant)
    else:
        deconvolve_fully(frame.raw, frame.noise, 2 * k - 1, &frame.variance, &target)
        target.variance_noise = 0
    rank = resolved_rank(&target.rule, k, target.noise)
    if problem.finds_scale and rank < k:
        fit.record.doubts |= NO_SOLUTION
        k = max(rank, 1)
        target.variance_noise = 0

    valid = rank == k
    if valid:
        gauss_rule(&target.rule, k, atoms)
        valid = lies_within(atoms, low, high)
    error = target.variance_noise / (2 * square(resolution))
    if valid:
        error += atom_noise(atoms, target.moments, target.noise, target.variance_noise) / resolution
        if error > DOUBLE_ERROR and not (problem.refine or fit.record.doubts & NO_SOLUTION):
            add_digits(frame, k, problem.finds_scale, error, atoms, &fit.record.digits)
            valid = lies_within(atoms, low, high)
    if not valid and k > 1 and problem.bounded and problem.finds_scale and low < high:
        frame.variance.constant = bounded_variance(frame, k)
        deconvolve_fully(frame.raw, frame.noise, 2 * k, &frame.variance, &target)
    if not valid:
        denoise(frame, problem, &target, k, atoms, fit)
    far = has_far_pair(frame, atoms) and not fit.record.doubts & FEW_VALUES
    if far and not valid:
        error += atom_noise(atoms, target.moments, target.noise, target.variance_noise) / resolution
    if not error <= TOLERATED_ERROR:
        fit.record.doubts |= LOST_PRECISION
    elif far and not fit.record.doubts & LOST_PRECISION and (
        noise_leaks(frame, atoms, &target, problem.finds_scale, n)
        or hides_clusters(frame, atoms, k, n)
        or (not valid and misses_detail(frame, atoms, k, n))
    ):
        fit.record.doubts |= FAR_APART
    fit.record.residual = moment_residual(atoms, &target, k)
    return 0


cdef bint fit_few_values(
    const Digest* digest, Problem problem, Limits bounds, Fit* fit
) noexcept nogil:
    """Note if there are no more values than components. Returns whether they are the fit."""
    cdef const FewValues* few = &digest.few
    cdef int i
    if digest.sums.low != digest.sums.high and few.size > min(few.limit, problem.k):
        return False
    fit.record.doubts |= FEW_VALUES
    if not (problem.finds_scale and problem.law.of_locations):
        return False
    if digest.sums.low == digest.sums.high:
        add_component(fit, clamp(digest.sums.low, bounds.low, bounds.high), 1, 0, 0)
        return True
    for i in range(few.size):
        add_component(fit, clamp(few.values[i], bounds.low, bounds.high), few.weights[i], 0, 0)
    return True


cdef int fit_moments(
    const Digest* digest, Problem problem, Frame* frame, Fit* fit
) except -1 nogil:
    cdef double atom, sigma = problem.sigma
    cdef Atoms atoms
    cdef int i
    if fit_few_values(digest, problem, Limits(frame.low, frame.high), fit):
        return 0
    if digest.sums.low == digest.sums.high:
        add_component(fit, clamp(frame.origin, frame.low, frame.high), 1, sigma, 0)
        return 0
    solve_frame(frame, problem, effective_size(&digest.sums), &atoms, fit)
    if problem.finds_scale:
        sigma = ldexp(sqrt(frame.variance.constant), frame.exponent)
    for i in range(atoms.k):
        atom = from_units(atoms.x[i], frame.origin, frame.exponent)
        if atoms.x[i] <= to_frame(frame, frame.low):
            atom = frame.low
        elif atoms.x[i] >= to_frame(frame, frame.high):
            atom = frame.high
        add_component(fit, clamp(atom, frame.low, frame.high), atoms.w[i], sigma, 0)
    return 0
