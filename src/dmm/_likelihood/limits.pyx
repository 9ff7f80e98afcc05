# Clipping and truncation. Each is worked out for the low end, and the high end is its mirror image.

from libc.math cimport INFINITY, ceil, fabs, isfinite
from libc.stdint cimport int64_t

from .._base.codes cimport ALL_CLIPPED, NO_FAULT, OUTSIDE_LIMITS, Fault
from .._base.numeric cimport square
from .._moments.problem cimport Limits
from .cells cimport Cell, Cells, extent


cdef bint is_at(double t, double limit, const Bounds* bounds) noexcept nogil:
    """Data in single precision holds a limit only to seven digits."""
    cdef double reach = bounds.data.high - bounds.data.low
    cdef double noise = min(1e-7 * fabs(t + bounds.offset), 1e-4 * reach)
    return t == limit or (not bounds.discrete and fabs(t - limit) <= noise)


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
    cell.low = -INFINITY


cdef double limit_of_rounded(const Cells* cells, double limit) noexcept nogil:
    """Values may have been rounded before they were cut, which moves the limit to a cell's edge."""
    cdef const Cell* at = cells.at
    cdef double inside, whole
    if cells.n < 3 or not 0 < extent(at) < INFINITY:
        return limit
    inside = (at[0].high - limit) / extent(at)
    if inside > 1:
        # The cell that holds the limit is empty.
        return at[0].low if inside < 2.001 and min(inside - 1, 0.5) * at[0].count > 4 else limit
    whole = square(at[1].count) / at[2].count
    return at[0].low if at[0].count > 0.48 * (1 + inside) * whole else limit


cdef bint apply_low_limits(Cells* cells, Bounds* bounds) noexcept nogil:
    if lies_below(bounds.clipped.low, bounds) or lies_below(bounds.truncated.low, bounds):
        return False
    if isfinite(bounds.clipped.low) and bounds.stated:
        open_stated_cells(cells, bounds)
    elif isfinite(bounds.clipped.low):
        open_first_cells(cells, bounds)
    if bounds.discrete:
        bounds.truncated.low = ceil(bounds.truncated.low) - 0.5
    if bounds.step and isfinite(bounds.truncated.low):
        bounds.truncated.low = limit_of_rounded(cells, bounds.truncated.low)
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
