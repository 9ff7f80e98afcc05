# From one start to a local maximum of the likelihood, by Newton's method damped towards EM.

from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan

from .._base.native cimport MAX_SCORES, solve_damped
from .._base.numeric cimport dot

# How far a climb goes.
cdef struct Pace:
    int em_steps, max_steps
    # It ends when a step promises less than `tolerance`. Below `trusted` a short step is taken
    # unchecked, and is the last.
    double tolerance, trusted
    # It also ends on a ridge that rises by less than `stall` in `window` steps.
    double stall
    int window
    # If given, it also ends once an sd has fallen to half of what it is there.
    const Candidate* basin

cdef double LEAST_DAMPING = 1e-13, MOST_DAMPING = 1e6


cdef inline bint has_left(const Candidate* c, const Candidate* basin) noexcept nogil:
    cdef int j
    for j in range(c.k):
        if c.sd[j] < 0.5 * basin.sd[j]:
            return True
    return c.pinned or c.k < basin.k


cdef double damped_step(System* system, double* damping, double* solution) noexcept nogil:
    """Raise `damping` until the system is definite. Returns the gain its step predicts."""
    while not solve_damped(
        system.matrix, system.size, damping[0], system.gradient, system.factor, solution
    ):
        damping[0] *= 4
        if damping[0] > MOST_DAMPING:
            return NAN
    return 0.5 * (
        dot(system.gradient, solution, system.size)
        + damping[0] * dot(solution, solution, system.size)
    )


cdef inline bint improves(const Candidate* trial, const Candidate* c) noexcept nogil:
    return trial.height > c.height - c.noise


cdef inline bint is_trusted(
    Model model, const double* solution, double gain, double damping, const Pace* pace
) noexcept nogil:
    """Whether the step is so short and so little damped that the quadratic model holds."""
    cdef double length = dot(solution, solution, model.system.size)
    return gain < pace.trusted and length < 1e3 * pace.trusted and damping * length <= 0.01 * gain


cdef int climb(Model model, Candidate* c, Pace pace) except -1 nogil:
    cdef Candidate trial
    cdef double solution[MAX_SCORES]
    cdef double gain, gained, enough, earlier
    cdef double damping = 1e-2 if pace.em_steps else 1e-6
    cdef bint rejected = False
    cdef int _, taken = 0
    for _ in range(pace.em_steps):
        evaluate_for_em(model, c)
        em_step(model, c)
    evaluate(model, c)
    c.converged, earlier = True, c.height
    newton_system(model, c)

    for _ in range(pace.max_steps):
        enough = pace.tolerance + c.noise
        gain = damped_step(&model.system, &damping, solution)
        if gain < max(enough, pace.trusted) and not rejected and damping > LEAST_DAMPING:
            damping = LEAST_DAMPING
            gain = damped_step(&model.system, &damping, solution)
        trial = c[0]
        if isnan(gain):
            # Far from any maximum, where only EM is safe.
            evaluate(model, &trial)
            damping, gain = 1, INFINITY
        elif is_trusted(model, solution, gain, damping, &pace):
            take_step(model, c, solution)
            constrain(model, c)
            c.height += gain
            return 0
        else:
            take_step(model, &trial, solution)
            evaluate(model, &trial)
        if gain < enough:
            if improves(&trial, c):
                c[0] = trial
            return 0
        if gain == INFINITY or (not improves(&trial, c) and isfinite(trial.height)):
            # Ridges are curved. An EM step brings a trial that overshot back onto them.
            em_step(model, &trial)
            evaluate(model, &trial)

        gained = trial.height - c.height
        rejected = not gained > 0
        if rejected:
            damping *= 8
            continue
        if gained > 0.6 * gain:
            damping = max(damping / 6, LEAST_DAMPING)
        elif gained < 0.2 * gain:
            damping *= 2
        c[0] = trial
        if pace.basin != NULL and has_left(c, pace.basin):
            return 0
        taken += 1
        if taken % pace.window == 0:
            if c.height - earlier < pace.stall:
                return 0
            earlier = c.height
        newton_system(model, c)
    c.converged = False
    return 0


cdef void join_components(Candidate* c, int a, int b) noexcept nogil:
    cdef double share = c.w[b] / (c.w[a] + c.w[b])
    c.w[a] += c.w[b]
    c.mean[a] += share * (c.mean[b] - c.mean[a])
    c.sd[a] += share * (c.sd[b] - c.sd[a])
    remove_component(c, b)


cdef int drop_redundant(Model model, Candidate* c) except -1 nogil:
    """Join one pair of components that the likelihood cannot tell from one; False if none."""
    cdef Candidate trial
    cdef bint alike
    cdef int a, b
    for a in range(c.k):
        for b in range(c.k):
            alike = fabs(c.mean[a] - c.mean[b]) + fabs(c.sd[a] - c.sd[b]) < 0.1 * c.sd[a]
            if model.law.discrete:
                alike |= fabs(c.mean[a] - c.mean[b]) < 1e-3
            if a == b or b < model.held or (c.w[b] > c.w[a] and a >= model.held):
                continue
            if not (alike or c.w[b] * model.total < 1e-3):
                continue
            trial = c[0]
            if alike:
                join_components(&trial, a, b)
            else:
                remove_component(&trial, b)
            evaluate(model, &trial)
            if trial.height > c.height - 1e-6 - c.noise:
                c[0] = trial
                return True
    return False
