# Deterministic starts for the climb: the exact k-means partition, and a smaller fit grown by one.

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from .._base.numeric cimport clamp, square


cdef void partition_cells(Model model, const Cells* cells, int k, Partitions* out) noexcept nogil:
    """Exact k-means in one dimension, by dynamic programming."""
    cdef double key[MAX_OUTLINE]
    cdef double scatter[MAX_OUTLINE]
    cdef double gap, mass, total, squares, least
    cdef int i, j, first, where
    for i in range(cells.n):
        key[i] = model.law.evened(max(cells.t[i], model.low) if model.law.of_scales else cells.t[i])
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
            least, where = INFINITY, j
            for first in range(j, i + 1):
                total = out.best[j - 1][first - 1] + scatter[first]
                where, least = first if total < least else where, min(total, least)
            out.best[j][i], out.first[j][i] = least, where


cdef void move_off_edge(Model model, Candidate* c) noexcept nogil:
    """At the edge of a family's domain the gradient vanishes, so no climb may start there."""
    cdef double most = model.law.high
    cdef double margin = 1e-2 * min(model.reference, most - model.reference, 1.0)
    cdef int j
    for j in range(c.k):
        if model.law.discrete:
            c.mean[j] = clamp(c.mean[j], margin, most - margin)
        elif c.mean[j] < model.low:
            c.mean[j] = margin


cdef void hold_fixed(Model model, Candidate* c) noexcept nogil:
    """Move to the front the component nearest each fixed mean, adding any that are missing."""
    cdef double key
    cdef int j, other, near
    for j in range(model.held):
        if j == c.k:
            c[0] = with_component(c[0], c.w[0], model.fixed[j], c.sd[0])
        key, near = model.law.evened(model.fixed[j]), j
        for other in range(j + 1, c.k):
            if fabs(model.law.evened(c.mean[other]) - key) < fabs(
                model.law.evened(c.mean[near]) - key
            ):
                near = other
        c.mean[near], c.mean[j] = c.mean[j], model.fixed[j]
        c.w[j], c.w[near] = c.w[near], c.w[j]
        c.sd[j], c.sd[near] = c.sd[near], c.sd[j]
        # Equal twins would never part.
        if j and model.spread == SEPARATE and c.mean[j] == c.mean[j - 1] and c.sd[j] == c.sd[j - 1]:
            c.sd[j - 1], c.sd[j] = 0.5 * c.sd[j], 1.4 * c.sd[j]


cdef void add_start(Model model, Candidate start, Starts* starts) noexcept nogil:
    cdef int j
    cdef double total = 0
    for j in range(start.k):
        total += start.w[j]
    start.pinned = 0
    start.stray = max(start.stray, 0.02 * total) if model.has_strays else 0
    if not model.law.has_sigma:
        move_off_edge(model, &start)
    hold_fixed(model, &start)
    if starts.size < MAX_STARTS:
        starts.at[starts.size] = start
        starts.size += 1


cdef void add_partition(
    Model model, const Cells* cells, const Partitions* partitions, int k, Starts* starts
) noexcept nogil:
    cdef int i, j, first, stop = cells.n
    cdef double gap, scatter, pooled = 0
    cdef Candidate c
    c.k, c.stray = min(k, cells.n), 0
    for j in range(c.k - 1, -1, -1):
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
    # Clusters that are single cells say nothing of the width, except that it is small.
    pooled = sqrt(pooled / cells.total) or 0.1 * (cells.t[cells.n - 1] - cells.t[0]) / c.k
    for j in range(c.k):
        if model.spread != SEPARATE or c.sd[j] == 0:
            c.sd[j] = pooled
    add_start(model, c, starts)


cdef void add_splits(Model model, const Candidate* base, Starts* starts) noexcept nogil:
    """Each component as two side by side and, with a sigma each, as one upon the other."""
    cdef Candidate c
    cdef double reach
    cdef int j, side
    for j in range(base.k):
        c = base[0]
        c.w[j] *= 0.5
        if model.spread == SEPARATE:
            add_start(model, with_component(c, c.w[j], base.mean[j], base.sd[j] / 3), starts)
            c.sd[j] *= 0.7
        reach = 0.7 * base.sd[j]
        if not model.law.has_sigma:
            reach = min(reach, 0.7 * base.mean[j])
        if j >= model.held:
            c.mean[j] -= reach
            add_start(model, with_component(c, c.w[j], base.mean[j] + reach, c.sd[j]), starts)
            continue
        for side in range(-1, 2, 2):
            add_start(
                model, with_component(c, c.w[j], base.mean[j] + 1.4 * side * reach, c.sd[j]), starts
            )


cdef void add_end_components(Model model, const Candidate* base, Starts* starts) noexcept nogil:
    cdef const Cells* cells = model.cells
    cdef double weight, narrowest = INFINITY
    cdef int64_t end
    cdef int j
    for j in range(base.k):
        narrowest = min(narrowest, base.sd[j])
    for j in range(2):
        end = j * (cells.n - 1)
        weight = max(cells.counts[end] / model.total, 0.01)
        add_start(model, with_component(base[0], weight, cells.t[end], narrowest), starts)
