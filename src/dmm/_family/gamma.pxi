# Gamma variables of one shape, which is 1 for the exponential.

from libc.math cimport lgamma, log, nextafter

from .._base.numeric cimport log_ratio, times_log

import numpy as np


cdef class GammaLaw(Law):
    def __init__(self, shape):
        self.of_scales, self.quadratic = True, 1 / shape
        # At 0 the density is zero or infinite, except for the exponential.
        self.low = 0 if shape == 1 else nextafter(0, 1)

    cdef double natural_gap(self, double a, double b) noexcept nogil:
        return (1 / b - 1 / a) / self.quadratic

    cdef double divergence(self, double a, double b) noexcept nogil:
        return 0 if a == b else ((a - b) / b - log_ratio(a, b)) / self.quadratic

    cdef double log_density(self, double t, double mean, double sigma) noexcept nogil:
        cdef double shape = 1 / self.quadratic
        cdef double scaling = shape * (log(shape) - log(mean)) - lgamma(shape)
        return scaling - shape * (t / mean) + times_log(shape - 1, t)

    cdef Tails tails(self, double t, double mean) noexcept nogil:
        return gamma_tails(1 / self.quadratic, t / mean / self.quadratic)

    def distribution(self, atoms):
        from scipy.stats import gamma

        return gamma(1 / self.quadratic, scale=atoms * self.quadratic)

    def draw(self, atoms, rng):
        shape = 1 / self.quadratic
        # A small shape can underflow to 0, which is outside the support.
        return np.maximum(rng.gamma(shape, atoms / shape), 5e-324)

    def to_scipy(self, atom):
        from .scipy_components import Gamma

        return Gamma(a=1 / self.quadratic) * (atom * self.quadratic)
