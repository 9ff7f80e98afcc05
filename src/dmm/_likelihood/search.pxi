# Which local maxima the likelihood has, found on a few pooled cells where a climb is cheap.
#
# Most fits need one start, the k-means partition. If its maximum leaves room for a better
# component, the orders are climbed as a ladder: the best fit of each, grown by one component in
# several ways, gives the starts of the next. Those are raced.

from libc.math cimport INFINITY, fabs, isfinite, log

from .._base.native cimport MAX_K
from .._family.native cimport Law

cdef enum:
    COARSEST_GROUPS = 32
    # With more cells than this, the search is a small part of the work and can be wider.
    MANY_CELLS = 1500
    # Beyond this order, and below this sample size, another arrangement is often better although
    # no addition promises much.
    MOST_TO_SETTLE = 3
    LEAST_TO_SETTLE = 800
    EM_STEPS = 2
    HEAT_STEPS = 3
    SEARCH_STEPS = 100

cdef double TOLERANCE = 1e-3
# Gains in log-likelihood that are not worth a search: from adding a component, and from giving one
# a freer shape. One sigma constrains the shapes, so more is left to gain there by chance.
cdef double SMALL_PROMISE = 0.5, SMALL_SPLIT = 1, SMALL_SHARED_SPLIT = 2.5


cdef class Search:
    """Cells, a model of them, and what has been learnt of its maxima."""

    def __cinit__(self, Law law not None):
        self.model = Model(law)

    def __dealloc__(self):
        cdef int separate, level
        release(&self.cells)
        release(&self.outline)
        for separate in range(2):
            for level in range(LEVELS):
                release(&self.pooled[separate][level])


cdef void forget(Search search) noexcept nogil:
    """Call this when the cells or the model have changed."""
    cdef int separate, i
    search.outline.n, search.partitioned = 0, 0
    for separate in range(2):
        for i in range(LEVELS):
            search.pooled[separate][i].n = 0
        for i in range(MAX_K + 1):
            search.rungs[separate][i].size = 0


cdef const Cells* pooled_cells(Search search, int level) except NULL nogil:
    cdef bint separate = search.model.spread == SEPARATE
    cdef Cells* pooled = &search.pooled[separate][level]
    cdef int groups = COARSEST_GROUPS << level
    # Even runs would hide narrow components that stand on a wide one, or among strays.
    cdef double quota = search.cells.total / groups * (
        1.5 if separate or search.model.has_strays else 4
    )
    if not pooled.n:
        pool_cells(&search.cells, search.model.law, groups, quota, pooled)
    return pooled


cdef inline bint is_large(Search search) noexcept nogil:
    return search.cells.n > MANY_CELLS or search.cells.total > 20 * MANY_CELLS


cdef int use_pool(Search search, int k) except -1 nogil:
    search.model.cells = pooled_cells(search, max((k > 4) + (k > 8), <int>is_large(search)))
    return 0


cdef void trim_strays(Model model, Cells* bulk) noexcept nogil:
    """They would draw the partition's clusters to themselves."""
    cdef double low = quantile(bulk, 0.2), high = quantile(bulk, 0.8), below = 0, above = 0
    cdef double tail = 0.02 * bulk.total, reach = 10 * (high - low)
    if not (reach and model.law.has_sigma):
        reach = INFINITY
    low, high = max(low - reach, model.low), min(high + reach, model.high)
    while bulk.n > 2 and (
        bulk.at[0].t < low or (bulk.n > 2 * MAX_K and below + bulk.at[0].count < tail)
    ):
        below, bulk.at, bulk.n = below + bulk.at[0].count, bulk.at + 1, bulk.n - 1
    while bulk.n > 2 and (
        bulk.at[bulk.n - 1].t > high
        or (bulk.n > 2 * MAX_K and above + bulk.at[bulk.n - 1].count < tail)
    ):
        above, bulk.n = above + bulk.at[bulk.n - 1].count, bulk.n - 1


cdef int draw_outline(Search search) except -1 nogil:
    cdef Cells bulk = pooled_cells(search, 2 * is_large(search))[0]
    if search.model.has_strays:
        trim_strays(search.model, &bulk)
    return outline(&bulk, search.model.law, 96 if is_large(search) else 28, &search.outline)


cdef int start_from_partition(Search search, int k) except -1 nogil:
    if not search.outline.n:
        draw_outline(search)
    if search.partitioned < k:
        search.partitioned = 4 if k <= 4 else MAX_K
        partition_cells(search.model, &search.outline, search.partitioned, &search.partitions)
    add_partition(search.model, &search.outline, &search.partitions, k, &search.starts)
    return 0


cdef void enter(Maxima* maxima, const Candidate* c) noexcept nogil:
    cdef int i, at = 0, collapsed = 0
    if not isfinite(c.height):
        return
    for i in range(maxima.size):
        if fabs(maxima.at[i].height - c.height) < 3 * TOLERANCE:
            if c.k > maxima.at[i].k or (c.k == maxima.at[i].k and c.height > maxima.at[i].height):
                maxima.at[i] = c[0]
            return
        at += maxima.at[i].height > c.height
        collapsed += maxima.at[i].pinned != 0
    # Collapsed fits are often the highest, and must not crowd out the sound ones.
    if at == MAX_MAXIMA or (c.pinned and 2 * collapsed >= MAX_MAXIMA):
        return
    maxima.size = min(maxima.size + 1, <int>MAX_MAXIMA)
    for i in range(maxima.size - 1, at, -1):
        maxima.at[i] = maxima.at[i - 1]
    maxima.at[at] = c[0]


cdef const Candidate* best_of(const Maxima* maxima) noexcept nogil:
    """The highest, passing over those that collapsed if possible."""
    cdef int i
    for i in range(maxima.size):
        if not maxima.at[i].pinned:
            return &maxima.at[i]
    return &maxima.at[0]


cdef int ascend(Search search, Candidate* c, int em_steps, int max_steps) except -1 nogil:
    """A component that is only too narrow for the pooled cells has not collapsed."""
    cdef double stall = max(10 * TOLERANCE, 1e-7 * search.cells.total)
    cdef int j
    climb(search.model, c, Pace(em_steps, max_steps, TOLERANCE, 10 * TOLERANCE, stall, 8, NULL))
    for j in range(c.k if c.pinned else 0):
        if c.sd[j] > 2 * search.cells.least_gaps * local_spacing(&search.cells, c.mean[j]):
            c.pinned &= ~(1 << j)
    return 0


cdef int climb_all(Search search, Maxima* maxima) except -1 nogil:
    cdef int i
    for i in range(search.starts.size):
        ascend(search, &search.starts.at[i], EM_STEPS, SEARCH_STEPS)
        enter(maxima, &search.starts.at[i])
    search.starts.size = 0
    return 0


cdef Candidate* take_leader(Starts* starts) noexcept nogil:
    """Remove the highest start. The result stays valid until another is added."""
    cdef int i, best = 0
    for i in range(1, starts.size):
        if starts.at[i].height > starts.at[best].height:
            best = i
    starts.size -= 1
    starts.at[best], starts.at[starts.size] = starts.at[starts.size], starts.at[best]
    return &starts.at[starts.size]


cdef int race(Search search, double smaller, Maxima* maxima) except -1 nogil:
    """Take every start a few steps, and only the leaders to the top.

    One is enough if none gains on the `smaller` fit what BIC asks of a parameter: the added
    component then only fits noise, in one of many equally good ways.
    """
    cdef Candidate* c
    cdef double total = search.cells.total
    cdef int i, places = 2 + (search.model.spread == SEPARATE) + 2 * is_large(search)
    for i in range(search.starts.size):
        ascend(search, &search.starts.at[i], EM_STEPS, HEAT_STEPS)
    while search.starts.size and places:
        c, i = take_leader(&search.starts), maxima.size
        if not (c.converged or c.pinned):
            ascend(search, c, 0, SEARCH_STEPS)
        enter(maxima, c)
        places -= not c.pinned and (maxima.size > i or not is_large(search))
        if not c.pinned and total >= LEAST_TO_SETTLE:
            maxima.settled = best_of(maxima).height - smaller < 0.5 * log(total)
            places *= not maxima.settled
    search.starts.size = 0
    return 0


cdef int find_probes(Search search, Candidate* c, Probe* probes) except -1 nogil:
    """Returns how many."""
    if search.model.truncated:
        evaluate(search.model, c)
    best_addition(search.model, c, probes)
    if search.model.spread != SEPARATE:
        return 1
    missed_peaks(search.model, c, PEAK_WIDTHS, probes + 1)
    return 1 + PEAK_WIDTHS


cdef int is_settled(Search search, int k, Maxima* maxima) except -1 nogil:
    cdef Probe probes[1 + PEAK_WIDTHS]
    cdef Candidate* c = &maxima.at[0]
    cdef int i
    if not maxima.size or c.k < k or c.pinned or k > MOST_TO_SETTLE:
        return False
    if not is_plain(search.model) or search.cells.total < LEAST_TO_SETTLE:
        return False
    if k == 1:
        return True
    if search.model.law.has_sigma and split_promise(search.model, k) > (
        SMALL_SPLIT if search.model.spread == SEPARATE else SMALL_SHARED_SPLIT
    ):
        return False
    for i in range(find_probes(search, c, probes)):
        if probes[i].promise > SMALL_PROMISE:
            return False
    return True


cdef int grow(Search search, Candidate base, Maxima* maxima) except -1 nogil:
    cdef Probe probes[1 + PEAK_WIDTHS]
    cdef int i
    evaluate(search.model, &base)
    enter(maxima, &base)
    for i in range(find_probes(search, &base, probes)):
        if probes[i].promise > (-2 if i else 0) and probes[i].weight:
            add_start(
                search.model, with_component(base, probes[i].weight, probes[i].mean, probes[i].sd),
                &search.starts,
            )
    add_splits(search.model, &base, &search.starts)
    add_end_components(search.model, &base, &search.starts)
    return race(search, base.height, maxima)


cdef int start_from_shared(Search search, int k) except -1 nogil:
    search.model.spread, search.model.penalised = SHARED, False
    cdef const Candidate* shared = best_of(rung(search, k))
    search.model.spread, search.model.penalised = SEPARATE, True
    search.model.shared_sd = shared.sd[0]
    add_start(search.model, shared[0], &search.starts)
    return 0


cdef const Maxima* rung(Search search, int k) except NULL nogil:
    """The maxima that are found with at most k components, without the help of moments."""
    cdef bint separate = search.model.spread == SEPARATE
    cdef Maxima* maxima = &search.rungs[separate][k]
    cdef const Maxima* below
    cdef double shared_sd = search.model.shared_sd
    if maxima.size:
        return maxima
    if separate:
        start_from_shared(search, k)
    use_pool(search, k)
    if not separate or k > MOST_TO_SETTLE:
        start_from_partition(search, k)
    climb_all(search, maxima)
    maxima.settled = is_settled(search, k, maxima)
    if not maxima.settled and k > max(search.model.held, 1):
        below = rung(search, k - 1)
        use_pool(search, k)
        if separate and k <= MOST_TO_SETTLE:
            start_from_partition(search, k)
        if below.size:
            grow(search, best_of(below)[0], maxima)
        search.starts.size = 0
    search.model.shared_sd = shared_sd
    return maxima


cdef int explore(Search search, int k, const Candidate* seed, Maxima* maxima) except -1 nogil:
    """Find maxima of at most k components with one sigma or none, starting also from `seed`."""
    cdef const Maxima* found = rung(search, k)
    cdef int i
    maxima.size, maxima.settled = found.size, found.settled
    for i in range(found.size):
        maxima.at[i] = found.at[i]
    if seed == NULL or (k == 1 and found.settled):
        return 0
    use_pool(search, k)
    add_start(search.model, seed[0], &search.starts)
    if found.settled:
        evaluate(search.model, &search.starts.at[0])
        search.starts.size = search.starts.at[0].height > found.at[0].height
    return climb_all(search, maxima)


cdef int explore_separately(
    Search search, int k, const Candidate* seed, Maxima* maxima
) except -1 nogil:
    """The same with a sigma each. `seed` is the best fit with one."""
    cdef const Maxima* found = rung(search, k)
    cdef Candidate c
    cdef int i
    maxima.size, maxima.settled = 0, found.settled
    use_pool(search, k)
    for i in range(found.size):
        c = found.at[i]
        c.height += c.penalty - total_penalty(search.model, &c)
        enter(maxima, &c)
    if fabs(best_of(&search.rungs[0][k]).sd[0] / seed.sd[0] - 1) > 0.01:
        add_start(search.model, seed[0], &search.starts)
        climb_all(search, maxima)
    return 0
