# What later stages see of this one's compiled code.

from libc.stdint cimport int64_t

from .._base.native cimport MAX_K, MAX_MOMENTS, Fault
from .._family.native cimport Law, MomentLaw, Variance
from .._summary.native cimport Digest, PowerSums

# From problem.pxi
# How a fit was reached. Python reads the fields by name.
cdef struct Record:
    double n, residual, log_likelihood, misfit
    # The steps that values and heaps were taken as rounded to.
    double resolution, heaping
    double outliers, outlier_log_density
    int projector, digits, doubts, n_parameters

cdef struct Fit:
    Fault fault
    Record record
    int k
    double atoms[MAX_K]
    double weights[MAX_K]
    # The family's SCALE and SHAPE, or 0. A point mass has a SCALE of 0.
    double sigmas[MAX_K]
    double shapes[MAX_K]
    # Of refined fits; lower is better. The score also allows for narrowness and small samples.
    double bic, score

cdef struct Limits:
    double low, high  # infinite where there is none


cdef class Problem:
    cdef readonly int k
    cdef int least_k
    cdef Law law
    cdef MomentLaw moment_law  # the same law if it is one, or None
    cdef int power  # that of the samples in the statistic
    cdef double batches
    # 0 when unknown, or when the family has none.
    cdef double sigma
    cdef bint finds_scale, equal_variance, refine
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
    # Known atoms that are point masses, on the edges of the support.
    cdef int n_masses
    cdef double masses[2]
    # Whether any of these was given, so that moments do not describe the mixture.
    cdef bint needs_likelihood
    # The same with one component fewer, for refined fits.
    cdef Problem smaller


cdef void add_component(
    Fit* fit, double atom, double weight, double sigma, double shape
) noexcept nogil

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
cdef bint fit_few_values(
    const Digest* digest, Problem problem, Limits bounds, Fit* fit
) noexcept nogil
cdef int fit_moments(
    const Digest* digest, Problem problem, Frame* frame, Fit* fit
) except -1 nogil
