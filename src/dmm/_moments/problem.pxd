from libc.stdint cimport int64_t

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
    # Of refined fits; lower is better. The score also allows for needles and small samples.
    double bic, score

cdef struct Limits:
    double low, high  # infinite where there is none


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
    # How the data was recorded. A negative resolution is to be detected.
    cdef double resolution
    cdef Limits clipped, truncated
    cdef bint outliers
    # Rows of (centre, count, lower, upper), for data that is Intervals.
    # A memoryview here would put its support code in every module that cimports this one.
    cdef const double* intervals
    cdef object interval_array
    cdef int64_t n_intervals
    # Known means, ascending.
    cdef int n_fixed
    cdef double fixed[MAX_K]
    # Whether any of these was given, so that moments do not describe the mixture.
    cdef bint needs_likelihood
    # The same with one component fewer, for refined fits.
    cdef Problem smaller


cdef void add_component(Fit* fit, double atom, double weight, double sigma) noexcept nogil
