# From the maxima on pooled cells to the best fit on all of them.

from libc.math cimport INFINITY, fabs, log

from .._family.native cimport MEAN, SCALE

cdef enum:
    FINAL_STEPS = 2000
    # How many non-degenerate maxima may ascend on all cells.
    FINALISTS = 3
    # Above these many cells, a pass is worth sparing, and a ridge is first followed on a pooling.
    SOME_CELLS = 256
    COSTLY_CELLS = 1500
    # Steps to judge a ridge by: on all cells, on a pooling, and on all cells after that.
    FINAL_WINDOW = 12
    POOLED_WINDOW = 4
    SHORT_WINDOW = 2
    # Pooling can hide a peak only if it joins cells.
    UNPOOLED_CELLS = 64
    # EM steps in which a hidden peak shows whether it can replace a component.
    PEAK_STEPS = 4

# In nats. The ascent ends at the first; at the others it trusts its last step, on few cells and on
# many. A ridge must rise by the last, or by FINAL_RISE for each value.
cdef double FINAL_TOLERANCE = 1e-9, FINAL_TRUST = 1e-7, COSTLY_TRUST = 1e-4, FINAL_STALL = 1e-4
cdef double FINAL_RISE = 1e-8
# A fit must win by this many nats to replace another.
cdef double MARGIN = 0.01
# Another finalist is tried if it is within this many times the error that pooling made for one.
cdef double POOLING_ERRORS = 3
# Unless a scale has changed by this share, a second try without the penalty would fail as the
# first.
cdef double MOVED_SCALE = 0.2


cdef int converge(Search search, Candidate* c, const Candidate* basin) except -1 nogil:
    """Ridges are followed on a finer pooling than the search's, and only then on all cells."""
    cdef double stall = max(FINAL_STALL, FINAL_RISE * search.cells.total * haste(search))
    cdef StoppingRule rule = StoppingRule(
        0, FINAL_STEPS, FINAL_TOLERANCE, FINAL_TRUST, stall, FINAL_WINDOW, basin
    )
    cdef bint costly = search.cells.n > (SOME_CELLS if search.model.tuned is None else COSTLY_CELLS)
    c.collapsed = 0
    bound_shapes(search.model, INFINITY)
    if costly or (basin != NULL and search.cells.n > SOME_CELLS):
        search.model.cells = pooled_cells(search, 1 + (search.cells.n > COSTLY_CELLS))
        ascend(
            search.model, c,
            StoppingRule(0, FINAL_STEPS, COSTLY_TRUST, TOLERANCE, stall, POOLED_WINDOW, basin),
        )
        c.collapsed, rule.window = 0, SHORT_WINDOW
        if basin != NULL and has_left(c, basin):
            return 0
    if search.cells.n > SOME_CELLS:
        rule.trusted = COSTLY_TRUST
    search.model.cells = &search.cells
    ascend(search.model, c, rule)
    while drop_redundant(search.model, c):
        ascend(search.model, c, rule)
    return 0


cdef int converge_unpenalised(Search search, Candidate* c) except -1 nogil:
    """The penalty is to choose a maximum, not to move it. Returns False if that left the basin."""
    cdef Candidate plain = c[0]
    search.model.penalised = False
    converge(search, &plain, c)
    search.model.penalised = True
    if has_left(&plain, c):
        return False
    c[0] = plain
    c.penalty = total_penalty(search.model, c)
    c.penalized_loglik -= c.penalty
    return True


cdef bint has_moved(const Candidate* c, const Candidate* start) noexcept nogil:
    cdef int j
    for j in range(c.k):
        if fabs(c.at[j].theta[SCALE] / start.at[j].theta[SCALE] - 1) > MOVED_SCALE:
            return True
    return c.k < start.k or start.collapsed


cdef int finish(Search search, Candidate* c) except -1 nogil:
    """Take a candidate that is near a maximum to the top, on all cells."""
    cdef Candidate start = c[0]
    if not search.model.penalised:
        return converge(search, c, NULL)
    if c.collapsed or not converge_unpenalised(search, c):
        converge(search, c, NULL)
        # The pooled cells may have hidden how narrow a component is.
        if not c.collapsed and (search.cells.n <= SOME_CELLS or has_moved(c, &start)):
            converge_unpenalised(search, c)
    # An ascent that left the basin may have stopped on pooled cells.
    search.model.cells = &search.cells
    return 0


cdef inline bint outranks(const Candidate* c, const Candidate* best) noexcept nogil:
    """A collapsed fit owes its likelihood to the collapse, so any other beats it."""
    if (c.collapsed == 0) != (best.collapsed == 0):
        return c.collapsed == 0
    return c.penalized_loglik > best.penalized_loglik


cdef int finish_leaders(
    Search search, const Maxima* maxima, double least, Optimum* optimum
) except -1 nogil:
    """Returns whether one ended with a log-likelihood of at least `least`."""
    cdef bint found = False
    cdef double error, needed = -INFINITY
    cdef int i, taken = 0
    cdef Candidate c
    for i in range(maxima.size):
        copy_candidate(&c, &maxima.at[i])
        if taken == (1 if maxima.settled else FINALISTS) or c.penalized_loglik < needed:
            break
        finish(search, &c)
        if c.collapsed:
            optimum.collapsed_loglik = max(optimum.collapsed_loglik, c.penalized_loglik)
        if not c.penalized_loglik + c.penalty >= least - REDUNDANT_LOSS - c.noise:
            continue
        if not c.collapsed:
            error = fabs(c.penalized_loglik - maxima.at[i].penalized_loglik)
            needed = max(needed, c.penalized_loglik - POOLING_ERRORS * error - MARGIN)
            taken += 1
        if not found or outranks(&c, &optimum.best):
            copy_candidate(&optimum.best, &c)
            found = True
    return found


cdef inline bint may_hide_peaks(Search search) noexcept nogil:
    return search.model.penalised and not (
        search.cells.n <= UNPOOLED_CELLS or 2 * search.cells.n_intervals > search.cells.n
        or search.model.has_outliers
    )


cdef int swap_in_peak(Search search, int k, Candidate* best) except -1 nogil:
    """Try a peak that pooling hid, in place of the least useful component. Returns if it won."""
    cdef Candidate c, leader
    cdef Addition peak
    cdef int j
    search.model.cells = &search.cells
    hidden_peak(search.model, best, &peak)
    if not peak.gain:
        return False
    leader.penalized_loglik = -INFINITY
    for j in range(search.model.held if best.k == k else k - 1, k):
        c = best[0]
        if c.k == k:
            remove_component(&c, j)
        append_component(&c, peak.component)
        ascend(search.model, &c, StoppingRule(PEAK_STEPS, 0, 0, 0, 0, 1, NULL))
        if c.penalized_loglik > leader.penalized_loglik:
            leader = c
    # So few steps leave a start well below its maximum.
    if not leader.penalized_loglik > (
        best.penalized_loglik - POOLING_ERRORS * peak.gain - TOLERANCE * search.cells.total
    ):
        return False
    finish(search, &leader)
    if leader.collapsed or not leader.penalized_loglik > best.penalized_loglik + MARGIN:
        return False
    best[0] = leader
    return True


cdef int maximise(
    Search search, int k, bint separate, const Candidate* seed, Optimum* optimum
) except -1 nogil:
    """Returns False if no fit has a finite likelihood. The model is left as the fit needs it."""
    cdef Maxima maxima
    cdef Candidate shared
    cdef int _
    if search.model.scales == SEPARATE:
        search.model.scales, search.model.penalised = SHARED, False
    optimum.collapsed_loglik = -INFINITY
    search.wants_separate = separate
    explore(search, k, seed, &maxima)
    if k > 1 and maxima.size and is_prelude(search):
        # Its likelihood on pooled cells is no bound for others on all of them.
        optimum.best = best_of(&maxima)[0]
        optimum.best.penalized_loglik = -1e300
    elif not finish_leaders(search, &maxima, -1e300, optimum):
        return False
    if separate and k > 1:
        shared = optimum.best
        separate_scales(search.model, &shared)
        explore_separately(search, k, &maxima)
        if not finish_leaders(search, &maxima, shared.penalized_loglik, optimum):
            finish(search, &optimum.best)
        for _ in range(k if may_hide_peaks(search) else 0):
            if optimum.best.collapsed or not swap_in_peak(search, k, &optimum.best):
                break
    return True


cdef int drop_idle_outliers(Search search, Candidate* c) except -1 nogil:
    """A background as wide as the data always gains a little, so it has to gain log n."""
    cdef double most = search.model.most_outliers
    cdef Candidate clean = c[0]
    search.model.most_outliers = NO_OUTLIERS
    finish(search, &clean)
    search.model.most_outliers = most
    if not clean.collapsed and clean.penalized_loglik > c.penalized_loglik - log(
        search.cells.total
    ):
        c[0] = clean
    return 0


cdef double profile_loglik(Search search, Candidate c, int j, double mean) except? -1 nogil:
    """The penalized log-likelihood near `c` when the mean of its free component j is fixed."""
    cdef int held = search.model.held
    c.at[j], c.at[held] = c.at[held], c.at[j]
    search.model.fixed[held], search.model.held = mean, held + 1
    finish(search, &c)
    search.model.held = held
    return c.penalized_loglik
