from .._base.codes cimport Fault
from .._base.sizes cimport MAX_K
from .._family.law cimport Law

cpdef enum Projector:
    NOT_PROJECTED
    COMPILED
    SDP

# How a fit was reached. Python reads the fields by name.
cdef struct Record:
    double n, residual, log_likelihood
    # The step that values were taken as rounded to, the share of strays, and their log density.
    double resolution, outliers, stray_log_density
    int projector, digits, doubts

cdef struct Fit:
    Fault fault
    Record record
    int k
    double atoms[MAX_K]
    double weights[MAX_K]
    double sigmas[MAX_K]


cdef class Problem:
    cdef readonly int k
    cdef Law law
    cdef double batches
    # 0 when unknown, or when the family has none.
    cdef double sigma
    cdef bint finds_sigma, equal_variance, refine
    # Whether low and high, in units of the mean, were given.
    cdef bint bounded
    cdef double low, high
    cdef bint optimal_weighting, force_sdp
    # The lower Cholesky factor of a given weighting matrix, or NULL.
    cdef double* weight_root


cdef void add_component(Fit* fit, double atom, double weight, double sigma) noexcept nogil
