# Gaussians centred at zero, whose squares are gamma variables of shape 1/2.

from libc.math cimport INFINITY, M_PI, M_SQRT1_2, log, sqrt

import numpy as np


cdef class NormalScaleLaw(GammaLaw):
    def __init__(self):
        super().__init__(0.5)
        self.power, self.low = 2, -INFINITY

    cdef double log_density(self, double t, double mean, double sigma) noexcept nogil:
        return -0.5 * (log(2 * M_PI * mean) + t / mean)

    cdef double enclose(
        self, double low, double high, double mean, double sd, double* moments
    ) noexcept nogil:
        cdef double log_mass = enclose_normal(low / sqrt(mean), high / sqrt(mean), moments)
        moments[1] = (moments[2] - 1) * M_SQRT1_2
        moments[2] = 0.5 * (moments[4] + 1) - moments[2]
        return log_mass

    def components(self, atoms, sigma):
        return GAUSSIAN.components(np.zeros(len(atoms)), np.sqrt(atoms))
