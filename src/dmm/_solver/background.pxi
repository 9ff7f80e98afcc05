# How much the strays may take, and how far values that stand alone may sway them.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memset

from .._moments.native cimport Limits

cdef enum:
    PARTS = 16


cdef double last_of_bulk(const Cells* cells, int64_t end, int inward, double gap) noexcept nogil:
    """The outermost value once lone ones, and twos and threes, beyond such a gap are left out."""
    cdef double mass = 0
    cdef int64_t i = end, kept = end
    while 0 <= i + inward < cells.n and (i - kept) * inward < 3:
        mass += cells.counts[i]
        if mass > 0.15 * cells.total:
            break
        if (cells.t[i + inward] - cells.t[i]) * inward > gap:
            kept = i + inward
        i += inward
    return cells.t[kept] - inward * gap if kept != end else -inward * INFINITY


cdef bint has_far_values(Model model, double bulk) noexcept nogil:
    """Whether several values, sentinels aside, lie well beyond the bulk."""
    cdef const Cells* cells = model.cells
    cdef double low = quantile(cells, 0.2) - 4 * bulk, high = quantile(cells, 0.8) + 4 * bulk
    cdef int64_t i, far = 0
    for i in range(cells.n):
        far += model.low < cells.t[i] < low or high < cells.t[i] < model.high
    return far >= 5


cdef Limits range_without_sentinels(Model model) noexcept nogil:
    cdef const Cells* cells = model.cells
    cdef Limits ends = Limits(INFINITY, -INFINITY)
    cdef int64_t i
    for i in range(cells.n):
        if model.low <= cells.t[i] <= model.high:
            ends = Limits(min(ends.low, cells.t[i]), max(ends.high, cells.t[i]))
    return ends


cdef bint has_flat_tail(const Cells* cells, double first, double last) noexcept nogil:
    """Whether the values between these end on some side in a thin and even spread."""
    cdef double outer, inner
    cdef double parts[PARTS]
    cdef int64_t i, j
    memset(parts, 0, sizeof(parts))
    for i in range(cells.n):
        if first < cells.t[i] < last:
            parts[min(<int>(PARTS * (cells.t[i] - first) / (last - first)), PARTS - 1)] += (
                cells.counts[i]
            )
    for i in range(2):
        outer, inner = parts[i * (PARTS - 1)], 0
        for j in range(1, 3):
            inner = max(inner, parts[PARTS - 1 - j if i else j])
        if max(5.0, 0.5 * inner) <= outer < 0.25 * cells.total / PARTS:
            return True
    return False


cdef double boost_for(Model model, double bulk) noexcept nogil:
    """A background that sentinels spread too thin would leave other strays to the components."""
    cdef Limits ends = model.stray_range, kept = range_without_sentinels(model)
    cdef double inner = kept.high - kept.low
    if not (model.law.has_sigma and 0 < 1.3 * inner < ends.high - ends.low):
        return 1
    if has_far_values(model, bulk) or has_flat_tail(model.cells, kept.low, kept.high):
        return (ends.high - ends.low) / inner
    # There are no other strays, and a dense background would take from the components.
    return 1


cdef void restrain_strays(Model model) noexcept nogil:
    """The model must have its cells and its range of strays."""
    cdef const Cells* cells = model.cells
    cdef double gap = quantile(cells, 0.8) - quantile(cells, 0.2)
    # Otherwise a few close values could be the mixture, and all the others strays.
    model.most_strays = max(0.5, 1 - max(25 / cells.total, 1e-9))
    if cells.total < 400 and cells.t[cells.n - 1] - cells.t[0] < 4 * gap:
        # Nothing lies far out, and a small sample cannot tell a background from a component.
        model.most_strays = 0.1
    if gap > 0:
        # A sentinel would gain more from a component of its own than as a stray.
        model.low = max(model.low, last_of_bulk(cells, 0, 1, gap))
        model.high = min(model.high, last_of_bulk(cells, cells.n - 1, -1, gap))
    model.stray_boost = boost_for(model, gap)
