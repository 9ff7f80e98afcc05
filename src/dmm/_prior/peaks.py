"""The peaks of the gradient function: where atoms are missing, and how much that can cost.

A prior is the NPMLE exactly if its gradient function is nowhere above 1 (Lindsay 1983).
"""

from __future__ import annotations

import numpy as np

from .._base.types import Array, Floats
from .likelihood import Likelihood
from .shapes import Shape

# Rounds of parabolic interpolation that close in on each peak.
_PARABOLAS = 2
_MOST_PIECES, _FIRST_PIECES = 12, 4
# Enough to cross the range of float64.
_MOST_LEVELS = 1100


def _local_maxima(values: Floats) -> Array:
    around = np.concatenate([[-1.0], values, [-1.0]])
    return np.flatnonzero((values > around[:-2]) & (values >= around[2:]))


def _vertices(points: Floats, values: Floats, tops: Array) -> Floats:
    """Of the parabola through each top and its neighbours. At an end, the middle of the step."""
    before, after = np.maximum(tops - 1, 0), np.minimum(tops + 1, len(points) - 1)
    left, right = points[tops] - points[before], points[after] - points[tops]
    pull_right, pull_left = (
        (values[tops] - values[before]) * right,
        (values[tops] - values[after]) * left,
    )
    pull = pull_right + pull_left
    share = np.divide(pull_right, pull, out=(left == 0) * 1.0, where=pull > 0)
    return np.asarray(points[tops] + (share * right - (1 - share) * left) / 2)


def _joined(points: Floats, values: Floats, more: Floats, at_more: Floats) -> tuple[Floats, Floats]:
    points, first = np.unique(np.append(points, more), return_index=True)
    return points, np.append(values, at_more)[first]


def scan(fit: Likelihood, points: Floats) -> tuple[Floats, Floats]:
    """The gradient on ascending points, and on more that close in on its peaks."""
    values = fit.gradient(points)
    for _ in range(_PARABOLAS):
        more = np.unique(_vertices(points, values, _local_maxima(values)))
        points, values = _joined(points, values, more, fit.gradient(more))
    return points, values


def peaks_above(points: Floats, values: Floats, level: float) -> Floats:
    tops = _local_maxima(values)
    return points[tops[values[tops] > level]]


def _level(best: float, tolerance: float) -> float:
    """A bound under this is tight enough."""
    return best + max(tolerance, (best - 1) / 4)


def certify(
    fit: Likelihood, shape: Shape, points: Floats, values: Floats, tolerance: float
) -> tuple[float, Floats]:
    """A bound on the gradient everywhere, by cutting intervals, and the peaks the scan missed."""
    scanned = float(values.max())
    nodes, at_nodes, upper_bounds = shape.screen(fit, points, values, _level(scanned, tolerance))
    points, values = _joined(points, values, nodes, at_nodes)
    best = float(values.max())
    open_ = upper_bounds > _level(best, tolerance)
    bound, starts = upper_bounds[~open_].max(initial=0), np.flatnonzero(open_)
    ends, at_ends = nodes[[starts, starts + 1],], at_nodes[[starts, starts + 1],]
    for _ in range(_MOST_LEVELS):
        tops, level = at_ends.max(axis=0), _level(best, tolerance)
        upper_bounds = shape.upper_bound(fit, ends[0], ends[1], tops)
        # Two adjacent floats have no atom between them.
        upper_bounds[np.nextafter(ends[0], np.inf) >= ends[1]] = 0
        open_ = upper_bounds > level
        bound = max(bound, upper_bounds[~open_].max(initial=0))
        if not open_.any():
            break
        # An upper bound's excess falls with the square of the width.
        pieces = np.ceil(1.05 * np.sqrt((upper_bounds - tops)[open_] / (level - tops[open_])))
        cuts, at_cuts, starts = _cut(fit, ends[:, open_], at_ends[:, open_], pieces)
        if at_cuts.max() > scanned + tolerance:
            points, values = _joined(points, values, cuts, at_cuts)
        best = max(best, at_cuts.max())
        ends, at_ends = cuts[[starts, starts + 1],], at_cuts[[starts, starts + 1],]
    missed = peaks_above(points, values, scanned + tolerance)
    return max(bound, best, upper_bounds.max(initial=0)), missed


def _cut(
    fit: Likelihood, ends: Floats, at_ends: Floats, pieces: Floats
) -> tuple[Floats, Floats, Array]:
    """The ends of equal pieces of each interval, the gradient there, and where pieces start."""
    # Many pieces take two levels, so that those far below the peak drop out at the first.
    counts = np.where(pieces > _MOST_PIECES, _FIRST_PIECES, pieces).astype(np.intp)
    owners = np.repeat(np.arange(len(counts)), counts + 1)
    lasts = np.cumsum(counts + 1) - 1
    shares = 1 - (lasts[owners] - np.arange(len(owners))) / counts[owners]
    low, high = ends[:, owners]
    cuts = np.where(shares < 1, np.minimum(low + shares * (high - low), high), high)
    values, inner = at_ends[(shares == 1).astype(np.intp), owners], (shares > 0) & (shares < 1)
    values[inner] = fit.gradient(cuts[inner])
    return cuts, values, np.flatnonzero(shares < 1)
