"""The picture of a mixture over its data."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.types import Floats
from .._family.components import Components, PointMasses
from .._summary.histogram import EXACT_EXPONENT
from .._summary.sketch import Sketch
from .._summary.summary import Summary

_MOST_BARS = 100


def _summary_of(data: Any) -> Summary:
    sketch = data if isinstance(data, Sketch) else Sketch(1).update(data, nan_policy="omit")
    if not sketch.bins or not sketch.n:
        raise ValueError("there is no histogram to draw: data is empty, or a Sketch with bins=0")
    return sketch._summary


def _bars(summary: Summary, low: float, high: float) -> tuple[Floats, Floats]:
    """Heights and edges. A bar spans whole bins, or steps of rounded data, so none aliases."""
    values, counts = summary.bins().T
    step = 0.0 if summary.bin_exponent == EXACT_EXPONENT else 2.0**summary.bin_exponent
    values = values + step / 2
    gaps = np.diff(values)
    # Steps far finer than a bar cannot alias, and counting them could overflow.
    step = step if step > 1e-9 * (high - low) else 0.0
    on_grid = len(gaps) and gaps.min() > 1e-15 * max(high - low, gaps.max())
    if on_grid and np.allclose(gaps / gaps.min(), np.round(gaps / gaps.min()), rtol=0, atol=0.01):
        step = gaps.min()
    bars = min(max(2 * math.sqrt(summary.size), 10), _MOST_BARS)
    width = (high - low) / bars
    if step:
        width = step * math.ceil(width / step)
    anchor = values[np.abs(values - low).argmin()] - step / 2
    edges = anchor + width * np.arange((low - anchor) // width, (high - anchor) // width + 2)
    return np.histogram(values, edges, weights=counts)[0] / (width * summary.weight), edges


def _view(components: Components, summary: Summary | None) -> tuple[float, float]:
    """The range to show: all components, and all data but its farthest thousandth."""
    if isinstance(components, PointMasses):
        margin = 0.1 * np.ptp(components.means) or max(1.0, 1e-6 * abs(components.means[0]))
        ends = np.array([components.means[0] - margin, components.means[-1] + margin])
    else:
        ends = components.ppf(np.array([[0.001], [0.999]])).ravel()
    if summary is not None:
        values, counts = summary.bins().T
        ranks = np.searchsorted(np.cumsum(counts), np.array([0.0005, 0.9995]) * counts.sum())
        ends = np.append(ends, values[ranks])
    return float(ends.min()), float(max(ends.max(), ends.min() + components.discrete))


def draw(weights: Floats, atoms: Floats, components: Components, data: Any, ax: Any) -> Any:
    summary = None if data is None else _summary_of(data)
    low, high = _view(components, summary)
    if not max(1e-14 * max(-low, high), 1e-280) < high - low < math.inf:
        raise ValueError(
            f"the range from {low!r} to {high!r} is too narrow or too wide for float64 to draw; "
            "subtract the offset from the data, or rescale it"
        )
    if ax is None:
        ax = checks.optional_module("matplotlib.pyplot", "plot").subplots()[1]
    if summary is not None:
        ax.stairs(*_bars(summary, low, high), fill=True, color="0.85", label="data")

    if isinstance(components, PointMasses):
        ax.vlines(atoms, 0, weights, color="black", label="point masses")
    else:
        # Each component adds its own quantiles, so a narrow one is not stepped over.
        own = components.ppf(np.linspace(0.001, 0.999, 200)[:, None])
        x = np.append(np.linspace(low, high, 500), own)
        x = np.unique(x.round() if components.discrete else x)
        parts = np.exp(components.log_density(x[:, None])) * weights
        style = {"marker": "o", "markersize": 3} if components.discrete and len(x) < 80 else {}
        ax.plot(x, parts.sum(axis=1), color="black", linewidth=2, label="mixture", **style)
        for part, weight, atom in zip(parts.T, weights, atoms, strict=True):
            ax.plot(x, part, linestyle="--", label=f"{100 * weight:.3g}% at {atom:.4g}", **style)
        if np.isposinf(components.log_density(np.zeros((1, 1)))).any():
            # A pole at zero would flatten everything else.
            ax.set_ylim(top=2 * np.interp(high / 100, x, parts.sum(axis=1)))
    ax.set_ylabel("probability" if components.discrete else "density")
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    return ax
