# Point masses. A spike's cell is thinned to what the components around it would put there, and the
# excess is its weight. That is the maximum likelihood, since the point mass fits its cell exactly.

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from .._base.numeric cimport from_units
from .._moments.native cimport Problem
from .._simd.dispatch cimport Bin
from .._summary.native cimport Digest, heaviest_tie

cdef double LEAST_COUNT = 8, LEAST_SHARE = 0.001, LARGE_SHARE = 0.1


cdef double level_beside(const Cells* cells, int64_t i) noexcept nogil:
    """The count that the neighbours suggest: the larger adjacent one, or the mean of six.

    The largest of those is left out, since it may be a spike too.
    """
    cdef double count, distance, adjacent = 0, total = 0, most = 0
    cdef double reach = 1.5 * extent(&cells.at[i])
    cdef int64_t j, first = max(i - 3, <int64_t>0), stop = min(i + 4, cells.n)
    for j in range(first, stop):
        if j == i:
            continue
        count, distance = cells.at[j].count, (cells.at[j].t - cells.at[i].t) / (j - i)
        if 0 < reach < distance:
            # Empty cells lie between.
            count = max(count * reach / distance, min(count, 1.0))
        total, most = total + count, max(most, count)
        if j == i - 1 or j == i + 1:
            adjacent = max(adjacent, count)
    return max(adjacent, (total - most) / (stop - first - 2))


cdef inline bint is_tooth(const Tally* tally, int64_t i) noexcept nogil:
    """A rounded value among exact ones, whose peers are a step away."""
    return extent(&tally.cells.at[i]) > tally.width and not (
        extent(&tally.cells.at[max(i - 1, <int64_t>0)])
        and extent(&tally.cells.at[min(i + 1, tally.cells.n - 1)])
    )


cdef double most_within(const Cells* cells, int64_t i, int side) noexcept nogil:
    """The largest count within a step on one side."""
    cdef double most = 0, reach = 1.5 * extent(&cells.at[i])
    cdef int64_t j = i + side
    while 0 <= j < cells.n and fabs(cells.at[j].t - cells.at[i].t) < reach:
        j, most = j + side, max(most, cells.at[j].count)
    return most


cdef void bound_rest(const Cells* cells, Spike* spike) noexcept nogil:
    cdef double most
    cdef int side
    spike.rest, spike.most_rest = 1e-9, 5
    for side in range(-1, 2, 2):
        most = most_within(cells, spike.cell, side)
        spike.rest += 0.5 * most
        spike.most_rest = max(spike.most_rest, 2 * most + 5)
    spike.most_rest = min(spike.most_rest, 0.9 * spike.count)
    spike.rest = min(spike.rest, spike.most_rest)


cdef bint locate(const Tally* tally, const Digest* digest, Spike* spike) noexcept nogil:
    """Set the value. In a bin it is the heaviest tie, which must make up much of the excess."""
    cdef const Cell* cell = &tally.cells.at[spike.cell]
    cdef double low
    cdef Bin tie
    spike.value = from_units(cell.t, tally.origin, tally.exponent)
    if not tally.width:
        return True
    low = from_units(cell.low, tally.origin, tally.exponent)
    tie = heaviest_tie(&digest.ties, low, from_units(cell.high, tally.origin, tally.exponent))
    spike.value = tie.edge
    if not tie.count and spike.count > 10 * spike.rest and spike.cell in (0, tally.cells.n - 1):
        # Too rare to be among the ties, but a lone pile at an end is known exactly.
        spike.value = digest.sums.high if spike.cell else digest.sums.low
        return True
    return 3 * tie.count / digest.sums.sums[0] >= (spike.count - spike.rest) / tally.cells.total


cdef void enter_spike(Spikes* spikes, const Spike* spike) noexcept nogil:
    cdef int at = spikes.size
    while at and spikes.at[at - 1].count < spike.count:
        if at <= MAX_SPIKES:
            spikes.at[at] = spikes.at[at - 1]
        at -= 1
    if at <= MAX_SPIKES:
        spikes.at[at] = spike[0]
        spikes.size = min(spikes.size + 1, MAX_SPIKES + 1)


cdef bint is_spike(const Tally* tally, const Digest* digest, Spike* spike) noexcept nogil:
    cdef double total = tally.cells.total
    # On a coarse grid, the neighbours of even a large point mass hold much.
    cdef double factor = 2 if spike.count > max(LARGE_SHARE * total, 100.0) else 3
    return (
        spike.count >= max(LEAST_COUNT, LEAST_SHARE * total)
        and spike.count >= factor * spike.rest + 5 * sqrt(spike.rest)
        and locate(tally, digest, spike)
    )


cdef void find_spikes(const Tally* tally, const Digest* digest, Spikes* spikes) noexcept nogil:
    cdef const Cells* cells = &tally.cells
    cdef double least = max(LEAST_COUNT, LEAST_SHARE * cells.total) / 3
    cdef Spikes heaps
    cdef Spike spike
    cdef int64_t i
    heaps.size = spikes.size = 0
    for i in range(cells.n if 2 < cells.n < cells.total else 0):
        spike.cell, spike.count, spike.reach = i, cells.at[i].count, extent(&cells.at[i])
        # An open cell, or one of the user's Intervals, has no single value.
        if spike.count < least or spike.reach == INFINITY or (spike.reach and tally.of_intervals):
            continue
        if is_tooth(tally, i):
            spike.rest = max(most_within(cells, i, -1), most_within(cells, i, 1))
        else:
            spike.rest = level_beside(cells, i)
        if spike.count > 2 * spike.rest + sqrt(spike.rest):
            enter_spike(&heaps, &spike)
    for i in range(min(heaps.size, <int>MAX_SPIKES)):
        spike = heaps.at[i]
        # Many heaps of a like size come from rounding.
        if heaps.size > MAX_SPIKES and spike.count <= 3 * heaps.at[MAX_SPIKES].count:
            break
        if is_spike(tally, digest, &spike):
            bound_rest(cells, &spike)
            spike.gap = local_spacing(cells, cells.at[spike.cell].t)
            enter_spike(spikes, &spike)


cdef void release_fixed(Search search, Problem problem, const Spikes* spikes) noexcept nogil:
    """A point mass at a fixed atom is that atom's component."""
    cdef int s, j, at
    for s in range(spikes.size):
        at = 0
        while at < search.model.held and (
            problem.fixed[search.model.fixed_index[at]] != spikes.at[s].value
        ):
            at += 1
        search.model.held -= at < search.model.held
        for j in range(at, search.model.held):
            search.model.fixed[j] = search.model.fixed[j + 1]
            search.model.fixed_index[j] = search.model.fixed_index[j + 1]


cdef double mimicked_count(
    const Tally* tally, const Spikes* spikes, int fitted, const Candidate* c
) noexcept nogil:
    """Of the spikes after the first `fitted` in whose cell a Gaussian hides its whole width."""
    cdef const Cell* cell
    cdef double count = 0
    cdef int s, j
    for s in range(fitted, spikes.size):
        cell = &tally.cells.at[spikes.at[s].cell]
        for j in range(c.k):
            if cell.low < c.mean[j] < cell.high and c.sd[j] < 0.3 * extent(cell):
                count += spikes.at[s].count
                break
    return count


cdef void thin_spikes(Search search, const Spikes* spikes) noexcept nogil:
    cdef int s
    for s in range(spikes.size):
        search.cells.at[spikes.at[s].cell].count = spikes.at[s].rest
    pack(&search.cells)
    search.model.total = search.cells.total
