# Gaussians. SCALE is sigma.

from libc.math cimport INFINITY, M_SQRT1_2, erfc, fabs, log

from .._base.numeric cimport clamp, square


cdef class GaussianLaw(MomentLaw):
    def __init__(self):
        self.scipy_name, self.of_locations, self.can_collapse = "norm", True, True
        self.parameters[MEAN] = Parameter(IDENTITY, -INFINITY, INFINITY, 1)
        self.n_parameters, self.parameters[SCALE] = 2, LOCATION_SCALE

    cdef double sd(self, double mean, double sigma) noexcept nogil:
        return sigma

    cdef double width(self, const double* theta) noexcept nogil:
        return theta[SCALE]

    cdef double deviations(self, double t, double mean, double sigma) noexcept nogil:
        return fabs(t - mean) / sigma

    cdef double log_pdf(self, double t, double mean, double sigma) noexcept nogil:
        return -0.5 * square((t - mean) / sigma) - LOG_ROOT_TAU - log(sigma)

    cdef void prepare(self, Member* member) noexcept nogil:
        member.origin = -LOG_ROOT_TAU - log(member.width)

    cdef Jet log_density(self, const Member* member, double t) noexcept nogil:
        cdef double u = (t - member.theta[MEAN]) / member.width
        cdef Jet out = constant(member.origin - 0.5 * square(u))
        u = clamp(u, -FARTHEST_WIDTHS, FARTHEST_WIDTHS)
        out.first[MEAN], out.first[SCALE] = u, square(u) - 1
        out.second[0], out.second[1], out.second[2] = -1, -2 * u, -2 * square(u)
        return out

    cdef double cdf(self, const double* theta, double x) noexcept nogil:
        return 0.5 * erfc((theta[MEAN] - x) / theta[SCALE] * M_SQRT1_2)

    cdef double interval_moments(
        self, const double* theta, double low, double high, double* moments
    ) noexcept nogil:
        cdef double mean = theta[MEAN], sigma = theta[SCALE]
        return enclose_normal((low - mean) / sigma, (high - mean) / sigma, moments)

    cdef double log_mass(self, const double* theta, double low, double high) noexcept nogil:
        cdef double moments[5]
        return self.interval_moments(theta, low, high, moments)

    cdef Jet from_powers(self, const double* theta, const double* powers) noexcept nogil:
        cdef Jet out = constant(powers[0])
        out.first[MEAN], out.first[SCALE] = powers[1], powers[2] - powers[0]
        out.second[0], out.second[1] = powers[2] - powers[0], powers[3] - 3 * powers[1]
        out.second[2] = powers[4] - 4 * powers[2] + powers[0]
        return out

    def to_parameters(self, mean, scale, shape):
        return {"loc": mean, "scale": scale}

    def to_theta(self, *, loc, scale):
        return loc, scale


GAUSSIAN = GaussianLaw()
