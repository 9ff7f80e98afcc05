from .._base.numeric cimport log_ratio
from .law cimport Law


cdef class CountLaw(Law):
    cdef double natural_gap(self, double a, double b) noexcept nogil
    cdef double divergence(self, double a, double b) noexcept nogil
    cdef double evened(self, double t) noexcept nogil
    cdef double unevened(self, double key) noexcept nogil


cdef inline double own_divergence(double a, double b) noexcept nogil:
    return a * log_ratio(a, b) if a > 0 else 0
