from .law cimport Law
from .tails cimport Tails


cdef class GammaLaw(Law):
    cdef double natural_gap(self, double a, double b) noexcept nogil
    cdef double divergence(self, double a, double b) noexcept nogil
    cdef double log_density(self, double t, double mean, double sigma) noexcept nogil
    cdef Tails tails(self, double t, double mean) noexcept nogil
