# From the moment fit to the maximum-likelihood fit on the bins.

cdef enum:
    FINAL_STEPS = 2000
    # How many local maxima found on the pooled cells climb on all bins, collapsed or not.
    FINALISTS = 3

cdef double FINAL_TOLERANCE = 1e-9


cdef void finish(const Model* model, Candidate* c) noexcept nogil:
    c.pinned = 0
    climb(model, c, 0, FINAL_TOLERANCE, FINAL_STEPS)
    while drop_redundant(model, c):
        climb(model, c, 0, FINAL_TOLERANCE, FINAL_STEPS)


cdef inline bint outranks(const Candidate* c, const Candidate* best) noexcept nogil:
    """A collapsed fit owes its likelihood to the collapse, so a sound one beats it."""
    if (c.pinned == 0) != (best.pinned == 0):
        return c.pinned == 0
    return c.log_likelihood > best.log_likelihood


cdef void maximise(const Model* model, const Cells* pooled, int k, Candidate* best) noexcept nogil:
    """Replace `best` by the best local maximum found. It is never less likely than the start."""
    cdef Model rough = model[0]
    cdef Statistics stats
    cdef Candidate c, start = best[0]
    cdef Pool pool
    cdef double leader[2]
    cdef int taken[2]
    cdef bint found = False
    cdef int i, kind
    # Pooling changes differences in log-likelihood by less than this.
    cdef double margin = 0.5 + 1e-4 * model.total
    if model.spread == SEPARATE:
        margin = INFINITY
    rough.cells = pooled
    search(&rough, k, &start, &pool)
    evaluate(model, &start, &stats)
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


cdef Model make_model(
    const Settings* settings, const Grid* grid, const Cells* cells
) noexcept nogil:
    cdef const Family* family = &settings.family
    cdef int exponent = grid.exponent * (2 if family.kind == SQUARED else 1)
    cdef int64_t i
    cdef Model model
    model.family, model.cells, model.total = family, cells, grid.total
    model.spread = SHARED if finds_sigma(settings) else FIXED
    # A little above the spread of a bin alone, so that sigma itself stays positive.
    model.least_sd = max(0.3 * grid.width, 1e-140)
    model.low, model.high, model.reference, model.shared_sd = -INFINITY, INFINITY, 0, 0
    if family.kind != GAUSSIAN:
        for i in range(cells.n - 1, -1, -1):
            model.reference += cells.t[i] * cells.counts[i] / grid.total
            if cells.t[i] > 0:
                # Exact zeros would draw a scale to zero, where the likelihood is unbounded.
                model.low = 1e-30 if family.kind == COUNT else max(1e-3 * cells.t[i], 1e-140)
        model.high = greatest_mean(family) * (1 - 1e-14)
        model.reference = clamp(model.reference, model.low, model.high)
    if settings.bounded:
        model.low, model.high = (
            clamp(in_units(settings.low, grid.origin, exponent), model.low, model.high),
            clamp(in_units(settings.high, grid.origin, exponent), model.low, model.high),
        )
    return model


cdef double full_log_likelihood(
    const Model* model, const Grid* grid, const Candidate* c
) noexcept nogil:
    """Restore the terms that the climb leaves out."""
    cdef const Cells* cells = model.cells
    cdef double value = c.log_likelihood - grid.total * grid.exponent * log(2)
    cdef int64_t i
    if model.family.kind == GAUSSIAN:
        return value - 0.5 * grid.total * log(2 * M_PI)
    for i in range(cells.n):
        value += cells.counts[i] * log_density_at(model.family, cells.t[i], model.reference)
    return value


cdef void report(
    const Model* model, const Grid* grid, const Settings* settings, const Candidate* c, Fit* fit
) noexcept nogil:
    cdef const Family* family = model.family
    cdef int j, exponent = grid.exponent * (2 if family.kind == SQUARED else 1)
    cdef double atom, spread, sigma = settings.sigma
    fit.k = 0
    fit.doubts &= FEW_VALUES
    if not c.converged:
        fit.doubts |= NOT_CONVERGED
    if c.pinned:
        fit.doubts |= COLLAPSED
    for j in range(c.k):
        atom = from_units(c.mean[j], grid.origin, exponent)
        # Rounding to bins blurs like added variance only while they are narrower than this.
        spread = sqrt(c.mean[j]) if family.kind == SQUARED else c.sd[j]
        if family.kind == GAUSSIAN:
            spread = sqrt(max(square(c.sd[j]) - square(grid.width) / 12, 0.0))
        if grid.width > spread / (2 if family.kind == GAUSSIAN else 4):
            fit.doubts |= COARSE_BINS
        if model.spread != FIXED:
            sigma = ldexp(spread, exponent)
        elif family.kind == COUNT:
            # The climb only approaches the edge of the domain.
            if atom * c.w[j] * grid.total < 1e-6:
                atom = 0
            elif (greatest_mean(family) * (1 - 2e-14) - atom) * c.w[j] * grid.total < 1e-6:
                atom = greatest_mean(family)
        elif family.kind != GAUSSIAN and c.mean[j] <= model.low and not settings.low > 0:
            fit.doubts |= COLLAPSED
        if settings.bounded:
            atom = clamp(atom, settings.low, settings.high)
        add_component(fit, atom, c.w[j], sigma)
    fit.log_likelihood = full_log_likelihood(model, grid, c) * (fit.n / grid.total)


cdef int refine_fit(const Digest* digest, const Settings* settings, Fit* fit) except -1 nogil:
    cdef const Family* family = &settings.family
    cdef Grid grid = choose_grid(digest, family.kind)
    cdef int j, exponent = grid.exponent * (2 if family.kind == SQUARED else 1)
    cdef int room = max(128, 32 * settings.k)
    cdef Cells cells, pooled
    cdef Model model
    cdef Candidate c
    if settings.sigma > 0:
        # In units of a known sigma far from the range, squares would overflow.
        exponent = grid.exponent = max(grid.exponent, ilogb(settings.sigma))
        grid.width = ldexp(width_of(digest.histogram.exponent), -exponent)
    cells.t, pooled.t = NULL, NULL
    try:
        read_cells(digest, &grid, family, &cells)
        condense(&cells, room, family.kind != GAUSSIAN, INFINITY, &pooled)
        model = make_model(settings, &grid, &cells)
        c.k, c.pinned = fit.k, 0
        for j in range(fit.k):
            c.w[j], c.mean[j] = fit.weights[j], in_units(fit.atoms[j], grid.origin, exponent)
            c.sd[j] = sqrt(square(ldexp(fit.sigmas[j], -exponent)) + square(grid.width) / 12)
            c.sd[j] = max(c.sd[j], 1e-140)
        maximise(&model, &pooled, settings.k, &c)
        if not settings.equal_variance:
            model.spread, model.shared_sd = SEPARATE, c.sd[0]
            # An even grid would hide narrow components that stand on a wide one.
            free(pooled.t)
            pooled.t, room = NULL, min(room, MAX_POOLED // 2)
            condense(&cells, room, False, grid.total / room, &pooled)
            maximise(&model, &pooled, settings.k, &c)
        report(&model, &grid, settings, &c, fit)
    finally:
        free(cells.t)
        free(pooled.t)
    return 0
