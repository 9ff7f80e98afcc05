cdef int local_maxima(
    const double* p, int degree, double low, double high, double* peaks
) noexcept nogil


cdef inline double horner(const double* p, int degree, double x) noexcept nogil:
    cdef double value = 0
    cdef int r
    for r in range(degree, -1, -1):
        value = value * x + p[r]
    return value


cdef inline double slope_at(const double* p, int degree, double x) noexcept nogil:
    cdef double value = 0
    cdef int r
    for r in range(degree, 0, -1):
        value = value * x + r * p[r]
    return value


cdef inline void differentiate(const double* p, int degree, double* out) noexcept nogil:
    cdef int r
    for r in range(degree):
        out[r] = (r + 1) * p[r + 1]


cdef inline void multiply_by_root(double* p, int degree, double root) noexcept nogil:
    """p becomes p * (x - root)."""
    cdef int r
    p[degree + 1] = p[degree]
    for r in range(degree, -1, -1):
        p[r] = (p[r - 1] if r else 0) - root * p[r]
