# The families whose variance is a quadratic in their mean (Morris 1982). Their moments can be
# fitted, and their likelihood has an M step in closed form and a tuned vector loop.

from libc.math cimport INFINITY, NAN, exp, fabs, sqrt

from .._base.numeric cimport clamp, square


cdef inline void add_flux(
    MomentLaw law, double t, int sign, double mean, double log_mass, double* moments
) noexcept nogil:
    """With a quadratic variance, an interval's moments follow from the density at its ends."""
    cdef double sd = law.sd(mean, 0), density = exp(law.log_pdf(t, mean, 0) - log_mass)
    cdef double flux = sign * mean / sd * law.dispersion(t) * density
    moments[1] += flux
    moments[2] += flux * (law.dispersion(mean) + t - mean) / sd


cdef class MomentLaw(Law):
    def __cinit__(self):
        self.power = 1

    cdef double dispersion(self, double mean) noexcept nogil:
        """The variance over the mean, leaving out any sigma."""
        return self.linear + self.quadratic * mean

    cdef double sd(self, double mean, double sigma) noexcept nogil:
        return sqrt(mean) * sqrt(self.dispersion(mean))

    cdef double natural_gap(self, double a, double b) noexcept nogil:
        """The natural parameter at mean a, less that at mean b."""
        return NAN

    cdef double divergence(self, double a, double b) noexcept nogil:
        """The Kullback-Leibler divergence from the member of mean a to that of mean b."""
        return NAN

    cdef double deviations(self, double t, double mean, double sigma) noexcept nogil:
        """How far out t lies, as the number of Gaussian standard deviations that is as rare."""
        return sqrt(2 * fabs(self.divergence(t, mean)))

    cdef double log_pdf(self, double t, double mean, double sigma) noexcept nogil:
        """The value alone of `log_density`."""
        return NAN

    cdef double bend(self, double mean) noexcept nogil:
        """How fast steps of the mean part from those of the natural parameter, per width."""
        return -self.quadratic * self.sd(mean, 0) / self.dispersion(mean)

    cdef double interval_moments(
        self, const double* theta, double low, double high, double* moments
    ) noexcept nogil:
        """Returns `log_mass`, and sets moments 0 to 4 there of u = (t - mean) / width.

        Only a family with a SCALE needs those above 2.
        """
        cdef double log_mass = Law.log_mass(self, theta, low, high)
        moments[0], moments[1], moments[2], moments[3], moments[4] = 1, 0, 1, 0, 0
        if log_mass > -INFINITY and low > -self.discrete:
            add_flux(self, low, 1, theta[MEAN], log_mass, moments)
        if log_mass > -INFINITY and high < self.high:
            add_flux(self, high, -1, theta[MEAN], log_mass, moments)
        return log_mass

    cdef Jet from_powers(self, const double* theta, const double* powers) noexcept nogil:
        """What `add_density` would sum, from the sums of u to the powers 0 to 4."""
        cdef Jet out = constant(powers[0])
        out.first[MEAN] = powers[1]
        out.second[0] = powers[2] - powers[0] + self.bend(theta[MEAN]) * powers[1]
        return out

    cdef double width(self, const double* theta) noexcept nogil:
        return self.sd(theta[MEAN], theta[SCALE])

    cdef Jet log_density(self, const Member* member, double t) noexcept nogil:
        cdef double u = min((t - member.theta[MEAN]) / member.width, FARTHEST_WIDTHS)
        cdef Jet out = constant(self.log_pdf(t, member.theta[MEAN], 0))
        out.first[MEAN], out.second[0] = u, self.bend(member.theta[MEAN]) * u - 1
        return out

    cdef Jet enclose(self, const Member* member, double low, double high) noexcept nogil:
        cdef double moments[5]
        cdef double log_mass = self.interval_moments(member.theta, low, high, moments)
        cdef Jet total = self.from_powers(member.theta, moments)
        return chain(total, log_mass, 1, -1)

    cdef double em_step(
        self, double* theta, double width, const double* score, double low, double high
    ) noexcept nogil:
        cdef double second = score[SCALE] + 1
        cdef double shift = clamp(
            score[MEAN], (low - theta[MEAN]) / width, (high - theta[MEAN]) / width
        )
        theta[MEAN] += width * shift
        # After a long move the scatter cancels; the bounds leave the next step a start.
        return max(second - shift * (2 * score[MEAN] - shift), 1e-14 * second, square(1e-8))

    def moment_order(self, int k):
        return 2 * k * self.power
