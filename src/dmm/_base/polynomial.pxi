# Polynomials as coefficients, lowest first.

from libc.math cimport fabs


cdef double bracketed_root(
    const double* p, int degree, double low, double high, bint rising
) noexcept nogil:
    cdef double value, guess, x = 0.5 * (low + high), step = high - low
    cdef int _
    for _ in range(600):
        value = horner(p, degree, x)
        if (value < 0) == rising:
            low = x
        else:
            high = x
        guess = x - value / slope_at(p, degree, x)
        if not (low <= guess <= high and fabs(guess - x) < 0.5 * step):
            guess = 0.5 * (low + high)
        step, x = fabs(guess - x), guess
        if step <= 1e-11 * (1 + fabs(x)):
            break
    return x


cdef int sign_changes(
    const double* p, int degree, double low, double high, double* roots
) noexcept nogil:
    """All points of (low, high) where p changes sign, ascending.

    p is monotone between the sign changes of its derivative, so none is missed.
    """
    cdef double derivative[MAX_MOMENTS]
    cdef double knots[MAX_MOMENTS + 1]
    cdef bint negative, was_negative = horner(p, degree, low) < 0
    cdef int i, turns, found = 0
    if degree < 1:
        return 0
    differentiate(p, degree, derivative)
    turns = sign_changes(derivative, degree - 1, low, high, knots + 1)
    knots[0], knots[turns + 1] = low, high
    for i in range(turns + 1):
        negative = horner(p, degree, knots[i + 1]) < 0
        if negative != was_negative:
            roots[found] = bracketed_root(p, degree, knots[i], knots[i + 1], was_negative)
            found += 1
        was_negative = negative
    return found


cdef int local_maxima(
    const double* p, int degree, double low, double high, double* peaks
) noexcept nogil:
    """The local maxima of p on [low, high], ends included."""
    cdef double derivative[MAX_MOMENTS]
    cdef double turns[MAX_MOMENTS + 1]
    cdef int i, count, found = 0
    differentiate(p, degree, derivative)
    count = sign_changes(derivative, degree - 1, low, high, turns + 1)
    turns[0], turns[count + 1] = low, high
    i = 0 if horner(derivative, degree - 1, low) < 0 else 1
    while i < count + 2:
        peaks[found] = turns[i]
        found += 1
        i += 2
    return found
