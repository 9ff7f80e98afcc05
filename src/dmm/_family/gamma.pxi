# Gamma variables.

from libc.math cimport lgamma, log, nextafter, sqrt

from .._base.numeric cimport log_ratio, square, times_log

import numpy as np

# Shapes from 0.0025 to 1e12.
cdef Parameter VARIATION = Parameter(LOG, 1e-6, 20, 2)
# From here on, three terms of Stirling's series are good to rounding.
cdef double STIRLING_FROM = 200


cdef class GammaLaw(MomentLaw):
    """Of a known shape."""

    cdef double shape

    def __init__(self, shape):
        self.scipy_name, self.of_scales = "gamma", True
        self.shape, self.quadratic = shape, 1 / shape
        # At 0 the density is zero or infinite, except for the exponential.
        self.low = 0 if shape == 1 else nextafter(0, 1)

    cdef double natural_gap(self, double a, double b) noexcept nogil:
        return (1 / b - 1 / a) * self.shape

    cdef double divergence(self, double a, double b) noexcept nogil:
        return 0 if a == b else ((a - b) / b - log_ratio(a, b)) * self.shape

    cdef double log_pdf(self, double t, double mean, double sigma) noexcept nogil:
        cdef double shape = self.shape
        cdef double scaling = shape * (log(shape) - log(mean)) - lgamma(shape)
        return scaling - shape * (t / mean) + times_log(shape - 1, t)

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        return gamma_tails(self.shape, x / theta[MEAN] * self.shape)

    def to_parameters(self, mean, scale, shape):
        return {"a": np.full(len(mean), self.shape), "scale": mean / self.shape}

    def to_theta(self, *, scale, a=None):
        return (scale * self.shape,)


cdef class ExponentialLaw(GammaLaw):
    def __init__(self):
        super().__init__(1.0)
        self.scipy_name = "expon"

    def to_parameters(self, mean, scale, shape):
        return {"scale": mean}


cdef Jet gamma_constant(Jet shape) noexcept nogil:
    """a log a - a - log gamma(a), by Stirling's series where the terms would cancel."""
    cdef double a = shape.value, s = 1 / square(a)
    if a < STIRLING_FROM:
        return minus(times(shape, shifted(log_of(shape), -1)), lgamma_of(shape))
    return chain(
        shape, 0.5 * log(a) - LOG_ROOT_TAU - (1 / 12.0 - s / 360) / a,
        0.5 / a + s * (1 / 12.0 - s / 120), -s * (0.5 + (1 / 6.0 - s / 30) / a),
    )


cdef class FittedGammaLaw(Law):
    """SCALE is the coefficient of variation: one over the root of the shape."""

    def __init__(self):
        self.scipy_name, self.of_scales, self.can_collapse = "gamma", True, True
        self.low, self.n_parameters, self.parameters[SCALE] = nextafter(0, 1), 2, VARIATION

    cdef double width(self, const double* theta) noexcept nogil:
        return theta[MEAN] * theta[SCALE]

    cdef void prepare(self, Member* member) noexcept nogil:
        cdef Jet shape = power_of(self.variable(member, SCALE), -2)
        # The mean over its present value, which keeps every term small.
        cdef Jet ratio = scaled(self.variable(member, MEAN), 1 / member.theta[MEAN])
        ratio.value, member.terms[0] = 1, shape
        member.terms[1] = times(shape, shifted(scaled(power_of(ratio, -1), -1), 1))
        member.terms[2] = minus(gamma_constant(shape), times(shape, log_of(ratio)))
        member.origin = log(member.theta[MEAN])

    cdef Jet log_density(self, const Member* member, double t) noexcept nogil:
        cdef double ratio = t / member.theta[MEAN], logged = log_ratio(t, member.theta[MEAN])
        cdef Jet rest = affine(member.terms[1], ratio, member.terms[2])
        return shifted(affine(member.terms[0], logged - (ratio - 1), rest), -logged - member.origin)

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        cdef double shape = 1 / square(theta[SCALE])
        return gamma_tails(shape, x / theta[MEAN] * shape)

    cdef void start(self, const Cluster* cluster, double* theta) noexcept nogil:
        """Thom's (1958) approximation to the maximum likelihood."""
        cdef double gap = max(log(cluster.mean) - cluster.stable_mean, 0.0) * (cluster.sd > 0)
        theta[MEAN], theta[SHAPE] = cluster.mean, 0
        theta[SCALE] = sqrt(4 * gap / (1 + sqrt(1 + 4 * gap / 3)))

    def to_parameters(self, mean, scale, shape):
        return {"a": 1 / scale**2, "scale": mean * scale**2}

    def to_theta(self, *, a, scale):
        return a * scale, 1 / np.sqrt(a)
