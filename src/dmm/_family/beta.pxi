# Proportions. SCALE is one over the root of a + b.

from libc.math cimport exp, log, log1p, nextafter, sqrt

from .._base.numeric cimport clamp, square

import numpy as np

# With a + b above 1e8, differences of log gamma functions would lose their digits.
cdef Parameter BETA_SCALE = Parameter(LOG, 1e-4, 30, 2)
# A variance is under mean * (1 - mean). A start keeps to this share of that.
cdef double WIDEST_BETA = 0.9


cdef class BetaLaw(Law):
    def __init__(self):
        self.scipy_name, self.can_collapse = "beta", True
        self.low, self.high = nextafter(0, 1), nextafter(1, 0)
        self.parameters[MEAN] = Parameter(LOGIT, 0, 1, 1)
        self.n_parameters, self.parameters[SCALE] = 2, BETA_SCALE

    cdef double width(self, const double* theta) noexcept nogil:
        return sqrt(theta[MEAN] * (1 - theta[MEAN]) / (1 + square(theta[SCALE]))) * theta[SCALE]

    cdef double scale_for(self, const double* theta, double width) noexcept nogil:
        cdef double share = min(square(width) / (theta[MEAN] * (1 - theta[MEAN])), WIDEST_BETA)
        return sqrt(share / (1 - share))

    cdef double stabilised(self, double t) noexcept nogil:
        t = clamp(t, 1e-300, self.high)
        return log(t) - log1p(-t)

    cdef double unstabilised(self, double key) noexcept nogil:
        return 1 / (1 + exp(-key))

    cdef void prepare(self, Member* member) noexcept nogil:
        cdef Jet size = power_of(self.variable(member, SCALE), -2)
        cdef Jet mean = self.variable(member, MEAN)
        cdef Jet a = times(size, mean), b = times(size, shifted(scaled(mean, -1), 1))
        member.terms[0], member.terms[1] = shifted(a, -1), shifted(b, -1)
        member.terms[2] = minus(lgamma_of(size), plus(lgamma_of(a), lgamma_of(b)))

    cdef Jet log_density(self, const Member* member, double t) noexcept nogil:
        return affine(member.terms[0], log(t), affine(member.terms[1], log1p(-t), member.terms[2]))

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        cdef double size = 1 / square(theta[SCALE])
        return beta_tails(size * theta[MEAN], size * (1 - theta[MEAN]), x, 1 - x)

    def to_parameters(self, mean, scale, shape):
        return {"a": mean / scale**2, "b": (1 - mean) / scale**2}

    def to_theta(self, *, a, b):
        return a / (a + b), 1 / np.sqrt(a + b)
