# Algorithms 2 and 3, from a digest to components.

cdef int usable_order(Frame* frame, const Settings* settings) noexcept nogil:
    """The most components, up to k, for which rounding has left enough of the sample moments.

    Also sets the frame's `detail`.
    """
    cdef Recurrence rule
    cdef double allowed
    cdef int j, k
    chebyshev(frame.raw, 2 * settings.k, &rule)
    k = max(resolved_rank(&rule, settings.k + 1, frame.noise) - 1, 0)
    frame.detail = 1
    for j in range(1, k + 1):
        frame.detail = min(frame.detail, sqrt(rule.beta[j]))
    if k < settings.k:
        # One more atom needs only the next odd moment. With sigma unknown it is worth having
        # when the data is plainly tight clusters, although their width is lost.
        allowed = 1e-10 if finds_sigma(settings) else TOLERATED_ERROR * frame.narrowest
        if pivot_noise(&rule, k, &frame.noise[1]) < allowed * rule.pivot[k]:
            frame.detail = frame.narrowest
            return k + 1
    return max(k, 1)


cdef int solve_precisely(
    Frame* frame, const Settings* settings, int k, Atoms* atoms, Fit* fit
) except -1 with gil:
    cdef const Variance* v = &frame.variance
    cdef bint unknown = finds_sigma(settings)
    answer = (<object>settings.precise)(
        to_array(frame.raw, 2 * k + unknown),
        None if unknown else (v.constant, v.linear, v.quadratic),
    )
    if answer is not None:
        read_atoms(answer[0], answer[1], atoms)
        # A root of exactly zero is rounding's doing: the data has more than k values.
        frame.variance.constant, fit.digits = answer[2] or v.constant, answer[3]
    return 0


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


cdef int solve_frame(
    Frame* frame, const Settings* settings, double n, Atoms* atoms, Fit* fit
) except -1 nogil:
    """Find the atoms in standard units, and set the frame's variance if it was unknown."""
    cdef Deconvolved target
    cdef double low = to_frame(frame, frame.low), high = to_frame(frame, frame.high)
    cdef int rank, k = usable_order(frame, settings)
    cdef double error, resolution = max(frame.narrowest, frame.detail)
    cdef bint valid, far
    if k < settings.k and not fit.doubts & FEW_VALUES:
        fit.doubts |= LOST_PRECISION

    if finds_sigma(settings):
        lindsay_root(frame.raw, frame.noise, k, &target)
        # A root lost in rounding must still be positive. At a multiple root the bound is void.
        frame.variance.constant = max(target.variance, min(target.variance_noise, 1e-6))
        resolution = sqrt(frame.variance.constant)
    else:
        deconvolve_fully(frame.raw, frame.noise, 2 * k - 1, &frame.variance, &target)
        target.variance_noise = 0
    rank = resolved_rank(&target.rule, k, target.noise)
    if finds_sigma(settings) and rank < k:
        fit.doubts |= NO_SOLUTION
        k = max(rank, 1)
        target.variance_noise = 0

    valid = rank == k
    if valid:
        gauss_rule(&target.rule, k, atoms)
        valid = lies_within(atoms, low, high)
    error = target.variance_noise / (2 * square(resolution))
    if valid:
        error += atom_noise(atoms, target.moments, target.noise, target.variance_noise) / resolution
        if error > DOUBLE_ERROR and not (settings.refine or fit.doubts & NO_SOLUTION):
            solve_precisely(frame, settings, k, atoms, fit)
            valid = lies_within(atoms, low, high)
    if not valid and k > 1 and settings.bounded and finds_sigma(settings) and low < high:
        frame.variance.constant = bounded_variance(frame, k)
        deconvolve_fully(frame.raw, frame.noise, 2 * k, &frame.variance, &target)
    if not valid:
        denoise(frame, settings, &target, k, atoms, fit)
    far = has_far_pair(frame, atoms) and not fit.doubts & FEW_VALUES
    if far and not valid:
        error += atom_noise(atoms, target.moments, target.noise, target.variance_noise) / resolution
    if not error <= TOLERATED_ERROR:
        fit.doubts |= LOST_PRECISION
    elif far and not fit.doubts & LOST_PRECISION and (
        noise_leaks(frame, atoms, &target, finds_sigma(settings), n)
        or hides_clusters(frame, atoms, k, n)
        or (not valid and misses_detail(frame, atoms, k, n))
    ):
        fit.doubts |= FAR_APART
    fit.residual = moment_residual(atoms, &target, k)
    return 0


cdef int fit_moments(
    const Digest* digest, const Settings* settings, Frame* frame, Fit* fit
) except -1 nogil:
    cdef const FewValues* few = &digest.few
    cdef bint constant = digest.sums.low == digest.sums.high
    cdef double atom, sigma = settings.sigma
    cdef Atoms atoms
    cdef int i
    if constant or few.size <= min(few.limit, settings.k):
        fit.doubts |= FEW_VALUES
    if constant:
        add_component(fit, clamp(frame.origin, frame.low, frame.high), 1, sigma)
    elif fit.doubts & FEW_VALUES and finds_sigma(settings):
        for i in range(few.size):
            add_component(fit, clamp(few.values[i], frame.low, frame.high), few.weights[i], 0)
    else:
        solve_frame(frame, settings, effective_size(&digest.sums), &atoms, fit)
        if finds_sigma(settings):
            sigma = ldexp(sqrt(frame.variance.constant), frame.exponent)
        for i in range(atoms.k):
            atom = from_units(atoms.x[i], frame.origin, frame.exponent)
            if atoms.x[i] <= to_frame(frame, frame.low):
                atom = frame.low
            elif atoms.x[i] >= to_frame(frame, frame.high):
                atom = frame.high
            add_component(fit, clamp(atom, frame.low, frame.high), atoms.w[i], sigma)
    return 0
