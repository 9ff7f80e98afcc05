# The curve whose mean is the weighted moment error, for each kind of weighting.

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from .._base.native cimport MAX_MOMENTS
from .._base.numeric cimport dot, square
from .._family.native cimport Variance, family_coupling, family_diagonal, family_gain


cdef void aim_curve(Curve* curve, const Deconvolved* target) noexcept nogil:
    """Set the constant terms so that the mean of the curve is 0 at the target moments."""
    cdef double noise, total = 0
    cdef int j, r
    for j in range(curve.order):
        curve.rows[j][0] = -dot(&curve.rows[j][1], &target.moments[1], curve.order)
        noise = 0
        for r in range(1, curve.order + 1):
            noise += fabs(curve.rows[j][r]) * target.noise[r]
        total += square(noise)
    curve.noise = sqrt(total)


cdef void plain_curve(Curve* curve, const double* root, int stride) noexcept nogil:
    """Powers of the interval mapped to [-1, 1], times the transpose of `root` if there is one.

    `root` is the lower Cholesky factor of the weight matrix.
    """
    cdef double slope = 2 / (curve.high - curve.low), shift = -1 - slope * curve.low, total
    cdef int i, j, r, order = curve.order
    memset(curve.rows, 0, order * sizeof(curve.rows[0]))
    curve.rows[0][0], curve.rows[0][1] = shift, slope
    for j in range(1, order):
        for r in range(j + 1):
            curve.rows[j][r] += shift * curve.rows[j - 1][r]
            curve.rows[j][r + 1] += slope * curve.rows[j - 1][r]
    if root != NULL:
        for j in range(order):
            for r in range(order + 1):
                total = 0
                for i in range(j, order):
                    total += root[i * stride + j] * curve.rows[i][r]
                curve.rows[j][r] = total


cdef void whitened_curve(Curve* curve, const Recurrence* model, const Variance* v) noexcept nogil:
    """Weight by the inverse covariance of the moment estimates under `model`.

    The model's orthonormal polynomials are uncorrelated with unit variance, so coordinate j is
    the expectation of polynomial j + 1 under a component, as a polynomial in its mean.
    """
    cdef double first[MAX_MOMENTS + 1]
    cdef double second[MAX_MOMENTS + 1]
    # Coefficients in the family's own polynomials Q, whose expectations are plain powers.
    cdef double* current = first
    cdef double* previous = second
    cdef double value, gain, link, last_link = 0
    cdef int j, r, order = curve.order
    for r in range(order + 2):
        current[r], previous[r] = r == 0, 0
    for j in range(order):
        link, gain = sqrt(model.beta[j + 1]), 1
        for r in range(order + 1):
            value = (family_diagonal(v, 0, r) - model.alpha[j]) * current[r]
            value += family_coupling(v, 0, r + 1) * current[r + 1]
            if r:
                value += current[r - 1]
                gain *= family_gain(v, r)
            previous[r] = (value - last_link * previous[r]) / link
            curve.rows[j][r] = gain * previous[r]
        current, previous, last_link = previous, current, link
