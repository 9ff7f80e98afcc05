"""The picture of a prior, and of its fitted density over the rows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base.types import Floats
from .._model.axes import BARS, axes_or_new, rest_on_zero, scaled_to, shade
from .mixing import Mixing
from .noise import GAUSSIAN

_MOST_BARS = 60
# The fitted density averages over this many quantiles of the noise, and at most this many atoms.
_QUANTILES, _MOST_ATOMS = 200, 300
_TWIN = "prior-probability"


def _view(mixing: Mixing, m: Floats | None) -> tuple[float, float]:
    """All of the prior and of the rows, but for their farthest hundredth."""
    ranks = np.searchsorted(np.cumsum(mixing.weights), [0.005, 0.995])
    ends = mixing.atoms[ranks] if not mixing.scales else mixing.atoms[ranks[1]] * np.array([-2, 2])
    if m is not None:
        ends = np.append(ends, np.quantile(m, [0.005, 0.995], method="nearest"))
    low, high = float(ends.min()), float(ends.max())
    margin = 0.05 * (high - low) or max(0.5 * min(abs(low), 1) or 0.5, 1e-6 * abs(low))
    return low - margin, high + margin


def _edges(mixing: Mixing, m: Floats, b: Floats, low: float, high: float) -> Floats:
    """With one number of trials or one exposure, a bar spans whole counts, so none aliases."""
    width = (high - low) / min(max(2 * math.sqrt(len(m)), 10), _MOST_BARS)
    if mixing.noise is not GAUSSIAN and b.min() == b.max():
        width = math.ceil(width * b[0]) / b[0]
        low = (max(math.ceil(low * b[0]), 0) - 0.5) / b[0]
    return low + width * np.arange(math.ceil((high - low) / width) + 1)


def _fitted_cdf(mixing: Mixing, b: Floats, points: Floats) -> Floats:
    """Of the estimate of a row drawn at random."""
    levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    b = (b if len(b) <= _QUANTILES else np.quantile(b, levels, method="nearest"))[:, None]
    atoms, weights = mixing.atoms, mixing.weights
    if len(atoms) > _MOST_ATOMS:
        ranks = (np.arange(_MOST_ATOMS) + 0.5) / _MOST_ATOMS
        atoms = atoms[np.searchsorted(np.cumsum(weights), ranks)]
        weights = np.full(_MOST_ATOMS, 1 / _MOST_ATOMS)
    total = np.zeros(len(points))
    for atom, weight in zip(atoms, weights, strict=True):
        if mixing.scales:
            below = mixing.noise.below(points, 1 / (1 / b + atom**2), 0.0)
        else:
            below = mixing.noise.below(points, b, atom)
        total += weight * below.mean(axis=0)
    return total


def _draw_rows(ax: Any, mixing: Mixing, m: Floats, b: Floats, low: float, high: float) -> None:
    edges = _edges(mixing, m, b, low, high)
    heights = np.histogram(m, edges)[0] / (len(m) * np.diff(edges))
    ax.stairs(heights, edges, fill=True, color=shade(ax, BARS), label="data")
    # Rates are discrete, so their fitted density is taken over the same bars.
    points = np.linspace(low, high, 301) if mixing.noise is GAUSSIAN else edges
    density = np.diff(_fitted_cdf(mixing, b, points)) / np.diff(points)
    ax.plot((points[:-1] + points[1:]) / 2, density, color=shade(ax), linewidth=2, label="fitted")


def _draw_scales(ax: Any, mixing: Mixing, low: float, high: float, colour: str) -> None:
    scales, weights = mixing.atoms[mixing.atoms > 0], mixing.weights[mixing.atoms > 0]
    points = np.linspace(low, high, 601)
    density = np.diff(Mixing(scales, weights, GAUSSIAN, True).cdf(points)) / np.diff(points)
    middles = (points[:-1] + points[1:]) / 2
    (curve,) = ax.plot(middles, density, "--", color=colour, label="prior, apart from 0")
    rest_on_zero(ax, curve, low)


def _twin_of(ax: Any) -> Any:
    """The axes on which an earlier prior has its probabilities beside these densities, if any."""
    for other in ax.get_shared_x_axes().get_siblings(ax):
        overlaid = other is not ax and other.get_position().bounds == ax.get_position().bounds
        if overlaid and other.get_gid() == _TWIN:
            return other
    return None


def draw(mixing: Mixing, estimates: Floats | None, ax: Any) -> Any:
    rows = None if estimates is None else estimates[:, estimates[1] > 0]
    if rows is not None and not rows.size:
        raise ValueError("there is no histogram to draw: x is empty, or has no informative row")
    low, high = _view(mixing, None if rows is None else rows[0])
    if not high - low > 1e-12 * max(-low, high):
        raise ValueError(
            f"the range from {low!r} to {high!r} is too narrow for float64 to draw; subtract the "
            "offset from the data"
        )
    ax = axes_or_new(ax)
    masses = _twin_of(ax) or ax
    if rows is not None or mixing.scales:
        ax.set_ylabel("density")
        if masses is ax:
            masses = ax.twinx()
            masses.set_gid(_TWIN)
    colour = f"C{len(masses.collections)}"
    if rows is not None:
        _draw_rows(ax, mixing, rows[0], rows[1], low, high)
    if mixing.scales:
        _draw_scales(ax, mixing, low, high, colour)
    points = mixing.atoms == 0 if mixing.scales else slice(None)
    with scaled_to(masses, low, high):
        masses.update_datalim([(low, 0), (high, 0)])
        stems = masses.vlines(
            mixing.atoms[points], 0, mixing.weights[points], colour, label="prior"
        )
    rest_on_zero(masses, stems, low)
    masses.set_ylabel("prior probability")
    ax.set_xlabel("value" if mixing.noise is GAUSSIAN else "rate")
    layers = dict.fromkeys([ax, masses])
    handles = [handle for layer in layers for handle in layer.get_legend_handles_labels()[0]]
    masses.legend(handles=handles, frameon=False)
    return ax
