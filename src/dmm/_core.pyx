# The one solver behind every entry point.

cdef void conclude(const Settings* settings, Fit* fit) noexcept nogil:
    """Normalise the weights, convert means to atoms, and let no overflow or underflow through."""
    cdef double total = 0
    cdef int j
    for j in range(fit.k):
        total += fit.weights[j]
    for j in range(fit.k):
        fit.weights[j] /= total
        fit.atoms[j] /= settings.family.mean_per_atom
        if not (isfinite(fit.atoms[j]) and isfinite(fit.sigmas[j]) and fit.weights[j] > 0):
            fit.fault = OUT_OF_RANGE
        if settings.family.kind in (GAMMA, SQUARED) and fit.atoms[j] == 0:
            fit.fault = OUT_OF_RANGE
    if fit.k == 0:
        fit.fault = OUT_OF_RANGE


cdef int solve_digest(const Digest* digest, const Settings* settings, Fit* fit) except -1 nogil:
    cdef const PowerSums* sums = &digest.sums
    cdef const Family* family = &settings.family
    cdef Frame frame
    memset(fit, 0, sizeof(Fit))
    fit.digits, fit.log_likelihood = 15, NAN
    if sums.rows == 0:
        fit.fault = NO_DATA
    elif not 1 / WEIGHT_LIMIT <= sums.sums[0] <= WEIGHT_LIMIT:
        fit.fault = EXTREME_WEIGHTS
    else:
        fit.n, fit.fault = sums.sums[0], standardise(sums, settings, &frame)
    if fit.fault:
        return 0

    fit_moments(digest, settings, &frame, fit)
    # Zero width, or counts all at the edge of their domain, leave nothing to climb.
    if fit.doubts & FEW_VALUES and finds_sigma(settings):
        pass
    elif settings.refine and family.kind == COUNT and family_sd(family, frame.origin) == 0:
        fit.log_likelihood = -fit.n * divergence(family, frame.origin, fit.atoms[0])
    elif settings.refine:
        refine_fit(digest, settings, fit)
    diagnose(sums, &frame, settings, fit)
    conclude(settings, fit)
    return 0


cdef tuple describe(const Fit* fit):
    return (
        to_array(fit.weights, fit.k),
        to_array(fit.atoms, fit.k),
        to_array(fit.sigmas, fit.k),
        (fit.n, <int>fit.projector, fit.digits, fit.residual, fit.log_likelihood, fit.doubts),
    )


cdef int check_plan(const Settings* settings, int order, int64_t bins) except -1:
    if order < needed_order(settings) or (settings.refine and not bins):
        raise ValueError("the summary lacks the moments or the bins that this fit needs")
    return 0


def solve(Summary summary not None, Problem problem not None):
    """Returns weights, atoms, sigmas and a record of how they were reached."""
    cdef Fit fit
    check_plan(&problem.settings, summary.digest.sums.order, summary.digest.histogram.capacity)
    with nogil:
        solve_digest(&summary.digest, &problem.settings, &fit)
    raise_failure(Failure(fit.fault, -1, 0))
    return describe(&fit)
