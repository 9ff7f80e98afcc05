# What the families of counts share: a variance of mean + quadratic * mean**2.

from libc.math cimport sqrt

from .._base.numeric cimport log_ratio


cdef inline double own_divergence(double a, double b) noexcept nogil:
    return a * log_ratio(a, b) if a > 0 else 0


cdef class CountLaw(MomentLaw):
    def __cinit__(self):
        self.discrete, self.low, self.linear = True, 0, 1

    cdef double natural_gap(self, double a, double b) noexcept nogil:
        return log_ratio(a, b) - log_ratio(self.dispersion(a), self.dispersion(b))

    cdef double divergence(self, double a, double b) noexcept nogil:
        cdef double spread = self.dispersion(a)
        if a == b:
            return 0
        if spread == 0:
            return own_divergence(a, b)
        return own_divergence(a, b) - spread / self.quadratic * log_ratio(
            spread, self.dispersion(b)
        )

    cdef double stabilised(self, double t) noexcept nogil:
        return sqrt(max(t, 0.0))

    cdef double unstabilised(self, double key) noexcept nogil:
        return key * key
