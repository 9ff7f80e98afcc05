"""The results of `bootstrap` and `order_test`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._base.pickles import fields_of, stored
from .._base.types import Floats
from .._family.base import has_fitted_shape
from .._model.mixture import Mixture


@dataclass(frozen=True, eq=False)
class Parameters:
    """A figure for each parameter of a mixture, in the shapes that `Mixture` has them."""

    weights: Floats
    atoms: Floats
    sigma: float | Floats | None
    parameters: dict[str, Floats] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("_Parameters", {"version": 2, **vars(self)})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Parameters:
        return cls(**fields_of("_Parameters", state, 2))


class ConfidenceInterval(NamedTuple):
    """The lower and the upper end for each parameter."""

    low: Parameters
    high: Parameters

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("_ConfidenceInterval", {"version": 1, **self._asdict()})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> ConfidenceInterval:
        return cls(**fields_of("_ConfidenceInterval", state, 1))


@dataclass(frozen=True, repr=False, eq=False)
class BootstrapResult:
    """The result of `bootstrap`. It prints as a table.

    Attributes
    ----------
    fit : Mixture
        The fit to the data itself.
    standard_error : object
        Has ``weights``, ``atoms``, ``sigma`` and the dict ``parameters``, in the shapes that `fit`
        has them. Whatever is known or fixed has 0, and the sigma of a family is None.
    confidence_interval : (low, high)
        A named pair of such objects.
    confidence_level : float
        The probability that each interval, taken alone, is meant to have.
    bootstrap_distribution : object
        The same four, with a last axis over the resamples.
    unstable : float
        The share of the resamples in which a component vanished or took another's place.
    """

    fit: Mixture
    standard_error: Parameters
    confidence_interval: ConfidenceInterval
    confidence_level: float
    bootstrap_distribution: Parameters
    unstable: float

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("BootstrapResult", {"version": 1, **vars(self)})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> BootstrapResult:
        return cls(**fields_of("BootstrapResult", state, 1))

    def _lines(self) -> Iterator[tuple[str, list[float]]]:
        """Of a fitted shape's parameters, only those that vary."""
        parts = (self.fit, self.standard_error, *self.confidence_interval)
        for name in ("weights", "atoms", "sigma")[: 2 + (self.fit.family is None)]:
            table = np.column_stack([getattr(part, name) for part in parts])
            for j, figures in enumerate(table.tolist()):
                yield f"{name}[{j}]" if np.ndim(getattr(self.fit, name)) else name, figures
        for name in self.standard_error.parameters if has_fitted_shape(self.fit.family) else ():
            table = np.column_stack([part.parameters[name] for part in parts])
            yield from ((f"{name}[{j}]", row) for j, row in enumerate(table.tolist()) if row[1])

    def __repr__(self) -> str:
        tail = 50 * (1 - self.confidence_level)
        rows = [["", "estimate", "std. error", f"{tail:.6g}%", f"{100 - tail:.6g}%"]]
        rows += [[label, *_rounded(figures, figures[1])] for label, figures in self._lines()]
        widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
        lines = [
            label.ljust(widths[0]) + "".join(map(str.rjust, cells, widths[1:]))
            for label, *cells in rows
        ]
        if self.unstable:
            lines.append(f"Components swapped or vanished in {self.unstable:.1%} of the resamples")
        return "\n".join(lines)


def _rounded(figures: list[float], error: float) -> list[str]:
    """To the second digit of the error."""
    if not error:
        return [f"{figure:.6g}" for figure in figures]
    last = int(np.floor(np.log10(error))) - 1
    if -10 <= last <= 6:
        return [f"{figure:.{max(-last, 0)}f}" for figure in figures]
    sizes = [int(np.floor(np.log10(abs(figure) or error))) for figure in figures]
    return [f"{x:.{min(max(s - last, 0), 16)}e}" for x, s in zip(figures, sizes, strict=True)]


@dataclass(frozen=True, repr=False, eq=False)
class OrderTestResult:
    """The result of `order_test`.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood from k to k + 1 components. If the two fits differ in
        their point masses, it is the fall in the score of `select`.
    pvalue : float
        The chance of so large a gain if k components suffice. It is at least
        ``1 / (n_resamples + 1)``.
    null_distribution : ndarray
        The statistic of each simulated sample.
    null, alternative : Mixture
        The fits of at most k and k + 1 components.
    """

    statistic: float
    pvalue: float
    null_distribution: Floats
    null: Mixture
    alternative: Mixture

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("OrderTestResult", {"version": 1, **vars(self)})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> OrderTestResult:
        return cls(**fields_of("OrderTestResult", state, 1))

    def __repr__(self) -> str:
        return f"OrderTestResult(statistic={self.statistic:.5g}, pvalue={self.pvalue:.4g})"
