"""The histogram that a plot draws under a mixture."""

from __future__ import annotations

import math
from typing import Any, Protocol

import numpy as np

from .._base.types import Floats
from .._data.intervals import Intervals
from .._recording.native import coarsest_step
from .._summary.native import EXACT_EXPONENT, Summary
from .._summary.sketch import Sketch

_MOST_BARS = 100


class Bars(Protocol):
    """Data, ready to be cut into bars."""

    label: str

    def extent(self) -> Floats:
        """Values that the view should include."""

    def edges(self, low: float, high: float) -> Floats:
        """The edges of bars that cover this range."""

    def log_edges(self, low: float, high: float) -> Floats:
        """The same, for bars that look about equally wide on a logarithmic axis."""

    def shares(self, edges: Floats) -> Floats:
        """The share of all data between each pair of edges."""


def _bulk(values: Floats, counts: Floats) -> Floats:
    """The range of ascending values, without their farthest thousandth."""
    ranks = np.searchsorted(np.cumsum(counts), np.array([0.0005, 0.9995]) * counts.sum())
    return np.asarray(values[ranks])


def _count_bars(size: float) -> float:
    return min(max(2 * math.sqrt(size), 10), _MOST_BARS)


def _geometric_edges(low: float, high: float, size: float, step: float, on_grid: float) -> Floats:
    edges = np.geomspace(low, high * (1 + 1e-9), round(_count_bars(size)) + 1)
    if step > 1e-9 * low:
        anchor, ends = on_grid - step / 2, np.append(edges, edges[-1] + step)
        edges = np.unique(anchor + step * ((ends - anchor) // step))
    # A first bar that reaches down to 0 starts with the view.
    return np.unique(np.where(edges > 1e-6 * low, edges, low))


def _even_edges(low: float, high: float, size: float, step: float, on_grid: float) -> Floats:
    """A bar spans whole steps, so none aliases. `on_grid` is the middle of a step."""
    width = (high - low) / _count_bars(size)
    # Steps far finer than a bar cannot alias, and counting them could overflow.
    if step > 1e-9 * (high - low):
        width = step * math.ceil(width / step)
    anchor = on_grid - step / 2
    return anchor + width * np.arange((low - anchor) // width, (high - anchor) // width + 2)


class _OfValues:
    label = "data"

    def __init__(self, sketch: Sketch, resolution: float, by_scale: bool) -> None:
        if not sketch.bins or not sketch.n:
            raise ValueError(
                "there is no histogram to draw: data is empty, or a Sketch with bins=0"
            )
        summary = sketch._summary.by_scale() if by_scale else sketch._summary
        lefts, self._counts = summary.bins().T
        widths = 0 * lefts if summary.bin_exponent == EXACT_EXPONENT else summary.bin_widths()
        self._values = (lefts + widths / 2).clip(summary.low, summary.high)
        self._size, self._step = summary.size, max(resolution, self._step_of_bulk(summary))
        self._floor = 0 if by_scale else -math.inf
        # Bars cannot follow geometric bins, so the count of each is spread over it.
        self._spans = np.column_stack([lefts, lefts + widths]) if np.ptp(widths) else None
        if self._spans is None:
            self._step = max(self._step, widths[0])

    def _step_of_bulk(self, summary: Summary) -> float:
        """Heaps in the tail may lie further apart than the middle half of the data is wide."""
        step = coarsest_step(summary)
        ends = np.quantile(self._values, [0.25, 0.75], weights=self._counts, method="inverted_cdf")
        return float(np.diff(self._values).min()) if step > np.ptp(ends) > 0 else step

    def extent(self) -> Floats:
        shown = self._values > self._floor
        return _bulk(self._values[shown], self._counts[shown]) if shown.any() else np.empty(0)

    def _grid(self, low: float, high: float) -> tuple[float, float]:
        """The step, and the commonest value in view."""
        seen = (low <= self._values) & (self._values <= high)
        values, counts = self._values[seen], self._counts[seen]
        return (self._step, values[counts.argmax()]) if len(values) else (0, low)

    def edges(self, low: float, high: float) -> Floats:
        return _even_edges(low, high, self._size, *self._grid(low, high))

    def log_edges(self, low: float, high: float) -> Floats:
        return _geometric_edges(low, high, self._size, *self._grid(low, high))

    def shares(self, edges: Floats) -> Floats:
        shares = self._counts / self._counts.sum()
        if self._spans is None:
            return np.histogram(self._values, edges, weights=shares)[0]
        below = np.repeat(np.append(0, np.cumsum(shares)), 2)[1:-1]
        return np.asarray(np.diff(np.interp(edges, self._spans.ravel(), below)))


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

    def _own_edges(self) -> Floats | None:
        wide = self._lower < self._upper
        ends = np.union1d(self._lower[wide], self._upper[wide])
        if 0 < len(ends) <= 2 * _MOST_BARS and self._shares[wide].sum() > self._shares[~wide].sum():
            return np.union1d(ends, self._ends[[0, -1]])
        return None

    def edges(self, low: float, high: float) -> Floats:
        own = self._own_edges()
        return _even_edges(low, high, self._size, 0, low) if own is None else own

    def log_edges(self, low: float, high: float) -> Floats:
        own = self._own_edges()
        if own is None or np.count_nonzero(own > 0) < 2:
            return _geometric_edges(low, high, self._size, 0, low)
        return np.asarray(own[own > 0])

    def shares(self, edges: Floats) -> Floats:
        exact = self._lower == self._upper
        lower, widths = self._lower[~exact], (self._upper - self._lower)[~exact]
        below = [((edge - lower) / widths).clip(0, 1) @ self._shares[~exact] for edge in edges]
        points = np.histogram(self._lower[exact], edges, weights=self._shares[exact])[0]
        return np.asarray(np.diff(below) + points)


def bars_of(data: Any, resolution: float, *, by_scale: bool = False) -> Bars:
    """`resolution` is the step that the fit took the values as rounded to.

    `by_scale` is for a logarithmic axis, and takes geometric bins.
    """
    if isinstance(data, Intervals):
        return _OfIntervals(data)
    sketch = data if isinstance(data, Sketch) else Sketch(1).update(data, nan_policy="omit")
    return _OfValues(sketch, resolution, by_scale)
