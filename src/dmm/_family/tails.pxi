# Distribution functions as logs, which stay accurate where the probabilities underflow.

from libc.math cimport (
    INFINITY, M_PI, M_SQRT1_2, cbrt, erfc, exp, expm1, fabs, lgamma, log, log1p, sqrt,
)

from .._base.numeric cimport square

cdef enum:
    MAX_TERMS = 100000

# A continued fraction, evaluated forwards by Lentz's method.
cdef struct Fraction:
    double value, ahead, behind

cdef double LOG_ROOT_TAU = 0.5 * log(2 * M_PI)
# Beyond this many standard deviations erfc nears underflow, and Mills' ratio is good to rounding.
cdef double MILLS_FROM = 25
# Distances are cut to this many widths, so that their fourth powers stay finite.
cdef double FARTHEST_WIDTHS = 1e70
# From this shape on, the cube root of a gamma variable is Gaussian to seven digits (Wilson and
# Hilferty 1931), while the series would need thousands of terms.
cdef double CUBE_ROOT_SHAPE = 1e6


cdef inline bint extend(Fraction* f, double numerator, double denominator) noexcept nogil:
    """Append a term. Returns whether the value has settled."""
    f.ahead = (denominator + numerator / f.ahead) or 1e-300
    f.behind = 1 / ((denominator + numerator * f.behind) or 1e-300)
    f.value *= f.ahead * f.behind
    return not fabs(f.ahead * f.behind - 1) > 1e-15


cdef inline double complement(double log_p) noexcept nogil:
    return log1p(-exp(log_p)) if log_p < -0.7 else log(-expm1(min(log_p, -1e-300)))


cdef Tails gamma_tails(double shape, double x) noexcept nogil:
    """Of a gamma variable of scale 1."""
    cdef double front, term = 1 / shape, total = 1 / shape
    cdef Fraction f = Fraction(x + 1 - shape, x + 1 - shape, 0)
    cdef int i
    if x <= 0:
        return Tails(-INFINITY, 0)
    if x == INFINITY:
        return Tails(0, -INFINITY)
    if shape == 1:
        return Tails(complement(-x), -x)
    if shape > CUBE_ROOT_SHAPE:
        return normal_tails(3 * sqrt(shape) * (cbrt(x / shape) - 1 + 1 / (9 * shape)))
    front = shape * log(x) - x - lgamma(shape)
    if x < shape + 1:
        for i in range(1, MAX_TERMS):
            term *= x / (shape + i)
            total += term
            if term < 1e-16 * total:
                break
        return from_near_tail(front + log(total), False)
    for i in range(1, MAX_TERMS):
        if extend(&f, i * (shape - i), x + 2 * i + 1 - shape):
            break
    return from_near_tail(front - log(f.value), True)


cdef double beta_near_tail(double a, double b, double x, double rest) noexcept nogil:
    cdef Fraction f = Fraction(1, 1, 0)
    cdef int m
    for m in range(MAX_TERMS):
        extend(&f, -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)), 1)
        if extend(&f, (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2)), 1):
            break
    return (
        a * log(x) + b * log(rest) + lgamma(a + b) - lgamma(a + 1) - lgamma(b) - log(f.value)
    )


cdef Tails beta_tails(double a, double b, double x, double rest) noexcept nogil:
    """`rest` is 1 - x, which the caller knows more exactly."""
    if x <= 0:
        return Tails(-INFINITY, 0)
    if rest <= 0:
        return Tails(0, -INFINITY)
    if x * (a + b + 2) < a + 1:
        return from_near_tail(beta_near_tail(a, b, x, rest), False)
    return from_near_tail(beta_near_tail(b, a, rest, x), True)


cdef inline double mills_ratio(double z) noexcept nogil:
    """The upper tail over the density, for z above MILLS_FROM."""
    cdef double s = 1 / square(z)
    return (1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s * (1 - 9 * s))))) / z


cdef double log_normal_tail(double z) noexcept nogil:
    """Above z."""
    if z > MILLS_FROM:
        return log(mills_ratio(z)) - 0.5 * square(z) - LOG_ROOT_TAU
    return log(0.5 * erfc(z * M_SQRT1_2)) if z > 0 else log1p(-0.5 * erfc(-z * M_SQRT1_2))


cdef inline Tails from_near_tail(double near, bint is_upper) noexcept nogil:
    return Tails(complement(near), near) if is_upper else Tails(near, complement(near))


cdef Tails normal_tails(double z) noexcept nogil:
    return from_near_tail(log_normal_tail(fabs(z)), z > 0)


cdef double enclose_narrow(double middle, double width, double* moments) noexcept nogil:
    cdef double v = square(width) / 12, u = middle * (1 - v)
    moments[1], moments[2] = u, u * u + v
    moments[3], moments[4] = u * (u * u + 3 * v), u * u * (u * u + 6 * v)
    return log(width) - LOG_ROOT_TAU - 0.5 * square(middle) + 0.5 * v * (square(middle) - 1)


cdef double enclose_normal(double a, double b, double* moments) noexcept nogil:
    """The log probability that a standard normal lies in (a, b), and its moments 0 to 4 there."""
    cdef double log_mass, mass, at_a, at_b
    moments[0] = 1
    if a + b < 0:
        log_mass = enclose_normal(-b, -a, moments)
        moments[1], moments[3] = -moments[1], -moments[3]
        return log_mass
    a, b = min(a, FARTHEST_WIDTHS), max(b, -FARTHEST_WIDTHS)
    if (b - a) * max(b, 1.0) < 0.01:
        return enclose_narrow(0.5 * (a + b), b - a, moments)
    if a > MILLS_FROM:
        at_a, at_b = 1, exp(-0.5 * (b - a) * (b + a))
        mass = mills_ratio(a) - at_b * mills_ratio(b)
        log_mass = log(mass) - 0.5 * square(a) - LOG_ROOT_TAU
    else:
        at_a, at_b = exp(-0.5 * square(a) - LOG_ROOT_TAU), exp(-0.5 * square(b) - LOG_ROOT_TAU)
        mass = 0.5 * (erfc(a * M_SQRT1_2) - erfc(b * M_SQRT1_2))
        log_mass = log(mass)
    at_a, at_b = at_a / mass, at_b / mass
    a, b = a if at_a else 0, b if at_b else 0
    moments[1] = at_a - at_b
    moments[2] = 1 + a * at_a - b * at_b
    moments[3] = 2 * moments[1] + a * a * at_a - b * b * at_b
    moments[4] = 3 * moments[2] + a * a * a * at_a - b * b * b * at_b
    return log_mass
