# What later stages see of this one's compiled code.

from libc.stdint cimport int64_t

# From tails.pxi
# The logs of the probabilities on each side of a point.
cdef struct Tails:
    double lower, upper

# From law.pxi
# V(z) = constant + linear * z + quadratic * z**2
cdef struct Variance:
    double constant, linear, quadratic


cdef class Law:
    cdef readonly int power
    # Whether components have a width of their own, are counts, or differ by scale alone.
    cdef readonly bint has_sigma, discrete, of_scales
    # The least and the greatest sample.
    cdef readonly double low, high
    # The coefficients of the mean and of its square in the variance.
    cdef readonly double linear, quadratic
    # An atom is the parameter that users see.
    cdef readonly double mean_per_atom
    cdef readonly int64_t identifiable_order
    cdef double dispersion(self, double mean) noexcept nogil
    cdef double sd(self, double mean, double sigma) noexcept nogil
    cdef double natural_gap(self, double a, double b) noexcept nogil
    cdef double divergence(self, double a, double b) noexcept nogil
    cdef double deviations(self, double t, double mean, double sigma) noexcept nogil
    cdef double log_density(self, double t, double mean, double sigma) noexcept nogil
    cdef Tails tails(self, double t, double mean) noexcept nogil
    cdef double enclose(
        self, double low, double high, double mean, double sd, double* moments
    ) noexcept nogil
    cdef double evened(self, double t) noexcept nogil
    cdef double unevened(self, double key) noexcept nogil
    cdef double moved(self, double mean, double move) noexcept nogil
    cdef double bend(self, double mean) noexcept nogil


cdef inline double family_diagonal(const Variance* v, double mu, int j) noexcept nogil:
    return mu + j * (v.linear + 2 * v.quadratic * mu)


cdef inline double family_gain(const Variance* v, int j) noexcept nogil:
    return 1 + (j - 1) * v.quadratic


cdef inline double family_coupling(const Variance* v, double mu, int j) noexcept nogil:
    return j * family_gain(v, j) * (v.constant + mu * (v.linear + mu * v.quadratic))


cdef inline int needed_order(Law law, int k) noexcept nogil:
    """The highest power of the samples that a fit of k components needs."""
    return 2 * k * law.power
