from .quadrature cimport Atoms, Recurrence

cdef double DOUBLE_ERROR, TOLERATED_ERROR
cdef double square_noise(const double* polynomial, int degree, const double* noise) noexcept nogil
cdef double pivot_noise(const Recurrence* rule, int j, const double* noise) noexcept nogil
cdef int resolved_rank(const Recurrence* rule, int limit, const double* noise) noexcept nogil
cdef double atom_influence(
    const Atoms* atoms, int j, const double* moments, double* polynomial
) noexcept nogil
cdef double atom_noise(
    const Atoms* atoms, const double* moments, const double* noise, double variance_noise
) noexcept nogil
