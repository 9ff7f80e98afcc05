# Maximum-likelihood fits of each order, with or without rounding and point masses.

from libc.math cimport INFINITY, fabs, ldexp, log, sqrt
from libc.stdlib cimport free

from ._base.native cimport COLLAPSED, FEW_VALUES, ONLY_MASSES, OUT_OF_RANGE, UNSEEN, Watch
from ._base.numeric cimport clamp, in_units, square
from ._family.native cimport MEAN, SCALE, SHAPE, Law
from ._likelihood.native cimport (
    SEPARATE, Candidate, Model, Optimum, Search, drop_idle_outliers, evaluate, finish, maximise,
)
from ._moments.native cimport Fit, Problem
from ._recording.native cimport (
    EXACT_VALUES, MAX_SPIKES, ON_GRID, STATED, Cell, Recording, Spike, Spikes, as_recorded, extent,
    has_limits, read_recording, release, step_near,
)
from ._summary.native cimport Digest

cdef enum:
    # Rounds of fitting the components and of sharing the cells of point masses with them.
    SHARING_ROUNDS = 30

# Rounding matters to a component narrower than this many steps. Below the second figure it may
# also have moved the search to another maximum.
cdef double STEPS_FELT = 4, STEPS_MISLEADING = 0.75
# Without Sheppard's correction, the middles of bins move a width by under 2e-4 down to this many.
cdef double BINS_FELT = 16
# Near the edge of a spike's cell, a component under this share of it fits the next count too, and
# so would beat the point mass that it stands for. It pays this for each value of the spike.
cdef double MIMIC_WIDTH = 0.3, MIMIC_COST = 0.25
# The sharing has settled once it moves by this many standard errors.
cdef double SHARING_TOLERANCE = 1e-3

# One fit to make: k components beside the point masses.
cdef struct Task:
    const Digest* digest
    int k
    const Spikes* masses
    const Candidate* seed


cdef class Refiner:
    """Room for refined fits. Each thread has its own."""

    def __cinit__(self, Law law not None):
        self.exact, self.rounded = Search(law), Search(law)

    def __dealloc__(self):
        release(&self.recording.cells)
        release(&self.recording.heaped)
        free(self.checkpoints.at)


cdef int prepare(
    Refiner refiner, Search search, Problem problem, const Task* task
) except -1 nogil:
    """Returns whether there is data, and room for the fixed atoms and a component."""
    cdef bint rounded = search is refiner.rounded
    if not refiner.ready[rounded]:
        refiner.ready[rounded] = set_up(
            search, &refiner.recording, task.digest, problem, task.masses, rounded
        )
    return refiner.ready[rounded] and task.k >= max(search.model.held, 1)


cdef double least_steps(
    Model model, const Recording* recording, const Optimum* optimum
) noexcept nogil:
    """The finest detail of any component, in steps of the rounding or in bins."""
    cdef const Candidate* c = &optimum.best
    cdef double step, steps, least = INFINITY
    cdef int j
    if c.collapsed or optimum.collapsed_loglik > c.penalized_loglik:
        return 0
    for j in range(c.k):
        step = step_near(recording, model.law.centre(c.at[j].theta))
        step = max(step, recording.step, recording.heap_step)
        steps = model.law.detail(c.at[j].theta) / step
        # An edge that falls between two values matters too, but leads to no other maximum.
        least = min(least, steps if steps > model.law.sharpness(c.at[j].theta) else min(steps, 1.0))
    return least


cdef bint has_uncorrected_bins(const Recording* recording, Problem problem) noexcept nogil:
    if problem.moment_law is None:
        return recording.bin_width or recording.geometric
    return recording.geometric and problem.law.of_locations


cdef bint feels_rounding(const Recording* recording, Problem problem, double steps) noexcept nogil:
    """Where a limit cuts depends on the step, however wide the components."""
    if recording.rounding != ON_GRID:
        return steps < (BINS_FELT if recording.rounding == EXACT_VALUES else 1)
    return steps < STEPS_FELT or has_limits(problem.clipped) or has_limits(problem.truncated)


cdef int share_cells(
    Search search, const Recording* recording, Problem problem, Spikes* masses, bint rounded,
    Candidate* c,
) except -1 nogil:
    """Leave to the components as much of each point mass's cell as they predict.

    The iteration converges linearly, so every other step is extrapolated (Aitken 1926).
    """
    cdef double moves[MAX_SPIKES + 1]
    cdef double move, change
    cdef Spike* mass
    cdef int s, step
    for step in range(SHARING_ROUNDS):
        change = 0
        evaluate(search.model, c)
        for s in range(masses.size):
            mass = &masses.at[s]
            if not mass.extent:
                continue
            move = expected_count(search.model, recording, problem, c, mass.cell) - mass.rest
            if step % 2 and 0 < move / moves[s] < 0.99:
                move /= 1 - move / moves[s]
            moves[s] = move = clamp(move, -mass.rest, mass.most_rest - mass.rest)
            mass.rest += move
            change += fabs(move) / sqrt(1 + mass.rest)
        set_cells(search, recording, problem, masses, rounded)
        if change < SHARING_TOLERANCE:
            break
        finish(search, c)
    return evaluate(search.model, c)


cdef double heaped_gain(const Recording* recording, int s) noexcept nogil:
    """The most that a mimic of spike s gains from the wide cells of a heap on the same value."""
    cdef const Spike* spike = &recording.spikes.at[s]
    cdef const Cell* cell = &recording.cells.at[spike.cell]
    cdef double count = 0
    # Wider cells come first.
    while cell > recording.cells.at and (cell - 1).t == cell.t:
        cell -= 1
        count += cell.count
    return count * log(2 + spike.count / (1 + spike.rest))


cdef double mimicked_count(
    const Recording* recording, int fitted, const Candidate* c
) noexcept nogil:
    """Of the spikes after the first `fitted` in whose cell a component hides its whole width."""
    cdef const Cell* cell
    cdef double count = 0
    cdef int s, j
    for s in range(fitted, recording.spikes.size):
        cell = &recording.cells.at[recording.spikes.at[s].cell]
        for j in range(c.k):
            if cell.low < c.at[j].theta[MEAN] < cell.high and (
                c.at[j].width < MIMIC_WIDTH * extent(cell)
            ):
                count += recording.spikes.at[s].count + heaped_gain(recording, s) / MIMIC_COST
                break
    return count


cdef int conclude(
    Refiner refiner, Search search, Problem problem, const Task* task, Optimum* optimum, Fit* fit,
    Standing* standing,
) except -1 nogil:
    cdef const Recording* recording = &refiner.recording
    cdef Candidate* c = &optimum.best
    cdef Spikes masses = task.masses[0]
    cdef bint rounded = search is refiner.rounded
    cdef double scale = fit.record.n / recording.cells.total
    cdef double passed_over = optimum.collapsed_loglik - c.penalized_loglik
    cdef int j
    if search.model.has_outliers:
        drop_idle_outliers(search, c)
    if masses.size:
        share_cells(search, recording, problem, &masses, rounded, c)
    elif search.model.truncated or search.model.has_outliers:
        evaluate(search.model, c)
    standing.loglik = report(search.model, recording, problem, c, &masses, rounded, fit)
    if rounded and search.model.scales == SEPARATE and problem.law.of_locations:
        standing.loglik -= MIMIC_COST * scale * mimicked_count(recording, masses.size, c)
    standing.collapsed_loglik = standing.loglik + passed_over * scale
    standing.point_masses = problem.n_masses or masses.size
    standing.retraces_grid = rounded and retraces_grid(search.model, recording, c)
    fit.record.misfit = measure_misfit(search.model, recording, &refiner.checkpoints, c, &masses)
    # Few values leave the width of a component in doubt, unless intervals are fitted for it.
    fit.record.doubts &= FEW_VALUES * (not (problem.finds_scale and rounded))
    fit.record.doubts |= fit_doubts(search.model, recording, problem, c, masses.size, rounded)
    refiner.strained_at_zero |= strains_at_zero(search.model, recording, problem, c)
    for j in range(search.model.held, c.k if problem.needs_likelihood else 0):
        fit.record.doubts |= UNSEEN * is_unseen(search, problem, c, j)
    if masses.size:
        set_cells(search, recording, problem, task.masses, rounded)
    return True


cdef bint awaits_point_mass(
    const Recording* recording, Problem problem, const Task* task, const Candidate* c
) noexcept nogil:
    """Whether a component has collapsed onto a spike that a later fit takes as a point mass.

    On intervals it would only mimic that, and in a wide cell could even beat it.
    """
    cdef const Spikes* spikes = &recording.spikes
    cdef int s, j
    if problem.equal_variance or problem.n_masses or not problem.law.of_locations:
        return False
    for s in range(task.masses.size, min(spikes.size, task.masses.size + task.k - 1)):
        for j in range(c.k):
            if c.collapsed >> j & 1 and (
                fabs(c.at[j].theta[MEAN] - as_recorded(recording, spikes.at[s].value))
                < c.at[j].width
            ):
                return True
    return False


cdef int perform(
    Refiner refiner, Problem problem, const Task* task, Fit* fit, Standing* standing
) except -1 nogil:
    """Fit the values as points, and again as intervals if that matters. False if none fits."""
    cdef const Recording* recording = &refiner.recording
    cdef bint separate = problem.finds_scale and not problem.equal_variance
    cdef double steps = 0
    cdef Optimum optimum
    if recording.rounding != STATED:
        if not prepare(refiner, refiner.exact, problem, task):
            return False
        if not maximise(refiner.exact, task.k, separate, task.seed, &optimum):
            return False
        steps = INFINITY
        if recording.rounding != EXACT_VALUES or has_uncorrected_bins(recording, problem):
            steps = least_steps(refiner.exact.model, recording, &optimum)
        if not feels_rounding(recording, problem, steps) or (
            awaits_point_mass(recording, problem, task, &optimum.best)
        ):
            return conclude(refiner, refiner.exact, problem, task, &optimum, fit, standing)
    if not prepare(refiner, refiner.rounded, problem, task):
        return False
    # Exact values on a limit of truncation draw a component beyond it, however wide it is.
    if steps >= (STEPS_FELT if has_limits(recording.truncated) else STEPS_MISLEADING):
        refiner.rounded.model.scales = refiner.exact.model.scales
        refiner.rounded.model.penalised = refiner.exact.model.penalised
        refiner.rounded.model.shared_scale = refiner.exact.model.shared_scale
        finish(refiner.rounded, &optimum.best)
        optimum.collapsed_loglik = -INFINITY
    elif not maximise(refiner.rounded, task.k, separate, task.seed, &optimum):
        return False
    return conclude(refiner, refiner.rounded, problem, task, &optimum, fit, standing)


cdef bint read_seed(
    const Recording* recording, Problem problem, const Fit* fit, Candidate* c
) noexcept nogil:
    """The moment fit as a start. False if there is none."""
    cdef int j, exponent = recording.exponent * problem.power
    cdef double added = sheppard_variance(recording, problem, False)
    c.k, c.collapsed, c.outliers = fit.k, 0, 0
    for j in range(fit.k):
        c.at[j].weight, c.at[j].theta[SHAPE] = fit.weights[j], 0
        c.at[j].theta[MEAN] = in_units(fit.atoms[j], recording.origin, exponent)
        c.at[j].theta[SCALE] = sqrt(square(ldexp(fit.sigmas[j], -exponent)) + added)
    return fit.k > 0 and problem.moment_law is not None and (
        c.at[0].theta[SCALE] > 0 or not problem.law.of_locations
    )


cdef inline bint outranks(
    const Fit* fit, const Standing* standing, const Fit* best, const Standing* leader
) noexcept nogil:
    if leader.loglik == -INFINITY:
        return True
    if (fit.record.doubts ^ best.record.doubts) & COLLAPSED:
        return not fit.record.doubts & COLLAPSED
    # A point mass saves the parameter of a scale.
    return standing.loglik - leader.loglik > (
        0.5 * log(max(fit.record.n, 1.0)) * (leader.point_masses - standing.point_masses)
    )


cdef int try_masses(
    Refiner refiner, const Digest* digest, Problem problem, int n_masses, int first, Fit* fits
) except -1 nogil:
    """Fit every order with the first spikes as point masses, and keep the best fits so far."""
    cdef Spikes masses = refiner.recording.spikes
    cdef Task task = Task(digest, 0, &masses, NULL)
    cdef Standing standing = Standing(True, False, 0, 0, 0)
    cdef Candidate seed
    cdef Fit fit
    cdef int k
    masses.size, refiner.ready[0], refiner.ready[1] = n_masses, False, False
    for k in range(first, problem.k + 1):
        if not refiner.standings[k].wanted:
            continue
        fit, task.k, task.seed = refiner.seeds[k], k - (problem.n_masses or n_masses), NULL
        if task.k == k and read_seed(&refiner.recording, problem, &fit, &seed):
            task.seed = &seed
        if perform(refiner, problem, &task, &fit, &standing) and outranks(
            &fit, &standing, &fits[k - first], &refiner.standings[k]
        ):
            fits[k - first], refiner.standings[k] = fit, standing
    return 0


cdef int put_atoms_first(Model model, Recording* recording) noexcept nogil:
    """Move to the front the spikes that lie where atoms may. Returns how many do."""
    cdef Spikes* spikes = &recording.spikes
    cdef double t
    cdef bint allowed
    cdef int s, j, n = 0
    for s in range(spikes.size):
        t = as_recorded(recording, spikes.at[s].value)
        allowed = model.lowest[MEAN] <= t <= model.highest[MEAN]
        for j in range(model.held):
            allowed |= model.fixed[j] == t
        if allowed:
            spikes.at[s], spikes.at[n] = spikes.at[n], spikes.at[s]
            n += 1
    return n


cdef int fit_reading(
    Refiner refiner, const Digest* digest, Problem problem, int first, Fit* fits
) except -1 nogil:
    cdef Recording* recording = &refiner.recording
    cdef int k, s, allowed = 0
    set_checkpoints(&refiner.checkpoints, recording, problem.law)
    for k in range(first, problem.k + 1):
        refiner.standings[k].loglik = -INFINITY
    try_masses(
        refiner, digest, problem, recording.spikes.size * (problem.n_masses > 0), first, fits
    )
    if problem.law.of_locations and not problem.equal_variance:
        if refiner.ready[0]:
            allowed = put_atoms_first(refiner.exact.model, recording)
        elif refiner.ready[1]:
            allowed = put_atoms_first(refiner.rounded.model, recording)
    for s in range(min(allowed, problem.k - 1)):
        try_masses(refiner, digest, problem, s + 1, first, fits)
    return 0


cdef int refine_orders(
    Refiner refiner, const Digest* digest, Problem problem, Watch* watch, int first, Fit* fits
) except -1 nogil:
    """Replace the first fits of the wanted orders, from `first` to k. Returns a Fault."""
    cdef int k, fault = read_recording(digest, problem, &refiner.recording)
    if fault:
        return fault
    refiner.exact.model.watch = refiner.rounded.model.watch = watch
    refiner.strained_at_zero = False
    for k in range(first, problem.k + 1):
        refiner.seeds[k] = fits[k - first]
    choose_cuts(refiner, digest, problem)
    fit_reading(refiner, digest, problem, first, fits)
    if refiner.strained_at_zero and choose_toward_zero(refiner, digest, problem):
        fit_reading(refiner, digest, problem, first, fits)
    elif refiner.strained_at_zero:
        read_recording(digest, problem, &refiner.recording)
    for k in range(first, problem.k + 1):
        if refiner.standings[k].wanted and not refiner.standings[k].loglik > -INFINITY:
            fits[k - first].fault = ONLY_MASSES if problem.n_masses and not (
                refiner.ready[0] or refiner.ready[1]
            ) else OUT_OF_RANGE
    return 0
