# From the maxima on pooled cells to the best fit on all of them.

from libc.math cimport INFINITY

from .climb cimport climb, drop_redundant
from .likelihood cimport total_penalty
from .model cimport SEPARATE, SHARED, Candidate
from .search cimport LEVELS, Maxima, Search, explore, explore_separately, pooled_cells

cdef enum:
    FINAL_STEPS = 2000
    # How many sound maxima, and how many collapsed ones, may climb on all cells.
    FINALISTS = 3
    # Above this many cells, a ridge is followed on a fine pooling first.
    COSTLY_CELLS = 1500

cdef double FINAL_TOLERANCE = 1e-9


cdef int converge(Search search, Candidate* c) except -1 nogil:
    c.pinned = 0
    if search.cells.n > COSTLY_CELLS:
        search.model.cells = pooled_cells(search, LEVELS - 2)
        climb(search.model, c, 0, 1e-5, FINAL_STEPS)
        c.pinned = 0
    search.model.cells = &search.cells
    climb(search.model, c, 0, FINAL_TOLERANCE, FINAL_STEPS)
    while drop_redundant(search.model, c):
        climb(search.model, c, 0, FINAL_TOLERANCE, FINAL_STEPS)
    return 0


cdef int polish(Search search, Candidate* c) except -1 nogil:
    """Climb without the needle penalty, unless that leaves the basin. Returns whether it did."""
    cdef Candidate free = c[0]
    cdef int j
    search.model.penalised = False
    converge(search, &free)
    search.model.penalised = True
    if free.pinned or free.k < c.k:
        return False
    for j in range(c.k):
        if free.sd[j] < 0.5 * c.sd[j]:
            return False
    c[0] = free
    c.penalty = total_penalty(search.model, c)
    c.height -= c.penalty
    return True


cdef int finish(Search search, Candidate* c) except -1 nogil:
    """Take a candidate that is near a maximum to the top, on all cells."""
    if search.model.spread != SEPARATE:
        return converge(search, c)
    if c.pinned or not polish(search, c):
        converge(search, c)
        if not c.pinned:
            polish(search, c)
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
    cdef bint separate = search.model.spread == SEPARATE, found = False
    # Pooling changes differences in log-likelihood by less than this.
    cdef double margin = 0.5 + 1e-3 * search.cells.total if separate else 1e-4 * search.cells.total
    cdef double leader = -INFINITY
    cdef int i, taken = 0
    cdef Candidate c
    for i in range(maxima.size):
        c = maxima.at[i]
        if taken == FINALISTS or c.height < leader - margin:
            break
        finish(search, &c)
        if c.pinned:
            summit.collapsed_height = max(summit.collapsed_height, c.height)
        if not c.height + c.penalty >= least - 1e-6 - c.noise:
            continue
        if not c.pinned:
            leader, taken = max(leader, min(maxima.at[i].height, c.height + margin)), taken + 1
        if not found or outranks(&c, &summit.best):
            summit.best, found = c, True
    return found


cdef int maximise(
    Search search, int k, bint separate, const Candidate* seed, Summit* summit
) except -1 nogil:
    """Returns False if no fit has a finite likelihood. The model is left as the fit needs it."""
    cdef Maxima maxima
    cdef Candidate shared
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
    search.model.cells = &search.cells
    return True
