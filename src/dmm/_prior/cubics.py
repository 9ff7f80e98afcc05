"""Bounds on the gradient between nodes, from the cubic through the four nearest.

A flat gradient is a sum of steep terms. Tangents bound each term, so their excess falls only with
the square of the spacing. A cubic follows the sum, and its error falls with the fourth power.
"""

from __future__ import annotations

import numpy as np

from .._base.types import Floats
from .likelihood import Likelihood

# A cubic's error on nodes a unit apart, for a unit fourth derivative.
_EVEN_ERROR = 3 / 128
# An interval that needs more is mostly empty, and tangents soon rule out most of it.
_MOST_PIECES = 100
# A short piece beside a long one magnifies the rounding of their values.
_ROUNDING = 1e-10


def _steepness(fit: Likelihood, grid: Floats) -> tuple[Floats, Floats]:
    """For each interval, the fourth root of a bound on the fourth derivative, and its span."""
    noise, lows, highs = fit.cells.noise, grid[:-1], grid[1:]
    spans, middles = noise.span(lows, highs), (lows + highs) / 2
    # The tangents at the middle lie above all terms, and their sum is largest at an end.
    at_ends = [
        fit.roughness(ends, noise.divergence(middles, ends), lows, highs, spans)
        for ends in (lows, highs)
    ]
    return np.where(spans < np.inf, np.maximum(*at_ends) ** 0.25 / spans, np.inf), spans


def _of_three(values: Floats) -> Floats:
    """The largest of each value and its two neighbours, for all but the ends."""
    return np.maximum(np.maximum(values[:-2], values[2:]), values[1:-1])


def _upper_bounds(spans: Floats, upper: Floats, lower: Floats, steepness: Floats) -> Floats:
    """For all but the end pieces. The outer nodes count against the cubic, so they take `lower`."""
    before, span, after = spans[:-2] / spans[1:-1], spans[1:-1], spans[2:] / spans[1:-1]
    left, right = upper[1:-2], upper[2:-1]
    rise = right - left
    bends = ((left - lower[:-3]) / before - rise, rise - (lower[3:] - right) / after)
    bend = np.maximum(bends[0] / (1 + before), bends[1] / (1 + after)).clip(1e-300)
    bulge = (bend - np.abs(rise)).clip(0) ** 2 / (4 * bend)
    # The most that the product of the distances to the four nodes can be.
    distances = np.minimum((1 + before + after) ** 2 / 4, (1 + before) * (1 + after)) / 4
    error = (_of_three(steepness) * span) ** 4 * distances / 24
    return np.asarray(np.maximum(left, right) + bulge + error)


def bound_between(fit: Likelihood, grid: Floats, room: Floats) -> tuple[Floats, Floats, Floats]:
    """Nodes, the gradient there, and a bound on it between each two, which may be infinite.

    The nodes cut each interval of `grid` so finely that its error should fit in its `room`.
    """
    with np.errstate(all="ignore"):
        steepness, spans = _steepness(fit, grid)
        # A neighbour's long pieces would spoil the cubics at the border.
        room = -_of_three(np.pad(-room, 1, "edge"))
        pieces = np.ceil(steepness * spans * (2 * _EVEN_ERROR / room) ** 0.25)
        counts = np.where(pieces <= _MOST_PIECES, pieces.clip(1), 1).astype(np.intp)
        owners = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(owners)) - (counts.cumsum() - counts)[owners]) / counts[owners]
        starts = np.minimum(grid[owners] + shares * np.diff(grid)[owners], grid[owners + 1])
        nodes = np.append(starts, grid[-1])
        upper, lower = fit.bracket(nodes)
        upper_bounds = np.full(len(owners), np.inf)
        spans = fit.cells.noise.span(nodes[:-1], nodes[1:])
        upper_bounds[1:-1] = _upper_bounds(spans, upper, lower * (1 - _ROUNDING), steepness[owners])
    return nodes, upper, np.where(np.isnan(upper_bounds), np.inf, upper_bounds)
