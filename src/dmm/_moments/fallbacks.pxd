from .._family.law cimport Variance
from .projection cimport Curve
from .quadrature cimport Atoms

cdef int project_by_sdp(const Curve* curve, bint keep_if_better, Atoms* atoms) except -1 nogil
cdef int solve_precisely(
    const double* raw, int k, bint free_sigma, Variance* variance, Atoms* atoms, int* digits
) except -1 nogil
