"""The histogram that a plot draws under a mixture."""

from __future__ import annotations

import math
from typing import Any, Protocol

import numpy as np

from .._base.types import Floats
from .._data.intervals import Intervals
from .._recording.native import coarsest_step
from .._summary.native import EXACT_EXPONENT
from .._summary.sketch import Sketch

_MOST_BARS = 100


class Bars(Protocol):
    """Data, ready to be cut into bars."""

    label: str

    def extent(self) -> Floats:
        """Values that the view should include."""

    def edges(self, low: float, high: float) -> Floats:
        """The edges of bars that cover this range."""

    def shares(self, edges: Floats) -> Floats:
        """The share of all data between each pair of edges."""


def _bulk(values: Floats, counts: Floats) -> Floats:
    """The range of ascending values, without their farthest thousandth."""
    ranks = np.searchsorted(np.cumsum(counts), np.array([0.0005, 0.9995]) * counts.sum())
    return np.asarray(values[ranks])


def _even_edges(low: float, high: float, size: float, step: float, on_grid: float) -> Floats:
    """A bar spans whole steps, so none aliases. `on_grid` is the middle of a step."""
    width = (high - low) / min(max(2 * math.sqrt(size), 10), _MOST_BARS)
    # Steps far finer than a bar cannot alias, and counting them could overflow.
    if step > 1e-9 * (high - low):
        width = step * math.ceil(width / step)
    anchor = on_grid - step / 2
    return anchor + width * np.arange((low - anchor) // width, (high - anchor) // width + 2)


class _OfValues:
    label = "data"

    def __init__(self, sketch: Sketch, resolution: float) -> None:
        if not sketch.bins or not sketch.n:
            raise ValueError(
                "there is no histogram to draw: data is empty, or a Sketch with bins=0"
            )
        summary = sketch._summary
        width = 0.0 if summary.bin_exponent == EXACT_EXPONENT else 2.0**summary.bin_exponent
        lefts, self._counts = summary.bins().T
        self._values, self._size = (lefts + width / 2).clip(summary.low, summary.high), summary.size
        self._step = max(width, resolution, coarsest_step(summary))

    def extent(self) -> Floats:
        return _bulk(self._values, self._counts)

    def edges(self, low: float, high: float) -> Floats:
        seen = (low <= self._values) & (self._values <= high)
        values, counts = self._values[seen], self._counts[seen]
        if not len(values):
            return _even_edges(low, high, self._size, 0, low)
        return _even_edges(low, high, self._size, self._step, values[counts.argmax()])

    def shares(self, edges: Floats) -> Floats:
        return np.histogram(self._values, edges, weights=self._counts / self._counts.sum())[0]


class _OfIntervals:
    """Each interval's count is spread evenly over it, which an open end does not allow."""

    def __init__(self, intervals: Intervals) -> None:
        rows = intervals._pooled()
        closed = np.isfinite(rows).all(axis=1)
        self._lower, self._upper, counts = rows[closed].T
        self._shares, self._size = counts / intervals.n, intervals.n
        self._ends = np.unique(rows[:, :2][np.isfinite(rows[:, :2])])
        left_out = f" ({100 * rows[~closed, 2].sum() / intervals.n:.2g}% open-ended)"
        self.label = "data" if closed.all() else "data" + left_out

    def extent(self) -> Floats:
        return self._ends

    def edges(self, low: float, high: float) -> Floats:
        wide = self._lower < self._upper
        ends = np.union1d(self._lower[wide], self._upper[wide])
        if 0 < len(ends) <= 2 * _MOST_BARS and self._shares[wide].sum() > self._shares[~wide].sum():
            return np.union1d(ends, self._ends[[0, -1]])
        return _even_edges(low, high, self._size, 0, low)

    def shares(self, edges: Floats) -> Floats:
        exact = self._lower == self._upper
        lower, widths = self._lower[~exact], (self._upper - self._lower)[~exact]
        below = [((edge - lower) / widths).clip(0, 1) @ self._shares[~exact] for edge in edges]
        points = np.histogram(self._lower[exact], edges, weights=self._shares[exact])[0]
        return np.asarray(np.diff(below) + points)


def bars_of(data: Any, resolution: float) -> Bars:
    """`resolution` is the step that the fit took the values as rounded to."""
    if isinstance(data, Intervals):
        return _OfIntervals(data)
    sketch = data if isinstance(data, Sketch) else Sketch(1).update(data, nan_policy="omit")
    return _OfValues(sketch, resolution)
