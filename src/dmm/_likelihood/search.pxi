# Which local maxima the likelihood has, found on a few pooled cells where an ascent is cheap.
#
# Most fits need one start, the k-means partition. If its maximum leaves room for a better
# component, the search is greedy (Vlassis and Likas 2002): the best fit of each order, grown by one
# component in several ways, gives the starts of the next. Short runs pick the best of those
# (Biernacki, Celeux and Govaert 2003).

from libc.math cimport INFINITY, fabs, isfinite, log
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._base.native cimport MAX_K
from .._family.native cimport MEAN, SCALE, Law
from .._recording.native cimport Cells, quantile, release

cdef enum:
    # Runs in the coarsest pooling. The next serve for orders above each of these.
    COARSEST_GROUPS = 32
    FEW_COMPONENTS = 4
    MANY_COMPONENTS = 8
    # With more cells or values than this, the search is a small part of the work and can be wider.
    MANY_CELLS = 1500
    MANY_VALUES = 30000
    # Points for k-means, in a narrow search and a wide one.
    NARROW_OUTLINE = 28
    WIDE_OUTLINE = 96
    # Beyond this order, and below this sample size, another arrangement is often better although
    # no addition gains much.
    MOST_TO_SETTLE = 3
    LEAST_TO_SETTLE = 800
    # Short runs tell less of fitted shapes, so with two components this many more go on.
    FURTHER_PLACES = 4
    # Steps of EM before an ascent, of a short run, and of a full one; and those to judge a ridge
    # by.
    EM_STEPS = 2
    SHORT_STEPS = 3
    SEARCH_STEPS = 100
    RIDGE_STEPS = 8

# In nats: the search's tolerance, and the rise along a ridge for each value that is worth
# following.
cdef double TOLERANCE = 1e-3, RIDGE_RISE = 1e-7
# Without a vector loop a step costs about this many times as much, so a ridge must rise as much
# more.
cdef double SCALAR_HASTE = 30
# Gains that are not worth a search: from adding a component, and from giving one a freer shape.
# A shared scale constrains the shapes, so more is left to gain there by chance.
cdef double SMALL_GAIN = 0.5, SMALL_SPLIT = 1, SMALL_SHARED_SPLIT = 2.5
# A narrow peak is tried unless its penalty exceeds its gain by this.
cdef double PEAK_DEFICIT = 2
# A pooled run holds at most this many times an even share of the data. Even runs would hide narrow
# components that stand on a wide one, or among outliers, so there the quota is tight.
cdef double LOOSE_QUOTA = 4, TIGHT_QUOTA = 1.5
# k-means ignores this share at each end, and anything so many central ranges beyond the centre.
# Fitted shapes depend more on that start, since a skewed component does not split well.
cdef double TRIMMED_SHARE = 0.02, TRIMMED_RANGES = 10, SHAPED_RANGES = 2


cdef class Search:
    """Cells, a model of them, and what has been learnt of its maxima."""

    def __cinit__(self, Law law not None):
        self.model, self.found = Model(law), <Findings*>allocate(sizeof(Findings))

    def __dealloc__(self):
        cdef int separate, level
        free(self.found)
        release(&self.cells)
        release(&self.outline)
        for separate in range(2):
            for level in range(LEVELS):
                release(&self.pooled[separate][level])


cdef void forget(Search search) noexcept nogil:
    """Call this when the cells or the model have changed."""
    cdef int separate, i
    search.outline.n, search.found.partitions.orders, search.found.starts.size = 0, 0, 0
    for separate in range(2):
        for i in range(LEVELS):
            search.pooled[separate][i].n = 0
        for i in range(MAX_K + 1):
            search.found.maxima[separate][i].size = 0


cdef const Cells* pooled_cells(Search search, int level) except NULL nogil:
    cdef bint separate = search.model.scales == SEPARATE
    cdef Cells* pooled = &search.pooled[separate][level]
    cdef int groups = COARSEST_GROUPS << level
    cdef double quota = TIGHT_QUOTA if separate or search.model.has_outliers else LOOSE_QUOTA
    if not pooled.n:
        pool_cells(
            &search.cells, search.model.law, groups, quota * search.cells.total / groups, pooled
        )
    return pooled


cdef inline bint is_wide(Search search) noexcept nogil:
    """Without a vector loop, the search is never a small part of the work."""
    return search.model.tuned is not None and (
        search.cells.n > MANY_CELLS or search.cells.total > MANY_VALUES
    )


cdef inline bint is_prelude(Search search) noexcept nogil:
    """Whether a shared scale is fitted only to start separate ones, and is too costly to search."""
    return search.wants_separate and search.model.scales == SHARED and search.model.tuned is None


cdef inline double haste(Search search) noexcept nogil:
    return SCALAR_HASTE if search.model.tuned is None else 1


cdef int use_pool(Search search, int k) except -1 nogil:
    cdef int level = max((k > FEW_COMPONENTS) + (k > MANY_COMPONENTS), <int>is_wide(search))
    search.model.cells = pooled_cells(search, level)
    # A sharp edge would gain from the false precision of cells that pool many values.
    if search.cells.total > POOLED_COUNT * COARSEST_GROUPS and (
        search.model.cells.n < search.cells.n
    ):
        bound_shapes(search.model, search.model.law.smooth_shape)
    return 0


cdef void trim_tails(Model model, Cells* bulk) noexcept nogil:
    """Outliers would draw the partition's clusters to themselves."""
    cdef double low = quantile(bulk, 0.2), high = quantile(bulk, 0.8), below = 0, above = 0
    cdef double tail = TRIMMED_SHARE * bulk.total
    cdef bint is_shaped = model.has_outliers and model.tuned is None
    cdef double reach = (SHAPED_RANGES if is_shaped else TRIMMED_RANGES) * (high - low)
    if not (reach and model.law.of_locations):
        reach = INFINITY
    low, high = max(low - reach, model.lowest[MEAN]), min(high + reach, model.highest[MEAN])
    while bulk.n > 2 and (
        bulk.at[0].t < low or (bulk.n > 2 * MAX_K and below + bulk.at[0].count < tail)
    ):
        below, bulk.at, bulk.n = below + bulk.at[0].count, bulk.at + 1, bulk.n - 1
    while bulk.n > 2 and (
        bulk.at[bulk.n - 1].t > high
        or (bulk.n > 2 * MAX_K and above + bulk.at[bulk.n - 1].count < tail)
    ):
        above, bulk.n = above + bulk.at[bulk.n - 1].count, bulk.n - 1


cdef int start_from_partition(Search search, int k) except -1 nogil:
    cdef Partitions* partitions = &search.found.partitions
    cdef int points = WIDE_OUTLINE if is_wide(search) else NARROW_OUTLINE
    cdef Cells bulk
    if not search.outline.n:
        bulk = pooled_cells(search, (LEVELS - 1) * is_wide(search))[0]
        if search.model.has_outliers or search.model.law.heavy_tailed:
            trim_tails(search.model, &bulk)
        outline(&bulk, search.model.law, points, &search.outline)
    if partitions.orders < k:
        partition_cells(
            search.model, &search.outline, FEW_COMPONENTS if k <= FEW_COMPONENTS else MAX_K,
            partitions,
        )
    add_partition(search.model, &search.outline, partitions, k, &search.found.starts)
    return 0


cdef void enter(Maxima* maxima, const Candidate* c) noexcept nogil:
    cdef const Candidate* known
    cdef int i, at = 0, collapsed = 0
    if not isfinite(c.penalized_loglik):
        return
    for i in range(maxima.size):
        known = &maxima.at[i]
        if fabs(known.penalized_loglik - c.penalized_loglik) < 3 * TOLERANCE:
            if c.k > known.k or (c.k == known.k and c.penalized_loglik > known.penalized_loglik):
                copy_candidate(&maxima.at[i], c)
            return
        at += known.penalized_loglik > c.penalized_loglik
        collapsed += known.collapsed != 0
    # Collapsed fits are often the highest, and must not crowd out the non-degenerate ones.
    if at == MAX_MAXIMA or (c.collapsed and 2 * collapsed >= MAX_MAXIMA):
        return
    maxima.size = min(maxima.size + 1, <int>MAX_MAXIMA)
    for i in range(maxima.size - 1, at, -1):
        copy_candidate(&maxima.at[i], &maxima.at[i - 1])
    copy_candidate(&maxima.at[at], c)


cdef const Candidate* best_of(const Maxima* maxima) noexcept nogil:
    """The highest, passing over those that collapsed if possible."""
    cdef int i
    for i in range(maxima.size):
        if not maxima.at[i].collapsed:
            return &maxima.at[i]
    return &maxima.at[0]


cdef int ascend_pooled(Search search, Candidate* c, int em_steps, int max_steps) except -1 nogil:
    """A component that is only too narrow for the pooled cells has not collapsed."""
    cdef double stall = max(10 * TOLERANCE, RIDGE_RISE * search.cells.total * haste(search))
    cdef int j
    ascend(
        search.model, c,
        StoppingRule(em_steps, max_steps, TOLERANCE, 10 * TOLERANCE, stall, RIDGE_STEPS, NULL),
    )
    for j in range(c.k if c.collapsed else 0):
        if c.at[j].theta[SCALE] > 2 * collapse_scale(search.model, &search.cells, c.at[j].theta):
            c.collapsed &= ~(1 << j)
    return 0


cdef int ascend_all(Search search, Maxima* maxima) except -1 nogil:
    cdef Starts* starts = &search.found.starts
    cdef int i
    for i in range(starts.size):
        ascend_pooled(search, &starts.at[i], EM_STEPS, SEARCH_STEPS)
        enter(maxima, &starts.at[i])
    starts.size = 0
    return 0


cdef void take_leader(Starts* starts, Candidate* leader) noexcept nogil:
    cdef int i, best = 0
    for i in range(1, starts.size):
        if starts.at[i].penalized_loglik > starts.at[best].penalized_loglik:
            best = i
    starts.size -= 1
    copy_candidate(leader, &starts.at[best])
    copy_candidate(&starts.at[best], &starts.at[starts.size])


cdef int screen_starts(Search search, double smaller, int places, Maxima* maxima) except -1 nogil:
    """Give every start a short run, and take only so many leaders to their maxima.

    One is enough if none gains on the `smaller` fit what BIC asks of a parameter: the added
    component then only fits noise, in one of many equally good ways.
    """
    cdef Starts* starts = &search.found.starts
    cdef Candidate c
    cdef double total = search.cells.total
    cdef int i
    for i in range(starts.size):
        ascend_pooled(search, &starts.at[i], EM_STEPS, SHORT_STEPS)
    while starts.size and places:
        take_leader(starts, &c)
        if not (c.converged or c.collapsed):
            ascend_pooled(search, &c, 0, SEARCH_STEPS)
        i = maxima.size
        enter(maxima, &c)
        places -= not c.collapsed and (maxima.size > i or not is_wide(search))
        if not c.collapsed and total >= LEAST_TO_SETTLE:
            maxima.settled = best_of(maxima).penalized_loglik - smaller < 0.5 * log(total)
            places *= not maxima.settled
    starts.size = 0
    return 0


cdef int find_additions(Search search, Candidate* c, Addition* additions) except -1 nogil:
    """Returns how many."""
    if search.model.truncated:
        evaluate(search.model, c)
    best_addition(search.model, c, additions)
    if search.model.scales != SEPARATE or not search.model.law.can_collapse:
        return 1
    missed_peaks(search.model, c, additions + 1)
    return 1 + PEAK_SCALES


cdef int is_settled(Search search, int k, Maxima* maxima) except -1 nogil:
    cdef Addition additions[1 + PEAK_SCALES]
    cdef Candidate* c = &maxima.at[0]
    cdef int i
    if not maxima.size or c.k < k or c.collapsed or k > MOST_TO_SETTLE:
        return False
    if not is_plain(search.model) or search.cells.total < LEAST_TO_SETTLE:
        return False
    if k == 1 or search.model.tuned is None:
        return k == 1
    if search.model.law.of_locations and gain_from_splitting(search.model, k) > (
        SMALL_SPLIT if search.model.scales == SEPARATE else SMALL_SHARED_SPLIT
    ):
        return False
    for i in range(find_additions(search, c, additions)):
        if additions[i].gain > SMALL_GAIN:
            return False
    return True


cdef int grow(Search search, Candidate base, Maxima* maxima) except -1 nogil:
    cdef Starts* starts = &search.found.starts
    cdef Addition additions[1 + PEAK_SCALES]
    cdef int i, places = 2 + (search.model.scales == SEPARATE) + 2 * is_wide(search)
    places += FURTHER_PLACES * (search.model.tuned is None and base.k == 1)
    evaluate(search.model, &base)
    enter(maxima, &base)
    for i in range(find_additions(search, &base, additions)):
        if additions[i].gain > (-PEAK_DEFICIT if i else 0):
            add_start(search.model, &base, &additions[i].component, starts)
    add_splits(search.model, &base, starts)
    add_end_components(search.model, &base, starts)
    return screen_starts(search, base.penalized_loglik, places, maxima)


cdef int try_other_shapes(Search search, int k, Maxima* maxima) except -1 nogil:
    """Reshape the best fit for as long as that finds a better one."""
    cdef double before = -INFINITY
    cdef int _
    for _ in range(k):
        if not maxima.size or best_of(maxima).penalized_loglik < before + SMALL_GAIN:
            break
        before = best_of(maxima).penalized_loglik
        add_reshapings(search.model, best_of(maxima), &search.found.starts)
        screen_starts(search, -INFINITY, 1 + FURTHER_PLACES * (k <= 2), maxima)
    return 0


cdef inline void separate_scales(Model model, const Candidate* shared) noexcept nogil:
    model.scales, model.penalised = SEPARATE, model.law.can_collapse
    model.shared_scale = shared.at[0].theta[SCALE]


cdef int start_from_shared(Search search, int k) except -1 nogil:
    search.model.scales, search.model.penalised = SHARED, False
    cdef const Maxima* shared = maxima_of_order(search, k)
    search.model.scales = SEPARATE
    if shared.size:
        separate_scales(search.model, best_of(shared))
        add_start(search.model, best_of(shared), NULL, &search.found.starts)
    return 0


cdef const Maxima* maxima_of_order(Search search, int k) except NULL nogil:
    """Those that are found with at most k components, without the help of moments."""
    cdef bint separate = search.model.scales == SEPARATE
    cdef Maxima* maxima = &search.found.maxima[separate][k]
    cdef const Maxima* below
    cdef double shared_scale = search.model.shared_scale
    if maxima.size:
        return maxima
    if separate:
        start_from_shared(search, k)
    use_pool(search, k)
    if not separate or k > MOST_TO_SETTLE:
        start_from_partition(search, k)
    ascend_all(search, maxima)
    maxima.settled = is_settled(search, k, maxima)
    if not (maxima.settled or is_prelude(search)) and k > max(search.model.held, 1):
        below = maxima_of_order(search, k - 1)
        use_pool(search, k)
        if separate and k <= MOST_TO_SETTLE:
            start_from_partition(search, k)
        if below.size:
            grow(search, best_of(below)[0], maxima)
        search.found.starts.size = 0
    if search.model.tuned is None and (k == 1 or not (maxima.settled or is_prelude(search))):
        try_other_shapes(search, k, maxima)
    search.model.shared_scale = shared_scale
    return maxima


cdef int explore(Search search, int k, const Candidate* seed, Maxima* maxima) except -1 nogil:
    """Find maxima of at most k components with one scale or none, starting also from `seed`."""
    cdef const Maxima* found = maxima_of_order(search, k)
    cdef Starts* starts = &search.found.starts
    cdef int i
    maxima.size, maxima.settled = found.size, found.settled
    for i in range(found.size):
        copy_candidate(&maxima.at[i], &found.at[i])
    if seed == NULL or (k == 1 and found.settled):
        return 0
    use_pool(search, k)
    add_start(search.model, seed, NULL, starts)
    if found.settled:
        evaluate(search.model, &starts.at[0])
        starts.size = starts.at[0].penalized_loglik > found.at[0].penalized_loglik
    return ascend_all(search, maxima)


cdef int explore_separately(Search search, int k, Maxima* maxima) except -1 nogil:
    """The same with a scale each. They were penalised against the search's own shared scale."""
    cdef const Maxima* found = maxima_of_order(search, k)
    cdef Candidate c
    cdef int i
    maxima.size, maxima.settled = 0, found.settled
    for i in range(found.size):
        copy_candidate(&c, &found.at[i])
        c.penalized_loglik += c.penalty - total_penalty(search.model, &c)
        enter(maxima, &c)
    return 0
