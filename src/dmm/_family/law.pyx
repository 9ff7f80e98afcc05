# What every family of components provides. Each has a variance that is a quadratic in its mean.

from libc.math cimport INFINITY, NAN, exp, fabs, floor, isfinite, sqrt

from .._base.numeric cimport clamp, square
from .._base.sizes cimport MAX_K

import numpy as np
from .components import Components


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
