# A family of components, as the likelihood sees it.
#
# A family declares its parameters and writes `width`, `prepare`, `log_density` and `tails`, with
# `to_parameters` and `to_theta` for SciPy's names. Everything else has a default.

from libc.math cimport (
    INFINITY, NAN, asinh, ceil, exp, expm1, fabs, floor, isfinite, log, sinh, sqrt,
)
from libc.string cimport memcpy

from .._base.native cimport MAX_K, MAX_PARAMETERS
from .._base.numeric cimport clamp, square

import numpy as np

# The most that one step may change the unconstrained form of a mean, and of another parameter.
cdef double LONGEST_MEAN_STEP = 3, LONGEST_STEP = 1
# While the log density has a first and a second difference below these across an interval, the
# three-point Gauss rule gives its probability to nine digits.
cdef double GENTLE_SLOPE = 0.15, GENTLE_BEND = 0.003
# Where the rule is this near the true log probability, its derivatives are used too.
cdef double RULE_ERROR = 2e-6
# So they are below this log probability, where other components nearly always take the cell.
cdef double REMOTE = -40
# The step of central differences, which balances their truncation error against rounding.
cdef double DIFFERENCE_STEP = 3e-4
# For a scale in the units of the cells, which span about 1. Its square must not underflow.
cdef Parameter LOCATION_SCALE = Parameter(LOG, 1e-140, 1e3, 2)


cdef double logarithmic_step(double value, double step, double longest) noexcept nogil:
    return value * exp(clamp(step, -longest, longest))


cdef bint gauss_rule(
    Law law, const Member* member, double low, double high, Jet* out
) noexcept nogil:
    """Integrate the density at three points; for counts, by Gram's rule. Returns if it is exact."""
    cdef double size = high - low, middle = 0.5 * (low + high + law.discrete)
    cdef double reach = sqrt(max(3 * square(size) - 7 * law.discrete, 0.0) / 20)
    cdef double outer = (square(size) - law.discrete) / (24 * square(reach)) if reach else 0
    cdef Jet below = law.log_density(member, middle - reach), at = law.log_density(member, middle)
    cdef Jet above = law.log_density(member, middle + reach), total = constant(0)
    cdef double peak = max(below.value, at.value, above.value)
    add_density(&total, &below, outer * exp(below.value - peak))
    add_density(&total, &at, (1 - 2 * outer) * exp(at.value - peak))
    add_density(&total, &above, outer * exp(above.value - peak))
    out[0] = log_of_sum(&total, peak + log(total.value * size))
    return (law.discrete and size <= 3) or (
        fabs(above.value - below.value) < GENTLE_SLOPE
        and fabs(above.value + below.value - 2 * at.value) < GENTLE_BEND
    )


cdef double nearby_log_mass(
    Law law, const Member* member, double low, double high, int p, int q, double step
) noexcept nogil:
    """After a step in parameters p and q, which may be the same one."""
    cdef double theta[MAX_PARAMETERS]
    cdef double steps[MAX_PARAMETERS]
    cdef int i
    for i in range(MAX_PARAMETERS):
        theta[i], steps[i] = member.theta[i], step * (i == p or i == q)
    law.move(theta, member.width, steps)
    return law.log_mass(theta, low, high)


cdef Jet by_differences(
    Law law, const Member* member, double low, double high, double log_mass
) noexcept nogil:
    """Few distribution functions have derivatives in closed form."""
    cdef double behind, h = DIFFERENCE_STEP / law.sharpness(member.theta)
    cdef double ahead[MAX_PARAMETERS]
    cdef Jet out = constant(log_mass)
    cdef int p, q
    for p in range(law.n_parameters):
        ahead[p] = nearby_log_mass(law, member, low, high, p, p, h) - log_mass
        behind = nearby_log_mass(law, member, low, high, p, p, -h) - log_mass
        if not isfinite(ahead[p] + behind):
            return constant(log_mass)
        out.first[p] = (ahead[p] - behind) / (2 * h)
        out.second[triangle_index(p, p)] = (ahead[p] + behind) / square(h)
        for q in range(p):
            out.second[triangle_index(p, q)] = (
                nearby_log_mass(law, member, low, high, p, q, h) - log_mass - ahead[p] - ahead[q]
            ) / square(h)
    return out


cdef class Law:
    def __cinit__(self):
        self.mean_per_atom, self.identifiable_order = 1, MAX_K
        self.low, self.high, self.smooth_shape = -INFINITY, INFINITY, INFINITY
        self.n_parameters, self.parameters[MEAN] = 1, Parameter(LOG, 0, INFINITY, 1)

    cdef double width(self, const double* theta) noexcept nogil:
        """About the standard deviation: one over the root of the information on the MEAN."""
        return NAN

    cdef void prepare(self, Member* member) noexcept nogil:
        """Given its theta and its width, fill in the rest as `log_density` wants it."""

    cdef Jet log_density(self, const Member* member, double t) noexcept nogil:
        """Of a sample in the support whose statistic is t."""
        return constant(NAN)

    cdef Tails tails(self, const double* theta, double x) noexcept nogil:
        """At and below x, and above it, for an x inside the support."""
        return Tails(NAN, NAN)

    cdef void start(self, const Cluster* cluster, double* theta) noexcept nogil:
        """A member near the best for these cells. Its SCALE is 0 if they have no spread."""
        theta[MEAN], theta[SCALE], theta[SHAPE] = cluster.mean, 1, 0
        theta[SCALE] = self.scale_for(theta, cluster.sd)

    cdef bint reshape(self, double* theta, int way) noexcept nogil:
        """Give a member a shape that an ascent would not reach. False past the last way."""
        return False

    cdef double scale_for(self, const double* theta, double width) noexcept nogil:
        """The SCALE that gives a member this width."""
        return theta[SCALE] * (width / self.width(theta))

    cdef double centre(self, const double* theta) noexcept nogil:
        """A typical sample."""
        return theta[MEAN]

    cdef double detail(self, const double* theta) noexcept nogil:
        """The distance between typical samples over which the density changes much."""
        return self.width(theta)

    cdef double sharpness(self, const double* theta) noexcept nogil:
        """How many times finer than that the density's steepest edge is."""
        return 1

    cdef double statistic(self, double x) noexcept nogil:
        """The function of a sample whose expectation is the MEAN."""
        return x

    cdef double sample_at(self, double t) noexcept nogil:
        """A sample whose statistic is t."""
        return t

    cdef double stabilised(self, double t) noexcept nogil:
        """t on a scale where members of one SCALE are about equally wide."""
        return t if self.of_locations else log(max(t, 1e-300))

    cdef double unstabilised(self, double key) noexcept nogil:
        return key if self.of_locations else exp(key)

    cdef Jet variable(self, const Member* member, int p) noexcept nogil:
        """Parameter p as a jet. A unit step moves the MEAN by one width, to first order."""
        cdef double value = member.theta[p], slope = value, bend = 1 / value
        cdef Link link = self.parameters[p].link
        cdef Jet out = constant(value)
        if link == IDENTITY:
            slope, bend = 1, 0
        elif link == LOGIT:
            bend -= 1 / (ceil(self.high) - value)
        elif link == ASINH:
            slope, bend = sqrt(1 + square(value)), value / (1 + square(value))
        out.first[p] = slope = member.width if p == MEAN else slope
        out.second[triangle_index(p, p)] = slope * (slope * bend)
        return out

    cdef void move(self, double* theta, double width, const double* step) noexcept nogil:
        """Take a step in the unconstrained forms, scaled as in `variable`."""
        cdef double rest, grown, mean = theta[MEAN], shift = width * step[MEAN]
        cdef int p
        if self.parameters[MEAN].link == IDENTITY:
            theta[MEAN] += shift
        elif self.parameters[MEAN].link == LOG:
            theta[MEAN] = logarithmic_step(mean, shift / mean, LONGEST_MEAN_STEP)
        else:
            rest = 1 - mean / ceil(self.high)
            grown = logarithmic_step(1, shift / (mean * rest), LONGEST_MEAN_STEP)
            theta[MEAN] = mean * (grown / (rest + grown * (1 - rest)))
        for p in range(SCALE, self.n_parameters):
            if self.parameters[p].link == ASINH:
                theta[p] = sinh(asinh(theta[p]) + clamp(step[p], -LONGEST_STEP, LONGEST_STEP))
            elif step[p]:
                theta[p] = logarithmic_step(theta[p], step[p], LONGEST_STEP)

    cdef double cdf(self, const double* theta, double x) noexcept nogil:
        return exp(tails_anywhere(self, theta, x).lower)

    cdef double log_mass(self, const double* theta, double low, double high) noexcept nogil:
        """The log probability of a sample in (low, high], from the nearer tail."""
        cdef Tails below = tails_anywhere(self, theta, low)
        cdef Tails above = tails_anywhere(self, theta, high)
        cdef double value
        if above.lower < below.upper:
            value = above.lower + log(-expm1(below.lower - above.lower))
        else:
            value = below.upper + log(-expm1(above.upper - below.upper))
        return value if value > -INFINITY else -INFINITY

    cdef Jet enclose(self, const Member* member, double low, double high) noexcept nogil:
        """`log_mass` with its derivatives."""
        cdef Jet rule = constant(NAN)
        cdef double log_mass
        if isfinite(high - low) and gauss_rule(self, member, low, high, &rule):
            return rule
        log_mass = self.log_mass(member.theta, low, high)
        if fabs(log_mass - rule.value) < RULE_ERROR or -INFINITY < rule.value < log_mass < REMOTE:
            rule.value = log_mass
            return rule
        return by_differences(self, member, low, high, log_mass)

    cdef double em_step(
        self, double* theta, double width, const double* score, double low, double high
    ) noexcept nogil:
        """Move the MEAN within bounds, and return a factor for the square of the SCALE.

        `score` is the mean over the member's share of the data. With no M step in closed form,
        this is a short step of Fisher scoring, as in Lange's (1995) EM gradient algorithm.
        """
        cdef double step[MAX_PARAMETERS]
        step[MEAN], step[SCALE], step[SHAPE] = clamp(score[MEAN], -1, 1), 0, 0
        self.move(theta, width, step)
        theta[MEAN] = clamp(theta[MEAN], low, high)
        return clamp(1 + score[SCALE] - square(score[MEAN]), 0.5, 2)

    def moment_order(self, int k):
        """The highest power of the samples that a fit of k components needs."""
        return 2

    def to_parameters(self, mean, scale, shape):
        """SciPy's parameters by name, from arrays of theta."""
        raise NotImplementedError

    def to_theta(self, **parameters):
        """The inverse of `to_parameters`. Parts of theta that the family lacks may be left out."""
        raise NotImplementedError

    def widths(self, const double[:, ::1] theta):
        return np.array([self.width(&theta[j, 0]) for j in range(theta.shape[0])])

    def log_densities(self, const double[:] x, const double[:, ::1] theta):
        """A row for each sample, and a column for each row of theta."""
        cdef Member member
        cdef Py_ssize_t i, j
        cdef double t
        result = np.full((x.shape[0], theta.shape[0]), -INFINITY)
        cdef double[:, ::1] out = result
        with nogil:
            for j in range(theta.shape[0]):
                memcpy(member.theta, &theta[j, 0], sizeof(member.theta))
                member.width = self.width(member.theta)
                self.prepare(&member)
                for i in range(x.shape[0]):
                    t = self.statistic(x[i])
                    # A pole on the edge belongs to the density, though no sample may lie on it.
                    if not (isfinite(t) and floor(self.low) <= t <= ceil(self.high)):
                        continue
                    if not self.discrete or t == floor(t):
                        out[i, j] = self.log_density(&member, t).value
        return result

    def log_masses(self, const double[:] low, const double[:] high, const double[:, ::1] theta):
        """Likewise, the log probability of each interval (low, high], even where it underflows."""
        cdef Py_ssize_t i, j
        result = np.empty((min(low.shape[0], high.shape[0]), theta.shape[0]))
        cdef double[:, ::1] out = result
        with nogil:
            for i in range(out.shape[0]):
                for j in range(out.shape[1]):
                    out[i, j] = self.log_mass(&theta[j, 0], low[i], high[i])
        return result


cdef Tails tails_anywhere(Law law, const double* theta, double x) noexcept nogil:
    if x <= floor(law.low) - law.discrete:
        return Tails(-INFINITY, 0)
    return Tails(0, -INFINITY) if x >= ceil(law.high) else law.tails(theta, x)
