# Poisson counts.

from libc.math cimport lgamma

from .._base.numeric cimport times_log


cdef class PoissonLaw(CountLaw):
    cdef double divergence(self, double a, double b) noexcept nogil:
        return own_divergence(a, b) - (a - b)

    cdef double log_density(self, double t, double mean, double sigma) noexcept nogil:
        return times_log(t, mean) - mean - lgamma(t + 1)

    cdef Tails tails(self, double t, double mean) noexcept nogil:
        cdef Tails wait = gamma_tails(t + 1, mean)
        return Tails(wait.upper, wait.lower)

    def distribution(self, atoms):
        from scipy.stats import poisson

        return poisson(atoms)

    def draw(self, atoms, rng):
        return rng.poisson(atoms)
