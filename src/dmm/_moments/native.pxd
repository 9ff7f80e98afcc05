# What later stages see of this one's compiled code.

from libc.stdint cimport int64_t

from .._base.native cimport MAX_K, MAX_MOMENTS, Fault
from .._family.native cimport Law, Variance
from .._summary.native cimport Digest, PowerSums

# From problem.pxi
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

# From frame.pxi
cdef struct Frame:
    # z = (t - origin) / 2**exponent, where t is the sample to the family's power.
    double origin
    int exponent
    double raw[MAX_MOMENTS]
    double noise[MAX_MOMENTS]
    double least, greatest  # of t
    bint of_scales  # whether components differ by scale alone
    double low, high  # the bounds on the atoms, in units of t
    Variance variance  # of z within a component; zero when sigma is unknown
    double narrowest  # the least standard deviation of z that a component can have
    double detail  # the finest scale of z that the sample moments show

cdef Fault standardise(
    const PowerSums* given, Problem problem, Frame* frame
) noexcept nogil

# From diagnose.pxi
cdef void diagnose(
    const PowerSums* sums, const Frame* frame, Problem problem, Fit* fit
) noexcept nogil

# From check.pxi
cdef void check_moment_fit(
    const Digest* digest, const Frame* frame, Problem problem, Fit* fit
) noexcept nogil

# From moment_fit.pxi
cdef int fit_moments(
    const Digest* digest, Problem problem, Frame* frame, Fit* fit
) except -1 nogil
