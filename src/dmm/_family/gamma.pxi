# Gamma variables.

from libc.math cimport lgamma, log, nextafter

from .._base.numeric cimport log_ratio, times_log

import numpy as np


cdef class GammaLaw(MomentLaw):
    """Of a known shape."""

    cdef double shape

    def __init__(self, shape):
        self.scipy_name, self.of_scales = "gamma", True
        self.shape, self.quadratic = shape, 1 / shape
        # At 0 the density is zero or infinite, except for the exponential.
        self.low = 0 if shape == 1 else nextafter(0, 1)

    cdef double natural_gap(self, double a, double b) noexcept nogil:
        return (1 / b - 1 / a) * self.shape

    cdef double divergence(self, double a, double b) noexcept nogil:
        return 0 if a == b else ((a - b) / b - log_ratio(a, b)) * self.shape

    cdef double log_pdf(self, double t, double mean, double sigma) noexcept nogil:
        cdef double shape = self.shape
        cdef double scaling = shape * (log(shape) - log(mean)) - lgamma(shape)
        return scaling - shape * (t / mean) + times_log(shape - 1, t)

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        return gamma_tails(self.shape, x / theta[MEAN] * self.shape)

    def to_parameters(self, mean, scale, shape):
        return {"a": np.full(len(mean), self.shape), "scale": mean / self.shape}

    def to_theta(self, *, scale, a=None):
        return (scale * self.shape,)


cdef class ExponentialLaw(GammaLaw):
    def __init__(self):
        super().__init__(1.0)
        self.scipy_name = "expon"

    def to_parameters(self, mean, scale, shape):
        return {"scale": mean}
