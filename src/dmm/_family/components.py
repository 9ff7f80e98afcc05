"""The component distributions of a mixture, evaluated side by side."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from .._base.types import Array, Floats
from .count_quantiles import search_counts
from .native import GAUSSIAN, Law, MomentLaw
from .parameters import is_point_mass, parameters_of

# Below this, SciPy's tail probabilities begin to lose digits to underflow.
_UNDERFLOWING = 1e-250
# The width that stands for a point mass, as a share of the narrowest other: below rounding.
_NO_WIDTH = 2.0**-60


class Components:
    """Methods take a column of values, and return one column for each component.

    `theta` has a row of (mean, scale, shape) for each.
    """

    def __init__(self, law: Law, theta: Floats) -> None:
        self.law, self.theta, self.means = law, theta, theta[:, 0]
        self.discrete = law.discrete
        self.support = float(np.floor(law.low)), float(np.ceil(law.high))
        self.is_spike = is_point_mass(law, theta)

    @property
    def widths(self) -> Floats:
        """About the standard deviations."""
        return self.law.widths(self.theta)

    def frozen(self, labels: Array | slice = slice(None)) -> Any:
        from scipy import stats

        parameters = parameters_of(self.law, self.theta)
        return getattr(stats, self.law.scipy_name)(**{n: v[labels] for n, v in parameters.items()})

    @cached_property
    def _scipy(self) -> Any:
        """Making one takes half a millisecond."""
        return self.frozen()

    def draw(self, labels: Array, rng: np.random.Generator) -> Array:
        x = np.asarray(self.frozen(labels).rvs(len(labels), rng))
        # Rounding can put a value on an edge that the support leaves out.
        return x if self.discrete else x.clip(self.law.low, self.law.high)

    def to_scipy(self) -> list[Any]:
        from .scipy_components import distribution

        if self.discrete:
            raise ValueError("scipy.stats.Mixture takes continuous components only")
        return [distribution(self.law.scipy_name, parameters_of(self.law, t)) for t in self.theta]

    def log_density(self, x: Floats) -> Floats:
        return self.law.log_densities(x[:, 0], self.theta)

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(self._scipy.cdf(x))

    def sf(self, x: Floats) -> Floats:
        return np.asarray(self._scipy.sf(x))

    def ppf(self, q: Floats) -> Floats:
        """For `q` strictly between 0 and 1."""
        if not self.discrete:
            return np.asarray(self._scipy.ppf(q))
        return search_counts(self._scipy.cdf, q, self._rough_quantiles(q))

    def _rough_quantiles(self, q: Floats) -> Floats:
        """Of counts, by the Cornish-Fisher expansion to the skewness."""
        from scipy.special import ndtri

        z, sd = ndtri(q), self.widths
        dispersion = sd * np.divide(sd, self.means, out=np.zeros(len(sd)), where=sd > 0)
        return np.asarray(self.means - 0.5 + sd * z + (2 * dispersion - 1) * (z * z - 1) / 6)

    def log_masses(self, edges: Floats) -> Floats:
        """The log probability above each of a column of ascending edges, up to the next."""
        below, above = self.cdf(edges), self.sf(edges)
        masses = np.where(below[1:] < 0.5, np.diff(below, axis=0), -np.diff(above, axis=0))
        with np.errstate(divide="ignore"):
            logs: Floats = np.log(masses.clip(0))
        ends = np.floor(edges[:, 0]) if self.discrete else edges[:, 0]
        lost = (masses < _UNDERFLOWING) & ~self.is_spike
        rows = np.flatnonzero(lost.any(axis=1))
        logs[lost] = self.law.log_masses(ends[rows], ends[rows + 1], self.theta)[lost[rows]]
        return logs

    def moments(self, order: int) -> Floats:
        """E[X**order] of each component, from p[r+1] = mean * p[r] + variance * p[r]'."""
        from numpy.polynomial import Polynomial

        law = self.law
        assert isinstance(law, MomentLaw)

        def moment(mean: float, sigma: float) -> Any:
            p, variance = Polynomial([1.0]), Polynomial([sigma**2, law.linear, law.quadratic])
            for _ in range(order):
                p = Polynomial([0.0, 1.0]) * p + variance * p.deriv()
            return p(mean)

        return np.array(list(map(moment, self.means, self.theta[:, 1])))


class FittedShapes(Components):
    """Of a family that is fitted by its likelihood alone."""

    def log_density(self, x: Floats) -> Floats:
        logs = super().log_density(x)
        # On an edge of the support, or for a mean on one, the formulas need a limit.
        at_limit = np.isin(x[:, 0], self.support) | (self.discrete and not self.means.all())
        if (at_limit := at_limit & np.isfinite(x[:, 0])).any():
            frozen = self._scipy
            logs[at_limit] = (frozen.logpmf if self.discrete else frozen.logpdf)(x[at_limit])
        return np.where(np.isnan(logs), -math.inf, logs)

    def _between(self, low: Any, high: Any) -> Floats:
        """Several times quicker than SciPy, and accurate further into the tails."""
        low, high = np.broadcast_arrays(low, high)
        logs = self.law.log_masses(low.ravel(), high.ravel(), self.theta)
        return np.exp(logs).reshape(*low.shape[:-1], len(self.theta))

    def cdf(self, x: Floats) -> Floats:
        return super().cdf(x) if self.discrete else self._between(-math.inf, x)

    def sf(self, x: Floats) -> Floats:
        return super().sf(x) if self.discrete else self._between(x, math.inf)

    def moments(self, order: int) -> Floats:
        return np.array([self.frozen(np.array(j)).moment(order) for j in range(len(self.theta))])


class Gaussians(Components):
    def __init__(self, means: Floats, sigmas: Floats) -> None:
        super().__init__(GAUSSIAN, np.column_stack([means, sigmas, np.zeros(len(means))]))
        self.sigmas = sigmas

    def _below(self, x: Floats, sign: int) -> Floats:
        """Several times quicker than SciPy's distribution object."""
        from scipy.special import ndtr

        with np.errstate(over="ignore"):
            return np.asarray(ndtr((x - self.means) / (sign * self.sigmas)))

    def cdf(self, x: Floats) -> Floats:
        return self._below(x, 1)

    def sf(self, x: Floats) -> Floats:
        return self._below(x, -1)

    def ppf(self, q: Floats) -> Floats:
        from scipy.special import ndtri

        with np.errstate(over="ignore"):
            return np.asarray(self.means + self.sigmas * ndtri(q))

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


class WithPointMasses(Components):
    """Point masses beside components of positive width.

    Densities are taken against length plus a unit at each point mass. So at such a value the point
    mass has density 1, and the others have none.
    """

    def __init__(self, law: Law, theta: Floats) -> None:
        super().__init__(law, theta)
        self.smooth = components_of(law, theta[~self.is_spike])
        self.spikes = PointMasses(self.means[self.is_spike], np.zeros(self.is_spike.sum()))

    def _join(self, smooth: Floats, spikes: Floats | float) -> Floats:
        out = np.empty((*smooth.shape[:-1], len(self.means)))
        out[..., ~self.is_spike], out[..., self.is_spike] = smooth, spikes
        return out

    @property
    def widths(self) -> Floats:
        return self._join(self.smooth.widths, 0.0)

    def draw(self, labels: Array, rng: np.random.Generator) -> Array:
        # Every label draws, so that a seed gives the same values whichever are point masses.
        smooth = self.smooth.draw((np.cumsum(~self.is_spike) - 1)[labels], rng)
        return np.where(self.is_spike[labels], self.means[labels], smooth)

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

    def moments(self, order: int) -> Floats:
        return self._join(self.smooth.moments(order), self.spikes.moments(order))

    def to_scipy(self) -> list[Any]:
        from .scipy_components import PointMass

        width = max(_NO_WIDTH * self.smooth.widths.min(), np.finfo(float).tiny)
        smooth = iter(self.smooth.to_scipy())
        return [
            PointMass(mu=mean, sigma=width) if is_spike else next(smooth)
            for mean, is_spike in zip(self.means, self.is_spike, strict=True)
        ]


def components_of(law: Law, theta: Floats) -> Components:
    if law.symmetric:
        return Gaussians(np.zeros(len(theta)), np.sqrt(theta[:, 0]))
    is_mass = is_point_mass(law, theta)
    if is_mass.all():
        return PointMasses(theta[:, 0], np.zeros(len(theta)))
    if is_mass.any():
        return WithPointMasses(law, theta)
    if law is GAUSSIAN:
        return Gaussians(theta[:, 0], theta[:, 1])
    return (Components if isinstance(law, MomentLaw) else FittedShapes)(law, theta)
