# Poisson counts.

from libc.math cimport lgamma

from .._base.numeric cimport times_log


cdef class PoissonLaw(CountLaw):
    def __init__(self):
        self.scipy_name = "poisson"

    cdef double divergence(self, double a, double b) noexcept nogil:
        return own_divergence(a, b) - (a - b)

    cdef double log_pdf(self, double t, double mean, double sigma) noexcept nogil:
        return times_log(t, mean) - mean - lgamma(t + 1)

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        cdef Tails wait = gamma_tails(x + 1, theta[MEAN])
        return Tails(wait.upper, wait.lower)

    def to_parameters(self, mean, scale, shape):
        return {"mu": mean}

    def to_theta(self, *, mu):
        return (mu,)
