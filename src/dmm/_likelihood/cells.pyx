# Bins as weighted points for the likelihood climb.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, ldexp, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._base.numeric cimport clamp, in_units, range_exponent, square
from .._family.law cimport Law
from .._simd.dispatch cimport Bin, whole_tiles
from .._summary.histogram cimport EXACT, Histogram, edge_of, finest_exponent, sort_bins, width_of
from .._summary.power_sums cimport PowerSums, effective_size, mean_of
from .._summary.scan cimport Digest


cdef int allocate_cells(Cells* cells, int64_t room) except -1 nogil:
    cells.t = <double*>allocate(2 * whole_tiles(room) * sizeof(double))
    cells.counts = cells.t + whole_tiles(room)
    cells.n = 0
    return 0


cdef void pad_cells(Cells* cells) noexcept nogil:
    cdef int64_t i
    for i in range(cells.n, whole_tiles(cells.n)):
        cells.t[i], cells.counts[i] = cells.t[cells.n - 1], 0


cdef Grid choose_grid(const Digest* digest, Law law) noexcept nogil:
    cdef const PowerSums* sums = &digest.sums
    cdef Grid grid = Grid(0, 0, 0, effective_size(sums))
    # Subtracting the origin must be exact, or a far cluster would blur the ones near zero.
    if law.has_sigma and (
        0 < 0.5 * sums.high <= sums.low or sums.high <= 0.5 * sums.low < 0
    ):
        grid.origin = sums.low
    if law.has_sigma:
        grid.exponent = range_exponent(sums.low, sums.high)
    elif not law.discrete:
        grid.exponent = range_exponent(0, max(-sums.low, sums.high))
    grid.width = ldexp(width_of(digest.histogram.exponent), -grid.exponent)
    return grid


cdef double bin_offset(
    const Digest* digest, const Grid* grid, const Cells* edges, Law law
) noexcept nogil:
    """Where in its bin a sample lies on average.

    The exact mean tells, which matters for rounded data: whole numbers in bins of width 2 lie a
    quarter of the way in. Where rounding hides it, take the middle.
    """
    cdef double offset = in_units(mean_of(&digest.sums), grid.origin, grid.exponent), mean = 0
    cdef double largest = ldexp(max(-digest.sums.low, digest.sums.high), -grid.exponent)
    cdef int64_t i
    if law.power == 2 or grid.width < 1e6 * DBL_EPSILON * largest:
        return 0.5 * max(grid.width - (law.discrete), 0.0)
    for i in range(edges.n):
        mean += edges.t[i] * edges.counts[i]
    return clamp(offset - mean / grid.total, 1e-3 * grid.width, grid.width)


cdef int square_cells(Cells* cells, double width) except -1 nogil:
    cdef Bin* bins = <Bin*>allocate(2 * cells.n * sizeof(Bin))
    cdef int64_t i
    for i in range(cells.n):
        bins[i] = Bin(square(cells.t[i]) - square(width) / 12, cells.counts[i])
    sort_bins(bins, bins + cells.n, cells.n)
    for i in range(cells.n):
        cells.t[i], cells.counts[i] = bins[i].edge, bins[i].count
    free(bins)
    return 0


cdef int read_cells(
    const Digest* digest, const Grid* grid, Law law, Cells* cells
) except -1 nogil:
    cdef const Histogram* histogram = &digest.histogram
    cdef double offset, scale = ldexp(1, -grid.exponent)
    cdef int64_t i
    allocate_cells(cells, histogram.size)
    cells.n = histogram.size
    for i in range(cells.n):
        cells.t[i] = (histogram.bins[i].edge - grid.origin) * scale
        cells.counts[i] = histogram.bins[i].count * (grid.total / digest.sums.sums[0])
    if grid.width:
        offset = bin_offset(digest, grid, cells, law)
        for i in range(cells.n):
            cells.t[i] = min(cells.t[i] + offset, law.high)
    if law.power == 2:
        square_cells(cells, grid.width)
    pad_cells(cells)
    return 0


cdef int condense(
    const Cells* cells, int64_t room, bint by_root, double quota, Cells* out
) except -1 nogil:
    """Pool neighbours, at their centre of mass, on a grid of at most `room` occupied cells.

    A grid in the square root keeps detail near zero, where non-Gaussian components are narrow.
    A cell also ends once it holds `quota`, which may add as many cells again.
    """
    cdef double edge, width, previous = NAN
    cdef int64_t i, last = -1
    allocate_cells(out, 2 * room)
    cdef Bin* keys = <Bin*>allocate(cells.n * sizeof(Bin))
    for i in range(cells.n):
        keys[i].edge = sqrt(cells.t[i]) if by_root else cells.t[i]
    width = width_of(finest_exponent(keys, cells.n, EXACT, room))
    for i in range(cells.n):
        edge = edge_of(keys[i].edge, width)
        if edge != previous or out.counts[last] > quota:
            last += 1
            out.t[last], out.counts[last], previous = cells.t[i], 0, edge
        out.counts[last] += cells.counts[i]
        out.t[last] += (cells.t[i] - out.t[last]) * (cells.counts[i] / out.counts[last])
    out.n = last + 1
    pad_cells(out)
    free(keys)
    return 0


cdef double local_spacing(const Cells* cells, double t) noexcept nogil:
    """The mean gap in the tightest three consecutive cells that hold the one nearest t."""
    cdef int64_t middle, first, near = 0, above = cells.n - 1
    cdef double span = INFINITY
    while above - near > 1:
        middle = (near + above) // 2
        if cells.t[middle] <= t:
            near = middle
        else:
            above = middle
    if cells.t[above] - t < t - cells.t[near]:
        near = above
    for first in range(max(near - 2, <int64_t>0), min(near + 1, cells.n - 2)):
        span = min(span, cells.t[first + 2] - cells.t[first])
    return 0.5 * span
