"""Components that `scipy.stats.Mixture` can hold, and that pickle. Importing this loads SciPy."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats


def __getattr__(name: str) -> Any:
    """A class for the SciPy distribution of this name, made on first use.

    The class that `make_distribution` returns is local to that call, so it does not pickle.
    """
    if not isinstance(getattr(stats, name, None), stats.rv_continuous):
        raise AttributeError(name)
    base = stats.make_distribution(getattr(stats, name))
    return globals().setdefault(name, type(name, (base,), {"__module__": __name__}))


def distribution(name: str, parameters: dict[str, Any]) -> Any:
    shapes = {key: float(value) for key, value in parameters.items()}
    loc, scale = shapes.pop("loc", 0.0), shapes.pop("scale", 1.0)
    return (globals().get(name) or __getattr__(name))(**shapes) * scale + loc


class Normal(stats.Normal):  # type: ignore[misc]
    """SciPy's class comes back from a pickle or a copy as the standard normal, without a word."""

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, Any]]:
        return (), {"mu": self.mu, "sigma": self.sigma}


class PointMass(Normal):
    """A Gaussian too narrow for float64 to show its width, since SciPy wants a density.

    It draws `mu` itself, and all of its probability is at or below `mu`.
    """

    def _sides(self, ends: tuple[Any, ...]) -> list[Any]:
        """Move each end to the infinity on its side of the jump."""
        return [
            x if x is None else np.select([x >= self.mu, x < self.mu], [np.inf, -np.inf], np.nan)
            for x in ends
        ]

    def cdf(self, *ends: Any, method: Any = None) -> Any:
        return super().cdf(*self._sides(ends), method=method)

    def ccdf(self, *ends: Any, method: Any = None) -> Any:
        return super().ccdf(*self._sides(ends), method=method)

    def logcdf(self, *ends: Any, method: Any = None) -> Any:
        return super().logcdf(*self._sides(ends), method=method)

    def logccdf(self, *ends: Any, method: Any = None) -> Any:
        return super().logccdf(*self._sides(ends), method=method)

    def sample(self, shape: Any = (), *, method: Any = None, rng: Any = None) -> Any:
        return np.full(shape, self.mu)[()]
