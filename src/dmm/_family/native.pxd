# What later stages see of a family. law.pxi and moment_law.pxi describe each method.

from libc.stdint cimport int64_t

from .._base.native cimport HESSIAN_ENTRIES, MAX_PARAMETERS

# The places in theta, the parameters of one component. A family has the first one, two or three.
cdef enum:
    # The mean, or the centre where there is none. Bounds on atoms, and fixed atoms, apply to it.
    MEAN
    # Positive, and 0 in the limit of no spread. It may be shared by all components.
    SCALE
    SHAPE

# The unconstrained form of a parameter, in which it is optimised.
cdef enum Link:
    IDENTITY
    LOG
    LOGIT  # of its share of the greatest sample
    ASINH

cdef struct Parameter:
    Link link
    double low, high
    # About the Fisher information of one sample on the unconstrained form. It scales the steps.
    double information

# A value with its gradient and the lower triangle of its Hessian, by rows, in the unconstrained
# parameters of a component.
cdef struct Jet:
    double value
    double first[MAX_PARAMETERS]
    double second[HESSIAN_ENTRIES]

# One member of a family, with what its density needs at every sample.
cdef struct Member:
    double theta[MAX_PARAMETERS]
    double width, origin
    Jet terms[5]

# The logs of the probabilities on each side of a point.
cdef struct Tails:
    double lower, upper

# Moments of some weighted cells. The last two are on the family's stabilised scale.
cdef struct Cluster:
    double mean, sd, skewness, stable_mean, stable_sd


cdef class Law:
    cdef readonly int n_parameters
    cdef Parameter parameters[MAX_PARAMETERS]
    # The least and the greatest sample.
    cdef readonly double low, high
    cdef readonly bint discrete
    # Whether a member stays one when it is shifted; or, if not, when it is rescaled.
    cdef readonly bint of_locations, of_scales
    # Whether the sign of a sample tells nothing, and whether members reach very far.
    cdef readonly bint symmetric
    cdef bint heavy_tailed
    # Whether the likelihood of tied values is unbounded as SCALE goes to 0.
    cdef bint can_collapse
    # The greatest size of SHAPE at which the density has no edge that coarse cells would miss.
    cdef double smooth_shape
    # An atom is the MEAN as users see it.
    cdef readonly double mean_per_atom
    cdef readonly int64_t identifiable_order
    cdef readonly str scipy_name

    cdef double width(self, const double* theta) noexcept nogil
    cdef void prepare(self, Member* member) noexcept nogil
    cdef Jet log_density(self, const Member* member, double t) noexcept nogil
    cdef Tails tails(self, const double* theta, double x) noexcept nogil

    cdef void start(self, const Cluster* cluster, double* theta) noexcept nogil
    cdef bint reshape(self, double* theta, int way) noexcept nogil
    cdef double scale_for(self, const double* theta, double width) noexcept nogil
    cdef double centre(self, const double* theta) noexcept nogil
    cdef double detail(self, const double* theta) noexcept nogil
    cdef double sharpness(self, const double* theta) noexcept nogil
    cdef double statistic(self, double x) noexcept nogil
    cdef double sample_at(self, double t) noexcept nogil
    cdef double stabilised(self, double t) noexcept nogil
    cdef double unstabilised(self, double key) noexcept nogil

    cdef Jet variable(self, const Member* member, int p) noexcept nogil
    cdef void move(self, double* theta, double width, const double* step) noexcept nogil
    cdef double cdf(self, const double* theta, double x) noexcept nogil
    cdef double log_mass(self, const double* theta, double low, double high) noexcept nogil
    cdef Jet enclose(self, const Member* member, double low, double high) noexcept nogil
    cdef double em_step(
        self, double* theta, double width, const double* score, double low, double high
    ) noexcept nogil


cdef class MomentLaw(Law):
    # The statistic is the sample to this power.
    cdef readonly int power
    # The coefficients of the mean and of its square in the variance.
    cdef readonly double linear, quadratic

    cdef double dispersion(self, double mean) noexcept nogil
    cdef double sd(self, double mean, double sigma) noexcept nogil
    cdef double natural_gap(self, double a, double b) noexcept nogil
    cdef double divergence(self, double a, double b) noexcept nogil
    cdef double deviations(self, double t, double mean, double sigma) noexcept nogil
    cdef double log_pdf(self, double t, double mean, double sigma) noexcept nogil
    cdef double bend(self, double mean) noexcept nogil
    cdef double interval_moments(
        self, const double* theta, double low, double high, double* moments
    ) noexcept nogil
    cdef Jet from_powers(self, const double* theta, const double* powers) noexcept nogil


# V(z) = constant + linear * z + quadratic * z**2
cdef struct Variance:
    double constant, linear, quadratic


# The polynomials orthogonal under the member of mean mu obey
#     Q[j+1] = (x - diagonal(j)) Q[j] - coupling(j) Q[j-1],
# and at mu = 0 their expectation under any other mean t is t**j * gain(1) * ... * gain(j).
cdef inline double family_diagonal(const Variance* v, double mu, int j) noexcept nogil:
    return mu + j * (v.linear + 2 * v.quadratic * mu)


cdef inline double family_gain(const Variance* v, int j) noexcept nogil:
    return 1 + (j - 1) * v.quadratic


cdef inline double family_coupling(const Variance* v, double mu, int j) noexcept nogil:
    return j * family_gain(v, j) * (v.constant + mu * (v.linear + mu * v.quadratic))


cdef inline int triangle_index(int p, int q) noexcept nogil:
    """Of row p and column q <= p in a packed triangle, such as `Jet.second`."""
    return p * (p + 1) // 2 + q


cdef inline void add_density(Jet* total, const Jet* log_density, double weight) noexcept nogil:
    """Add `weight` times the jet of a density over its value, given the jet of its log."""
    cdef int p, q
    total.value += weight
    for p in range(MAX_PARAMETERS):
        total.first[p] += weight * log_density.first[p]
        for q in range(p + 1):
            total.second[triangle_index(p, q)] += weight * (
                log_density.second[triangle_index(p, q)]
                + log_density.first[p] * log_density.first[q]
            )
