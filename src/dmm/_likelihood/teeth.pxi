# Rounded values among many that are not, as where gaps were imputed or strays crept in.
#
# The rounded ones stand out of the cells around them, evenly spaced like the teeth of a comb.

from libc.math cimport fabs, rint, sqrt
from libc.stdint cimport int64_t

from .subset cimport widen

cdef enum:
    LEAST_TEETH = 5
    MOST_TEETH = 256

cdef struct Comb:
    int size
    double teeth[MOST_TEETH]
    double origin, step
    # How far from the grid a value on it may seem to lie.
    double slack


cdef bint stands_out(const Cells* cells, int64_t i) noexcept nogil:
    cdef double beside = 1
    if cells.at[i].count < max(5.0, 5e-4 * cells.total):
        return False
    if i > 0:
        beside = max(beside, cells.at[i - 1].count)
    if i < cells.n - 1:
        beside = max(beside, cells.at[i + 1].count)
    return cells.at[i].count >= 2 * beside + 3 * sqrt(beside)


cdef inline double place_of(const Comb* comb, double t) noexcept nogil:
    return rint((t - comb.origin) / comb.step)


cdef inline bint is_on(const Comb* comb, double t) noexcept nogil:
    return fabs(t - comb.origin - comb.step * place_of(comb, t)) <= comb.slack


cdef bint fit_grid(Comb* comb, double width) noexcept nogil:
    """Take the longest run of even gaps. Returns whether nearly all the teeth are on its grid."""
    cdef const double* teeth = comb.teeth
    cdef double gap
    cdef int i, first = 0, start = 0, steps = 0, fitting = 0
    for i in range(1, comb.size):
        gap = teeth[first + 1] - teeth[first]
        if fabs(teeth[i] - teeth[i - 1] - gap) > 1.01 * width + 1e-4 * gap:
            first = i - 1
        if i - first > steps:
            start, steps = first, i - first
    if steps < LEAST_TEETH - 1:
        return False
    comb.origin, comb.step = teeth[start], (teeth[start + steps] - teeth[start]) / steps
    comb.slack = 1.5 * width + 1e-4 * comb.step
    for i in range(comb.size):
        fitting += is_on(comb, teeth[i])
    return 8 * width <= comb.step and fitting >= 0.8 * comb.size


cdef bint is_fullest(const Cells* cells, int64_t i, double reach) noexcept nogil:
    """Whether no bin within twice `reach` holds more."""
    cdef int64_t j
    for j in range(max(i - 3, <int64_t>0), min(i + 4, cells.n)):
        if fabs(cells.at[j].t - cells.at[i].t) <= 2 * reach and (
            cells.at[j].count > cells.at[i].count
        ):
            return False
    return True


cdef double widen_teeth(Cells* cells, double width) noexcept nogil:
    """Returns their step, or 0 if there are none. `width` is that of the bins, or 0."""
    cdef Comb comb
    cdef Cell* cell
    cdef int64_t i
    comb.size = 0
    for i in range(cells.n):
        if stands_out(cells, i):
            if comb.size == MOST_TEETH:
                return 0
            comb.teeth[comb.size] = cells.at[i].t
            comb.size += 1
    if not fit_grid(&comb, width):
        return 0
    for i in range(cells.n):
        cell = &cells.at[i]
        if is_on(&comb, cell.t) and (not width or is_fullest(cells, i, comb.slack)):
            widen(cell, comb.step)
        elif not stands_out(cells, i):
            # Points are far quicker than spans. A point mass still needs its bin.
            cell.low = cell.high = cell.t
    return comb.step
