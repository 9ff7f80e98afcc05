# Successes in a fixed number of trials.

from libc.math cimport lgamma, log1p

from .._base.numeric cimport times_log

import numpy as np


cdef class BinomialLaw(CountLaw):
    def __init__(self, trials):
        self.scipy_name, self.high, self.mean_per_atom = "binom", trials, trials
        self.quadratic, self.identifiable_order = -1 / self.high, (trials + 1) // 2
        self.parameters[MEAN] = Parameter(LOGIT, 0, trials, 1)

    cdef double dispersion(self, double mean) noexcept nogil:
        return max(1 - mean / self.high, 0.0)

    cdef double log_pdf(self, double t, double mean, double sigma) noexcept nogil:
        cdef double trials = self.high
        cdef double failures = (trials - t) * log1p(-mean / trials) if t < trials else 0
        cdef double ways = lgamma(trials + 1) - lgamma(t + 1) - lgamma(trials - t + 1)
        return ways + times_log(t, mean / trials) + failures

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        cdef double mean = theta[MEAN]
        return beta_tails(self.high - x, x + 1, self.dispersion(mean), mean / self.high)

    cdef double bend(self, double mean) noexcept nogil:
        return 0

    def to_parameters(self, mean, scale, shape):
        return {"n": np.full(len(mean), int(self.high)), "p": mean / self.high}

    def to_theta(self, *, p, n):
        return (p * self.high,)
