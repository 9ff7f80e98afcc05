from .._base.sizes cimport MAX_MOMENTS
from .._family.law cimport Variance
from .quadrature cimport Recurrence

cdef struct Deconvolved:
    double moments[MAX_MOMENTS]
    double noise[MAX_MOMENTS]
    Recurrence rule
    double variance, variance_noise  # set by the root search only

cdef void deconvolve_fully(
    const double* raw, const double* raw_noise, int order, const Variance* variance,
    Deconvolved* out,
) noexcept nogil
cdef double pivot_descent(const double* polynomial, int k, const double* moments) noexcept nogil
cdef void lindsay_root(
    const double* raw, const double* raw_noise, int k, Deconvolved* out
) noexcept nogil
