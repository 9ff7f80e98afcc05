cdef double least_squares(
    double* columns, int rows, int count, double* target, double* solution
) noexcept nogil
cdef bint solve_damped(
    const double* matrix, int n, double damping, const double* target, double* factor,
    double* solution,
) noexcept nogil
