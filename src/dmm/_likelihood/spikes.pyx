# Point masses. A spike's cell is thinned to what the components around it would put there, and the
# excess is its weight. That is the maximum likelihood, since the point mass fits its cell exactly.

from libc.math cimport INFINITY, fabs, ldexp, sqrt
from libc.stdint cimport int64_t

from .._base.numeric cimport from_units
from .._moments.problem cimport Problem
from .._simd.dispatch cimport Bin
from .._summary.scan cimport Digest
from .._summary.ties cimport heaviest_tie
from .cells cimport Cell, Cells, extent, local_spacing, pack
from .search cimport Search
from .tally cimport Tally

cdef double LEAST_COUNT = 8, LEAST_SHARE = 0.005, LARGE_SHARE = 0.1


cdef double level_beside(const Cells* cells, int64_t i) noexcept nogil:
    """The count that the neighbours suggest: the larger adjacent one, or the mean of six."""
    cdef double count, distance, adjacent = 0, total = 0, reach = 1.5 * extent(&cells.at[i])
    cdef int64_t j, first = max(i - 3, <int64_t>0), stop = min(i + 4, cells.n)
    for j in range(first, stop):
        if j == i:
            continue
        count, distance = cells.at[j].count, (cells.at[j].t - cells.at[i].t) / (j - i)
        if 0 < reach < distance:
            # Empty cells lie between.
            count = max(count * reach / distance, min(count, 1.0))
        total += count
        if j == i - 1 or j == i + 1:
            adjacent = max(adjacent, count)
    return max(adjacent, total / (stop - first - 1))


cdef double rest_between(const Cells* cells, int64_t i) noexcept nogil:
    """The mean count of the two cells that touch this one, as if any others were empty."""
    cdef double rest = 1e-9
    cdef int64_t j
    for j in range(i - 1, i + 2, 2):
        if 0 <= j < cells.n and fabs(cells.at[j].t - cells.at[i].t) < 1.5 * extent(&cells.at[i]):
            rest += 0.5 * cells.at[j].count
    return rest


cdef bint locate(const Tally* tally, const Digest* digest, Spike* spike) noexcept nogil:
    """Set the value. In a bin it is the heaviest tie, which must make up much of the excess."""
    cdef const Cell* cell = &tally.cells.at[spike.cell]
    cdef double low
    cdef Bin tie
    spike.value = from_units(cell.t, tally.origin, tally.exponent)
    if not tally.width:
        return True
    low = digest.histogram.bins[spike.cell].edge
    tie = heaviest_tie(&digest.ties, low, low + ldexp(tally.width, tally.exponent))
    spike.value = tie.edge
    return 3 * tie.count / digest.sums.sums[0] >= (spike.count - spike.rest) / tally.cells.total


cdef void enter(Spikes* spikes, const Spike* spike) noexcept nogil:
    cdef int at = spikes.size
    while at and spikes.at[at - 1].count < spike.count:
        if at <= MAX_SPIKES:
            spikes.at[at] = spikes.at[at - 1]
        at -= 1
    if at <= MAX_SPIKES:
        spikes.at[at] = spike[0]
        spikes.size = min(spikes.size + 1, MAX_SPIKES + 1)


cdef void find_spikes(const Tally* tally, const Digest* digest, Spikes* spikes) noexcept nogil:
    cdef const Cells* cells = &tally.cells
    cdef double factor, least = max(LEAST_COUNT, LEAST_SHARE * cells.total)
    cdef Spike spike
    cdef int64_t i
    spikes.size = 0
    for i in range(cells.n if 2 < cells.n < cells.total else 0):
        if cells.at[i].count < least:
            continue
        spike.cell, spike.count, spike.reach = i, cells.at[i].count, extent(&cells.at[i])
        spike.rest, spike.gap = level_beside(cells, i), local_spacing(cells, cells.at[i].t)
        # An open cell, or one of the user's Intervals, has no single value.
        if spike.reach == INFINITY or (spike.reach and tally.of_intervals):
            continue
        # On a coarse grid, the neighbours of even a large point mass hold much.
        factor = 2 if spike.count > LARGE_SHARE * cells.total else 3
        if spike.count < factor * spike.rest + 5 * sqrt(spike.rest):
            continue
        if locate(tally, digest, &spike):
            spike.rest = rest_between(cells, i)
            enter(spikes, &spike)
    # Many spikes of a like size are heaps from rounding.
    if spikes.size > MAX_SPIKES:
        spikes.size = 0
        while spikes.at[spikes.size].count > 3 * spikes.at[MAX_SPIKES].count:
            spikes.size += 1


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


cdef void thin_spikes(Search search, const Spikes* spikes) noexcept nogil:
    cdef int s
    for s in range(spikes.size):
        search.cells.at[spikes.at[s].cell].count = spikes.at[s].rest
    pack(&search.cells)
    search.model.total = search.cells.total
