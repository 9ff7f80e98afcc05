# Arithmetic on jets: second-order automatic differentiation in forward mode (Griewank and Walther,
# "Evaluating Derivatives", 2008). A family writes its log density once, and gets its derivatives.

from libc.math cimport exp, lgamma, log

from .._base.native cimport HESSIAN_ENTRIES, MAX_PARAMETERS

cdef enum:
    # From here on, the asymptotic series of the polygamma functions are good to rounding.
    ASYMPTOTIC = 12


cdef inline Jet constant(double value) noexcept nogil:
    cdef Jet out
    cdef int i
    out.value = value
    for i in range(MAX_PARAMETERS):
        out.first[i] = 0
    for i in range(HESSIAN_ENTRIES):
        out.second[i] = 0
    return out


cdef inline Jet affine(Jet a, double x, Jet b) noexcept nogil:
    """a * x + b"""
    cdef int i
    b.value += a.value * x
    for i in range(MAX_PARAMETERS):
        b.first[i] += a.first[i] * x
    for i in range(HESSIAN_ENTRIES):
        b.second[i] += a.second[i] * x
    return b


cdef inline Jet scaled(Jet a, double x) noexcept nogil:
    return affine(a, x, constant(0))


cdef inline Jet shifted(Jet a, double x) noexcept nogil:
    a.value += x
    return a


cdef inline Jet plus(Jet a, Jet b) noexcept nogil:
    return affine(a, 1, b)


cdef inline Jet minus(Jet a, Jet b) noexcept nogil:
    return affine(b, -1, a)


cdef inline Jet times(Jet a, Jet b) noexcept nogil:
    cdef Jet out = affine(a, b.value, scaled(b, a.value))
    cdef int p, q
    out.value = a.value * b.value
    for p in range(MAX_PARAMETERS):
        for q in range(p + 1):
            out.second[triangle_index(p, q)] += a.first[p] * b.first[q] + a.first[q] * b.first[p]
    return out


cdef inline Jet chain(Jet a, double value, double slope, double curvature) noexcept nogil:
    """f(a), given f and its two derivatives at the value of a."""
    cdef Jet out = scaled(a, slope)
    cdef int p, q
    out.value = value
    for p in range(MAX_PARAMETERS):
        for q in range(p + 1):
            out.second[triangle_index(p, q)] += curvature * a.first[p] * a.first[q]
    return out


cdef Jet log_of(Jet a) noexcept nogil:
    # Dividing first keeps the square of a tiny value from underflowing.
    return chain(scaled(a, 1 / a.value), log(a.value), 1, -1)


cdef Jet exp_of(Jet a) noexcept nogil:
    cdef double value = exp(a.value)
    return chain(a, value, value, value)


cdef Jet power_of(Jet a, double exponent) noexcept nogil:
    return exp_of(scaled(log_of(a), exponent))


cdef Jet lgamma_of(Jet a) noexcept nogil:
    """Digamma and trigamma by recurrence and series: Abramowitz and Stegun, 6.3.18 and 6.4.12."""
    cdef double s, x = a.value, digamma = 0, trigamma = 0
    while x < ASYMPTOTIC:
        s = 1 / x
        digamma, trigamma, x = digamma - s, trigamma + s * s, x + 1
    s = 1 / (x * x)
    digamma += log(x) - 0.5 / x - s * (
        1 / 12.0 - s * (1 / 120.0 - s * (1 / 252.0 - s * (1 / 240.0 - s / 132)))
    )
    trigamma += 0.5 * s + (1 + s * (1 / 6.0 - s * (1 / 30.0 - s * (1 / 42.0 - s / 30)))) / x
    return chain(a, lgamma(a.value), digamma, trigamma)


cdef Jet log_of_sum(const Jet* total, double log_value) noexcept nogil:
    """The jet of the log of what `add_density` has summed."""
    cdef Jet out = log_of(total[0])
    out.value = log_value
    return out


cdef void standardise(Member* member, Jet location, Jet scale) noexcept nogil:
    """Fill the member's first two terms, for `standardised`."""
    member.origin, member.terms[0] = location.value, power_of(scale, -1)
    member.terms[1] = times(shifted(scaled(location, -1), location.value), member.terms[0])


cdef inline Jet standardised(const Member* member, double x) noexcept nogil:
    """(x - location) / scale"""
    return affine(member.terms[0], x - member.origin, member.terms[1])
