"""Digit preference: tied values that stand out again and again are rounding, and no peaks.

Real columns heap on fives in one place and on hundreds in another, so each run of heaps has its
own step. Large heaps are pooled with the cells they drew from, and slight ones are cut level with
them. A large value that stands out alone is left as it is: a point mass.
"""

from __future__ import annotations

import itertools

import numpy as np

from .._base.types import Array, Floats
from .counts import EMPTY_GAP, Histogram, gaps_beside

# A heap is this many times the expected count. A lesser one cannot make a valley.
_HEAP_RATIO = 1.1
# And it is this many standard errors more. Sure heaps come first, so that chance ones between
# them do not break their run.
# Cutting a cell level does no harm, so that takes less.
_SURE_ERRORS, _LIKELY_ERRORS, _POSSIBLE_ERRORS = 5, 3, 1
# A point mass amid other values exceeds them by this many values, within these shares of the data.
_MASS_COUNT, _MASS_SHARES = 60, np.array([0.01, 0.15])
# Between two peaks the counts sag to under this share of those near the peaks. Between two heaps
# they do not, since rounding takes most from the nearest values.
_SAG = 0.7
# Heaps that hold this share of the values between them have left hollows around themselves.
_LARGE_SHARE = 0.08
# A value with this many times the excess of the next heaps was not made by rounding.
_SURPLUS_RATIO = 4
# Two heaps this many times the one between them set the step alone.
_GREAT_RATIO = 3
# A cell with a lesser share of the data makes no peak, and cutting many would make a valley.
_HARMLESS_SHARE = 0.003
# Among pooled cells, two that stand out with over this share of the data between may be two peaks.
# They are heaps only in a longer run, at gaps that are even to within this factor.
_PAIR_SHARE, _EVEN_GAPS = 0.1, 1.3
# The data heaps widely if pooling leaves under this share of its cells.
_POOLED_SHARE = 0.8
# Added to counts so that an empty cell has a logarithm.
_HALF_COUNT = 0.5
# Fewer ties than this come by chance.
_LEAST_TIES = 3


def _standing_out(histogram: Histogram, errors: float) -> tuple[Array, Floats]:
    """The inner cells above a Gaussian peak through their surroundings, and their excesses."""
    edges, counts = histogram.edges, np.diff(histogram.below)
    cells = 1 + np.flatnonzero(counts[1:-1] >= _LEAST_TIES)
    widths = edges[cells + 1] - edges[cells]
    # The counts in five equal windows, with the cell in the middle.
    around = np.diff(histogram.below_at(edges[cells] + widths * np.arange(-2, 4)[:, None]), axis=0)
    around = around.clip(0) + _HALF_COUNT
    near, far = np.sqrt(around[1] * around[3]), np.sqrt(around[0] * around[4])
    expected = near * np.cbrt(np.maximum(near / far, 1))
    # The square root of a count has a standard error of a half.
    is_heap = np.sqrt(around[2]) > np.sqrt(_HEAP_RATIO * expected) + errors / 2
    bases = np.maximum(expected, np.maximum(around[1], around[3]))
    is_heap &= around[2] > bases
    return cells[is_heap], (around[2] - bases)[is_heap]


def _on_one_population(histogram: Histogram, cells: Array, excesses: Floats) -> Array:
    """For each two of these cells in turn, whether neither a sag nor empty space parts them."""
    starts, stops = histogram.edges[cells[:-1] + 1], histogram.edges[cells[1:]]
    quarters = starts + (stops - starts) * np.linspace(0, 1, 5)[:, None]
    counts = np.diff(histogram.below_at(quarters), axis=0).clip(0)
    middle, beside = counts[1:3].mean(axis=0), np.minimum(counts[0], counts[3])
    sags = middle < _SAG * beside - np.sqrt(beside)
    # Peaks that are one cell wide fall off within the outer quarters, so compare their bases too.
    bases, widths = np.diff(histogram.below)[cells] - excesses, np.diff(histogram.edges)[cells]
    floors = (_SAG * bases - np.sqrt(bases.clip(0))) / widths
    sags |= middle < np.minimum(floors[1:], floors[:-1]) * (stops - starts) / 4
    gaps = np.diff(histogram.edges[cells])
    is_apart = (gaps > EMPTY_GAP * gaps_beside(gaps)) & (beside < 1)
    return np.asarray(~sags & ~is_apart)


def _pooled_edges(places: Floats) -> Floats:
    """Halfway between a run of heaps. A long run goes on a step, where its heaps may be faint."""
    beyond = np.array([0.5, 1.5] if len(places) > 2 else [0.5])
    first, last = places[1] - places[0], places[-1] - places[-2]
    middles = places[:-1] / 2 + places[1:] / 2
    return np.asarray(np.r_[places[0] - first * beyond[::-1], middles, places[-1] + last * beyond])


def _pool(histogram: Histogram, errors: float, pair_share: float) -> Histogram:
    """Give each heap in a run of large ones a cell that reaches halfway to the next."""
    (edges, below), (cells, excesses) = histogram, _standing_out(histogram, errors)
    # Pass over a lesser heap between two great ones, such as 12 between 10 and 15.
    padded = np.r_[0, excesses, 0]
    is_great = _GREAT_RATIO * excesses > np.minimum(padded[:-2], padded[2:])
    cells, excesses = cells[is_great], excesses[is_great]
    between = below[cells[1:]] - below[cells[:-1] + 1]
    links = _on_one_population(histogram, cells, excesses)
    links &= np.minimum(excesses[1:], excesses[:-1]) > _LARGE_SHARE * between
    places = edges[cells] / 2 + edges[cells + 1] / 2
    gaps = np.diff(places)
    links &= (between < pair_share * below[-1]) | (gaps < _EVEN_GAPS * gaps_beside(gaps))
    kept, chosen = np.ones(len(edges), bool), [0, len(edges) - 1]
    for start, stop in itertools.pairwise([0, *(1 + np.flatnonzero(~links)), len(cells)]):
        if stop - start > 2 or (stop - start == 2 and between[start] < pair_share * below[-1]):
            # Only edges that exist, since a cell's count cannot be divided.
            ranks = np.interp(_pooled_edges(places[start:stop]), edges, np.arange(len(edges)))
            # A lesser heap that lies just halfway always goes to the same side.
            nearest = (ranks + 0.49).astype(np.intp)
            kept[nearest[0] : nearest[-1]] = False
            chosen.extend(nearest)
    kept[chosen] = True
    # A mass at an end that dwarfs every heap is none of them.
    counts = np.diff(below)
    kept[[1, -2]] |= counts[[0, -1]] > _SURPLUS_RATIO * counts[cells].max(initial=0)
    return histogram.take(kept)


def _level(histogram: Histogram, errors: float, heaps_widely: bool) -> Histogram:
    """Take the excess from heaps, and from values too rare to be a point mass."""
    cells, excesses = _standing_out(histogram, errors)
    links = _on_one_population(histogram, cells, excesses)
    rivals = np.maximum(np.append(0, excesses[:-1] * links), np.append(excesses[1:] * links, 0))
    counts, (low, high) = np.diff(histogram.below)[cells], _MASS_SHARES * histogram.below[-1]
    is_heap = excesses < np.maximum(_SURPLUS_RATIO * rivals, np.clip(_MASS_COUNT, low, high))
    # Among many heaps, a cell that stands out further is a rounder number, unless it is so full,
    # and so far from the next, that it may be a whole peak.
    if heaps_widely:
        near = histogram.below[cells[1:]] - histogram.below[cells[:-1] + 1] < high
        is_heap = (counts < high) | (is_heap & (np.append(False, near) | np.append(near, False)))
    is_heap &= counts > _HARMLESS_SHARE * histogram.below[-1]
    taken = np.bincount(cells + 1, excesses * is_heap, len(histogram.below))
    return histogram._replace(below=histogram.below - np.cumsum(taken))


def without_heaps(histogram: Histogram) -> Histogram:
    """Pooled cells may heap in turn, as tens do among fives."""
    pair_share, size = 1.0, len(histogram.edges)
    for errors in (_SURE_ERRORS, _LIKELY_ERRORS):
        while len((pooled := _pool(histogram, errors, pair_share)).edges) < len(histogram.edges):
            histogram, pair_share = pooled, _PAIR_SHARE
    widely = len(histogram.edges) < _POOLED_SHARE * size
    return _level(_level(histogram, _SURE_ERRORS, widely), _POSSIBLE_ERRORS, widely)
