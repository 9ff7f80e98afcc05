"""The groups that were found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.pickles import fields_of, stored
from .._base.types import ArrayLike, Floats
from .._base.underflow import allow_underflow
from .._data.arrays import as_vector, read_real
from .._model.evaluate import in_blocks
from .._model.mixture import Mixture
from .._model.result import read_only
from .plot import draw

_ARRAYS = ("weights", "modes", "thresholds")


@dataclass(frozen=True, eq=False, repr=False)
class Populations:
    """The result of `populations`: groups in ascending order. It prints as a table.

    Attributes
    ----------
    weights : ndarray of shape (k,)
        The share of the recorded values in each group.
    modes : ndarray of shape (k,)
        Where each group is densest.
    thresholds : ndarray of shape (k - 1,)
        The cuts between the groups, each in a valley.
    mixture : Mixture
        Up to eight Gaussians, which smooth the data to place the modes and the cuts. Its
        components are not the groups, and its doubts, kept in ``info``, are not theirs.
    """

    weights: Floats
    modes: Floats
    thresholds: Floats
    mixture: Mixture

    def __post_init__(self) -> None:
        for name in _ARRAYS:
            object.__setattr__(self, name, read_only(np.array(getattr(self, name), np.float64)))

    @property
    def k(self) -> int:
        """The number of groups."""
        return len(self.weights)

    def predict(self, x: ArrayLike) -> Any:
        """The group of each value. One at a threshold goes to the upper group.

        Parameters
        ----------
        x : array_like
            A number, a vector or a single column.

        Returns
        -------
        int or ndarray
            Indices into `modes`.
        """

        def of_block(block: Floats) -> Any:
            return np.searchsorted(self.thresholds, block[:, 0], side="right")

        values = read_real(x, "x")
        vector = as_vector(values, "x")
        labels = in_blocks(of_block, vector, np.empty(len(vector), np.intp))
        return labels if values.ndim else labels[0]

    @allow_underflow
    def plot(self, data: Any = None, ax: Any = None) -> Any:
        """Draw the groups and the cuts between them. Needs the ``plot`` extra.

        Positive values that span several decades get a logarithmic axis.

        Parameters
        ----------
        data : array_like, Sketch or Intervals, optional
            The data for a histogram. By default, the bars are those of `mixture`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self.weights, self.modes, self.thresholds, self.mixture, data, ax)

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name).tolist() for name in _ARRAYS} | {"mixture": self.mixture}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Populations):
            return NotImplemented
        return self._fields() == other._fields()

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("Populations", {"version": 1, **self._fields()})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Populations:
        return cls(**fields_of("Populations", state, 1))

    def __repr__(self) -> str:
        ends = np.r_[-np.inf, self.thresholds, np.inf]
        # Enough digits to tell the places apart, also far from zero.
        places = np.union1d(self.modes, self.thresholds)
        digits = next(d for d in range(4, 18) if len({f"{p:.{d}g}" for p in places}) == len(places))
        lines = [f"{'group':>5} {'weight':>8} {'mode':>12} {'from':>12} {'to':>12}"]
        for i, (weight, mode) in enumerate(zip(self.weights, self.modes, strict=True)):
            figures = " ".join(f"{value:>12.{digits}g}" for value in (mode, *ends[i : i + 2]))
            lines.append(f"{i:>5} {weight:>8.3f} {figures}")
        return "\n".join(lines)
