# What the climb maximises, and the bounds that it keeps to.

from .._base.numeric cimport clamp
from .._family.native cimport Law

cdef double NEEDLE_COST, NEEDLE_EASING, NO_STRAYS
# A component pays this for each factor of e by which it is narrower than the shared sigma. The
# cost sets in over NEEDLE_EASING, since Newton's method would stall at a kink.
NEEDLE_COST, NEEDLE_EASING = 3, 0.2
# The share that stands for none, which has no logarithm.
NO_STRAYS = 1e-200


cdef inline int free_sigmas(Model model, int k) noexcept nogil:
    return 0 if model.spread == FIXED else 1 if model.spread == SHARED else k


cdef inline int sigma_index(Model model, int k, int j) noexcept nogil:
    return 2 * k + (j if model.spread == SEPARATE else 0)


cdef inline bint is_plain(Model model) noexcept nogil:
    """Whether the cells are exact values from the mixture itself, with every mean free."""
    return not (model.cells.spans or model.truncated or model.has_strays or model.held)


cdef inline Candidate with_component(
    Candidate c, double weight, double mean, double sd
) noexcept nogil:
    c.w[c.k], c.mean[c.k], c.sd[c.k] = weight, mean, sd
    c.k += 1
    return c


cdef class Model:
    """What is being maximised, and room for the work. Each thread has its own."""

    def __cinit__(self, Law law not None):
        self.law = law


cdef void remove_component(Candidate* c, int at) noexcept nogil:
    cdef int j, below = (1 << at) - 1
    c.k -= 1
    c.pinned = (c.pinned & below) | ((c.pinned >> 1) & ~below)
    for j in range(at, c.k):
        c.w[j], c.mean[j], c.sd[j] = c.w[j + 1], c.mean[j + 1], c.sd[j + 1]


cdef inline double collapse_width(Model model, double mean) noexcept nogil:
    # The likelihood of an interval is bounded, so nothing collapses onto one.
    if model.cells.spans and extent(&model.cells.at[nearest_cell(model.cells, mean)]):
        return 0
    return max(model.cells.least_gaps * local_spacing(model.cells, mean), model.least_sd)


cdef inline void pin_if_collapsed(Model model, Candidate* c, int j) noexcept nogil:
    cdef double least
    # The penalty alone holds a component of so few values.
    if model.penalised and c.w[j] * model.total < NEEDLE_COST - 0.5:
        return
    if c.sd[j] < model.shared_sd and not c.pinned >> j & 1:
        least = min(collapse_width(model, c.mean[j]), 0.5 * model.shared_sd)
        if c.sd[j] <= least * (1 + 1e-9):
            c.sd[j] = least
            c.pinned |= 1 << j


cdef void pin_if_all_collapsed(Model model, Candidate* c) noexcept nogil:
    """With strays to explain the other values, even a shared sigma can shrink to nothing."""
    cdef double least = 1
    cdef int j
    for j in range(c.k):
        least = min(least, collapse_width(model, c.mean[j]))
    if c.sd[0] <= least * (1 + 1e-9) and not c.pinned:
        c.pinned = (1 << c.k) - 1
        for j in range(c.k):
            c.sd[j] = least


cdef void constrain(Model model, Candidate* c) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(c.k):
        total += c.w[j]
    if model.has_strays:
        c.stray = clamp(c.stray / (total + c.stray), NO_STRAYS, model.most_strays)
        total /= 1 - c.stray
    for j in range(c.k):
        c.w[j] = max(c.w[j] / total, 1e-200)
        c.mean[j] = model.fixed[j] if j < model.held else clamp(c.mean[j], model.low, model.high)
        if not model.law.has_sigma:
            c.sd[j] = model.law.sd(c.mean[j], 0)
        elif model.spread == FIXED:
            c.sd[j] = model.known_sd
        else:
            if model.spread == SEPARATE:
                pin_if_collapsed(model, c, j)
            else:
                c.sd[j] = c.sd[0]
            c.sd[j] = clamp(c.sd[j], model.least_sd, 1e3)
    if model.spread == SHARED and model.has_strays:
        pin_if_all_collapsed(model, c)
