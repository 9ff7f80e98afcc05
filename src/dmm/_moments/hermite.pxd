from .._family.law cimport Variance

cdef double MOMENT_NOISE
cdef void deconvolve(
    const double* moments, int order, const Variance* variance, double* out, bint bound=*
) noexcept nogil
cdef void moment_noise(const double* moments, int order, double* out) noexcept nogil
