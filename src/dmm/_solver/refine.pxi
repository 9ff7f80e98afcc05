# From moment fits to maximum-likelihood fits, with or without rounding and point masses.

from libc.math cimport INFINITY, fabs, ldexp, log, sqrt

from .._base.native cimport COLLAPSED, OUT_OF_RANGE, Watch
from .._base.numeric cimport in_units, square
from .._family.native cimport Law
from .._moments.native cimport Fit, Limits, Problem
from .._summary.native cimport Digest

# Rounding matters to a component narrower than this many steps. Below the second figure it may
# also have moved the search to another maximum.
cdef double STEPS_FELT = 4, STEPS_MISLEADING = 0.75
# Near the edge of a spike's cell, a narrow Gaussian fits the next count too, and so would beat the
# point mass that it stands for. It pays this for each value of the spike.
cdef double MIMIC_COST = 0.25

# One fit to make: k components, of which those in `masses` are point masses.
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
        release(&self.tally.cells)


cdef int prepare(
    Refiner refiner, Search search, Problem problem, const Task* task, bint rounded
) except -1 nogil:
    """Returns whether the order has room for the point masses, the fixed atoms and a component."""
    if not refiner.ready[rounded]:
        set_up(search, &refiner.tally, task.digest, problem, rounded, task.masses.size > 0)
        if task.masses.size:
            thin_spikes(search, task.masses)
            release_fixed(search, problem, task.masses)
        refiner.ready[rounded] = True
    return task.k - task.masses.size >= max(search.model.held, 1)


cdef double least_steps(Model model, const Tally* tally, const Summit* summit) noexcept nogil:
    """The width of the narrowest component, in steps of the rounding."""
    cdef const Candidate* c = &summit.best
    cdef double step, least = INFINITY
    cdef int j
    if c.pinned or summit.collapsed_height > c.height:
        return 0
    for j in range(c.k):
        step = max(step_near(model, tally, c.mean[j]), tally.step)
        least = min(least, component_width(model, c, j) / step)
    return least


cdef bint feels_rounding(const Tally* tally, Problem problem, double steps) noexcept nogil:
    """Where a limit cuts depends on the step, however wide the components."""
    if tally.rounding != ON_GRID:
        return steps < 1
    return steps < STEPS_FELT or has_limits(problem.clipped) or has_limits(problem.truncated)


cdef int settle_rests(
    Search search, const Tally* tally, Problem problem, Spikes* masses, Candidate* c
) except -1 nogil:
    """Leave to the components as much of each spike's cell as they predict."""
    cdef double rest, change
    cdef int s, _
    for _ in range(20):
        change = 0
        evaluate(search.model, c)
        for s in range(masses.size):
            if masses.at[s].reach:
                rest = expected_count(search.model, tally, problem, c, masses.at[s].cell)
                rest = min(max(rest, 1e-9), masses.at[s].most_rest)
                change += fabs(rest - masses.at[s].rest) / sqrt(1 + rest)
                masses.at[s].rest = rest
        thin_spikes(search, masses)
        if change < 1e-3:
            break
        finish(search, c)
    return evaluate(search.model, c)


cdef int conclude(
    Refiner refiner, Search search, Problem problem, const Task* task, Summit* summit, Fit* fit,
    Standing* standing,
) except -1 nogil:
    cdef const Tally* tally = &refiner.tally
    cdef Candidate* c = &summit.best
    cdef Spikes masses = task.masses[0]
    cdef double passed_over = summit.collapsed_height - c.height
    if search.model.has_strays:
        drop_idle_strays(search, c)
    if masses.size:
        settle_rests(search, tally, problem, &masses, c)
    elif search.model.truncated:
        evaluate(search.model, c)
    standing.merit = report(
        search.model, tally, problem, c, &masses, search is refiner.rounded, fit
    )
    if search is refiner.rounded and search.model.spread == SEPARATE:
        standing.merit -= MIMIC_COST * fit.record.n / tally.cells.total * mimicked_count(
            tally, &refiner.spikes, masses.size, c
        )
    standing.collapsed = standing.merit + passed_over * fit.record.n / tally.cells.total
    standing.point_masses = masses.size
    standing.is_comb = search is refiner.rounded and is_comb(search.model, tally, c)
    fit.record.doubts |= misfit_doubts(
        search.model, tally, problem, c, &refiner.spikes, masses.size
    )
    if masses.size:
        thin_spikes(search, task.masses)
    return True


cdef void copy_spread(Model model, Model other) noexcept nogil:
    model.spread, model.penalised, model.shared_sd = other.spread, other.penalised, other.shared_sd


cdef int perform(
    Refiner refiner, Problem problem, const Task* task, Fit* fit, Standing* standing
) except -1 nogil:
    """Returns whether there is such a fit."""
    cdef const Tally* tally = &refiner.tally
    cdef int k = task.k - task.masses.size
    cdef bint separate = not problem.equal_variance
    cdef double steps = 0
    cdef Summit summit
    if tally.rounding != STATED:
        if not prepare(refiner, refiner.exact, problem, task, False):
            return False
        if not maximise(refiner.exact, k, separate, task.seed, &summit):
            return False
        steps = INFINITY
        if tally.rounding != EXACT_VALUES:
            steps = least_steps(refiner.exact.model, tally, &summit)
        if not feels_rounding(tally, problem, steps):
            return conclude(refiner, refiner.exact, problem, task, &summit, fit, standing)
    if not prepare(refiner, refiner.rounded, problem, task, True):
        return False
    # Exact values on a limit of truncation draw a component beyond it, however wide it is.
    if steps >= (STEPS_FELT if has_limits(tally.truncated) else STEPS_MISLEADING):
        copy_spread(refiner.rounded.model, refiner.exact.model)
        finish(refiner.rounded, &summit.best)
        summit.collapsed_height = -INFINITY
    elif not maximise(refiner.rounded, k, separate, task.seed, &summit):
        return False
    return conclude(refiner, refiner.rounded, problem, task, &summit, fit, standing)


cdef bint read_seed(const Tally* tally, Law law, const Fit* fit, Candidate* c) noexcept nogil:
    cdef int j, exponent = tally.exponent * law.power
    c.k, c.pinned, c.stray = fit.k, 0, 0
    for j in range(fit.k):
        c.w[j], c.mean[j] = fit.weights[j], in_units(fit.atoms[j], tally.origin, exponent)
        c.sd[j] = sqrt(square(ldexp(fit.sigmas[j], -exponent)) + square(tally.width) / 12)
    return fit.k > 0 and (c.sd[0] > 0 or not law.has_sigma)


cdef inline bint fit_outranks(
    const Fit* fit, const Standing* standing, const Fit* best, const Standing* leader
) noexcept nogil:
    if leader.merit == -INFINITY:
        return True
    if (fit.record.doubts ^ best.record.doubts) & COLLAPSED:
        return not fit.record.doubts & COLLAPSED
    # A point mass saves the parameter of a sigma.
    return standing.merit - leader.merit > (
        0.5 * log(max(fit.record.n, 1.0)) * (leader.point_masses - standing.point_masses)
    )


cdef int try_masses(
    Refiner refiner, const Digest* digest, Problem problem, const Spikes* masses, int first,
    Fit* fits,
) except -1 nogil:
    """Fit every order with these point masses, and keep the fits that are the best so far."""
    cdef Task task = Task(digest, 0, masses, NULL)
    cdef Standing standing = Standing(True, False, 0, 0, 0)
    cdef Candidate seed
    cdef Fit fit
    cdef int k
    refiner.ready[0] = refiner.ready[1] = False
    for k in range(first, problem.k + 1):
        if not refiner.standings[k].wanted:
            continue
        fit, task.k, task.seed = refiner.seeds[k], k, NULL
        if not masses.size and read_seed(&refiner.tally, problem.law, &fit, &seed):
            task.seed = &seed
        if perform(refiner, problem, &task, &fit, &standing) and fit_outranks(
            &fit, &standing, &fits[k - first], &refiner.standings[k]
        ):
            fits[k - first], refiner.standings[k] = fit, standing
    return 0


cdef void put_atoms_first(
    Model model, const Tally* tally, Spikes* spikes, Spikes* atoms
) noexcept nogil:
    """Move to the front, and copy, the spikes that lie where atoms may."""
    cdef double t
    cdef bint allowed
    cdef int s, j
    atoms.size = 0
    for s in range(spikes.size):
        t = in_tally(tally, spikes.at[s].value)
        allowed = model.low <= t <= model.high
        for j in range(model.held):
            allowed |= model.fixed[j] == t
        if allowed:
            spikes.at[s], spikes.at[atoms.size] = spikes.at[atoms.size], spikes.at[s]
            atoms.at[atoms.size] = spikes.at[atoms.size]
            atoms.size += 1


cdef double height_when_cut(
    Refiner refiner, const Digest* digest, Problem problem
) except? -1 nogil:
    """Of the best order by BIC, since a spare component can make up for a misplaced limit."""
    cdef Summit summit
    cdef double best = -INFINITY, charge = log(refiner.tally.cells.total)
    cdef int k
    set_up(refiner.rounded, &refiner.tally, digest, problem, True, False)
    for k in range(max(problem.n_fixed, 1), max(min(problem.k, 5), problem.n_fixed) + 1):
        if maximise(refiner.rounded, k, not problem.equal_variance, NULL, &summit):
            best = max(best, summit.best.height - k * charge)
    return best


cdef int settle_cuts(Refiner refiner, const Digest* digest, Problem problem) except -1 nogil:
    """Take values as rounded before they were cut, unless the stated limit is clearly likelier."""
    cdef Tally* tally = &refiner.tally
    cdef Limits stated = tally.truncated, kept = tally.on_edges
    cdef double height
    cdef int side
    for side in range(2):
        tally.truncated = kept
        if (stated.high == kept.high) if side else (stated.low == kept.low):
            continue
        height = height_when_cut(refiner, digest, problem)
        tally.truncated = Limits(kept.low, stated.high) if side else Limits(stated.low, kept.high)
        if height_when_cut(refiner, digest, problem) > height + 2:
            kept = tally.truncated
    tally.truncated = kept
    return 0


cdef int refine_orders(
    Refiner refiner, const Digest* digest, Problem problem, Watch* watch, int first, Fit* fits
) except -1 nogil:
    """Replace the moment fits of the wanted orders, from `first` to k. Returns a Fault."""
    cdef int k, s, fault = take_tally(digest, problem, &refiner.tally)
    cdef Spikes masses
    if fault:
        return fault
    refiner.exact.model.watch = refiner.rounded.model.watch = watch
    settle_cuts(refiner, digest, problem)
    find_spikes(&refiner.tally, digest, &refiner.spikes)
    for k in range(first, problem.k + 1):
        refiner.seeds[k] = fits[k - first]
    masses.size = 0
    try_masses(refiner, digest, problem, &masses, first, fits)
    if not problem.equal_variance and refiner.ready[0]:
        put_atoms_first(refiner.exact.model, &refiner.tally, &refiner.spikes, &masses)
    elif not problem.equal_variance and refiner.ready[1]:
        put_atoms_first(refiner.rounded.model, &refiner.tally, &refiner.spikes, &masses)
    for s in range(min(masses.size, problem.k - 1)):
        masses.size = s + 1
        try_masses(refiner, digest, problem, &masses, first, fits)
    for k in range(first, problem.k + 1):
        if refiner.standings[k].wanted and not refiner.standings[k].merit > -INFINITY:
            fits[k - first].fault = OUT_OF_RANGE
    return 0
