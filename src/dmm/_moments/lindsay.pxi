# Algorithm 3: the smallest variance at which the deconvolved Hankel matrix turns singular.
#
# The matrix is positive definite exactly below that root, so the test brackets it even when the
# root is multiple. Newton's method on the last pivot then converges fast in the usual case.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs

from .._base.native cimport MAX_K, MAX_MOMENTS
from .._base.numeric cimport square
from .._family.native cimport Variance

# Atoms with less of the data's variance are near a multiple root, which is left to the bracket.
cdef double LEAST_SHARE_OF_ATOMS = 1e-3
# Halley's method triples the digits, so after a relative step this small it has them all.
cdef double SETTLED_STEP = 1e-5

cdef struct Deconvolved:
    double moments[MAX_MOMENTS]
    double noise[MAX_MOMENTS]
    Recurrence rule
    double variance, variance_noise  # set by the root search only


cdef void deconvolve_fully(
    const double* raw, const double* raw_noise, int order, const Variance* variance,
    Deconvolved* out,
) noexcept nogil:
    deconvolve(raw, order, variance, out.moments)
    deconvolve(raw_noise, order, variance, out.noise, True)
    chebyshev(out.moments, order, &out.rule)


cdef inline void transform_pairs(
    const double* raw, const double* raw_noise, int order, double variance, Deconvolved* out
) noexcept nogil:
    """`deconvolve` for a constant variance, on each moment and its noise side by side."""
    cdef double first[2 * MAX_MOMENTS]
    cdef double second[2 * MAX_MOMENTS]
    cdef double* current = first
    cdef double* previous = second
    cdef double coupling, moment, noise
    cdef int i, j
    for i in range(order + 1):
        current[2 * i], current[2 * i + 1] = raw[i], raw_noise[i]
        previous[2 * i], previous[2 * i + 1] = 0, 0
    for j in range(order + 1):
        out.moments[j], out.noise[j], coupling = current[0], current[1], j * variance
        for i in range(order - j):
            moment = current[2 * i + 2] + -coupling * previous[2 * i]
            noise = current[2 * i + 3] + coupling * previous[2 * i + 1]
            previous[2 * i], previous[2 * i + 1] = moment, noise
        current, previous = previous, current


cdef void try_variance(
    const double* raw, const double* raw_noise, int k, double variance, Deconvolved* out
) noexcept nogil:
    # The usual orders get unrolled loops.
    if k == 2:
        transform_pairs(raw, raw_noise, 4, variance, out)
        chebyshev_inline(out.moments, 4, &out.rule)
    elif k == 3:
        transform_pairs(raw, raw_noise, 6, variance, out)
        chebyshev_inline(out.moments, 6, &out.rule)
    else:
        transform_pairs(raw, raw_noise, 2 * k, variance, out)
        chebyshev(out.moments, 2 * k, &out.rule)


cdef double pivot_descent(const double* polynomial, int k, const double* moments) noexcept nogil:
    """How fast pivot k falls as the variance grows: E[P[k]'(x)**2]."""
    cdef double total = 0
    cdef int a, b
    for a in range(1, k + 1):
        for b in range(1, k + 1):
            total += a * b * polynomial[a] * polynomial[b] * moments[a + b - 2]
    return total


cdef double root_for_two(const double* raw) noexcept nogil:
    """A first trial for two atoms, which is usually the root; or 0.

    Their variance s solves 2 s**3 + c4 s = c3**2 in the cumulants (Cohen 1967). Halley's method
    descends to it from the variance of the data.
    """
    cdef double mean = raw[1], total = raw[2] - square(mean), s = total, value, slope, step
    cdef double third = raw[3] - mean * (3 * total + square(mean))
    cdef double fourth = raw[4] - mean * (4 * third + mean * (6 * total + square(mean)))
    fourth -= 3 * square(total)
    while s > LEAST_SHARE_OF_ATOMS * total:
        value, slope = s * (2 * square(s) + fourth) - square(third), 6 * square(s) + fourth
        step = value * slope / (square(slope) - 6 * s * value)
        s -= step
        if not step > SETTLED_STEP * s:
            return total - s if 0 < s < total else 0
    return 0


cdef void lindsay_root(
    const double* raw, const double* raw_noise, int k, Deconvolved* out
) noexcept nogil:
    """The Hankel matrix of `raw`, m0 to m_2k, must be positive definite."""
    cdef double polynomial[MAX_K + 1]
    cdef double trial = 0, low = 0, high = (raw[2] - square(raw[1])) * (1 + 1e-9) + raw_noise[2]
    cdef double descent, guess, noise, step = INFINITY, earlier_step = INFINITY
    cdef bint settled = False
    cdef int _
    out.variance_noise = raw_noise[2]
    if k == 2:
        trial = root_for_two(raw)
    for _ in range(300):
        try_variance(raw, raw_noise, k, trial, out)
        if settled:
            break
        if out.rule.rank > k:
            low = trial
        else:
            high = trial
        guess = NAN
        if out.rule.rank >= k:
            orthogonal_polynomial(&out.rule, k, polynomial)
            descent = pivot_descent(polynomial, k, out.moments)
            noise = square_noise(polynomial, k, out.noise)
            guess = trial + out.rule.pivot[k] / descent
            out.variance_noise = fabs(noise / descent)
            settled = fabs(out.rule.pivot[k]) <= noise and low <= guess <= high
        if settled and fabs(guess - trial) <= 2 * DBL_EPSILON * trial:
            break
        if not settled and high - low <= 2 * DBL_EPSILON * high:
            guess, settled = low, True
        if not settled and not (
            low < guess < high and fabs(guess - trial) < 0.5 * earlier_step
        ):
            guess = 0.5 * (low + high)
        earlier_step, step = step, fabs(guess - trial)
        trial = guess
    out.variance = trial
