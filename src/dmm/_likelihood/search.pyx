# Which local maxima the likelihood has, found on a few pooled cells where a climb is cheap.
#
# Most fits need two starts: the moment fit and the k-means partition. If those end apart, or leave
# room for a better component, the orders are climbed as a ladder: the best fit of each, grown by
# one component in several ways, gives the starts of the next. Those are raced.

from libc.math cimport fabs, isfinite

from .._base.sizes cimport MAX_K
from .._family.law cimport Law
from .cells cimport Cells, release
from .climb cimport climb
from .likelihood cimport evaluate
from .model cimport SEPARATE, SHARED, Candidate, Model, is_plain, with_component
from .pooling cimport outline, pool_cells
from .probes cimport Probe, best_addition, missed_peaks
from .starts cimport (
    PEAK_WIDTHS, Starts, add_end_components, add_partition, add_splits, add_start, partition_cells,
)

cdef enum:
    COARSEST_GROUPS = 32
    # With more cells than this, the search is a small part of the work and can be wider.
    MANY_CELLS = 1500
    # Beyond this order, two starts that agree are often both wrong.
    MOST_BY_TWO_STARTS = 3
    HEAT_STEPS = 3
    SEARCH_STEPS = 100

cdef double TOLERANCE = 1e-3, SMALL_PROMISE = 0.5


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
            search.rungs[separate][i].size, search.from_partition[i].size = 0, 0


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


cdef int draw_outline(Search search) except -1 nogil:
    """Strays would draw the partition's clusters to themselves, so the ends are left out."""
    cdef Cells bulk = search.cells
    cdef double tail = 0.02 * bulk.total, below = 0, above = 0
    while search.model.has_strays and bulk.n > 2 * MAX_K and (
        below + bulk.at[0].count < tail or bulk.at[0].t < search.model.low
    ):
        below, bulk.at, bulk.n = below + bulk.at[0].count, bulk.at + 1, bulk.n - 1
    while search.model.has_strays and bulk.n > 2 * MAX_K and (
        above + bulk.at[bulk.n - 1].count < tail or bulk.at[bulk.n - 1].t > search.model.high
    ):
        above, bulk.n = above + bulk.at[bulk.n - 1].count, bulk.n - 1
    return outline(&bulk, search.model.law, 96 if is_large(search) else 32, &search.outline)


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


cdef int climb_all(Search search, Maxima* maxima) except -1 nogil:
    cdef int i
    for i in range(search.starts.size):
        climb(search.model, &search.starts.at[i], 2, TOLERANCE, SEARCH_STEPS)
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


cdef int race(Search search, Maxima* maxima) except -1 nogil:
    """Take every start a few steps, and only the leaders to the top."""
    cdef Candidate* c
    cdef int i, places = 2 + (search.model.spread == SEPARATE) + 2 * is_large(search)
    for i in range(search.starts.size):
        climb(search.model, &search.starts.at[i], 2, TOLERANCE, HEAT_STEPS)
    while search.starts.size and places:
        c = take_leader(&search.starts)
        i = maxima.size
        if not c.converged:
            climb(search.model, c, 0, TOLERANCE, SEARCH_STEPS)
        enter(maxima, c)
        places -= not c.pinned and (maxima.size > i or not is_large(search))
    search.starts.size = 0
    return 0


cdef int add_probes(Search search, Candidate* base) except -1 nogil:
    cdef Probe probes[PEAK_WIDTHS]
    cdef int i, count = PEAK_WIDTHS
    evaluate(search.model, base)
    if search.model.spread == SEPARATE:
        missed_peaks(search.model, base, count, probes)
    else:
        best_addition(search.model, base, probes)
        count = 1
    for i in range(count):
        if probes[i].promise > (2 if search.model.spread == SEPARATE else 0):
            add_start(
                search.model,
                with_component(base[0], probes[i].weight, probes[i].mean, probes[i].sd),
                &search.starts,
            )
    return 0


cdef const Maxima* partition_maximum(Search search, int k) except NULL nogil:
    cdef Maxima* maxima = &search.from_partition[k]
    if not maxima.size:
        use_pool(search, k)
        start_from_partition(search, k)
        climb_all(search, maxima)
    return maxima


cdef void copy_maxima(Maxima* copy, const Maxima* maxima) noexcept nogil:
    cdef int i
    for i in range(maxima.size):
        enter(copy, &maxima.at[i])


cdef const Maxima* rung(Search search, int k) except NULL nogil:
    """The maxima that the ladder finds with at most k components."""
    cdef bint separate = search.model.spread == SEPARATE
    cdef Maxima* maxima = &search.rungs[separate][k]
    cdef const Maxima* below = NULL
    cdef Candidate base
    cdef double shared_sd = search.model.shared_sd
    if maxima.size:
        return maxima
    if k > max(search.model.held, 1):
        below = rung(search, k - 1)
    if separate:
        search.model.spread, search.model.penalised = SHARED, False
        base = best_of(rung(search, k))[0]
        search.model.spread, search.model.penalised = SEPARATE, True
        search.model.shared_sd = base.sd[0]
        use_pool(search, k)
        add_start(search.model, base, &search.starts)
        climb_all(search, maxima)
        start_from_partition(search, k)
    else:
        copy_maxima(maxima, partition_maximum(search, k))
        use_pool(search, k)
    if below != NULL and below.size:
        base = best_of(below)[0]
        add_probes(search, &base)
        enter(maxima, &base)
        add_splits(search.model, &base, &search.starts)
        add_end_components(search.model, &base, &search.starts)
    race(search, maxima)
    search.model.shared_sd = shared_sd
    return maxima


cdef int is_settled(Search search, int k, const Maxima* maxima) except -1 nogil:
    cdef const Candidate* c = &maxima.at[0]
    cdef Probe probe
    if maxima.size != 1 or c.k < k or k > MOST_BY_TWO_STARTS or not is_plain(search.model):
        return False
    if k > 1:
        best_addition(search.model, c, &probe)
    return k == 1 or probe.promise < SMALL_PROMISE


cdef int explore(Search search, int k, const Candidate* seed, Maxima* maxima) except -1 nogil:
    """Find maxima of at most k components with one sigma or none, starting also from `seed`."""
    maxima.size = 0
    copy_maxima(maxima, partition_maximum(search, k))
    use_pool(search, k)
    if seed != NULL and not (k == 1 and maxima.size and is_plain(search.model)):
        add_start(search.model, seed[0], &search.starts)
        climb_all(search, maxima)
    if seed == NULL or not is_settled(search, k, maxima):
        copy_maxima(maxima, rung(search, k))
    return 0


cdef int explore_separately(
    Search search, int k, const Candidate* seed, Maxima* maxima
) except -1 nogil:
    """The same with a sigma each. `seed` is the best fit with one."""
    cdef const Maxima* found = rung(search, k)
    cdef Candidate c
    cdef int i
    maxima.size = 0
    use_pool(search, k)
    for i in range(found.size):
        c = found.at[i]
        evaluate(search.model, &c)
        enter(maxima, &c)
    if fabs(best_of(&search.rungs[0][k]).sd[0] / seed.sd[0] - 1) > 0.01:
        add_start(search.model, seed[0], &search.starts)
        climb_all(search, maxima)
    return 0
