# From one start to a local maximum of the likelihood, by Newton's method damped towards EM.

cdef double LEAST_DAMPING = 1e-13, MOST_DAMPING = 1e6


cdef double damped_step(const System* system, double* damping, double* solution) noexcept nogil:
    """Raise `damping` until the system is definite. Returns the gain its step predicts."""
    while not solve_damped(system.matrix, system.size, damping[0], system.gradient, solution):
        damping[0] *= 4
        if damping[0] > MOST_DAMPING:
            return NAN
    return 0.5 * (
        dot(system.gradient, solution, system.size)
        + damping[0] * dot(solution, solution, system.size)
    )


cdef inline bint improves(const Candidate* trial, const Candidate* c) noexcept nogil:
    return trial.log_likelihood > c.log_likelihood - c.noise


cdef void climb(
    const Model* model, Candidate* c, int em_steps, double tolerance, int max_steps
) noexcept nogil:
    """Converged means that the least damped step promises, or can find, no gain of `tolerance`."""
    cdef Statistics stats
    cdef System system
    cdef Candidate trial
    cdef double solution[MAX_SCORES]
    cdef double gain, gained, enough, damping = 1e-2 if em_steps else 1e-6
    cdef bint rejected = False
    cdef int _
    evaluate(model, c, &stats)
    for _ in range(em_steps):
        em_step(model, c, &stats)
        evaluate(model, c, &stats)
    c.converged = False
    newton_system(model, c, &stats, &system)

    for _ in range(max_steps):
        enough = tolerance + c.noise
        gain = damped_step(&system, &damping, solution)
        if gain < enough and not rejected and damping > LEAST_DAMPING:
            damping = LEAST_DAMPING
            gain = damped_step(&system, &damping, solution)
        trial = c[0]
        if isnan(gain):
            # Far from any maximum, where only EM is safe.
            evaluate(model, &trial, &stats)
            damping, gain = 1, INFINITY
        else:
            take_step(model, &trial, &system, solution)
            evaluate(model, &trial, &stats)
        if gain < enough:
            if improves(&trial, c):
                c[0] = trial
            c.converged = True
            return
        if gain == INFINITY or (not improves(&trial, c) and isfinite(trial.log_likelihood)):
            # Ridges are curved. An EM step brings a trial that overshot back onto them.
            em_step(model, &trial, &stats)
            evaluate(model, &trial, &stats)

        gained = trial.log_likelihood - c.log_likelihood
        rejected = not gained > 0
        if rejected:
            damping *= 8
            continue
        if gained > 0.6 * gain:
            damping = max(damping / 6, LEAST_DAMPING)
        elif gained < 0.2 * gain:
            damping *= 2
        c[0] = trial
        newton_system(model, c, &stats, &system)


cdef void join_components(Candidate* c, int a, int b) noexcept nogil:
    cdef double share = c.w[b] / (c.w[a] + c.w[b])
    c.w[a] += c.w[b]
    c.mean[a] += share * (c.mean[b] - c.mean[a])
    c.sd[a] += share * (c.sd[b] - c.sd[a])
    remove_component(c, b)


cdef bint drop_redundant(const Model* model, Candidate* c) noexcept nogil:
    """Join one pair of components that the likelihood cannot tell from one; False if none."""
    cdef Statistics stats
    cdef Candidate trial
    cdef bint alike
    cdef int a, b
    for a in range(c.k):
        for b in range(c.k):
            alike = fabs(c.mean[a] - c.mean[b]) + fabs(c.sd[a] - c.sd[b]) < 0.1 * c.sd[a]
            if model.family.kind == COUNT:
                alike |= fabs(c.mean[a] - c.mean[b]) < 1e-3
            if a == b or c.w[b] > c.w[a] or not (alike or c.w[b] * model.total < 1e-3):
                continue
            trial = c[0]
            if alike:
                join_components(&trial, a, b)
            else:
                remove_component(&trial, b)
            evaluate(model, &trial, &stats)
            if trial.log_likelihood > c.log_likelihood - 1e-6 - c.noise:
                c[0] = trial
                return True
    return False
