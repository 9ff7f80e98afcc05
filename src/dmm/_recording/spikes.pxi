# Values that are repeated so much more often than their neighbours that they may be point masses.

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from .._base.numeric cimport from_units
from .._moments.native cimport Problem
from .._simd.dispatch cimport Bin
from .._summary.native cimport Digest, heaviest_tie

# A spike has this count and this share of the data at least.
cdef double LEAST_COUNT = 8, LEAST_SHARE = 0.001
# It is this many times what its neighbours suggest, and this many standard errors more.
cdef double SPIKE_RATIO = 3, SPIKE_ERRORS = 5
# On a coarse grid the neighbours of even a large point mass hold much. So with this share of the
# data and this count, twice their count is enough.
cdef double LARGE_SHARE = 0.1, LARGE_COUNT = 100
# Neighbours lie within this many extents of a cell.
cdef double NEIGHBOURHOOD = 1.55
# A pile at an end is that very value if it is this many times what its neighbours suggest.
cdef double LONE_PILE = 10


cdef double most_within(const Cells* cells, int64_t i, int side) noexcept nogil:
    """The largest count within a step on one side."""
    cdef double most = 0, reach = NEIGHBOURHOOD * extent(&cells.at[i])
    cdef int64_t j = i + side
    while 0 <= j < cells.n and fabs(cells.at[j].t - cells.at[i].t) < reach:
        j, most = j + side, max(most, cells.at[j].count)
    return most


cdef double level_beside(const Cells* cells, int64_t i) noexcept nogil:
    """The count that the neighbours suggest: the largest adjacent one, or the mean of six.

    The largest of those is left out, since it may be a spike too.
    """
    cdef double count, distance, total = 0, most = 0, reach = NEIGHBOURHOOD * extent(&cells.at[i])
    cdef double adjacent = max(most_within(cells, i, -1), most_within(cells, i, 1))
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


cdef void bound_rest(const Cells* cells, Spike* spike) noexcept nogil:
    """Without a bound, a narrow component could pass for the rest and displace the point mass."""
    cdef double below = most_within(cells, spike.cell, -1)
    cdef double above = most_within(cells, spike.cell, 1)
    spike.most_rest = min(2 * max(below, above) + SPIKE_ERRORS, 0.9 * spike.count)
    spike.rest = min(0.5 * (below + above), spike.most_rest)
    spike.gap = local_spacing(cells, cells.at[spike.cell].t)


cdef bint locate(const Recording* recording, const Digest* digest, Spike* spike) noexcept nogil:
    """Set the value. In a bin it is the heaviest tie, which must make up a third of the excess."""
    cdef const Cell* cell = &recording.cells.at[spike.cell]
    cdef double origin = recording.origin
    cdef int exponent = recording.exponent
    cdef Bin tie
    spike.value = from_units(cell.t, origin, exponent)
    if not (spike.extent and (recording.bin_width or recording.geometric)):
        return True
    tie = heaviest_tie(
        &digest.ties, from_units(cell.low, origin, exponent),
        from_units(cell.high, origin, exponent),
    )
    spike.value = tie.edge
    if not tie.count and spike.count > LONE_PILE * spike.rest and (
        spike.cell in (0, recording.cells.n - 1)
    ):
        # Too rare to be among the ties, but the ends are known exactly.
        spike.value = digest.sums.high if spike.cell else digest.sums.low
        return True
    return 3 * tie.count / digest.sums.sums[0] >= (spike.count - spike.rest) / recording.cells.total


cdef void enter_spike(Spikes* spikes, const Spike* spike) noexcept nogil:
    cdef int at = spikes.size
    while at and spikes.at[at - 1].count < spike.count:
        if at <= MAX_SPIKES:
            spikes.at[at] = spikes.at[at - 1]
        at -= 1
    if at <= MAX_SPIKES:
        spikes.at[at] = spike[0]
        spikes.size = min(spikes.size + 1, MAX_SPIKES + 1)


cdef bint is_spike(const Recording* recording, const Digest* digest, Spike* spike) noexcept nogil:
    cdef double total = recording.cells.total
    cdef double ratio = 2 if spike.count > max(LARGE_SHARE * total, LARGE_COUNT) else SPIKE_RATIO
    return (
        spike.count >= max(LEAST_COUNT, LEAST_SHARE * total)
        and spike.count >= ratio * spike.rest + SPIKE_ERRORS * sqrt(spike.rest)
        and locate(recording, digest, spike)
    )


cdef void find_spikes(Recording* recording, const Digest* digest) noexcept nogil:
    cdef const Cells* cells = &recording.cells
    cdef double least = max(LEAST_COUNT, LEAST_SHARE * cells.total) / SPIKE_RATIO
    cdef Spikes peaks
    cdef Spike spike
    cdef int64_t i
    peaks.size = 0
    for i in range(cells.n if 2 < cells.n < cells.total else 0):
        spike.cell, spike.count, spike.extent = i, cells.at[i].count, extent(&cells.at[i])
        # An open cell, or one of the user's Intervals, has no single value.
        if spike.count < least or spike.extent == INFINITY or (
            spike.extent and recording.of_intervals
        ):
            continue
        spike.rest = level_beside(cells, i)
        if spike.count > 2 * spike.rest + sqrt(spike.rest):
            enter_spike(&peaks, &spike)
    for i in range(min(peaks.size, <int>MAX_SPIKES)):
        spike = peaks.at[i]
        # Many peaks of a like size come from rounding.
        if peaks.size > MAX_SPIKES and spike.count <= SPIKE_RATIO * peaks.at[MAX_SPIKES].count:
            break
        if is_spike(recording, digest, &spike):
            bound_rest(cells, &spike)
            enter_spike(&recording.spikes, &spike)


cdef void find_stated_masses(Recording* recording, Problem problem) noexcept nogil:
    """They lie on an edge of the support, so in the first cell or the last, if in any."""
    cdef const Cells* cells = &recording.cells
    cdef const Cell* cell
    cdef Spike spike
    cdef int j
    for j in range(problem.n_masses):
        spike.value = problem.masses[j]
        spike.cell = cells.n - 1 if spike.value else 0
        cell = &cells.at[spike.cell]
        if cell.count >= 0.5 and cell.low <= as_recorded(recording, spike.value) <= cell.high:
            spike.count, spike.extent = cell.count, min(extent(cell), 1.0)
            bound_rest(cells, &spike)
            spike.most_rest = spike.count
            enter_spike(&recording.spikes, &spike)
