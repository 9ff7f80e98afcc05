# What every family of components provides. Each has a variance that is a quadratic in its mean.

from libc.math cimport INFINITY, NAN, exp, expm1, fabs, floor, isfinite, log, sqrt

from .._base.native cimport MAX_K
from .._base.numeric cimport clamp, square

import numpy as np
from .components import Components

# The polynomials orthogonal under the member of mean mu obey
#     Q[j+1] = (x - diagonal(j)) Q[j] - coupling(j) Q[j-1],
# and at mu = 0 their expectation under any other mean t is t**j * gain(1) * ... * gain(j).


cdef inline void add_flux(
    Law law, double t, int sign, double mean, double sd, double log_mass, double* moments
) noexcept nogil:
    """With a quadratic variance, an interval's moments follow from the density at its ends."""
    cdef double flux = sign * mean / sd * law.dispersion(t) * exp(
        law.log_density(t, mean, 0) - log_mass
    )
    moments[1] += flux
    moments[2] += flux * (law.dispersion(mean) + t - mean) / sd


cdef class Law:
    """The distribution of t = sample**power within one component, as a function of its mean."""

    def __cinit__(self):
        self.power, self.mean_per_atom, self.identifiable_order = 1, 1, MAX_K
        self.low, self.high = -INFINITY, INFINITY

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

    cdef double log_density(self, double t, double mean, double sigma) noexcept nogil:
        """That of the sample, at a finite t in the support."""
        return NAN

    cdef Tails tails(self, double t, double mean) noexcept nogil:
        """At and below t, and above it, for a t inside the support."""
        return Tails(NAN, NAN)

    cdef double enclose(
        self, double low, double high, double mean, double sd, double* moments
    ) noexcept nogil:
        """The log probability of a sample in (low, high], and moments there of (t - mean) / sd.

        It sets moments 0 to 4, but only a family with a sigma needs those above 2.
        """
        cdef Tails below = Tails(-INFINITY, 0), above = Tails(0, -INFINITY)
        cdef bint has_low = low > -self.discrete, has_high = high < self.high
        cdef double log_mass
        if has_low:
            below = self.tails(low, mean)
        if has_high:
            above = self.tails(high, mean)
        if above.lower < below.upper:
            log_mass = above.lower + log(-expm1(below.lower - above.lower))
        else:
            log_mass = below.upper + log(-expm1(above.upper - below.upper))
        moments[0], moments[1], moments[2], moments[3], moments[4] = 1, 0, 1, 0, 0
        if not log_mass > -INFINITY:
            return -INFINITY
        if has_low:
            add_flux(self, low, 1, mean, sd, log_mass, moments)
        if has_high:
            add_flux(self, high, -1, mean, sd, log_mass, moments)
        return log_mass

    cdef double evened(self, double t) noexcept nogil:
        """t on a scale where all components are about equally wide."""
        return log(max(t, 1e-300))

    cdef double unevened(self, double key) noexcept nogil:
        return exp(key)

    cdef double moved(self, double mean, double move) noexcept nogil:
        """The mean after a step that is `move` to first order, and stays in the domain."""
        return mean * exp(clamp(move / mean, -3, 3))

    cdef double bend(self, double mean) noexcept nogil:
        """How fast such steps part from those of the natural parameter, per standard deviation."""
        return -self.quadratic * self.sd(mean, 0) / self.dispersion(mean)

    def moment_order(self, int k):
        return needed_order(self, k)

    def log_densities(self, x, means, sigmas):
        """A row for each of the samples x, and a column for each component."""
        cdef const double[:] samples = x, centres = means, widths = sigmas
        cdef Py_ssize_t i, j
        cdef double t
        result = np.full((len(samples), len(centres)), -INFINITY)
        cdef double[:, ::1] out = result
        with nogil:
            for i in range(samples.shape[0]):
                t = square(samples[i]) if self.power == 2 else samples[i]
                # A pole at zero belongs to the density, though no sample may lie on it.
                if not isfinite(t) or t > self.high or t < floor(self.low):
                    continue
                if not self.discrete or t == floor(t):
                    for j in range(centres.shape[0]):
                        out[i, j] = self.log_density(t, centres[j], widths[j])
        return result

    def log_mass(self, double low, double high, double mean, double sigma):
        """The log probability of a sample in (low, high], even where that underflows."""
        cdef double moments[5]
        return self.enclose(low, high, mean, self.sd(mean, sigma), moments)

    def components(self, atoms, sigma):
        return Components(self, atoms)

    def check_atoms(self, low, high, name, family):
        """Atoms from `low` to `high` must be in the domain, or on its edge."""
        if low < 0:
            raise ValueError(f"{name} must be positive for {family}, but reaches {low}")

    def distribution(self, atoms):
        """A frozen SciPy distribution whose parameters are arrays."""
        raise NotImplementedError

    def draw(self, atoms, rng):
        """One sample for each atom."""
        raise NotImplementedError

    def to_scipy(self, atom):
        raise ValueError("scipy.stats.Mixture takes continuous components only")
