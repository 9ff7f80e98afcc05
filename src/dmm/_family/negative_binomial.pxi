# Overdispersed counts.

from libc.math cimport exp, expm1, lgamma, log1p, sqrt

from .._base.numeric cimport square, times_log

import numpy as np

# Sizes from 1e-4 to 1e6. Beyond that, differences of log gamma functions would lose their digits.
cdef Parameter OVERDISPERSION = Parameter(LOG, 1e-3, 100, 0.5)
# A start has a variance of at least this share above the Poisson's.
cdef double LEAST_EXCESS = 0.1


cdef inline Tails negative_binomial_tails(double size, double mean, double x) noexcept nogil:
    return beta_tails(size, x + 1, size / (size + mean), mean / (size + mean))


cdef class NegativeBinomialLaw(CountLaw):
    """Of a known size."""

    cdef double size

    def __init__(self, size):
        self.scipy_name, self.size, self.quadratic = "nbinom", size, 1 / size

    cdef double log_pdf(self, double t, double mean, double sigma) noexcept nogil:
        cdef double size = self.size
        cdef double odds = times_log(t, mean / size / self.dispersion(mean)) - lgamma(t + 1)
        return odds - size * log1p(mean / size) + lgamma(size + t) - lgamma(size)

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        return negative_binomial_tails(self.size, theta[MEAN], x)

    def to_parameters(self, mean, scale, shape):
        return {"n": np.full(len(mean), self.size), "p": 1 / (1 + self.quadratic * mean)}

    def to_theta(self, *, p, n):
        return (self.size * (1 - p) / p,)


cdef class FittedNegativeBinomialLaw(Law):
    """SCALE is one over the root of the size. Towards 0 the counts are Poisson."""

    def __init__(self):
        self.scipy_name, self.discrete, self.low = "nbinom", True, 0
        self.n_parameters, self.parameters[SCALE] = 2, OVERDISPERSION

    cdef double width(self, const double* theta) noexcept nogil:
        return sqrt(theta[MEAN]) * sqrt(1 + theta[MEAN] * square(theta[SCALE]))

    cdef double scale_for(self, const double* theta, double width) noexcept nogil:
        cdef double mean = max(theta[MEAN], 1.0)
        return sqrt(max(square(width) - theta[MEAN], LEAST_EXCESS * mean)) / mean

    cdef double stabilised(self, double t) noexcept nogil:
        return log1p(max(t, 0.0))

    cdef double unstabilised(self, double key) noexcept nogil:
        return expm1(key)

    cdef bint reshape(self, double* theta, int way) noexcept nogil:
        """Near the Poisson limit the likelihood is flat in the size."""
        if way or theta[MEAN] * square(theta[SCALE]) > LEAST_EXCESS:
            return False
        theta[SCALE] = 1 / sqrt(max(theta[MEAN], 1.0))
        return True

    cdef void prepare(self, Member* member) noexcept nogil:
        cdef Jet size = power_of(self.variable(member, SCALE), -2)
        cdef Jet log_odds = minus(log_of(self.variable(member, MEAN)), log_of(size))
        cdef double odds = exp(log_odds.value), share = odds / (1 + odds)
        cdef Jet log_total = chain(log_odds, log1p(odds), share, share / (1 + odds))
        member.terms[0], member.terms[1] = size, minus(log_odds, log_total)
        member.terms[2] = scaled(times(size, log_total), -1)
        member.terms[3] = minus(member.terms[2], lgamma_of(size))

    cdef Jet log_density(self, const Member* member, double t) noexcept nogil:
        if t == 0:
            return member.terms[2]
        cdef Jet ways = shifted(lgamma_of(shifted(member.terms[0], t)), -lgamma(t + 1))
        return plus(ways, affine(member.terms[1], t, member.terms[3]))

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        return negative_binomial_tails(1 / square(theta[SCALE]), theta[MEAN], x)

    def to_parameters(self, mean, scale, shape):
        return {"n": 1 / scale**2, "p": 1 / (1 + mean * scale**2)}

    def to_theta(self, *, n, p):
        return n * (1 - p) / p, 1 / np.sqrt(n)
