"""The picture of a mixture over its data."""

from __future__ import annotations

import math
from contextlib import nullcontext
from typing import Any

import numpy as np

from .._base.types import Floats
from .._family.components import Components, PointMasses, WithPointMasses
from .axes import BARS, GUIDES, axes_or_new, rest_on_zero, scaled_to, shade
from .bars import Bars, bars_of
from .info import NO_LIMITS, FitInfo


def _view(components: Components, bars: Bars | None, has_outliers: bool) -> tuple[float, float]:
    """The range to show: all components, and the data unless outliers stretch it."""
    if isinstance(components, PointMasses):
        margin = 0.1 * np.ptp(components.means) or max(1.0, 1e-6 * abs(components.means[0]))
        ends = np.array([components.means[0] - margin, components.means[-1] + margin])
    else:
        ends = components.ppf(np.array([[0.001], [0.999]])).ravel()
    if bars is not None:
        reach = 0.25 * np.ptp(ends) if has_outliers else math.inf
        ends = np.append(ends, bars.extent().clip(ends.min() - reach, ends.max() + reach))
    low, high = float(ends.min()), float(max(ends.max(), ends.min() + components.discrete))
    if not max(1e-14 * max(-low, high), 1e-280) < high - low or max(-low, high) > 1e305:
        raise ValueError(
            f"the range from {low!r} to {high!r} is too narrow or too wide for float64 to draw; "
            "subtract the offset from the data, or rescale it"
        )
    return low, high


class _Limits:
    """What clipping and truncation did to the data, by the fit's account."""

    def __init__(self, weights: Floats, components: Components, info: FitInfo | None) -> None:
        given = info._limits if info else (None,) * 4
        ends = np.array(
            [n if end is None else end for end, n in zip(given, NO_LIMITS, strict=True)]
        )
        self.ends, self.is_given = ends, np.isfinite(ends)
        lows, highs = ends[0::2], ends[1::2]
        self.low, self.high = max(*lows, components.support[0]), min(highs)
        # The share that truncation left, and the shares that were moved onto each limit.
        self.kept, self.piles = 1.0, np.zeros(2)
        if self.is_given.any():
            lows = np.ceil(lows) - 1 if components.discrete else np.nextafter(lows, -math.inf)
            below = components.cdf(lows[:, None]) @ weights
            above = components.sf(highs[:, None]) @ weights
            self.kept = 1 - below[1] - above[1]
            self.piles = np.array([below[0] - below[1], above[0] - above[1]]).clip(0)

    def trim(self, edges: Floats) -> Floats:
        """Join what lies beyond a limit, or only just within it, to the next bar."""
        margin = 0.3 * np.diff(edges).min(initial=math.inf)
        inner = edges[1:-1]
        inner = inner[(self.low + margin < inner) & (inner < self.high - margin)]
        return np.concatenate([edges[:1], inner, edges[-1:]])

    def draw(self, ax: Any) -> None:
        labels = [f"{100 * pile:.3g}% clipped" for pile in self.piles] + ["truncated"] * 2
        for end, label, is_given in zip(self.ends, labels, self.is_given, strict=True):
            if is_given and ax.get_xlim()[0] <= end <= ax.get_xlim()[1]:
                style = {"color": shade(ax, GUIDES), "linestyle": "-.", "linewidth": 1}
                ax.axvline(end, label=f"{label} at {end:.4g}", **style)


def _draw_bars(
    ax: Any, bars: Bars, edges: Floats, weights: Floats, components: Components, limits: _Limits
) -> None:
    """On the scale of the whole mixture, and without the values that have no density."""
    if not components.discrete:
        edges = limits.trim(edges)
    shares = limits.kept * bars.shares(edges)
    places, masses = limits.ends[:2], limits.piles * weights.sum()
    if isinstance(components, WithPointMasses):
        places = np.append(places, components.spikes.means)
        masses = np.append(masses, weights[components.is_spike])
    shares = (shares - np.histogram(places, edges, weights=masses)[0]).clip(0)
    if not components.discrete and edges[0] < limits.high and limits.low < edges[-1]:
        # Waits that were rounded to 0 stand for half a step, as does any value at a limit.
        edges = edges.clip(limits.low, limits.high)
    ax.stairs(shares / np.diff(edges), edges, fill=True, color=shade(ax, BARS), label=bars.label)


def _draw_curves(
    ax: Any, weights: Floats, atoms: Floats, components: Components, low: float, high: float
) -> None:
    # Each component adds its own quantiles, so a narrow one is not stepped over.
    own = components.ppf(np.linspace(0.001, 0.999, 200)[:, None])
    x = np.append(np.linspace(low, high, 500), own)
    x = np.unique(x.round() if components.discrete else x)
    parts = np.exp(components.log_density(x[:, None])) * weights
    style = {"marker": "o", "markersize": 3} if components.discrete and len(x) < 80 else {}
    total = parts.sum(axis=1)
    # A pole at zero would flatten everything else.
    has_pole = np.isposinf(components.log_density(np.zeros((1, 1)))).any()
    with scaled_to(ax, top=2 * np.interp(high / 100, x, total) if has_pole else math.inf):
        (curve,) = ax.plot(x, total, color=shade(ax), linewidth=2, label="mixture", **style)
        for part, weight, atom in zip(parts.T, weights, atoms, strict=True):
            ax.plot(x, part, linestyle="--", label=f"{100 * weight:.3g}% at {atom:.4g}", **style)
    rest_on_zero(ax, curve, low)


def _draw_components(
    ax: Any, weights: Floats, atoms: Floats, components: Components, low: float, high: float
) -> None:
    if isinstance(components, PointMasses):
        stems = ax.vlines(atoms, 0, weights, color=shade(ax), label="point masses")
        rest_on_zero(ax, stems, atoms[0])
    elif isinstance(components, WithPointMasses):
        spike = components.is_spike
        _draw_curves(ax, weights[~spike], atoms[~spike], components.smooth, low, high)
        # A weight has no height on a scale of densities, so the line spans the axes.
        for weight, atom in zip(weights[spike], atoms[spike], strict=True):
            label = f"{100 * weight:.3g}% exactly at {atom:.4g}"
            ax.axvline(atom, ymax=0.95, color=shade(ax), marker="^", markevery=[1], label=label)
    else:
        _draw_curves(ax, weights, atoms, components, low, high)


def draw(
    weights: Floats, atoms: Floats, components: Components, info: FitInfo | None, data: Any, ax: Any
) -> Any:
    bars = None if data is None else bars_of(data, info.resolution if info else 0.0)
    limits = _Limits(weights, components, info)
    # Over data, the curves leave room for the outliers.
    outliers = info.outliers if info and bars else 0.0
    weights = weights * (1 - outliers)
    low, high = _view(components, bars, outliers > 0)
    ax = axes_or_new(ax)
    if bars is not None:
        with scaled_to(ax, low, high) if outliers else nullcontext():
            _draw_bars(ax, bars, bars.edges(low, high), weights, components, limits)
    _draw_components(ax, weights, atoms, components, low, high)
    if info and outliers:
        level, label = (
            outliers * math.exp(info._outlier_log_density),
            f"{100 * outliers:.3g}% outliers",
        )
        ax.plot([low, high], [level] * 2, ":", color=shade(ax, GUIDES), label=label)
    limits.draw(ax)
    ax.set_ylabel("probability" if components.discrete else "density")
    ax.legend(frameon=False)
    return ax
