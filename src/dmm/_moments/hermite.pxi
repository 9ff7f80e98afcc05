# From moments of the samples to unbiased moments of the mixing distribution.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from .._base.native cimport MAX_ORDER
from .._family.native cimport Variance, family_coupling, family_diagonal, family_gain

cdef double MOMENT_NOISE
# Rounding in a sample moment, relative to the mean absolute power. It errs on the large side.
MOMENT_NOISE = 4 * DBL_EPSILON


cdef void deconvolve(
    const double* moments, int order, const Variance* variance, double* out, bint bound=False
) noexcept nogil:
    """With a constant variance this is the Hermite transform.

    With `bound`, all terms add up, which carries a bound on errors through the transform.
    """
    cdef double first[MAX_ORDER + 1]
    cdef double second[MAX_ORDER + 1]
    # current[i] = E[x**i Q[j](x)]
    cdef double* current = first
    cdef double* previous = second
    cdef double diagonal, coupling, here, above, gain = 1
    cdef int i, j
    for i in range(order + 1):
        current[i], previous[i] = moments[i], 0
    out[0] = moments[0]
    for j in range(order):
        diagonal, coupling = family_diagonal(variance, 0, j), family_coupling(variance, 0, j)
        if bound:
            diagonal, coupling = -fabs(diagonal), -fabs(coupling)
        # Carrying `above` keeps the loop scalar: vector loads would stall on the fresh stores.
        above = current[0]
        for i in range(order - j):
            here, above = above, current[i + 1]
            previous[i] = above - diagonal * here - coupling * previous[i]
        current, previous = previous, current
        gain *= family_gain(variance, j + 1)
        out[j + 1] = current[0] / gain


cdef void moment_noise(const double* moments, int order, double* out) noexcept nogil:
    """Rounding to expect in each moment. The even moments bound the odd absolute ones."""
    cdef int r
    for r in range(order + 1):
        if r % 2 and r < order:
            out[r] = MOMENT_NOISE * sqrt(fabs(moments[r - 1])) * sqrt(fabs(moments[r + 1]))
        else:
            out[r] = MOMENT_NOISE * fabs(moments[r])
