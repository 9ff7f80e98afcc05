# From the moment fit to the maximum-likelihood fit on the bins.

from libc.math cimport INFINITY, M_PI, ilogb, ldexp, log, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from .._base.codes cimport COARSE_BINS, COLLAPSED, FEW_VALUES, NOT_CONVERGED
from .._base.memory cimport allocate
from .._base.numeric cimport clamp, from_units, in_units, square
from .._moments.problem cimport Fit, Problem, add_component
from .._summary.histogram cimport width_of
from .._summary.scan cimport Digest
from .cells cimport Cells, Grid, choose_grid, condense, read_cells
from .climb cimport climb, drop_redundant
from .likelihood cimport FIXED, SEPARATE, SHARED, Candidate, Model, evaluate
from .starts cimport MAX_POOLED, Partitions, Pool, search

cdef enum:
    FINAL_STEPS = 2000
    # How many local maxima found on the pooled cells climb on all bins, collapsed or not.
    FINALISTS = 3

cdef struct Search:
    Partitions partitions
    Pool pool

cdef double FINAL_TOLERANCE = 1e-9


cdef int finish(Model model, Candidate* c) except -1 nogil:
    c.pinned = 0
    climb(model, c, 0, FINAL_TOLERANCE, FINAL_STEPS)
    while drop_redundant(model, c):
        climb(model, c, 0, FINAL_TOLERANCE, FINAL_STEPS)
    return 0


cdef inline bint outranks(const Candidate* c, const Candidate* best) noexcept nogil:
    """A collapsed fit owes its likelihood to the collapse, so a sound one beats it."""
    if (c.pinned == 0) != (best.pinned == 0):
        return c.pinned == 0
    return c.log_likelihood > best.log_likelihood


cdef int maximise(
    Model model, const Cells* pooled, int k, Search* room, Candidate* best
) except -1 nogil:
    """Replace `best` by the best local maximum found. It is never less likely than the start."""
    cdef const Cells* cells = model.cells
    cdef Candidate c, start = best[0]
    cdef Pool* pool = &room.pool
    cdef double leader[2]
    cdef int taken[2]
    cdef bint found = False
    cdef int i, kind
    # Pooling changes differences in log-likelihood by less than this.
    cdef double margin = 0.5 + 1e-4 * model.total
    if model.spread == SEPARATE:
        margin = INFINITY
    model.cells = pooled
    search(model, k, &start, &room.partitions, pool)
    model.cells = cells
    evaluate(model, &start)
    taken[0], taken[1] = 0, 0
    for i in range(pool.size):
        c = pool.members[i]
        kind = c.pinned != 0
        if taken[kind] == 0:
            leader[kind] = c.log_likelihood
        elif taken[kind] == FINALISTS or c.log_likelihood < leader[kind] - margin:
            continue
        taken[kind] += 1
        finish(model, &c)
        if c.log_likelihood >= start.log_likelihood - 1e-6 - start.noise and (
            not found or outranks(&c, best)
        ):
            best[0], found = c, True
    if not found:
        finish(model, &start)
        best[0] = start
    return 0


cdef void set_model(
    Model model,     Problem problem, const Grid* grid, const Cells* cells
) noexcept nogil:
    cdef int exponent = grid.exponent * model.law.power
    cdef int64_t i
    model.cells, model.total = cells, grid.total
    model.spread = SHARED if problem.finds_sigma else FIXED
    # A little above the spread of a bin alone, so that sigma itself stays positive.
    model.least_sd = max(0.3 * grid.width, 1e-140)
    model.low, model.high, model.reference, model.shared_sd = -INFINITY, INFINITY, 0, 0
    if not model.law.has_sigma:
        for i in range(cells.n - 1, -1, -1):
            model.reference += cells.t[i] * cells.counts[i] / grid.total
            if cells.t[i] > 0:
                # Exact zeros would draw a scale to zero, where the likelihood is unbounded.
                model.low = 1e-30 if model.law.discrete else max(1e-3 * cells.t[i], 1e-140)
        model.high = model.law.high * (1 - 1e-14)
        model.reference = clamp(model.reference, model.low, model.high)
    if problem.bounded:
        model.low, model.high = (
            clamp(in_units(problem.low, grid.origin, exponent), model.low, model.high),
            clamp(in_units(problem.high, grid.origin, exponent), model.low, model.high),
        )


cdef double full_log_likelihood(
    Model model, const Grid* grid, const Candidate* c
) noexcept nogil:
    """Restore the terms that the climb leaves out."""
    cdef const Cells* cells = model.cells
    cdef double value = c.log_likelihood - grid.total * grid.exponent * log(2)
    cdef int64_t i
    if model.law.has_sigma:
        return value - 0.5 * grid.total * log(2 * M_PI)
    for i in range(cells.n):
        value += cells.counts[i] * model.law.log_density(cells.t[i], model.reference, 0)
    return value


cdef void report(
    Model model, const Grid* grid, Problem problem, const Candidate* c, Fit* fit
) noexcept nogil:
    cdef int j, exponent = grid.exponent * model.law.power
    cdef double atom, spread, sigma = problem.sigma
    fit.k = 0
    fit.record.doubts &= FEW_VALUES
    if not c.converged:
        fit.record.doubts |= NOT_CONVERGED
    if c.pinned:
        fit.record.doubts |= COLLAPSED
    for j in range(c.k):
        atom = from_units(c.mean[j], grid.origin, exponent)
        # Rounding to bins blurs like added variance only while they are narrower than this.
        spread = sqrt(c.mean[j]) if model.law.power == 2 else c.sd[j]
        if model.law.has_sigma:
            spread = sqrt(max(square(c.sd[j]) - square(grid.width) / 12, 0.0))
        if grid.width > spread / (2 if model.law.has_sigma else 4):
            fit.record.doubts |= COARSE_BINS
        if model.spread != FIXED:
            sigma = ldexp(spread, exponent)
        elif model.law.discrete:
            # The climb only approaches the edge of the domain.
            if atom * c.w[j] * grid.total < 1e-6:
                atom = 0
            elif (model.law.high * (1 - 2e-14) - atom) * c.w[j] * grid.total < 1e-6:
                atom = model.law.high
        elif not model.law.has_sigma and c.mean[j] <= model.low and not problem.low > 0:
            fit.record.doubts |= COLLAPSED
        if problem.bounded:
            atom = clamp(atom, problem.low, problem.high)
        add_component(fit, atom, c.w[j], sigma)
    fit.record.log_likelihood = full_log_likelihood(model, grid, c) * (fit.record.n / grid.total)


cdef int refine_fit(const Digest* digest, Problem problem, Model model, Fit* fit) except -1 nogil:
    cdef Grid grid = choose_grid(digest, model.law)
    cdef int j, exponent = grid.exponent * model.law.power
    cdef int room = max(128, 32 * problem.k)
    cdef Cells cells, pooled
    cdef Search* work = <Search*>allocate(sizeof(Search))
    cdef Candidate c
    if problem.sigma > 0:
        # In units of a known sigma far from the range, squares would overflow.
        exponent = grid.exponent = max(grid.exponent, ilogb(problem.sigma))
        grid.width = ldexp(width_of(digest.histogram.exponent), -exponent)
    cells.t, pooled.t = NULL, NULL
    try:
        read_cells(digest, &grid, model.law, &cells)
        condense(&cells, room, not model.law.has_sigma, INFINITY, &pooled)
        set_model(model, problem, &grid, &cells)
        c.k, c.pinned = fit.k, 0
        for j in range(fit.k):
            c.w[j], c.mean[j] = fit.weights[j], in_units(fit.atoms[j], grid.origin, exponent)
            c.sd[j] = sqrt(square(ldexp(fit.sigmas[j], -exponent)) + square(grid.width) / 12)
            c.sd[j] = max(c.sd[j], 1e-140)
        maximise(model, &pooled, problem.k, work, &c)
        if not problem.equal_variance:
            model.spread, model.shared_sd = SEPARATE, c.sd[0]
            # An even grid would hide narrow components that stand on a wide one.
            free(pooled.t)
            pooled.t, room = NULL, min(room, MAX_POOLED // 2)
            condense(&cells, room, False, grid.total / room, &pooled)
            maximise(model, &pooled, problem.k, work, &c)
        report(model, &grid, problem, &c, fit)
    finally:
        free(work)
        free(cells.t)
        free(pooled.t)
    return 0
