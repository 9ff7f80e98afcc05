# Gaussians centred at zero, whose squares are gamma variables of shape 1/2.

from libc.math cimport INFINITY, M_PI, M_SQRT1_2, erfc, log, sqrt

from .._base.numeric cimport square

import numpy as np


cdef class NormalScaleLaw(GammaLaw):
    def __init__(self):
        super().__init__(0.5)
        self.scipy_name, self.symmetric, self.power, self.low = "norm", True, 2, -INFINITY

    cdef double statistic(self, double x) noexcept nogil:
        return square(x)

    cdef double sample_at(self, double t) noexcept nogil:
        return sqrt(t)

    cdef double centre(self, const double* theta) noexcept nogil:
        return 0

    cdef double detail(self, const double* theta) noexcept nogil:
        return sqrt(theta[MEAN])

    cdef double log_pdf(self, double t, double mean, double sigma) noexcept nogil:
        return -0.5 * (log(2 * M_PI * mean) + t / mean)

    cdef double cdf(self, const double* theta, double x) noexcept nogil:
        return 0.5 * erfc(-x / sqrt(2 * theta[MEAN]))

    cdef double interval_moments(
        self, const double* theta, double low, double high, double* moments
    ) noexcept nogil:
        cdef double sd = sqrt(theta[MEAN]), log_mass = enclose_normal(low / sd, high / sd, moments)
        moments[1] = (moments[2] - 1) * M_SQRT1_2
        moments[2] = 0.5 * (moments[4] + 1) - moments[2]
        return log_mass

    cdef double log_mass(self, const double* theta, double low, double high) noexcept nogil:
        cdef double moments[5]
        return self.interval_moments(theta, low, high, moments)

    def to_parameters(self, mean, scale, shape):
        return {"loc": np.zeros(len(mean)), "scale": np.sqrt(mean)}

    def to_theta(self, *, scale, loc):
        return (scale**2,)
