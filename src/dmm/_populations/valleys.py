"""The valleys that the counts prove.

Under a density with one peak, no window is less dense than both a window to its left and one to its
right, whatever their widths. So bound the density of every window from both sides, at once, and
look for such a triple; then drop those that chance explains, or that part nothing. The bounds widen
as windows shrink, since there are more small ones for chance to choose from, as in L. Dümbgen and
G. Walther (2008), "Multiscale inference about a density", Annals of Statistics 36(4), 1758-1785.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .counts import Histogram

# Windows end at this many quantiles, and at both ends of this many of the widest cells.
_QUANTILES, _WIDEST_CELLS = 256, 24
# A peak holds this share of the data, and this many values.
_LEAST_SHARE, LEAST_COUNT = 0.005, 5
# However many values there are, a valley is at most this share of the lesser peak.
_DEPTH = 0.8
# Standard errors beyond what chance gives: of the bounds that propose a valley, and of the contrast
# that proves it. A broad valley is better proved by its excess mass, in roots of the count. They
# are set so that flat data, which is the hardest, shows a valley in about 1% of samples.
_PROPOSING_ERRORS, _PROVING_ERRORS, _PROVING_MASS = -0.7, 2.8, 1.17
# So many fewer prove a group that stands wholly apart, which chance can fake only at the two ends.
_ERRORS_IF_APART = 1.7
# To fill a valley in, this share of the data on its lesser side would have to move. Rows that come
# in clusters, such as households, leave narrow notches that are beyond chance and yet part nothing.
_LEAST_DIP = 0.02
# And this share of all the data besides, lest every ripple in a tail be a group.
_LEAST_MOVED = 0.003
# The densities at which that is tried.
_LEVELS = 48

# The ranks of its first and last edge.
Window = tuple[int, int]


class Terrain(NamedTuple):
    """Ascending peaks, and the valley between each two."""

    peaks: list[Window]
    valleys: list[Window]


def thinned(histogram: Histogram) -> Histogram:
    edges, below = histogram
    if len(edges) <= _QUANTILES:
        return histogram
    ranks = np.interp(np.linspace(below[0], below[-1], _QUANTILES), below, np.arange(len(edges)))
    widest = np.argsort(np.diff(edges))[-_WIDEST_CELLS:]
    ends = np.r_[0, ranks.round().astype(np.intp), widest, widest + 1, len(edges) - 1]
    return histogram.take(np.bincount(ends) > 0)


def _poisson_limit(counts: Floats, errors: Floats) -> Floats:
    """Byar's approximation. For an upper limit, `errors` is positive and `counts` one more."""
    root = (1 - 1 / (9 * counts) + errors / (3 * np.sqrt(counts))).clip(0)
    return np.asarray(counts * root * root * root)


def _chance_errors(counts: Floats, n: float) -> Floats:
    """About the most standard errors by which chance moves any window of this count."""
    return np.asarray(np.sqrt(2 + 2 * np.log((n + 1) / (counts + 1)).clip(0)))


def _bounds(histogram: Histogram, least_widths: Floats, n: float) -> tuple[Floats, Floats]:
    """The least and the greatest log density of the window from edge i to edge j, at [i, j]."""
    edges, below = histogram
    first, last = np.triu_indices(len(edges), 1)
    widths, counts = edges[last] - edges[first], (below[last] - below[first]).clip(0)
    errors = _chance_errors(counts, n) + _PROPOSING_ERRORS
    margin = math.sqrt(_DEPTH)
    least = np.minimum(_poisson_limit(counts.clip(1), -errors), counts * margin)
    most = np.maximum(_poisson_limit(counts + 1, errors), counts / margin)
    least[counts < max(_LEAST_SHARE * n, LEAST_COUNT)] = 0
    # A narrow peak is only diluted by a wider window, but a narrow valley may be an artefact.
    most[widths < least_widths[first]] = math.inf
    lower, upper = (np.full((len(edges),) * 2, end) for end in (-math.inf, math.inf))
    lower[first, last] = np.log(least) - np.log(np.maximum(widths, least_widths[first]))
    upper[first, last] = np.log(most) - np.log(widths)
    return lower, upper


def _depths(lower: Floats, upper: Floats) -> Floats:
    """How far each window is surely below one to its left and one to its right."""
    before = np.maximum.accumulate(lower.max(axis=0))
    after = np.maximum.accumulate(lower.max(axis=1)[::-1])[::-1]
    return np.asarray(np.minimum.outer(before, after) - upper)


def _split(lower: Floats, upper: Floats, start: int, stop: int) -> Terrain:
    """Split at the deepest valley between these edges, and then look on each side of it."""
    inside, size = slice(start, stop + 1), stop + 1 - start
    peaks = lower[inside, inside]
    depths = _depths(peaks, upper[inside, inside])
    first, last = divmod(int(depths.argmax()), size)
    if depths[first, last] > 0:
        del depths
        left = _split(lower, upper, start, start + first)
        right = _split(lower, upper, start + last, stop)
        valley = (start + first, start + last)
        return Terrain(left.peaks + right.peaks, [*left.valleys, valley, *right.valleys])
    first, last = divmod(int(peaks.argmax()), size)
    return Terrain([(start + first, start + last) if first < last else (start, stop)], [])


def _greatest_rise(rows: Floats) -> Floats:
    return np.asarray((rows - np.minimum.accumulate(rows, axis=1)).max(axis=1))


def _excess_mass(
    histogram: Histogram, start: int, stop: int, terrain: Terrain
) -> tuple[float, float]:
    """The count that must move to fill the valley between two peaks (Müller and Sawitzki 1991).

    It is the least of the two excesses over a level and the deficit between them, at the level
    where that is greatest. The greater of the two excesses there comes second.
    """
    (edges, below), (peaks, ((first, last),)) = histogram, terrain
    top = min((below[j] - below[i]) / (edges[j] - edges[i]) for i, j in peaks)
    # Between a point mass and empty space, the best level is far below the peak.
    levels = top * np.r_[np.linspace(0, 1, _LEVELS), 0.5 ** np.arange(_LEVELS)]
    excess = below - levels[:, None] * (edges - edges[first])
    left, right = excess[:, start:last], excess[:, first + 1 : stop + 1]
    between = -excess[:, peaks[0][0] : peaks[1][1] + 1]
    masses = np.nan_to_num([_greatest_rise(part) for part in (left, right, between)])
    best = masses[:, masses.min(axis=0).argmax()]
    return float(best.min()), float(best[:2].max())


def _contrast(histogram: Histogram, peak: Window, valley: Window) -> float:
    """The root of the deviance of two windows from one density, less what chance gives."""
    widths, counts = (np.diff(part[np.array([peak, valley])])[:, 0] for part in histogram)
    ratios = counts / counts.sum() / (widths / widths.sum())
    deviance = 2 * counts @ np.log(np.where(counts > 0, ratios, 1))
    return float(np.sqrt(max(deviance, 0)) - _chance_errors(counts.sum(), histogram.below[-1]))


def _strength(histogram: Histogram, terrain: Terrain, i: int) -> float:
    """How many times valley i has the excess mass that it needs."""
    below, (peaks, valleys) = histogram.below, terrain
    first, last = valleys[i]
    start = valleys[i - 1][1] if i else 0
    stop = valleys[i + 1][0] if i + 1 < len(valleys) else len(below) - 1
    lesser_side = min(below[first] - below[0], below[-1] - below[last])
    moved, greater = _excess_mass(histogram, start, stop, Terrain(peaks[i : i + 2], [valleys[i]]))
    needed = _LEAST_DIP * lesser_side + _LEAST_MOVED * below[-1]
    contrast = min(_contrast(histogram, peak, valleys[i]) for peak in peaks[i : i + 2])
    if contrast < _PROVING_ERRORS - _ERRORS_IF_APART * moved / lesser_side:
        # What towers above the level adds no noise to the valley.
        needed = max(needed, _PROVING_MASS * math.sqrt(max(below[-1] - greater, 0)))
    return float(moved / needed)


def find_terrain(histogram: Histogram, least_widths: Floats, n: float) -> Terrain:
    """Propose valleys freely, then drop the weakest until all that remain are proved."""
    heights, upper = _bounds(histogram, least_widths, n)
    peaks, valleys = terrain = _split(heights, upper, 0, len(histogram.edges) - 1)
    if not valleys:
        return terrain
    strengths = [_strength(histogram, terrain, i) for i in range(len(valleys))]
    while strengths and min(strengths) < 1:
        weakest = int(np.argmin(strengths))
        del strengths[weakest], valleys[weakest]
        del peaks[weakest + int(heights[peaks[weakest + 1]] < heights[peaks[weakest]])]
        for i in range(max(weakest - 1, 0), min(weakest + 1, len(valleys))):
            strengths[i] = _strength(histogram, terrain, i)
    return terrain
