# The Hermite transform, Lindsay's root and the recurrence in double-double arithmetic.
#
# Digits are lost only on the way from moments to the recurrence; from there to the atoms doubles
# suffice. This takes microseconds where mpmath takes most of a second, and needs no GIL.

from libc.math cimport INFINITY, fabs

from .._base.double_double cimport Wide, minus, over, plus, times, wide
from .._base.native cimport MAX_K, MAX_MOMENTS
from .._family.native cimport Variance

cdef enum:
    EXTENDED_DIGITS = 31


cdef void deconvolve_extended(
    const double* raw, int order, Wide constant, const Variance* variance, Wide* out
) noexcept nogil:
    """`constant` stands for that of `variance`."""
    cdef Wide first[MAX_MOMENTS]
    cdef Wide second[MAX_MOMENTS]
    cdef Wide* current = first
    cdef Wide* previous = second
    cdef Wide diagonal, coupling, growth = wide(1), gain = wide(1)
    cdef int i, j
    for i in range(order + 1):
        current[i], previous[i] = wide(raw[i]), wide(0)
    out[0] = current[0]
    for j in range(order):
        diagonal = times(wide(j), wide(variance.linear))
        coupling = times(times(wide(j), growth), constant)
        for i in range(order - j):
            previous[i] = minus(current[i + 1], times(coupling, previous[i]))
            if variance.linear:
                previous[i] = minus(previous[i], times(diagonal, current[i]))
        current, previous = previous, current
        growth = plus(wide(1), times(wide(j), wide(variance.quadratic)))
        gain = times(gain, growth)
        out[j + 1] = over(current[0], gain)


cdef void chebyshev_extended(const Wide* moments, int order, Recurrence* out) noexcept nogil:
    """As in quadrature.pyx, with each result rounded to a double."""
    cdef Wide first[MAX_MOMENTS]
    cdef Wide second[MAX_MOMENTS]
    cdef Wide* current = first
    cdef Wide* previous = second
    cdef Wide alpha, beta, ratio, last_ratio = wide(0)
    cdef int j, r
    for r in range(order + 1):
        current[r], previous[r] = moments[r], wide(0)
    out.rank = 0
    for j in range(order // 2 + 1):
        beta = over(current[j], previous[j - 1]) if j else wide(0)
        out.pivot[j], out.beta[j] = current[j].high, beta.high
        if not 0 < out.pivot[j] < INFINITY:
            return
        out.rank = j + 1
        if 2 * j == order:
            return
        ratio = over(current[j + 1], current[j])
        alpha, last_ratio = minus(ratio, last_ratio), ratio
        out.alpha[j] = alpha.high
        for r in range(j + 1, order - j):
            previous[r] = minus(
                current[r + 1], plus(times(alpha, current[r]), times(beta, previous[r]))
            )
        current, previous = previous, current


cdef bint polish_root(const double* raw, int k, Variance* variance, Recurrence* out) noexcept nogil:
    """Newton's method from the root in doubles. False unless it settles on the smallest root."""
    cdef Wide moments[MAX_MOMENTS]
    cdef double rounded[MAX_MOMENTS]
    cdef double polynomial[MAX_K + 1]
    cdef Wide root = wide(variance.constant)
    cdef double step
    cdef int r, _
    for _ in range(20):
        deconvolve_extended(raw, 2 * k, root, variance, moments)
        chebyshev_extended(moments, 2 * k, out)
        if out.rank < k or not root.high > 0:
            return False
        for r in range(2 * k + 1):
            rounded[r] = moments[r].high
        orthogonal_polynomial(out, k, polynomial)
        step = out.pivot[k] / pivot_descent(polynomial, k, rounded)
        if fabs(step) <= 1e-18 * root.high:
            variance.constant = root.high
            return True
        root = plus(root, wide(step))
    return False


cdef bint solve_extended(
    const double* raw, int k, bint free_sigma, Variance* variance, Atoms* atoms
) noexcept nogil:
    """Replace the atoms and a free variance, or return False and change nothing."""
    cdef Wide moments[MAX_MOMENTS]
    cdef Recurrence rule
    if free_sigma:
        if not polish_root(raw, k, variance, &rule):
            return False
    else:
        deconvolve_extended(raw, 2 * k - 1, wide(variance.constant), variance, moments)
        chebyshev_extended(moments, 2 * k - 1, &rule)
    if rule.rank < k:
        return False
    gauss_rule(&rule, k, atoms)
    return True
