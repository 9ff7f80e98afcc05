# Successes in a fixed number of trials.

from libc.math cimport exp, lgamma, log1p

from .._base.numeric cimport clamp, square, times_log


cdef class BinomialLaw(CountLaw):
    def __init__(self, trials):
        self.high = self.mean_per_atom = trials
        self.quadratic, self.identifiable_order = -1 / self.high, (trials + 1) // 2

    cdef double dispersion(self, double mean) noexcept nogil:
        return max(1 - mean / self.high, 0.0)

    cdef double log_density(self, double t, double mean, double sigma) noexcept nogil:
        cdef double trials = self.high
        cdef double failures = (trials - t) * log1p(-mean / trials) if t < trials else 0
        cdef double ways = lgamma(trials + 1) - lgamma(t + 1) - lgamma(trials - t + 1)
        return ways + times_log(t, mean / trials) + failures

    cdef Tails tails(self, double t, double mean) noexcept nogil:
        return beta_tails(self.high - t, t + 1, self.dispersion(mean), mean / self.high)

    cdef double moved(self, double mean, double move) noexcept nogil:
        cdef double grown = exp(clamp(move / square(self.sd(mean, 0)), -3, 3))
        return mean * (grown / (1 + (grown - 1) * mean / self.high))

    cdef double bend(self, double mean) noexcept nogil:
        return 0

    def check_atoms(self, low, high, name, family):
        if not 0 <= low <= high <= 1:
            raise ValueError(
                f"{name} must lie in [0, 1] for {family}, whose atoms are probabilities"
            )

    def distribution(self, atoms):
        from scipy.stats import binom

        return binom(int(self.high), atoms)

    def draw(self, atoms, rng):
        return rng.binomial(int(self.high), atoms)
