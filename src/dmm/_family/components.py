"""The component distributions of a mixture, evaluated side by side."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.types import Array, Floats
from .count_quantiles import search_counts

if TYPE_CHECKING:
    from .native import Law

# Below this, SciPy's tail probabilities begin to lose digits to underflow.
_UNDERFLOWING = 1e-250
# The width that stands for a point mass, as a share of the narrowest other: below rounding.
_NO_WIDTH = 2.0**-60


class Components:
    """Methods take a column of values, and return one column for each component."""

    def __init__(self, law: Law, atoms: Floats) -> None:
        self.law, self.atoms, self.means = law, atoms, atoms * law.mean_per_atom
        self.sigmas: Floats = np.zeros(len(atoms))
        self.discrete, self.support = law.discrete, (float(np.floor(law.low)), law.high)

    @property
    def is_spike(self) -> Array:
        """Which components are point masses of a continuous family."""
        return np.zeros(len(self.atoms), bool)

    def frozen(self) -> Any:
        return self.law.distribution(self.atoms)

    def draw(self, labels: Array, rng: np.random.Generator) -> Array:
        return np.asarray(self.law.draw(self.atoms[labels], rng))

    def to_scipy(self) -> list[Any]:
        return [self.law.to_scipy(atom) for atom in self.atoms]

    def log_density(self, x: Floats) -> Floats:
        return self.law.log_densities(x[:, 0], self.means, self.sigmas)

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(self.frozen().cdf(x))

    def sf(self, x: Floats) -> Floats:
        return np.asarray(self.frozen().sf(x))

    def ppf(self, q: Floats) -> Floats:
        """For `q` strictly between 0 and 1."""
        frozen = self.frozen()
        if not self.discrete:
            return np.asarray(frozen.ppf(q))
        return search_counts(frozen.cdf, q, self._rough_quantiles(q))

    def _rough_quantiles(self, q: Floats) -> Floats:
        """Of counts, by the Cornish-Fisher expansion to the skewness."""
        from scipy.special import ndtri

        z, excess = ndtri(q), self.law.quadratic * self.means
        sd = np.sqrt(self.means) * np.sqrt((1 + excess).clip(0))
        return np.asarray(self.means - 0.5 + sd * z + (1 + 2 * excess) * (z * z - 1) / 6)

    def log_masses(self, edges: Floats) -> Floats:
        """The log probability above each of a column of ascending edges, up to the next."""
        below, above = self.cdf(edges), self.sf(edges)
        masses = np.where(below[1:] < 0.5, np.diff(below, axis=0), -np.diff(above, axis=0))
        with np.errstate(divide="ignore"):
            logs: Floats = np.log(masses.clip(0))
        ends = np.floor(edges[:, 0]) if self.discrete else edges[:, 0]
        for i, j in np.argwhere((masses < _UNDERFLOWING) & ~self.is_spike).tolist():
            logs[i, j] = self.law.log_mass(ends[i], ends[i + 1], self.means[j], self.sigmas[j])
        return logs

    def moments(self, order: int) -> Floats:
        """E[X**order] of each component, from p[r+1] = mean * p[r] + variance * p[r]'."""
        from numpy.polynomial import Polynomial

        def moment(mean: float, sigma: float) -> Any:
            p = Polynomial([1.0])
            variance = Polynomial([sigma**2, self.law.linear, self.law.quadratic])
            for _ in range(order):
                p = Polynomial([0.0, 1.0]) * p + variance * p.deriv()
            return p(mean)

        return np.array(list(map(moment, self.means, self.sigmas)))


class Gaussians(Components):
    def __init__(self, law: Law, means: Floats, sigmas: Floats) -> None:
        super().__init__(law, means)
        self.sigmas = sigmas

    @property
    def is_spike(self) -> Array:
        return np.equal(self.sigmas, 0)

    def frozen(self) -> Any:
        from scipy.stats import norm

        return norm(self.means, self.sigmas)

    def _below(self, x: Floats, sign: int) -> Floats:
        """Several times quicker than SciPy's distribution object."""
        from scipy.special import ndtr

        with np.errstate(over="ignore"):
            return np.asarray(ndtr((x - self.means) / (sign * self.sigmas)))

    def cdf(self, x: Floats) -> Floats:
        return self._below(x, 1)

    def sf(self, x: Floats) -> Floats:
        return self._below(x, -1)

    def draw(self, labels: Array, rng: np.random.Generator) -> Array:
        x: Array = rng.standard_normal(len(labels))
        x *= self.sigmas[labels]
        x += self.means[labels]
        return x

    def to_scipy(self) -> list[Any]:
        from .scipy_components import Normal

        return [Normal(mu=m, sigma=s) for m, s in zip(self.means, self.sigmas, strict=True)]


class PointMasses(Gaussians):
    """Gaussians of zero width."""

    def log_density(self, x: Floats) -> Floats:
        return np.where(x == self.means, math.inf, -math.inf)

    def cdf(self, x: Floats) -> Floats:
        return (x >= self.means).astype(np.float64)

    def sf(self, x: Floats) -> Floats:
        return 1 - self.cdf(x)

    def to_scipy(self) -> list[Any]:
        raise ValueError("a mixture of zero width has no density, so SciPy cannot represent it")


class SpikedGaussians(Gaussians):
    """Point masses beside Gaussians of positive width.

    Densities are taken against length plus a unit at each point mass. So at such a value the point
    mass has density 1, and the others have none.
    """

    def __init__(self, law: Law, means: Floats, sigmas: Floats) -> None:
        super().__init__(law, means, sigmas)
        self.smooth = Gaussians(law, means[~self.is_spike], sigmas[~self.is_spike])
        self.spikes = PointMasses(law, means[self.is_spike], sigmas[self.is_spike])

    def _join(self, smooth: Floats, spikes: Floats) -> Floats:
        out = np.empty((*smooth.shape[:-1], len(self.means)))
        out[..., ~self.is_spike], out[..., self.is_spike] = smooth, spikes
        return out

    def log_density(self, x: Floats) -> Floats:
        hits = x == self.spikes.means
        smooth = np.where(hits.any(axis=1, keepdims=True), -math.inf, self.smooth.log_density(x))
        return self._join(smooth, np.where(hits, 0, -math.inf))

    def cdf(self, x: Floats) -> Floats:
        return self._join(self.smooth.cdf(x), self.spikes.cdf(x))

    def sf(self, x: Floats) -> Floats:
        return self._join(self.smooth.sf(x), self.spikes.sf(x))

    def ppf(self, q: Floats) -> Floats:
        return self._join(self.smooth.ppf(q), self.spikes.means)

    def to_scipy(self) -> list[Any]:
        from .scipy_components import PointMass

        width = max(_NO_WIDTH * self.smooth.sigmas.min(), np.finfo(float).tiny)
        smooth = iter(self.smooth.to_scipy())
        return [
            PointMass(mu=mean, sigma=width) if is_spike else next(smooth)
            for mean, is_spike in zip(self.means, self.is_spike, strict=True)
        ]


def gaussians(law: Law, means: Floats, sigma: float | Floats) -> Gaussians:
    sigmas = np.full(len(means), sigma, dtype=np.float64)
    kind = Gaussians if sigmas.all() else SpikedGaussians if sigmas.any() else PointMasses
    return kind(law, means, sigmas)
