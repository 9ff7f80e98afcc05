# Values whose logarithm is Gaussian. SCALE is the standard deviation of the logarithm.

from libc.math cimport exp, log, nextafter

from .._base.numeric cimport square

import numpy as np

# At the upper bound the mean is e**200 times the median, and still finite.
cdef Parameter LOG_SD = Parameter(LOG, 1e-9, 20, 2)


cdef class LogNormalLaw(Law):
    def __init__(self):
        self.scipy_name, self.of_scales, self.can_collapse = "lognorm", True, True
        self.low, self.n_parameters, self.parameters[SCALE] = nextafter(0, 1), 2, LOG_SD

    cdef double width(self, const double* theta) noexcept nogil:
        return theta[MEAN] * theta[SCALE]

    cdef double centre(self, const double* theta) noexcept nogil:
        return theta[MEAN] * exp(-0.5 * square(theta[SCALE]))

    cdef double detail(self, const double* theta) noexcept nogil:
        return self.centre(theta) * theta[SCALE]

    cdef void prepare(self, Member* member) noexcept nogil:
        cdef Jet sd = self.variable(member, SCALE), log_mean = log_of(self.variable(member, MEAN))
        standardise(member, affine(times(sd, sd), -0.5, log_mean), sd)
        member.terms[2] = shifted(scaled(log_of(sd), -1), -LOG_ROOT_TAU)

    cdef Jet log_density(self, const Member* member, double t) noexcept nogil:
        cdef double log_t = log(t)
        cdef Jet z = standardised(member, log_t)
        return plus(chain(z, -0.5 * square(z.value) - log_t, -z.value, -1), member.terms[2])

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        return normal_tails((log(x) - log(theta[MEAN])) / theta[SCALE] + 0.5 * theta[SCALE])

    cdef void start(self, const Cluster* cluster, double* theta) noexcept nogil:
        theta[SCALE], theta[SHAPE] = min(cluster.stable_sd, LOG_SD.high), 0
        theta[MEAN] = exp(cluster.stable_mean + 0.5 * square(theta[SCALE]))

    def to_parameters(self, mean, scale, shape):
        return {"s": scale, "scale": mean * np.exp(-0.5 * scale**2)}

    def to_theta(self, *, s, scale):
        return scale * np.exp(0.5 * s**2), s
