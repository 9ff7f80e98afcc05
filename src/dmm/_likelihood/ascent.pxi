# From one start to a local maximum: Levenberg-Marquardt (Marquardt 1963), with an EM fallback.

from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan

from .._base.native cimport MAX_PARAMETERS, MAX_SCORES
from .._base.numeric cimport dot
from .._family.native cimport MEAN, SCALE
from .._simd.dispatch cimport mixture_loops

cdef struct StoppingRule:
    int em_steps, max_steps
    # The ascent ends when a step promises less than `tolerance`. Below `trusted` a short step is
    # taken unchecked, and is the last.
    double tolerance, trusted
    # It also ends on a ridge that rises by less than `stall` in `window` steps.
    double stall
    int window
    # If given, it also ends once a scale has fallen to half of what it is there.
    const Candidate* basin

# Damping is relative to the complete-data information, so that at 1 a step is about EM's.
cdef double LEAST_DAMPING = 1e-13, MOST_DAMPING = 1e6
# That of the first step: after a rough start, and near a maximum.
cdef double ROUGH_DAMPING = 1e-2, NEAR_DAMPING = 1e-6
# Factors on the damping: while the system is indefinite, and after a failed step.
cdef double INDEFINITE_FACTOR = 4, FAILED_FACTOR = 8
# A step that makes this share of its predicted gain is good, or poor; and the factors after each.
cdef double GOOD_STEP = 0.6, POOR_STEP = 0.2, GOOD_FACTOR = 1 / 6.0, POOR_FACTOR = 2
# The quadratic model holds for a step whose squared length is under this many times `trusted`,
# and whose gain owes under this share to the damping.
cdef double TRUSTED_LENGTH = 1e3, TRUSTED_DAMPING = 0.01
# Components are tried as one if they lie within this many widths, or one has under this count.
cdef double ALIKE_WIDTHS = 0.1, IDLE_COUNT = 1e-3
# Joining them may lose this many nats.
cdef double REDUNDANT_LOSS = 1e-6


cdef double damped_step(System* system, double* damping, double* solution) noexcept nogil:
    """Raise `damping` until the system is definite. Returns the gain its step predicts."""
    while not mixture_loops.solve_damped(
        system.matrix, system.size, damping[0], system.gradient, system.factor, solution
    ):
        damping[0] *= INDEFINITE_FACTOR
        if damping[0] > MOST_DAMPING:
            return NAN
    return 0.5 * (
        dot(system.gradient, solution, system.size)
        + damping[0] * dot(solution, solution, system.size)
    )


cdef inline bint improves(const Candidate* trial, const Candidate* c) noexcept nogil:
    return trial.penalized_loglik > c.penalized_loglik - c.noise


cdef inline bint is_trusted(
    Model model, const double* solution, double gain, double damping, double trusted
) noexcept nogil:
    cdef double length = dot(solution, solution, model.last.system.size)
    return (
        gain < trusted
        and length < TRUSTED_LENGTH * trusted
        and damping * length <= TRUSTED_DAMPING * gain
    )


cdef inline bint has_left(const Candidate* c, const Candidate* basin) noexcept nogil:
    cdef int j
    for j in range(c.k):
        if c.at[j].theta[SCALE] < 0.5 * basin.at[j].theta[SCALE]:
            return True
    return c.collapsed or c.k < basin.k


cdef int ascend(Model model, Candidate* c, StoppingRule rule) except -1 nogil:
    cdef Candidate trial
    cdef System* system = &model.last.system
    cdef double solution[MAX_SCORES]
    cdef double gain, gained, enough, earlier
    cdef double damping = ROUGH_DAMPING if rule.em_steps else NEAR_DAMPING
    cdef bint rejected = False
    cdef int _, taken = 0
    for _ in range(rule.em_steps):
        evaluate_for_em(model, c)
        em_step(model, c)
    evaluate(model, c)
    c.converged, earlier = True, c.penalized_loglik
    newton_system(model, c)

    for _ in range(rule.max_steps):
        enough = rule.tolerance + c.noise
        gain = damped_step(system, &damping, solution)
        if gain < max(enough, rule.trusted) and not rejected and damping > LEAST_DAMPING:
            damping = LEAST_DAMPING
            gain = damped_step(system, &damping, solution)
        copy_candidate(&trial, c)
        if isnan(gain):
            # Far from any maximum, where only EM is safe.
            evaluate(model, &trial)
            damping, gain = 1, INFINITY
        elif is_trusted(model, solution, gain, damping, rule.trusted):
            take_step(model, c, solution)
            constrain(model, c)
            c.penalized_loglik += gain
            return 0
        else:
            take_step(model, &trial, solution)
            evaluate(model, &trial)
        if gain < enough:
            if improves(&trial, c):
                copy_candidate(c, &trial)
            return 0
        if gain == INFINITY or (not improves(&trial, c) and isfinite(trial.penalized_loglik)):
            # Ridges are curved. An EM step brings a trial that overshot back onto them.
            em_step(model, &trial)
            evaluate(model, &trial)

        gained = trial.penalized_loglik - c.penalized_loglik
        rejected = not gained > 0
        if rejected and gain == INFINITY:
            break
        if rejected:
            damping *= FAILED_FACTOR
            continue
        if gained > GOOD_STEP * gain:
            damping = max(damping * GOOD_FACTOR, LEAST_DAMPING)
        elif gained < POOR_STEP * gain:
            damping *= POOR_FACTOR
        copy_candidate(c, &trial)
        if rule.basin != NULL and has_left(c, rule.basin):
            return 0
        taken += 1
        if taken % rule.window == 0:
            if c.penalized_loglik - earlier < rule.stall:
                return 0
            earlier = c.penalized_loglik
        newton_system(model, c)
    c.converged = False
    return 0


cdef bint are_alike(Model model, const Component* a, const Component* b) noexcept nogil:
    cdef double distance = fabs(a.theta[MEAN] - b.theta[MEAN])
    # Near zero, counts have next to no width to measure by.
    return distance + fabs(a.width - b.width) < ALIKE_WIDTHS * a.width or (
        model.law.discrete and distance < IDLE_COUNT
    )


cdef void join_components(Candidate* c, int a, int b) noexcept nogil:
    cdef double share = c.at[b].weight / (c.at[a].weight + c.at[b].weight)
    cdef int p
    c.at[a].weight += c.at[b].weight
    for p in range(MAX_PARAMETERS):
        c.at[a].theta[p] += share * (c.at[b].theta[p] - c.at[a].theta[p])
    remove_component(c, b)


cdef int drop_redundant(Model model, Candidate* c) except -1 nogil:
    """Join one pair of components that the likelihood cannot tell from one; False if none."""
    cdef Candidate trial
    cdef bint alike
    cdef int a, b
    for a in range(c.k):
        for b in range(model.held, c.k):
            if a == b or (c.at[b].weight > c.at[a].weight and a >= model.held):
                continue
            alike = are_alike(model, &c.at[a], &c.at[b])
            if not (alike or c.at[b].weight * model.total < IDLE_COUNT):
                continue
            copy_candidate(&trial, c)
            if alike:
                join_components(&trial, a, b)
            else:
                remove_component(&trial, b)
            evaluate(model, &trial)
            if trial.penalized_loglik > c.penalized_loglik - REDUNDANT_LOSS - c.noise:
                copy_candidate(c, &trial)
                return True
    return False
