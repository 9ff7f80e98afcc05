# What is maximised, and the bounds that a candidate keeps to.
#
# The likelihood of separate scales is unbounded (Kiefer and Wolfowitz 1956). So narrow components
# pay a penalty, in the manner of Chen, Tan and Zhang (2008), and a collapsed one is held at a
# floor.

from libc.math cimport log
from libc.stdlib cimport free

from .._base.memory cimport allocate
from .._base.numeric cimport clamp
from .._family.native cimport MEAN, SCALE, SHAPE, Law, MomentLaw
from .._recording.native cimport extent, local_spacing, nearest_cell

# A component pays this for each factor of e by which its scale is below the shared one.
NARROWNESS_COST = 3
# The cost sets in over this much narrowness, since Newton's method would stall at a kink.
cdef double NARROWNESS_EASING = 0.2
# The share that stands for none, which has no logarithm.
NO_OUTLIERS = 1e-200
cdef double NO_WEIGHT = 1e-200


cdef class Model:
    """What is being maximised, and room for the work. Each thread has its own."""

    def __cinit__(self, Law law not None):
        self.law, self.tuned = law, law if isinstance(law, MomentLaw) else None
        self.last = <Evaluation*>allocate(sizeof(Evaluation))

    def __dealloc__(self):
        free(self.last)


cdef inline void copy_candidate(Candidate* to, const Candidate* c) noexcept nogil:
    """Most candidates fill a small part of the struct."""
    cdef int j
    to.k, to.collapsed, to.converged, to.outliers = c.k, c.collapsed, c.converged, c.outliers
    to.penalized_loglik, to.penalty, to.noise = c.penalized_loglik, c.penalty, c.noise
    for j in range(c.k):
        to.at[j] = c.at[j]


cdef inline int free_shapes(Model model, int k) noexcept nogil:
    return k * (model.law.n_parameters > SHAPE)


cdef inline int free_parameters(Model model) noexcept nogil:
    """Of one component, counting a shared scale."""
    return 1 if model.scales == KNOWN else model.law.n_parameters


cdef inline int count_scores(Model model, int k) noexcept nogil:
    return 2 * k + free_scales(model, k) + free_shapes(model, k) + model.has_outliers


cdef inline int score_index(Model model, int k, int j, int p) noexcept nogil:
    """Scores are in the order: weights, means, scales, shapes, the share of outliers."""
    if p == MEAN:
        return k + j
    if p == SCALE:
        return 2 * k + (j if model.scales == SEPARATE else 0)
    return 2 * k + free_scales(model, k) + j


cdef inline bint is_plain(Model model) noexcept nogil:
    """Whether the cells are exact values from the mixture itself, with every mean free."""
    return not (model.cells.n_intervals or model.truncated or model.has_outliers or model.held)


cdef inline void bound_shapes(Model model, double size) noexcept nogil:
    model.lowest[SHAPE] = max(model.law.parameters[SHAPE].low, -size)
    model.highest[SHAPE] = min(model.law.parameters[SHAPE].high, size)


cdef inline void append_component(Candidate* c, Component component) noexcept nogil:
    c.at[c.k] = component
    c.k += 1


cdef void remove_component(Candidate* c, int at) noexcept nogil:
    cdef int j, below = (1 << at) - 1
    c.k -= 1
    c.collapsed = (c.collapsed & below) | ((c.collapsed >> 1) & ~below)
    for j in range(at, c.k):
        c.at[j] = c.at[j + 1]


cdef inline double narrowness(Model model, double scale) noexcept nogil:
    return log(model.shared_scale / scale) if model.penalised and scale < model.shared_scale else 0


cdef double total_penalty(Model model, const Candidate* c) noexcept nogil:
    cdef double z, eased, total = 0
    cdef int j
    for j in range(c.k if model.penalised else 0):
        z = narrowness(model, c.at[j].theta[SCALE])
        eased = min(z, NARROWNESS_EASING)
        total += eased * (z - 0.5 * eased)
    return NARROWNESS_COST / NARROWNESS_EASING * total


cdef double collapse_scale(Model model, const Cells* cells, const double* theta) noexcept nogil:
    """The scale below which a component would see the cells one by one."""
    cdef double centre = model.law.centre(theta)
    # The likelihood of an interval is bounded, so nothing collapses onto one.
    if cells.n_intervals and extent(&cells.at[nearest_cell(cells, centre)]):
        return 0
    return max(
        model.law.scale_for(theta, cells.least_gaps * local_spacing(cells, centre)),
        model.lowest[SCALE],
    )


cdef inline void hold_if_collapsed(Model model, Candidate* c, int j) noexcept nogil:
    cdef double* theta = c.at[j].theta
    cdef double least
    # The penalty alone holds a component of so few values.
    if model.penalised and c.at[j].weight * model.total < NARROWNESS_COST - 0.5:
        return
    if theta[SCALE] < model.shared_scale and not c.collapsed >> j & 1:
        least = min(collapse_scale(model, model.cells, theta), 0.5 * model.shared_scale)
        if theta[SCALE] <= least * (1 + 1e-9):
            theta[SCALE] = least
            c.collapsed |= 1 << j


cdef void hold_if_all_collapsed(Model model, Candidate* c) noexcept nogil:
    """With outliers or heavy tails to explain the other values, even a shared scale can."""
    cdef double least = 1
    cdef int j
    for j in range(c.k):
        least = min(least, collapse_scale(model, model.cells, c.at[j].theta))
    if c.at[0].theta[SCALE] <= least * (1 + 1e-9) and not c.collapsed:
        c.collapsed = (1 << c.k) - 1
        for j in range(c.k):
            c.at[j].theta[SCALE] = least


cdef void constrain(Model model, Candidate* c) noexcept nogil:
    cdef double total = 0
    cdef double* theta
    cdef int j, p
    for j in range(c.k):
        total += c.at[j].weight
    if model.has_outliers:
        c.outliers = clamp(c.outliers / (total + c.outliers), NO_OUTLIERS, model.most_outliers)
        total /= 1 - c.outliers
    for j in range(c.k):
        c.at[j].weight, theta = max(c.at[j].weight / total, NO_WEIGHT), c.at[j].theta
        if model.scales != SEPARATE:
            theta[SCALE] = model.known_scale if model.scales == KNOWN else c.at[0].theta[SCALE]
        for p in range(free_parameters(model)):
            theta[p] = clamp(theta[p], model.lowest[p], model.highest[p])
        if j < model.held:
            theta[MEAN] = model.fixed[j]
        if model.scales == SEPARATE and model.law.can_collapse:
            hold_if_collapsed(model, c, j)
    if model.scales == SHARED and model.law.can_collapse and (
        model.has_outliers or model.law.heavy_tailed
    ):
        hold_if_all_collapsed(model, c)
    for j in range(c.k):
        c.at[j].width = model.law.width(c.at[j].theta)
