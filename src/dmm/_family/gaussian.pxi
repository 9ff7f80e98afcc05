# Gaussians that differ in their means.

from libc.math cimport M_PI, fabs, log

from .._base.numeric cimport square

from .components import gaussians


cdef class GaussianLaw(Law):
    def __init__(self):
        self.has_sigma = True

    cdef double sd(self, double mean, double sigma) noexcept nogil:
        return sigma

    cdef double deviations(self, double t, double mean, double sigma) noexcept nogil:
        return fabs(t - mean) / sigma

    cdef double log_density(self, double t, double mean, double sigma) noexcept nogil:
        return -0.5 * (square((t - mean) / sigma) + log(2 * M_PI)) - log(sigma)

    cdef double enclose(
        self, double low, double high, double mean, double sd, double* moments
    ) noexcept nogil:
        return enclose_normal((low - mean) / sd, (high - mean) / sd, moments)

    cdef double evened(self, double t) noexcept nogil:
        return t

    cdef double unevened(self, double key) noexcept nogil:
        return key

    cdef double moved(self, double mean, double move) noexcept nogil:
        return mean + move

    cdef double bend(self, double mean) noexcept nogil:
        return 0

    def components(self, atoms, sigma):
        return gaussians(self, atoms, sigma)

    def check_atoms(self, low, high, name, family):
        pass


GAUSSIAN = GaussianLaw()
