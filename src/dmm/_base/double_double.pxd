# Numbers of about 31 digits, each the unevaluated sum of two doubles.

cdef extern from *:
    """
    #include <math.h>
    /* a * b - product, exactly. MinGW's fma rounds twice, so there the factors are split. */
    static inline double dmm_product_error(double a, double b, double product)
    {
    #if defined(__MINGW32__) && !defined(__FP_FAST_FMA)
        const double wide_a = 134217729 * a, a1 = wide_a - (wide_a - a), a2 = a - a1;
        const double wide_b = 134217729 * b, b1 = wide_b - (wide_b - b), b2 = b - b1;
        return ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2;
    #else
        return fma(a, b, -product);
    #endif
    }
    """
    double product_error "dmm_product_error" (double a, double b, double product) noexcept nogil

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
    cdef double error = product_error(a.high, b.high, product)
    return exact_sum(product, error + (a.high * b.low + a.low * b.high))


cdef inline Wide over(Wide a, Wide b) noexcept nogil:
    cdef double quotient = a.high / b.high
    return exact_sum(quotient, minus(a, times(b, wide(quotient))).high / b.high)
