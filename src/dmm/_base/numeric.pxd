# Scalar helpers, and changes of unit that cannot overflow.

from libc.math cimport fabs, ilogb, ldexp, log, log1p


cdef inline double clamp(double x, double low, double high) noexcept nogil:
    return low if x < low else high if x > high else x


cdef inline double square(double x) noexcept nogil:
    return x * x


cdef inline double dot(const double* a, const double* b, int n) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef inline int range_exponent(double low, double high) noexcept nogil:
    cdef double half = 0.5 * high - 0.5 * low
    return min(max(ilogb(half) + 1, -1021), 1022) if half > 0 else -1021


cdef inline double in_units(double x, double origin, int exponent) noexcept nogil:
    """(x - origin) / 2**exponent, also where the plain difference would overflow."""
    if exponent > 0:
        return ldexp(x, -exponent) - ldexp(origin, -exponent)
    return ldexp(x - origin, -exponent)


cdef inline double from_units(double z, double origin, int exponent) noexcept nogil:
    if exponent > 1000:
        return 4 * (0.25 * origin + ldexp(z, exponent - 2))
    return origin + ldexp(z, exponent)


cdef inline double log_ratio(double a, double b) noexcept nogil:
    return log1p((a - b) / b) if fabs(a - b) < 0.5 * b else log(a) - log(b)


cdef inline double times_log(double factor, double x) noexcept nogil:
    """factor * log(x), where a factor of 0 wins over x = 0."""
    return factor * log(x) if factor else 0
