# The projection step of Algorithm 2: weighting, the choice of solver, and at most k atoms.

from libc.math cimport ldexp

from .._base.native cimport LOST_PRECISION, UNCERTIFIED
from .._base.numeric cimport clamp, square
from .._family.native cimport Variance


cdef inline bint lies_within(const Atoms* atoms, double low, double high) noexcept nogil:
    return low <= atoms.x[0] and atoms.x[atoms.k - 1] <= high


cdef int reduce_atoms(Atoms* atoms, int k) except -1 nogil:
    """Keep 2k - 1 moments with at most k atoms."""
    cdef Variance none = Variance(0, 0, 0)
    cdef Recurrence rule
    if atoms.k > k:
        mixture_recurrence(atoms, &none, k, &rule)
        gauss_rule(&rule, min(k, rule.rank), atoms)
    return 0


cdef int project_once(
    const Curve* curve, Problem problem, Atoms* atoms, Fit* fit
) except -1 nogil:
    cdef bint trusted = False
    cdef int i
    if not problem.force_sdp:
        trusted = project_curve(curve, atoms)
        fit.record.projector = max(fit.record.projector, COMPILED)
    # A start for the likelihood climb need not be exact.
    if problem.force_sdp or not (trusted or problem.refine):
        trusted = project_by_sdp(curve, not problem.force_sdp, atoms)
        fit.record.projector = SDP
    reduce_atoms(atoms, (curve.order + 1) // 2)
    for i in range(atoms.k):
        atoms.x[i] = clamp(atoms.x[i], curve.low, curve.high)
    fit.record.doubts &= ~UNCERTIFIED
    if not trusted:
        fit.record.doubts |= UNCERTIFIED
    return 0


cdef void bound_curve(Curve* curve, const Frame* frame, int order) noexcept nogil:
    # Beyond this the curve would overflow. An atom so far out would carry no weight anyway.
    cdef double reach = ldexp(1, 400 // order)
    curve.order = order
    curve.low = max(to_frame(frame, frame.low), -reach)
    curve.high = min(to_frame(frame, frame.high), reach)


cdef void gaussian_recurrence(const Frame* frame, int order, Recurrence* out) noexcept nogil:
    """That of one Gaussian with the mean and the variance of the data."""
    cdef int j
    for j in range(order + 1):
        out.alpha[j] = frame.raw[1]
        out.beta[j] = j * max(frame.raw[2] - square(frame.raw[1]), frame.variance.constant)


cdef int denoise(
    const Frame* frame, Problem problem, const Deconvolved* target, int k, Atoms* atoms,
    Fit* fit,
) except -1 nogil:
    """Set `atoms` to the distribution on the interval whose moments are nearest the target."""
    cdef Curve curve
    cdef Recurrence model
    cdef int j, order = 2 * k - 1
    cdef double low = to_frame(frame, frame.low), high = to_frame(frame, frame.high)
    bound_curve(&curve, frame, order)
    if k == 1 or not curve.low < curve.high:
        set_single_atom(atoms, clamp(target.moments[1], low, high))
        fit.record.projector = COMPILED
        return 0

    # Start from as many leading moments as are valid on the interval.
    j = max(resolved_rank(&target.rule, k, target.noise), 1)
    gauss_rule(&target.rule, j, atoms)
    while j > 1 and not lies_within(atoms, curve.low, curve.high):
        j -= 1
        gauss_rule(&target.rule, j, atoms)
    atoms.x[0] = clamp(atoms.x[0], curve.low, curve.high)

    if not problem.optimal_weighting:
        plain_curve(&curve, problem.weight_root, 2 * problem.k - 1)
        aim_curve(&curve, target)
        return project_once(&curve, problem, atoms, fit)

    # Step one weights as if the data were Gaussian, step two as if it followed step one's fit.
    gaussian_recurrence(frame, order, &model)
    for j in range(2):
        whitened_curve(&curve, &model, &frame.variance)
        aim_curve(&curve, target)
        project_once(&curve, problem, atoms, fit)
        if curve.noise > TOLERATED_ERROR:
            fit.record.doubts |= LOST_PRECISION
        if j == 0:
            mixture_recurrence(atoms, &frame.variance, order, &model)
            if model.rank <= order:
                break
    return 0
