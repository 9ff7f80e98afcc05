"""The picture of a mixture over its data."""

from __future__ import annotations

import math
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats
from .._family.components import Components, FittedShapes, PointMasses, WithPointMasses
from .axes import BARS, GUIDES, axes_or_new, place_legend, rest_on_zero, scaled_to, shade
from .bars import Bars, bars_of
from .info import NO_LIMITS, FitInfo

# A logarithmic axis is harder to read, so it must show a typical component this many times wider.
_LOG_ADVANTAGE = 2
# Towards 0, a logarithmic axis shows at most this many decades below the lowest quartile.
_MOST_DECADES = 4


class _View(NamedTuple):
    low: float
    high: float
    log: bool


def _log_view(components: Components, bars: Bars | None) -> tuple[float, float]:
    lows, quartiles, highs = components.ppf(np.array([[0.001], [0.25], [0.999]]))
    ends = np.append([lows.min(), highs.max()], bars.extent() if bars else [])
    least = max(quartiles.min() / 10**_MOST_DECADES, 1e-300)
    return max(float(ends[ends > 0].min()), least), float(ends.max())


def _takes_log_axis(weights: Floats, components: Components, ax: Any) -> bool:
    """For positive fitted shapes that a linear axis would squeeze. Axes in use keep their scale."""
    if not isinstance(components, FittedShapes) or components.discrete or components.support[0]:
        return False
    if ax is not None and (ax.get_xscale() == "log" or ax.has_data()):
        return bool(ax.get_xscale() == "log")
    low, high = _log_view(components, None)
    first, third = components.ppf(np.array([[0.25], [0.75]])).clip(low)
    with np.errstate(all="ignore"):
        gains = np.log(third / first) / np.log(high / low) / ((third - first) / (high - low))
        return bool(np.log(gains) @ weights / weights.sum() > np.log(_LOG_ADVANTAGE))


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
    ax: Any,
    bars: Bars,
    edges: Floats,
    weights: Floats,
    components: Components,
    limits: _Limits,
    log: bool,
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
    widths = np.diff(np.log(edges) if log else edges)
    ax.stairs(shares / widths, edges, fill=True, color=shade(ax, BARS), label=bars.label)


def _top_beside_poles(components: Components, x: Floats, density: Floats) -> float:
    """A pole on an edge of the support would flatten everything else."""
    edges = np.array([[0.0], [components.support[1]]])
    with np.errstate(invalid="ignore"):
        has_pole = np.isposinf(components.log_density(edges)).any()
    inner = (x[-1] / 100 <= x) & (x <= 0.99 * components.support[1])
    return 2 * float(density[inner].max()) if has_pole and inner.any() else math.inf


def _draw_curves(
    ax: Any, weights: Floats, atoms: Floats, components: Components, view: _View
) -> None:
    low, high, log = view
    # Each component adds its own quantiles, so a narrow one is not stepped over.
    own = components.ppf(np.linspace(0.001, 0.999, 200)[:, None])
    x = np.append((np.geomspace if log else np.linspace)(low, high, 500), own.clip(low, high))
    x = np.unique(x.round() if components.discrete else x)
    parts = np.exp(components.log_density(x[:, None])) * weights * (x[:, None] if log else 1)
    style = {"marker": "o", "markersize": 3} if components.discrete and len(x) < 80 else {}
    total = parts.sum(axis=1)
    with scaled_to(ax, top=math.inf if log else _top_beside_poles(components, x, total)):
        (curve,) = ax.plot(x, total, color=shade(ax), linewidth=2, label="mixture", **style)
        for part, weight, atom in zip(parts.T, weights, atoms, strict=True):
            ax.plot(x, part, linestyle="--", label=f"{100 * weight:.3g}% at {atom:.4g}", **style)
    rest_on_zero(ax, curve, low)


def _draw_components(
    ax: Any, weights: Floats, atoms: Floats, components: Components, view: _View
) -> None:
    if isinstance(components, PointMasses):
        stems = ax.vlines(atoms, 0, weights, color=shade(ax), label="point masses")
        rest_on_zero(ax, stems, atoms[0])
    elif isinstance(components, WithPointMasses):
        spike = components.is_spike
        _draw_curves(ax, weights[~spike], atoms[~spike], components.smooth, view)
        # A weight has no height on a scale of densities, so the line spans the axes.
        for weight, atom in zip(weights[spike], atoms[spike], strict=True):
            label = f"{100 * weight:.3g}% exactly at {atom:.4g}"
            # A logarithmic axis has no 0, so its left end stands for that.
            place = atom or view.log * view.low
            ax.axvline(place, ymax=0.95, color=shade(ax), marker="^", markevery=[1], label=label)
    else:
        _draw_curves(ax, weights, atoms, components, view)


def draw(
    weights: Floats, atoms: Floats, components: Components, info: FitInfo | None, data: Any, ax: Any
) -> Any:
    smooth = components.smooth if isinstance(components, WithPointMasses) else components
    log = _takes_log_axis(weights[~components.is_spike], smooth, ax)
    bars = None if data is None else bars_of(data, info.resolution if info else 0.0, by_scale=log)
    limits = _Limits(weights, components, info)
    # Over data, the curves leave room for the outliers.
    outliers = info.outliers if info and bars else 0.0
    weights = weights * (1 - outliers)
    low, high = _log_view(smooth, bars) if log else _view(components, bars, outliers > 0)
    ax = axes_or_new(ax)
    if log:
        ax.set_xscale("log")
    if bars is not None:
        edges = bars.log_edges(low, high) if log else bars.edges(low, high)
        with scaled_to(ax, low, high) if outliers else nullcontext():
            _draw_bars(ax, bars, edges, weights, components, limits, log)
    _draw_components(ax, weights, atoms, components, _View(low, high, log))
    if info and outliers:
        x = np.geomspace(low, high) if log else np.array([low, high])
        level = outliers * math.exp(info._outlier_log_density) * (x if log else np.ones(2))
        ax.plot(x, level, ":", color=shade(ax, GUIDES), label=f"{100 * outliers:.3g}% outliers")
    limits.draw(ax)
    density = "density of the logarithm" if log else "density"
    ax.set_ylabel("probability" if components.discrete else density)
    place_legend(ax)
    return ax
