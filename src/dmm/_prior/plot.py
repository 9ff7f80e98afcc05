"""The picture of a prior, and of its fitted density over the rows."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from .._base.types import Floats
from .._model.axes import BARS, axes_or_new, rest_on_zero, scaled_to, shade
from . import variances
from .mixing import Estimate, Mixing
from .noise import GAUSSIAN
from .updated import update

_MOST_BARS = 60
# The share of each tail that is out of view.
_HIDDEN = 0.005
# In tallest bars.
_TALLEST_POLE = 3
# The fitted density averages over this many quantiles of the noise, and at most this many atoms.
_QUANTILES, _MOST_ATOMS = 200, 300
_TWIN = "prior-probability"


def _view(mixing: Mixing, m: Floats | None) -> tuple[float, float]:
    """All of the prior and of the rows, but for their farthest hundredth."""
    if mixing.shape == "atoms":
        ends = mixing.atoms[np.searchsorted(np.cumsum(mixing.weights), [_HIDDEN, 1 - _HIDDEN])]
    else:
        ends, blank = np.empty((2, 1)), np.zeros(1)
        update(mixing, blank, blank).interval(_HIDDEN, -NormalDist().inv_cdf(_HIDDEN), ends)
    if m is not None:
        ends = np.append(ends, np.quantile(m, [_HIDDEN, 1 - _HIDDEN], method="nearest"))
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
    if mixing.shape != "atoms":
        below = (mixing.law.below(points, b, *each) for each in zip(*mixing.kernels(), strict=True))
        return np.asarray(weights @ [each.mean(axis=0) for each in below])
    if len(atoms) > _MOST_ATOMS:
        ranks = (np.arange(_MOST_ATOMS) + 0.5) / _MOST_ATOMS
        atoms = atoms[np.searchsorted(np.cumsum(weights), ranks)]
        weights = np.full(_MOST_ATOMS, 1 / _MOST_ATOMS)
    total = np.zeros(len(points))
    for atom, weight in zip(atoms, weights, strict=True):
        total += weight * mixing.noise.below(points, b, atom).mean(axis=0)
    return total


def _draw_rows(ax: Any, mixing: Mixing, m: Floats, b: Floats, low: float, high: float) -> float:
    """Returns the height of the tallest bar."""
    edges = _edges(mixing, m, b, low, high)
    heights = np.histogram(m, edges)[0] / (len(m) * np.diff(edges))
    ax.stairs(heights, edges, fill=True, color=shade(ax, BARS), label="data")
    # Rates are discrete, so their fitted density is taken over the same bars.
    points = np.linspace(low, high, 301) if mixing.noise is GAUSSIAN else edges
    density = np.diff(_fitted_cdf(mixing, b, points)) / np.diff(points)
    ax.plot((points[:-1] + points[1:]) / 2, density, color=shade(ax), linewidth=2, label="fitted")
    return float(heights.max())


def _draw_density(
    ax: Any, mixing: Mixing, low: float, high: float, colour: str, most: float
) -> None:
    points, label = (
        np.linspace(max(low, mixing.noise.low), min(high, mixing.noise.high), 601),
        "prior",
    )
    if mixing.scales:
        mixing = mixing._replace(weights=mixing.weights * (mixing.atoms > 0))
        label = f"prior, apart from {mixing.mode:.4g}"
    density = np.diff(mixing.cdf(points)) / np.diff(points)
    # A pole at a rate of 0 or 1 would flatten all the rest.
    if mixing.noise is not GAUSSIAN:
        for end in (density, density[::-1]):
            end[np.logical_and.accumulate(end > most)] = np.nan
    middles = (points[:-1] + points[1:]) / 2
    (curve,) = ax.plot(middles, density, "--", color=colour, label=label)
    rest_on_zero(ax, curve, low)


def _draw_masses(ax: Any, mixing: Mixing, low: float, high: float, colour: str) -> None:
    points = mixing.atoms == 0 if mixing.scales else slice(None)
    with scaled_to(ax, low, high):
        ax.update_datalim([(low, 0), (high, 0)])
        places = mixing.atoms[points] + mixing.mode
        stems = ax.vlines(places, 0, mixing.weights[points], colour, label="prior")
    rest_on_zero(ax, stems, low)
    ax.set_ylabel("prior probability")


def _twin_of(ax: Any) -> Any:
    """The axes on which an earlier prior has its probabilities beside these densities, if any."""
    for other in ax.get_shared_x_axes().get_siblings(ax):
        overlaid = other is not ax and other.get_position().bounds == ax.get_position().bounds
        if overlaid and other.get_gid() == _TWIN:
            return other
    return None


def draw(estimate: Estimate, estimates: Floats | None, ax: Any) -> Any:
    mixing = estimate.mixing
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
    smooth_priors = sum(line.get_label() == "prior" for line in ax.lines)
    if rows is not None or mixing.shape != "atoms" or smooth_priors:
        ax.set_ylabel("density")
        if masses is ax and mixing.shape != "smooth":
            masses = ax.twinx()
            masses.set_gid(_TWIN)
    colour, most = f"C{len(masses.collections) + smooth_priors}", math.inf
    if rows is not None:
        b = rows[1] if len(rows) == 2 else variances.typical(estimate.precisions, *rows[1:])
        most = _TALLEST_POLE * _draw_rows(ax, mixing, rows[0], b, low, high)
    if mixing.shape != "atoms":
        _draw_density(ax, mixing, low, high, colour, most)
    if mixing.shape != "smooth":
        _draw_masses(masses, mixing, low, high, colour)
    ax.set_xlabel("value" if mixing.noise is GAUSSIAN else "rate")
    layers = dict.fromkeys([ax, masses])
    handles = [handle for layer in layers for handle in layer.get_legend_handles_labels()[0]]
    masses.legend(handles=handles, frameon=False)
    return ax
