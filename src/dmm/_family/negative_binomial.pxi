# Overdispersed counts.

from libc.math cimport lgamma, log1p

from .._base.numeric cimport times_log

import numpy as np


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
