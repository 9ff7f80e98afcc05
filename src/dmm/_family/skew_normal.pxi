# Azzalini's (1985) skew-normal. MEAN is the mean, SCALE the scale omega, and SHAPE the slant alpha.

from libc.math cimport (
    INFINITY, M_2_PI, M_LN2, M_PI, asinh, cbrt, copysign, cos, erf, exp, fabs, hypot, log, log1p,
    sqrt,
)

from .._base.numeric cimport clamp, square

import numpy as np

cdef enum:
    OWEN_NODES = 24

# The likelihood can rise without end towards a half-normal. At this bound the edge of the density
# is half a percent of its scale wide.
cdef Parameter SLANT = Parameter(ASINH, -200, 200, 0.3)
# At a slant of 0 the likelihood has a flat point, so starts keep between these in size.
cdef double LEAST_SLANT = 1, MOST_SLANT = 6
# Further starts have a clear lean, or an edge that is already sharp.
cdef double CLEAR_SLANT = 2.5, SHARP_SLANT = 20
# Beyond this the Gaussian distribution function is 1 to rounding, and Owen's integrand is over once
# its log has fallen by the second.
cdef double CERTAIN = 9, OWEN_DECAY = 30

cdef double OWEN_X[OWEN_NODES]
cdef double OWEN_W[OWEN_NODES]


cdef void set_legendre_rule(double* nodes, double* weights, int n) noexcept nogil:
    """On [0, 1], by Newton's method on the recurrence. NumPy's would slow every import."""
    cdef double x, value, previous, slope
    cdef int i, j, _
    for i in range(n):
        x = cos(M_PI * (i + 0.75) / (n + 0.5))
        for _ in range(5):
            value, previous = x, 1
            for j in range(2, n + 1):
                value, previous = ((2 * j - 1) * x * value - (j - 1) * previous) / j, value
            slope = n * (x * value - previous) / (square(x) - 1)
            x -= value / slope
        nodes[i], weights[i] = 0.5 * (1 + x), 1 / ((1 - square(x)) * square(slope))


set_legendre_rule(OWEN_X, OWEN_W, OWEN_NODES)


cdef double owen_integral(double h, double first, double last) noexcept nogil:
    """Of exp(-h**2 (x**2 - first**2) / 2) / (1 + x**2) over (first, last), with x = sinh(u)."""
    cdef double grown, x, total = 0, low = asinh(first), length = asinh(last) - low
    cdef int i
    for i in range(OWEN_NODES):
        grown = exp(low + length * OWEN_X[i])
        x = 0.5 * (grown - 1 / grown)
        total += OWEN_W[i] * exp(-0.5 * square(h) * (x - first) * (x + first)) / (grown - x)
    return length * total


cdef double log_thin_tail(double h, double slant) noexcept nogil:
    """Below -h, for a positive slant: twice Owen's (1956) T from the slant to infinity."""
    cdef double owen, far = h * slant
    if far < 1 and slant > 1:
        # Owen's reflection turns a long, flat integral into a short one.
        owen = exp(-0.5 * square(far)) * owen_integral(far, 0, 1 / slant) / M_PI
        return log(owen - erf(h / sqrt(2)) * exp(log_normal_tail(far)))
    if h < 1 and slant <= 1:
        owen = exp(-0.5 * square(h)) * owen_integral(h, 0, slant) / M_PI
        return log(exp(log_normal_tail(h)) - owen)
    owen = owen_integral(h, slant, hypot(slant, sqrt(2 * OWEN_DECAY) / h))
    return log(owen / M_PI) - 0.5 * (square(h) + square(far))


cdef inline double mean_shift(double slant) noexcept nogil:
    """Of the mean from the location, in scales."""
    return sqrt(M_2_PI) * slant / hypot(1, slant)


cdef void set_slant(double* theta, double sd, double slant) noexcept nogil:
    theta[SCALE], theta[SHAPE] = sd / sqrt(1 - square(mean_shift(slant))), slant


cdef class SkewNormalLaw(Law):
    def __init__(self):
        self.scipy_name, self.of_locations, self.can_collapse = "skewnorm", True, True
        self.parameters[MEAN] = Parameter(IDENTITY, -INFINITY, INFINITY, 1)
        self.n_parameters, self.parameters[SCALE], self.parameters[SHAPE] = 3, LOCATION_SCALE, SLANT
        self.smooth_shape = MOST_SLANT

    cdef double width(self, const double* theta) noexcept nogil:
        return theta[SCALE] * sqrt(1 - square(mean_shift(theta[SHAPE])))

    cdef double sharpness(self, const double* theta) noexcept nogil:
        return hypot(1, theta[SHAPE])

    cdef void prepare(self, Member* member) noexcept nogil:
        cdef Jet scale = self.variable(member, SCALE), slant = self.variable(member, SHAPE)
        cdef Jet delta = times(slant, power_of(shifted(times(slant, slant), 1), -0.5))
        cdef Jet location = affine(times(scale, delta), -sqrt(M_2_PI), self.variable(member, MEAN))
        standardise(member, location, scale)
        member.terms[2] = times(slant, member.terms[0])
        member.terms[3] = times(slant, member.terms[1])
        member.terms[4] = shifted(scaled(log_of(scale), -1), M_LN2 - LOG_ROOT_TAU)

    cdef Jet log_density(self, const Member* member, double t) noexcept nogil:
        cdef Jet z = standardised(member, t)
        cdef Jet y = affine(member.terms[2], t - member.origin, member.terms[3])
        cdef Jet out = plus(chain(z, -0.5 * square(z.value), -z.value, -1), member.terms[4])
        cdef double log_cdf, hazard
        if y.value > CERTAIN:
            return out
        log_cdf = log_normal_tail(-y.value)
        if -y.value > MILLS_FROM:
            hazard = 1 / mills_ratio(-y.value)
            return plus(out, chain(y, log_cdf, hazard, 1 / square(y.value) - 1))
        hazard = exp(-0.5 * square(y.value) - LOG_ROOT_TAU - log_cdf)
        return plus(out, chain(y, log_cdf, hazard, -hazard * (y.value + hazard)))

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        cdef double z = (x - theta[MEAN]) / theta[SCALE] + mean_shift(theta[SHAPE])
        cdef double h = min(fabs(z), FARTHEST_WIDTHS), slant = fabs(theta[SHAPE])
        cdef double both = M_LN2 + log_normal_tail(h)
        if (z < 0) == (theta[SHAPE] > 0):
            return from_near_tail(log_thin_tail(h, slant), z >= 0)
        # The two tails at one distance from the location add up to those of a Gaussian.
        if h * slant < CERTAIN:
            both += log1p(-exp(log_thin_tail(h, slant) - both))
        return from_near_tail(both, z >= 0)

    cdef void start(self, const Cluster* cluster, double* theta) noexcept nogil:
        """By the method of moments."""
        cdef double ratio = square(cbrt(2 * cluster.skewness / (4 - M_PI)))
        cdef double delta_squared = ratio / (1 + ratio) / M_2_PI
        cdef double slant = sqrt(delta_squared / max(1 - delta_squared, 1e-9))
        theta[MEAN] = cluster.mean
        set_slant(
            theta, cluster.sd, copysign(clamp(slant, LEAST_SLANT, MOST_SLANT), cluster.skewness)
        )

    cdef bint reshape(self, double* theta, int way) noexcept nogil:
        """Leaning the other way; then with a sharp edge on either side, as at a bound."""
        cdef double slant = -CLEAR_SLANT if way == 0 else -SHARP_SLANT if way == 1 else SHARP_SLANT
        set_slant(theta, self.width(theta), slant * copysign(1, theta[SHAPE]))
        return way < 3

    def to_parameters(self, mean, scale, shape):
        shift = np.sqrt(2 / np.pi) * shape / np.hypot(1, shape)
        return {"a": shape, "loc": mean - scale * shift, "scale": scale}

    def to_theta(self, *, a, loc, scale):
        return loc + scale * (np.sqrt(2 / np.pi) * a / np.hypot(1, a)), scale, a
