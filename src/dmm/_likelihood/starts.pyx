# Deterministic starts for the climb, tried on a few pooled cells where each costs microseconds.
#
# The best fit of each order seeds the next: by splitting a component, or by adding one at an
# end of the data or, with a sigma each, on a peak that the fit misses. The exact k-means partition
# of each order is a start too.

from libc.math cimport INFINITY, exp, fabs, isfinite, sqrt
from libc.stdint cimport int64_t

from .._base.numeric cimport clamp, square
from .cells cimport Cells, local_spacing
from .climb cimport climb
from .likelihood cimport COLLAPSE_RATIO, FIXED, SEPARATE, SHARED, Candidate, Model

cdef double SEARCH_TOLERANCE = 1e-4


cdef void partition_cells(const Cells* cells, int k, bint by_root, Partitions* out) noexcept nogil:
    """Exact k-means in one dimension, by dynamic programming."""
    cdef double key[MAX_POOLED]
    cdef double scatter[MAX_POOLED]
    cdef double gap, mass, total, squares, least
    cdef int i, j, first
    for i in range(cells.n):
        key[i] = sqrt(cells.t[i]) if by_root else cells.t[i]
        # Sums about the last cell: running sums from the first would cancel for far clusters.
        mass, total, squares = 0, 0, 0
        for first in range(i, -1, -1):
            gap = key[i] - key[first]
            mass += cells.counts[first]
            total += cells.counts[first] * gap
            squares += cells.counts[first] * square(gap)
            scatter[first] = squares - square(total) / mass
        out.best[0][i], out.first[0][i] = scatter[0], 0
        for j in range(1, min(k, i + 1)):
            least, out.first[j][i] = INFINITY, j
            for first in range(j, i + 1):
                if out.best[j - 1][first - 1] + scatter[first] < least:
                    least, out.first[j][i] = out.best[j - 1][first - 1] + scatter[first], first
            out.best[j][i] = least


cdef void start_from_partition(
    Model model, const Partitions* partitions, int k, double known_sd, Candidate* c
) noexcept nogil:
    cdef const Cells* cells = model.cells
    cdef int i, j, first, stop = cells.n
    cdef double gap, scatter, pooled = 0
    c.k, c.pinned = k, 0
    for j in range(k - 1, -1, -1):
        first = partitions.first[j][stop - 1]
        c.w[j], c.mean[j], scatter = 0, cells.t[first], 0
        for i in range(first, stop):
            gap = cells.t[i] - c.mean[j]
            c.w[j] += cells.counts[i]
            c.mean[j] += gap * cells.counts[i] / c.w[j]
            scatter += cells.counts[i] * gap * (cells.t[i] - c.mean[j])
        c.sd[j] = sqrt(max(scatter, 0.0) / c.w[j])
        pooled += max(scatter, 0.0)
        stop = first
    for j in range(k):
        if model.spread == FIXED:
            c.sd[j] = known_sd
        elif model.spread == SHARED or c.sd[j] == 0:
            c.sd[j] = sqrt(pooled / model.total)


cdef void enter_pool(Pool* pool, const Candidate* c) noexcept nogil:
    cdef int i, at = 0
    if not isfinite(c.log_likelihood):
        return
    for i in range(pool.size):
        if fabs(pool.members[i].log_likelihood - c.log_likelihood) < 10 * SEARCH_TOLERANCE:
            if c.k > pool.members[i].k or c.log_likelihood > pool.members[i].log_likelihood:
                pool.members[i] = c[0]
            return
        at += pool.members[i].log_likelihood > c.log_likelihood
    for i in range(pool.size, at, -1):
        pool.members[i] = pool.members[i - 1]
    pool.members[at] = c[0]
    pool.size += 1


cdef void move_off_edge(Model model, Candidate* c) noexcept nogil:
    """At the edge of a family's domain the gradient vanishes, so no climb may start there."""
    cdef double most = model.law.high, margin
    cdef int j
    if model.law.has_sigma:
        return
    margin = 1e-2 * min(model.reference, most - model.reference, 1.0)
    for j in range(c.k):
        if model.law.discrete:
            c.mean[j] = clamp(c.mean[j], margin, most - margin)
        elif c.mean[j] < 1e-9 * margin:
            c.mean[j] = margin


cdef int try_start(Model model, Candidate start, Pool* pool) except -1 nogil:
    start.pinned = 0
    move_off_edge(model, &start)
    climb(model, &start, 2, SEARCH_TOLERANCE, SEARCH_STEPS)
    enter_pool(pool, &start)
    return 0


cdef Candidate with_component(Candidate c, double weight, double mean, double sd) noexcept nogil:
    c.w[c.k], c.mean[c.k], c.sd[c.k] = weight, mean, sd
    c.k += 1
    return c


cdef int try_missed_peaks(Model model, const Candidate* base, Pool* pool) except -1 nogil:
    """At each of a few widths, add the component that promises the most likelihood."""
    cdef const Cells* cells = model.cells
    cdef double density[MAX_POOLED]
    cdef double u, excess, slope, bend, promise, mean = 0, weight = 0, sd = 0
    cdef int i, j, _
    for j in range(base.k):
        sd += base.w[j] * base.sd[j]
    for i in range(cells.n):
        density[i] = 1e-100 / sd
        for j in range(base.k):
            u = (cells.t[i] - base.mean[j]) / base.sd[j]
            density[i] += base.w[j] / base.sd[j] * exp(-0.5 * u * u)
    for _ in range(PEAK_WIDTHS):
        sd, promise = sd / 2.5, 0
        for j in range(cells.n):
            if sd < COLLAPSE_RATIO * local_spacing(cells, cells.t[j]):
                continue
            slope, bend = 0, 0
            for i in range(cells.n):
                u = (cells.t[i] - cells.t[j]) / sd
                excess = (exp(-0.5 * u * u) / (sd * density[i]) if fabs(u) < 5 else 0) - 1
                slope += cells.counts[i] * excess
                bend += cells.counts[i] * square(excess)
            if slope > 0 and square(slope) / bend > promise:
                promise, mean, weight = square(slope) / bend, cells.t[j], slope / bend
        if promise:
            try_start(model, with_component(base[0], weight, mean, sd), pool)
    return 0


cdef int try_one_more(Model model, const Candidate* base, Pool* pool) except -1 nogil:
    cdef const Cells* cells = model.cells
    cdef Candidate start
    cdef double reach, weight, narrowest = INFINITY
    cdef int64_t end
    cdef int j
    for j in range(base.k):
        start = base[0]
        start.w[j] *= 0.5
        if model.spread == SEPARATE:
            try_start(model, with_component(start, start.w[j], base.mean[j], base.sd[j] / 3), pool)
            start.sd[j] *= 0.7
        reach = 0.7 * base.sd[j]
        if not model.law.has_sigma:
            reach = min(reach, 0.7 * base.mean[j])
        start.mean[j] -= reach
        try_start(model, with_component(start, start.w[j], base.mean[j] + reach, start.sd[j]), pool)
        narrowest = min(narrowest, base.sd[j])
    for j in range(2):
        end = j * (cells.n - 1)
        weight = max(cells.counts[end] / model.total, 0.01)
        try_start(model, with_component(base[0], weight, cells.t[end], narrowest), pool)
    if model.spread == SEPARATE:
        try_missed_peaks(model, base, pool)
    return 0


cdef const Candidate* best_member(const Pool* pool) noexcept nogil:
    """The most likely one, passing over those that collapsed if possible."""
    cdef int i
    for i in range(pool.size):
        if not pool.members[i].pinned:
            return &pool.members[i]
    return &pool.members[0]


cdef int search(
    Model model, int k, const Candidate* first, Partitions* partitions, Pool* pool
) except -1 nogil:
    """Fill `pool` with local maxima of at most k components, one of them reached from `first`."""
    cdef Candidate start, base
    cdef int order
    k = min(k, model.cells.n)
    partition_cells(model.cells, k, not model.law.has_sigma, partitions)
    pool.size = 0
    for order in range(1, k + 1):
        if pool.size:
            base = best_member(pool)[0]
            pool.members[0], pool.size = base, 1
            try_one_more(model, &base, pool)
        start_from_partition(model, partitions, order, first.sd[0], &start)
        try_start(model, start, pool)
    try_start(model, first[0], pool)
    return 0
