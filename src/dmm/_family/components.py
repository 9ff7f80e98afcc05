"""The component distributions of a mixture, evaluated side by side."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._base.types import Array, Floats
from .._core import Kind
from .base import Family


class Components(ABC):
    """Methods take a column of values, and return one column for each component."""

    discrete = False
    support = (-np.inf, np.inf)
    means: Floats

    @abstractmethod
    def frozen(self) -> Any:
        """A SciPy distribution whose parameters are arrays."""

    @abstractmethod
    def draw(self, labels: Array, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def variance_law(self, j: int) -> list[float]:
        """The coefficients of the variance as a polynomial in the mean."""

    def to_scipy(self) -> list[Any]:
        raise ValueError("scipy.stats.Mixture takes continuous components only")

    def log_density(self, x: Floats) -> Floats:
        law = self.frozen()
        with np.errstate(all="ignore"):
            logs = law.logpmf(x) if self.discrete else law.logpdf(x)
        return np.where(np.isinf(x), -np.inf, logs)

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(self.frozen().cdf(x))

    def sf(self, x: Floats) -> Floats:
        return np.asarray(self.frozen().sf(x))

    def ppf(self, q: Floats) -> Floats:
        return np.asarray(self.frozen().ppf(q))

    def moments(self, order: int) -> Floats:
        """E[X**order] of each component, from p[r+1] = mean * p[r] + variance * p[r]'."""
        from numpy.polynomial import Polynomial

        def moment(j: int) -> Any:
            p, variance = Polynomial([1.0]), Polynomial(self.variance_law(j))
            for _ in range(order):
                p = Polynomial([0.0, 1.0]) * p + variance * p.deriv()
            return p(self.means[j])

        return np.array([moment(j) for j in range(len(self.means))])


def _stats() -> Any:
    import scipy.stats

    return scipy.stats


class Gaussians(Components):
    def __init__(self, means: Floats, sigmas: Floats) -> None:
        self.means, self.sigmas = means, sigmas

    def frozen(self) -> Any:
        return _stats().norm(self.means, self.sigmas)

    def draw(self, labels: Array, rng: np.random.Generator) -> Array:
        x: Array = rng.standard_normal(len(labels))
        x *= self.sigmas[labels]
        x += self.means[labels]
        return x

    def variance_law(self, j: int) -> list[float]:
        return [self.sigmas[j] ** 2]

    def to_scipy(self) -> list[Any]:
        pairs = zip(self.means, self.sigmas, strict=True)
        return [_stats().Normal(mu=mean, sigma=sigma) for mean, sigma in pairs]


class PointMasses(Gaussians):
    """Gaussians of zero width."""

    def __init__(self, means: Floats) -> None:
        super().__init__(means, np.zeros(len(means)))

    def log_density(self, x: Floats) -> Floats:
        return np.where(x == self.means, np.inf, -np.inf)

    def cdf(self, x: Floats) -> Floats:
        return (x >= self.means).astype(np.float64)

    def sf(self, x: Floats) -> Floats:
        return 1 - self.cdf(x)

    def to_scipy(self) -> list[Any]:
        raise ValueError("a mixture of zero width has no density, so SciPy cannot represent it")


class Gammas(Components):
    support = (0.0, np.inf)

    def __init__(self, means: Floats, shape: float) -> None:
        self.means, self.shape = means, shape

    def frozen(self) -> Any:
        return _stats().gamma(self.shape, scale=self.means / self.shape)

    def draw(self, labels: Array, rng: np.random.Generator) -> Array:
        # A small shape can underflow to 0, which is outside the support.
        return np.maximum(rng.gamma(self.shape, self.means[labels] / self.shape), 5e-324)

    def variance_law(self, j: int) -> list[float]:
        return [0.0, 0.0, 1 / self.shape]

    def to_scipy(self) -> list[Any]:
        standard = _stats().make_distribution(_stats().gamma)(a=self.shape)
        return [standard * (mean / self.shape) for mean in self.means]


class Counts(Components):
    """Binomial for a negative curvature, Poisson for none, and negative binomial otherwise."""

    discrete = True

    def __init__(self, atoms: Floats, curvature: float, mean_per_atom: float) -> None:
        self.atoms, self.curvature, self.means = atoms, curvature, atoms * mean_per_atom
        self.support = (0.0, mean_per_atom if curvature < 0 else np.inf)

    def _law(self, atoms: Floats) -> tuple[str, str, tuple[Any, ...]]:
        """The names in SciPy and in NumPy, and the parameters, which both take alike."""
        if self.curvature < 0:
            return "binom", "binomial", (int(self.support[1]), atoms)
        if self.curvature == 0:
            return "poisson", "poisson", (atoms,)
        return "nbinom", "negative_binomial", (1 / self.curvature, 1 / (1 + self.curvature * atoms))

    def frozen(self) -> Any:
        name, _, parameters = self._law(self.atoms)
        return getattr(_stats(), name)(*parameters)

    def draw(self, labels: Array, rng: np.random.Generator) -> Array:
        _, name, parameters = self._law(self.atoms[labels])
        return np.asarray(getattr(rng, name)(*parameters))

    def variance_law(self, j: int) -> list[float]:
        return [0.0, 1.0, self.curvature]


def components_of(atoms: Floats, sigma: float | Floats | None, family: Family | None) -> Components:
    if family is None:
        sigmas = np.full(len(atoms), sigma, dtype=np.float64)
        return Gaussians(atoms, sigmas) if sigmas.all() else PointMasses(atoms)
    kind, curvature, mean_per_atom = family._law()
    if kind == Kind.SQUARED:
        return Gaussians(np.zeros(len(atoms)), np.sqrt(atoms))
    if kind == Kind.GAMMA:
        return Gammas(atoms, 1 / curvature)
    return Counts(atoms, curvature, mean_per_atom)
