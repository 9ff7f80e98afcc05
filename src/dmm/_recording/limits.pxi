# Clipping and truncation. Each is worked out for the low end, and the high end is its mirror image.

from libc.math cimport INFINITY, ceil, fabs, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memmove

from .._base.native cimport ALL_CLIPPED, NO_FAULT, OUTSIDE_LIMITS, Fault
from .._moments.native cimport Limits

# All in the units of the cells, whose zero lies at `offset`.
cdef struct Bounds:
    Limits clipped, truncated, data
    Limits on_edges  # those of truncation, if the values were rounded first
    double offset
    double step  # that the values were rounded to, or 0
    bint discrete
    bint stated  # the cells are Intervals, already cut to the limits

# Data in single precision holds a limit only to this share of itself. A value may miss a limit by
# that, but never by more than the second share of the data's range.
cdef double SINGLE_PRECISION = 1e-7, MOST_NOISE = 1e-4


cdef bint is_at(double t, double limit, const Bounds* bounds) noexcept nogil:
    cdef double reach = bounds.data.high - bounds.data.low
    cdef double noise = min(SINGLE_PRECISION * fabs(t + bounds.offset), MOST_NOISE * reach)
    return t == limit or (not bounds.discrete and fabs(t - limit) <= noise)


cdef void gather_at_limits(Cells* cells, const Bounds* bounds) noexcept nogil:
    """Join the values that differ from a limit of clipping only by arithmetic."""
    cdef Cell* at = cells.at
    cdef int64_t i, last = 0
    for i in range(1, cells.n):
        if is_at(at[i].t, bounds.clipped.low, bounds) or (
            is_at(at[last].t, bounds.clipped.high, bounds)
        ):
            at[last].count += at[i].count
        else:
            last += 1
            at[last] = at[i]
    cells.n = last + 1


cdef inline Limits mirrored(Limits limits) noexcept nogil:
    return Limits(-limits.high, -limits.low)


cdef void mirror(Cells* cells, Bounds* bounds) noexcept nogil:
    cdef Cell* at = cells.at
    cdef int64_t i
    for i in range(cells.n):
        at[i] = Cell(-at[i].t, at[i].count, -at[i].high, -at[i].low)
    for i in range(cells.n // 2):
        at[i], at[cells.n - 1 - i] = at[cells.n - 1 - i], at[i]
    bounds.clipped, bounds.truncated = mirrored(bounds.clipped), mirrored(bounds.truncated)
    bounds.on_edges = mirrored(bounds.on_edges)
    bounds.data, bounds.offset = mirrored(bounds.data), -bounds.offset


cdef inline bint lies_below(double limit, const Bounds* bounds) noexcept nogil:
    """Rounding can carry a value past the limit by half a step."""
    return not (
        bounds.stated
        or bounds.data.low + 0.499 * bounds.step >= limit
        or is_at(bounds.data.low, limit, bounds)
    )


cdef void open_stated_cells(Cells* cells, const Bounds* bounds) noexcept nogil:
    cdef Cell* cell
    cdef int64_t i
    for i in range(cells.n):
        cell = &cells.at[i]
        if cell.low <= bounds.clipped.low or is_at(cell.low, bounds.clipped.low, bounds):
            cell.high += 0.5 * (bounds.discrete and cell.low == cell.high)
            cell.low = -INFINITY


cdef void split_first_bin(Cells* cells, double limit) noexcept nogil:
    """Part the pile from the values just above it, which are about as dense as in the next bin."""
    cdef Cell* at = cells.at
    cdef double reach = at[0].high - limit
    cdef double rest = min(at[1].count * reach / (at[1].high - at[0].high), 0.5 * at[0].count)
    memmove(at + 1, at, cells.n * sizeof(Cell))
    cells.n += 1
    at[1] = Cell(limit + 0.5 * reach, rest, limit, at[0].high)
    at[0] = Cell(limit, at[0].count - rest, limit, limit)


cdef void open_first_cells(Cells* cells, const Bounds* bounds) noexcept nogil:
    cdef double limit = bounds.clipped.low, step = bounds.step
    cdef Cell* cell = &cells.at[0]
    if not (is_at(bounds.data.low, limit, bounds) or bounds.data.low - 0.499 * step < limit):
        return
    # A bin that is no wider than a step holds the limit's value alone.
    if extent(cell) <= step * (1 + 1e-9):
        if cells.n > 1 and step:
            step = extent(&cells.at[1]) or step
        cell.high = cell.t + 0.5 * max(step, <double>bounds.discrete)
        if cells.n > 1 and step:
            cell.high = min(cell.high, cells.at[1].low)
    elif cells.n > 1 and cell.high > limit and not bounds.discrete:
        split_first_bin(cells, limit)
    cell.low = -INFINITY


cdef double limit_of_rounded(const Cells* cells, double limit) noexcept nogil:
    """Where the cut lies if values were rounded before it was made: on the first cell's edge."""
    cdef const Cell* first = cells.at
    if not 0 < extent(first) < INFINITY:
        return limit
    return first.low if first.high - limit < 2.001 * extent(first) else limit


cdef bint apply_low_limits(Cells* cells, Bounds* bounds) noexcept nogil:
    if lies_below(bounds.clipped.low, bounds) or lies_below(bounds.truncated.low, bounds):
        return False
    if isfinite(bounds.clipped.low) and bounds.stated:
        open_stated_cells(cells, bounds)
    elif isfinite(bounds.clipped.low):
        open_first_cells(cells, bounds)
    if bounds.discrete:
        bounds.truncated.low = ceil(bounds.truncated.low) - 0.5
    bounds.on_edges.low = bounds.truncated.low
    if bounds.step and isfinite(bounds.truncated.low):
        bounds.on_edges.low = limit_of_rounded(cells, bounds.truncated.low)
    return True


cdef Fault apply_limits(Cells* cells, Bounds* bounds) noexcept nogil:
    """Open the cells at the limits of clipping, and settle where truncation cut."""
    cdef bint inside = True
    cdef int _
    cdef int64_t i
    for _ in range(2):
        inside &= apply_low_limits(cells, bounds)
        mirror(cells, bounds)
    if not inside:
        return OUTSIDE_LIMITS
    for i in range(cells.n):
        if isfinite(extent(&cells.at[i])) or (bounds.stated and cells.n > 2):
            return NO_FAULT
    return ALL_CLIPPED
