# Student's t. MEAN is the centre, SCALE the scale, and SHAPE the degrees of freedom, if fitted.

from libc.math cimport INFINITY, M_LN2, M_PI, fabs, log, log1p, sqrt

from .._base.numeric cimport clamp, square

import numpy as np

# At the upper bound a t is within 1e-6 nats of a Gaussian. Below the lower one, a third of a
# component's values would suffice for it to collapse onto them.
cdef Parameter DEGREES_OF_FREEDOM = Parameter(LOG, 0.5, 1000, 0.1)
# Starts, for tails that are neither Gaussian nor extreme, and for each of those.
cdef double MIDDLING_DF = 6, HIGH_DF = 40, LOW_DF = 1.5


cdef class StudentTLaw(Law):
    cdef double known_df

    def __init__(self, df):
        self.scipy_name, self.known_df = "t", df or 0
        self.of_locations = self.heavy_tailed = self.can_collapse = True
        self.parameters[MEAN] = Parameter(IDENTITY, -INFINITY, INFINITY, 1)
        self.parameters[SCALE], self.parameters[SHAPE] = LOCATION_SCALE, DEGREES_OF_FREEDOM
        self.n_parameters = 2 if self.known_df else 3

    cdef double width(self, const double* theta) noexcept nogil:
        cdef double df = self.known_df or theta[SHAPE]
        return theta[SCALE] * sqrt((df + 3) / (df + 1))

    cdef double detail(self, const double* theta) noexcept nogil:
        cdef double df = self.known_df or theta[SHAPE]
        return theta[SCALE] * sqrt(df / (df + 1))

    cdef void prepare(self, Member* member) noexcept nogil:
        cdef Jet df = constant(self.known_df) if self.known_df else self.variable(member, SHAPE)
        cdef Jet unit = times(self.variable(member, SCALE), power_of(df, 0.5))
        cdef Jet half = scaled(df, 0.5)
        cdef Jet gammas = minus(lgamma_of(shifted(half, 0.5)), lgamma_of(half))
        standardise(member, self.variable(member, MEAN), unit)
        member.terms[2] = scaled(shifted(df, 1), -0.5)
        member.terms[3] = shifted(minus(gammas, log_of(unit)), -0.5 * log(M_PI))

    cdef Jet log_density(self, const Member* member, double t) noexcept nogil:
        cdef Jet y = standardised(member, t), spread
        cdef double share = 1 / (1 + square(y.value))
        if fabs(y.value) > FARTHEST_WIDTHS:
            spread = scaled(log_of(scaled(y, 1 if y.value > 0 else -1)), 2)
        else:
            spread = chain(
                y, log1p(square(y.value)), 2 * y.value * share, 2 * share * (2 * share - 1)
            )
        return plus(times(member.terms[2], spread), member.terms[3])

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        cdef double df = self.known_df or theta[SHAPE], z = (x - theta[MEAN]) / theta[SCALE]
        cdef double squared = square(clamp(z, -1e150, 1e150))
        cdef Tails both = beta_tails(0.5 * df, 0.5, df / (df + squared), squared / (df + squared))
        return from_near_tail(both.lower - M_LN2, z > 0)

    cdef void start(self, const Cluster* cluster, double* theta) noexcept nogil:
        theta[MEAN], theta[SCALE], theta[SHAPE] = cluster.mean, 1, MIDDLING_DF
        theta[SCALE] = self.scale_for(theta, cluster.sd)

    cdef bint reshape(self, double* theta, int way) noexcept nogil:
        theta[SHAPE] = LOW_DF if theta[SHAPE] > MIDDLING_DF else HIGH_DF
        return way == 0 and not self.known_df

    def to_parameters(self, mean, scale, shape):
        df = np.full(len(mean), self.known_df) if self.known_df else shape
        return {"df": df, "loc": mean, "scale": scale}

    def to_theta(self, *, loc, scale, df):
        return (loc, scale) if self.known_df else (loc, scale, df)
