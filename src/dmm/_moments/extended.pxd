from .._family.law cimport Variance
from .quadrature cimport Atoms

cdef enum:
    EXTENDED_DIGITS = 31

cdef bint solve_extended(
    const double* raw, int k, bint free_sigma, Variance* variance, Atoms* atoms
) noexcept nogil
