from .._base.interrupt cimport Watch
from .._base.sizes cimport MAX_K, MAX_SCORES
from .._family.law cimport Law
from .._simd.dispatch cimport Statistics
from .cells cimport Cells

cdef enum Spread:
    FIXED  # sigma is known, or the family ties it to the mean
    SHARED
    SEPARATE

cdef struct Candidate:
    int k
    double w[MAX_K]
    double mean[MAX_K]
    double sd[MAX_K]  # for Gaussians it includes the variance of a bin
    int pinned  # bit j: component j collapsed, and its sd is held
    bint converged
    double log_likelihood, noise

# A Newton system, scaled so that the complete-data information is the identity.
cdef struct System:
    int size
    double scale[MAX_SCORES]  # 0 for a parameter that is held
    double gradient[MAX_SCORES]
    double matrix[MAX_SCORES * MAX_SCORES]
    double factor[MAX_SCORES * MAX_SCORES]

cdef double COLLAPSE_RATIO


cdef class Model:
    cdef Law law
    cdef const Cells* cells
    cdef Spread spread
    cdef double total
    # Bounds on the means.
    cdef double low, high
    cdef double least_sd
    # For SEPARATE: that of the fit with one sigma.
    cdef double shared_sd
    # For other families: the mean of the member that likelihoods are relative to.
    cdef double reference
    cdef Watch* watch
    cdef Statistics stats
    cdef System system


cdef void remove_component(Candidate* c, int at) noexcept nogil
cdef int evaluate(Model model, Candidate* c) except -1 nogil
cdef void em_step(Model model, Candidate* c) noexcept nogil
cdef void newton_system(Model model, const Candidate* c) noexcept nogil
cdef void take_step(Model model, Candidate* c, const double* solution) noexcept nogil
