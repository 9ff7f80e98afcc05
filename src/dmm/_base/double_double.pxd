# Numbers of about 31 digits, each the unevaluated sum of two doubles.

from libc.math cimport fma

cdef struct Wide:
    double high, low


cdef inline Wide wide(double x) noexcept nogil:
    return Wide(x, 0)


cdef inline Wide exact_sum(double a, double b) noexcept nogil:
    cdef double total = a + b
    cdef double taken = total - a
    return Wide(total, (a - (total - taken)) + (b - taken))


cdef inline Wide plus(Wide a, Wide b) noexcept nogil:
    """The error is relative to the terms, not to their sum."""
    cdef Wide total = exact_sum(a.high, b.high)
    return exact_sum(total.high, total.low + (a.low + b.low))


cdef inline Wide minus(Wide a, Wide b) noexcept nogil:
    return plus(a, Wide(-b.high, -b.low))


cdef inline Wide times(Wide a, Wide b) noexcept nogil:
    cdef double product = a.high * b.high
    return exact_sum(product, fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high))


cdef inline Wide over(Wide a, Wide b) noexcept nogil:
    cdef double quotient = a.high / b.high
    return exact_sum(quotient, minus(a, times(b, wide(quotient))).high / b.high)
