# From the maxima on pooled cells to the best fit on all of them.

from libc.math cimport INFINITY, fabs, log

cdef struct Summit:
    Candidate best
    # The height of the highest fit that was passed over because it had collapsed.
    double collapsed_height

cdef enum:
    FINAL_STEPS = 2000
    # How many sound maxima, and how many collapsed ones, may climb on all cells.
    FINALISTS = 3
    # Above this many cells, a ridge is followed on a fine pooling first.
    COSTLY_CELLS = 1500


cdef int converge(Search search, Candidate* c, const Candidate* basin) except -1 nogil:
    """Ridges are followed on a finer pooling than the search's, and only then on all cells."""
    cdef double stall = max(1e-4, 1e-8 * search.cells.total)
    cdef Pace pace = Pace(0, FINAL_STEPS, 1e-9, 1e-7, stall, 12, basin)
    cdef bint costly = search.cells.n > COSTLY_CELLS
    c.pinned = 0
    if costly or (basin != NULL and search.cells.n > 256):
        search.model.cells = pooled_cells(search, LEVELS - 2 if costly else 1)
        climb(search.model, c, Pace(0, FINAL_STEPS, 1e-4, 1e-3, stall, 4, basin))
        c.pinned, pace.window = 0, 2
        if basin != NULL and has_left(c, basin):
            return 0
    if search.cells.n > 256:
        pace.trusted = 1e-4
    search.model.cells = &search.cells
    climb(search.model, c, pace)
    while drop_redundant(search.model, c):
        climb(search.model, c, pace)
    return 0


cdef int polish(Search search, Candidate* c) except -1 nogil:
    """Climb without the needle penalty, unless that leaves the basin. Returns whether it did."""
    cdef Candidate free = c[0]
    search.model.penalised = False
    converge(search, &free, c)
    search.model.penalised = True
    if has_left(&free, c):
        return False
    c[0] = free
    c.penalty = total_penalty(search.model, c)
    c.height -= c.penalty
    return True


cdef bint has_moved(const Candidate* c, const Candidate* start) noexcept nogil:
    cdef int j
    for j in range(c.k):
        if fabs(c.sd[j] - start.sd[j]) > 0.2 * start.sd[j]:
            return True
    return c.k < start.k or start.pinned


cdef int finish(Search search, Candidate* c) except -1 nogil:
    """Take a candidate that is near a maximum to the top, on all cells."""
    cdef Candidate start = c[0]
    if search.model.spread != SEPARATE:
        return converge(search, c, NULL)
    if c.pinned or not polish(search, c):
        converge(search, c, NULL)
        # The pooled cells may have hidden how narrow a component is.
        if not c.pinned and (search.cells.n <= 256 or has_moved(c, &start)):
            polish(search, c)
    # A polish that left the basin may have stopped on pooled cells.
    search.model.cells = &search.cells
    return 0


cdef inline bint outranks(const Candidate* c, const Candidate* best) noexcept nogil:
    """A collapsed fit owes its likelihood to the collapse, so a sound one beats it."""
    if (c.pinned == 0) != (best.pinned == 0):
        return c.pinned == 0
    return c.height > best.height


cdef int finish_leaders(
    Search search, const Maxima* maxima, double least, Summit* summit
) except -1 nogil:
    """Returns whether one ended with a log-likelihood of at least `least`."""
    cdef bint found = False
    cdef double needed = -INFINITY
    cdef int i, taken = 0
    cdef Candidate c
    for i in range(maxima.size):
        c = maxima.at[i]
        if taken == (1 if maxima.settled else FINALISTS) or c.height < needed:
            break
        finish(search, &c)
        if c.pinned:
            summit.collapsed_height = max(summit.collapsed_height, c.height)
        if not c.height + c.penalty >= least - 1e-6 - c.noise:
            continue
        if not c.pinned:
            # Pooling may have wronged the others about as much as it did this one.
            needed = max(needed, c.height - 3 * fabs(c.height - maxima.at[i].height) - 0.01)
            taken += 1
        if not found or outranks(&c, &summit.best):
            summit.best, found = c, True
    return found


cdef inline bint hides_peaks(Search search) noexcept nogil:
    return search.cells.n > 64 and search.cells.spans <= 2 and not search.model.has_strays


cdef int swap_in_peak(Search search, int k, Summit* summit) except -1 nogil:
    """Try a peak that pooling hid, in place of the least useful component. Returns if it won."""
    cdef Candidate c, leader
    cdef Probe peak
    cdef int j
    search.model.cells = &search.cells
    hidden_peak(search.model, &summit.best, &peak)
    if not peak.promise:
        return False
    leader.height = -INFINITY
    for j in range(search.model.held if summit.best.k == k else k - 1, k):
        c = summit.best
        if c.k == k:
            remove_component(&c, j)
        c = with_component(c, peak.weight, peak.mean, peak.sd)
        climb(search.model, &c, Pace(4, 0, 0, 0, 0, 1, NULL))
        if c.height > leader.height:
            leader = c
    if leader.height < summit.best.height - 3 * peak.promise - 1e-3 * search.cells.total:
        return False
    finish(search, &leader)
    if leader.pinned or not leader.height > summit.best.height + 0.01:
        return False
    summit.best = leader
    return True


cdef int maximise(
    Search search, int k, bint separate, const Candidate* seed, Summit* summit
) except -1 nogil:
    """Returns False if no fit has a finite likelihood. The model is left as the fit needs it."""
    cdef Maxima maxima
    cdef Candidate shared
    cdef int _
    if search.model.spread == SEPARATE:
        search.model.spread, search.model.penalised = SHARED, False
    summit.collapsed_height = -INFINITY
    explore(search, k, seed, &maxima)
    if not finish_leaders(search, &maxima, -1e300, summit):
        return False
    if separate and k > 1:
        shared = summit.best
        search.model.spread, search.model.penalised = SEPARATE, True
        search.model.shared_sd = shared.sd[0]
        explore_separately(search, k, &shared, &maxima)
        if not finish_leaders(search, &maxima, shared.height, summit):
            finish(search, &summit.best)
        for _ in range(k if hides_peaks(search) else 0):
            if summit.best.pinned or not swap_in_peak(search, k, summit):
                break
    return True


cdef int drop_idle_strays(Search search, Candidate* c) except -1 nogil:
    """A background as wide as the data always gains a little, so it has to gain more than that."""
    cdef double most = search.model.most_strays
    cdef Candidate clean = c[0]
    search.model.most_strays = NO_STRAYS
    finish(search, &clean)
    search.model.most_strays = most
    if not clean.pinned and clean.height > c.height - log(search.cells.total):
        c[0] = clean
    return evaluate(search.model, c)
