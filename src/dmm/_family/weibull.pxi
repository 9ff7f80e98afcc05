# Lifetimes whose hazard is a power of age. SCALE is one over the shape.

from libc.math cimport M_PI, exp, expm1, lgamma, log, nextafter, sqrt, tgamma

import numpy as np

cdef Parameter INVERSE_SHAPE = Parameter(LOG, 1e-9, 20, 2)
cdef double EULER_GAMMA = 0.5772156649015329
# The log of a cumulative hazard is cut to this, so that products of its derivatives stay finite.
cdef double MOST_LOG_HAZARD = 150


cdef inline double weibull_log_scale(const double* theta) noexcept nogil:
    return log(theta[MEAN]) - lgamma(1 + theta[SCALE])


cdef gamma_of(values):
    """Of each element. Importing SciPy's would take 20 MB, and longer than a fit."""
    out = np.array(values, float, order="C")
    cdef double[::1] flat = out.reshape(-1)
    cdef Py_ssize_t i
    for i in range(flat.shape[0]):
        flat[i] = tgamma(flat[i])
    return out


cdef class WeibullLaw(Law):
    def __init__(self):
        self.scipy_name, self.of_scales, self.can_collapse = "weibull_min", True, True
        self.low, self.n_parameters, self.parameters[SCALE] = nextafter(0, 1), 2, INVERSE_SHAPE

    cdef double width(self, const double* theta) noexcept nogil:
        return theta[MEAN] * theta[SCALE]

    cdef double centre(self, const double* theta) noexcept nogil:
        return exp(weibull_log_scale(theta))

    cdef double detail(self, const double* theta) noexcept nogil:
        return self.centre(theta) * theta[SCALE]

    cdef void prepare(self, Member* member) noexcept nogil:
        cdef Jet inverse = self.variable(member, SCALE)
        cdef Jet log_mean = log_of(self.variable(member, MEAN))
        standardise(member, minus(log_mean, lgamma_of(shifted(inverse, 1))), inverse)
        member.terms[2] = scaled(log_of(inverse), -1)

    cdef Jet log_density(self, const Member* member, double t) noexcept nogil:
        cdef double log_t = log(t)
        cdef Jet z = standardised(member, log_t)
        cdef double hazard = exp(z.value), held = min(hazard, exp(MOST_LOG_HAZARD))
        return plus(chain(z, z.value - hazard - log_t, 1 - held, -held), member.terms[2])

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        cdef double z = (log(x) - weibull_log_scale(theta)) / theta[SCALE], hazard = exp(z)
        return Tails(log(-expm1(-hazard)) if z > -MOST_LOG_HAZARD else z, -hazard)

    cdef void start(self, const Cluster* cluster, double* theta) noexcept nogil:
        """The logarithm has Gumbel's distribution."""
        theta[SCALE], theta[SHAPE] = min(cluster.stable_sd * sqrt(6) / M_PI, INVERSE_SHAPE.high), 0
        theta[MEAN] = exp(
            cluster.stable_mean + EULER_GAMMA * theta[SCALE] + lgamma(1 + theta[SCALE])
        )

    def to_parameters(self, mean, scale, shape):
        return {"c": 1 / scale, "scale": mean / gamma_of(1 + scale)}

    def to_theta(self, *, c, scale):
        return scale * gamma_of(1 + 1 / c), 1 / c
