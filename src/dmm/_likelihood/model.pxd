from .._base.interrupt cimport Watch
from .._base.sizes cimport MAX_K, MAX_SCORES
from .._family.law cimport Law
from .._moments.problem cimport Limits
from .._simd.dispatch cimport Statistics
from .cells cimport Cells

cdef enum Spread:
    FIXED  # sigma is known, or the family ties it to the mean
    SHARED
    SEPARATE

cdef struct Candidate:
    int k
    # Shares of the recorded values. With `stray` they add up to 1.
    double w[MAX_K]
    double stray
    double mean[MAX_K]
    double sd[MAX_K]  # for Gaussians on points it includes the variance of a bin
    int pinned  # bit j: component j collapsed, and its sd is held
    bint converged
    # The log-likelihood, up to a constant, less the penalty on needles; and its rounding error.
    double height, penalty, noise

# A Newton system, scaled so that the complete-data information is the identity.
cdef struct System:
    int size
    double scale[MAX_SCORES]  # 0 for a parameter that is held
    double gradient[MAX_SCORES]
    double matrix[MAX_SCORES * MAX_SCORES]
    double factor[MAX_SCORES * MAX_SCORES]

# The part of a component that truncation lets through, and its moments in standard units.
cdef struct Visible:
    double log_mass
    double moments[5]

cdef double NEEDLE_COST, NEEDLE_EASING, NO_STRAYS


cdef class Model:
    cdef Law law
    cdef const Cells* cells
    cdef Spread spread
    cdef double total
    # Bounds on the means. Those of the first `held` components are `fixed`.
    cdef double low, high
    cdef int held
    cdef double fixed[MAX_K]
    cdef int fixed_index[MAX_K]  # among the problem's fixed atoms
    cdef double least_sd, known_sd
    # For SEPARATE: that of the fit with one sigma, and whether narrower ones pay the penalty.
    cdef double shared_sd
    cdef bint penalised
    # For other families: the mean of the member that likelihoods of points are relative to.
    cdef double reference
    cdef bint truncated, has_strays
    # Where values were recorded at all, where as they were, and where strays lie.
    cdef Limits recorded, unclipped, stray_range
    cdef double most_strays
    # A factor on the density of the strays, which makes up for the range that sentinels add.
    cdef double stray_boost
    cdef Watch* watch
    # What the last evaluation found.
    cdef Statistics stats
    cdef double stray_count
    cdef Visible visible[MAX_K]
    cdef System system


cdef void remove_component(Candidate* c, int at) noexcept nogil
cdef void constrain(Model model, Candidate* c) noexcept nogil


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
