"""The picture of the groups: a histogram with a colour for each, and the cuts."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from .._base.types import Array, Floats
from .._data.intervals import Intervals
from .._family.base import law_of
from .._model.axes import GUIDES, axes_or_new, place_legend, shade
from .._model.mixture import Mixture
from .._recording.options import Limits, interval_cells
from .._summary.sketch import Sketch
from .counts import Histogram, histogram_of, histogram_of_intervals, values_of

_MOST_BARS, _LEAST_BARS = 80, 10
# The share of the data that the view may leave out at each end.
_TAIL = 0.002
# The axis is logarithmic if the view reaches this many times as far as the lowest quarter does.
_WIDE_RANGE = 40


def _histogram(data: Any, mixture: Mixture) -> Histogram:
    if isinstance(data, Intervals):
        rows = interval_cells(data, law_of(None), Limits(), Limits(), Limits())
        return histogram_of_intervals(rows, mixture)
    if data is None:
        edges = np.unique(mixture.ppf(np.linspace(_TAIL / 2, 1 - _TAIL / 2, 25 * _MOST_BARS)))
        edges = np.r_[edges[0] - (edges[1] - edges[0] if len(edges) > 1 else 1), edges]
        return Histogram(edges, mixture.cdf(edges) * _MOST_BARS**2)
    sketch = data if isinstance(data, Sketch) else Sketch(1).update(data, nan_policy="omit")
    if not sketch.bins or not sketch.n:
        raise ValueError("there is no histogram to draw: data is empty, or a Sketch with bins=0")
    return histogram_of(values_of(sketch._summary), None)


def _quantiles(histogram: Histogram, counts: Floats) -> Array:
    """The cells in which the running count passes these."""
    cells = np.searchsorted(histogram.below, counts, side="right") - 1
    return np.asarray(cells.clip(0, len(histogram.edges) - 2))


def _choose_axis(histogram: Histogram, ax: Any) -> tuple[float, float]:
    """Set the scale of the axis, and return the range to show."""
    edges, n = histogram.edges, histogram.below[-1]
    first, last = _quantiles(histogram, n * np.array([_TAIL, 1 - _TAIL]))
    low, high = edges[first], edges[last + 1]
    # The positive values, without those that were rounded to 0.
    start = histogram.below[min(int(np.searchsorted(edges, 0)), len(edges) - 1)]
    small, quartile = edges[_quantiles(histogram, start + (n - start) * np.array([0.05, 0.25])) + 1]
    if quartile > max(-low, 0) and high > _WIDE_RANGE * quartile:
        if low > 0:
            ax.set_xscale("log")
        else:
            ax.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(small)))
    return low, high


def _bar_edges(histogram: Histogram, low: float, high: float, scale: Any) -> Floats:
    """Evenly spaced on the axis, but at the ends of cells, so that no bar aliases."""
    edges, below = histogram
    bars = int(np.clip(2 * np.sqrt(below[-1]), _LEAST_BARS, _MOST_BARS))
    start, stop = scale.transform([low, high])
    wanted = scale.inverted().transform(np.linspace(start, stop, bars + 1))
    ranks = np.interp(wanted, edges, np.arange(len(edges)))
    can_divide = np.diff(below)[ranks.astype(np.intp).clip(0, len(edges) - 2)] <= 1
    return np.asarray(np.where(can_divide, wanted, edges[ranks.round().astype(np.intp)]))


def draw(
    weights: Floats, modes: Floats, thresholds: Floats, mixture: Mixture, data: Any, ax: Any
) -> Any:
    histogram = _histogram(data, mixture)
    ax = axes_or_new(ax)
    low, high = _choose_axis(histogram, ax)
    scale = ax.xaxis.get_transform()
    edges = np.union1d(_bar_edges(histogram, low, high, scale), thresholds)
    shares = np.diff(histogram.below_at(edges)) / histogram.below[-1]
    # In decades, where the axis is logarithmic.
    heights = shares / np.diff(scale.transform(edges)) * getattr(scale, "linthresh", 1)
    groups = itertools.pairwise([0, *np.searchsorted(edges, thresholds), len(edges) - 1])
    for (start, stop), weight, mode in zip(groups, weights, modes, strict=True):
        label = f"{100 * weight:.3g}% around {mode:.4g}"
        ax.stairs(heights[start:stop], edges[start : stop + 1], fill=True, alpha=0.7, label=label)
    for threshold in thresholds:
        ax.axvline(threshold, color=shade(ax, GUIDES), linestyle="--", linewidth=1)
    ax.set_ylabel("density" if ax.get_xscale() == "linear" else "share per decade")
    place_legend(ax)
    return ax
