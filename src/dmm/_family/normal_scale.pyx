# Gaussians centred at zero, whose squares are gamma variables of shape 1/2.

from libc.math cimport INFINITY, M_PI, log

from .gamma cimport GammaLaw

import numpy as np
from .gaussian import GAUSSIAN


cdef class NormalScaleLaw(GammaLaw):
    def __init__(self):
        super().__init__(0.5)
        self.power, self.low = 2, -INFINITY

    cdef double log_density(self, double t, double mean, double sigma) noexcept nogil:
        return -0.5 * (log(2 * M_PI * mean) + t / mean)

    def components(self, atoms, sigma):
        return GAUSSIAN.components(np.zeros(len(atoms)), np.sqrt(atoms))
