# Overdispersed counts.

from libc.math cimport lgamma, log1p

from .._base.numeric cimport times_log


cdef class NegativeBinomialLaw(CountLaw):
    def __init__(self, size):
        self.quadratic = 1 / size

    cdef double log_density(self, double t, double mean, double sigma) noexcept nogil:
        cdef double size = 1 / self.quadratic
        cdef double odds = times_log(t, mean / size / self.dispersion(mean)) - lgamma(t + 1)
        return odds - size * log1p(mean / size) + lgamma(size + t) - lgamma(size)

    cdef Tails tails(self, double t, double mean) noexcept nogil:
        cdef double success = 1 / self.dispersion(mean)
        return beta_tails(1 / self.quadratic, t + 1, success, self.quadratic * mean * success)

    def distribution(self, atoms):
        from scipy.stats import nbinom

        return nbinom(1 / self.quadratic, 1 / (1 + self.quadratic * atoms))

    def draw(self, atoms, rng):
        return rng.negative_binomial(1 / self.quadratic, 1 / (1 + self.quadratic * atoms))
