# Deterministic starts: the exact k-means partition, and a smaller fit grown by one component.

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from .._base.numeric cimport clamp, square
from .._family.native cimport MEAN, SCALE, Cluster
from .._recording.native cimport Cells

# A mean starts this far inside the edge of its domain, as a share of the data's mean or of 1.
cdef double EDGE_MARGIN = 0.01
# The least share at which outliers start, and a component at an end of the data.
cdef double FIRST_OUTLIERS = 0.02, END_WEIGHT = 0.01
# Halves of a split lie this many widths from the middle and are this much narrower, which keeps
# the variance.
cdef double SPLIT = 0.7
# A fitted shape is also tried nested in itself, with this share of its scale. Gaussians gain
# nothing.
cdef double NESTED = 1 / 3.0
# Where no cluster has any spread, each starts with this share of its part of the range.
cdef double LONE_WIDTH = 0.1


cdef inline double partition_key(Model model, double t) noexcept nogil:
    return model.law.stabilised(max(t, model.lowest[MEAN]) if model.law.of_scales else t)


cdef void partition_cells(Model model, const Cells* cells, int k, Partitions* out) noexcept nogil:
    """Exact k-means in one dimension, by dynamic programming (Fisher 1958)."""
    cdef double key[MAX_OUTLINE]
    cdef double scatter[MAX_OUTLINE]
    cdef double gap, mass, total, squares, least
    cdef int i, j, first, where
    out.orders = k
    for i in range(cells.n):
        key[i] = partition_key(model, cells.t[i])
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
    """At the edge of a family's domain the gradient vanishes, so no ascent may start there."""
    cdef double most = model.law.high
    cdef double margin = EDGE_MARGIN * min(model.reference, most - model.reference, 1.0)
    cdef double* theta
    cdef int j
    for j in range(0 if model.law.of_locations else c.k):
        theta = c.at[j].theta
        if not model.law.of_scales:
            theta[MEAN] = clamp(theta[MEAN], margin, most - margin)
        elif theta[MEAN] < model.lowest[MEAN]:
            theta[MEAN] = margin


cdef void hold_fixed(Model model, Candidate* c) noexcept nogil:
    """Move to the front the component nearest each fixed mean, adding any that are missing."""
    cdef double key, distance, least
    cdef int j, other, near
    for j in range(model.held):
        if j == c.k:
            append_component(c, c.at[0])
        key, near, least = model.law.stabilised(model.fixed[j]), j, INFINITY
        for other in range(j, c.k):
            distance = fabs(model.law.stabilised(c.at[other].theta[MEAN]) - key)
            if distance < least:
                near, least = other, distance
        c.at[j], c.at[near] = c.at[near], c.at[j]
        c.at[j].theta[MEAN] = model.fixed[j]
        # Equal twins would never part.
        if j and model.fixed[j] == model.fixed[j - 1] and (
            c.at[j].theta[SCALE] == c.at[j - 1].theta[SCALE]
        ):
            c.at[j - 1].theta[SCALE] *= SPLIT * SPLIT
            c.at[j].theta[SCALE] /= SPLIT


cdef void add_start(
    Model model, const Candidate* base, const Component* extra, Starts* starts
) noexcept nogil:
    """`extra` is a further component, or NULL."""
    cdef Candidate* start = &starts.at[starts.size]
    cdef double total = 0
    cdef int j
    if starts.size == MAX_STARTS:
        return
    copy_candidate(start, base)
    if extra != NULL:
        append_component(start, extra[0])
    for j in range(start.k):
        total += start.at[j].weight
    start.collapsed = 0
    start.outliers = max(start.outliers, FIRST_OUTLIERS * total) if model.has_outliers else 0
    move_off_edge(model, start)
    hold_fixed(model, start)
    starts.size += 1


cdef Component from_cells(Model model, const Cells* cells, int first, int stop) noexcept nogil:
    """The family's start for a run of cells."""
    cdef Cluster cluster = Cluster(0, 0, 0, 0, 0)
    cdef Component out
    cdef double gap, share, unit = cells.t[stop - 1] - cells.t[first]
    cdef int i
    out.weight = 0
    for i in range(first, stop):
        out.weight += cells.counts[i]
        cluster.mean += cells.counts[i] * (cells.t[i] - cells.t[first])
    cluster.mean = cells.t[first] + cluster.mean / out.weight
    for i in range(first, stop if unit > 0 else first):
        gap, share = (cells.t[i] - cluster.mean) / unit, cells.counts[i] / out.weight
        cluster.sd += share * square(gap)
        cluster.skewness += share * square(gap) * gap
    if cluster.sd > 0:
        cluster.skewness /= cluster.sd * sqrt(cluster.sd)
    cluster.sd = unit * sqrt(cluster.sd)
    if model.tuned is None:
        for i in range(first, stop):
            cluster.stable_mean += cells.counts[i] / out.weight * partition_key(model, cells.t[i])
        for i in range(first, stop if unit > 0 else first):
            gap = partition_key(model, cells.t[i]) - cluster.stable_mean
            cluster.stable_sd += cells.counts[i] / out.weight * square(gap)
        cluster.stable_sd = sqrt(cluster.stable_sd)
    model.law.start(&cluster, out.theta)
    return out


cdef void add_partition(
    Model model, const Cells* cells, const Partitions* partitions, int k, Starts* starts
) noexcept nogil:
    cdef int j, first, stop = cells.n
    cdef double pooled = 0
    cdef Candidate c
    c.k, c.outliers = min(k, cells.n), 0
    for j in range(c.k - 1, -1, -1):
        first = partitions.first[j][stop - 1]
        c.at[j], stop = from_cells(model, cells, first, stop), first
        pooled += c.at[j].weight * square(c.at[j].theta[SCALE])
    pooled = sqrt(pooled / cells.total) or LONE_WIDTH / c.k * (
        partition_key(model, cells.t[cells.n - 1]) - partition_key(model, cells.t[0])
    )
    for j in range(c.k):
        if model.scales != SEPARATE or c.at[j].theta[SCALE] == 0:
            c.at[j].theta[SCALE] = pooled
    add_start(model, &c, NULL, starts)


cdef inline void shift_mean(Model model, Component* component, double widths) noexcept nogil:
    """By so many widths, but never all the way to an edge."""
    cdef double mean = component.theta[MEAN], reach = component.width
    if not model.law.of_locations:
        reach = min(reach, mean)
    component.theta[MEAN] += widths * reach


cdef void add_splits(Model model, const Candidate* base, Starts* starts) noexcept nogil:
    """Each component as two side by side."""
    cdef Candidate c
    cdef Component twin
    cdef int j, side
    for j in range(base.k):
        copy_candidate(&c, base)
        c.at[j].weight *= 0.5
        if model.scales == SEPARATE and model.tuned is None:
            twin = c.at[j]
            twin.theta[SCALE] *= NESTED
            add_start(model, &c, &twin, starts)
        if model.scales == SEPARATE:
            c.at[j].theta[SCALE] *= SPLIT
        for side in range(-1 if j < model.held else 1, 2, 2):
            twin = c.at[j]
            shift_mean(model, &twin, side if j < model.held else SPLIT)
            if j >= model.held:
                shift_mean(model, &c.at[j], -SPLIT)
            add_start(model, &c, &twin, starts)


cdef void add_end_components(Model model, const Candidate* base, Starts* starts) noexcept nogil:
    cdef const Cells* cells = model.cells
    cdef Component narrowest = base.at[0]
    cdef int64_t end
    cdef int j
    for j in range(1, base.k):
        if base.at[j].theta[SCALE] < narrowest.theta[SCALE]:
            narrowest = base.at[j]
    for j in range(2):
        end = j * (cells.n - 1)
        narrowest.weight = max(cells.counts[end] / model.total, END_WEIGHT)
        narrowest.theta[MEAN] = cells.t[end]
        add_start(model, base, &narrowest, starts)


cdef void add_reshapings(Model model, const Candidate* base, Starts* starts) noexcept nogil:
    """Each component in turn with each of the family's other shapes."""
    cdef Candidate c
    cdef int j, way
    copy_candidate(&c, base)
    for j in range(base.k):
        way = 0
        while model.law.reshape(c.at[j].theta, way):
            add_start(model, &c, NULL, starts)
            c.at[j], way = base.at[j], way + 1
        c.at[j] = base.at[j]
