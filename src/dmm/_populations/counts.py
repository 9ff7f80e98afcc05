"""The data as a histogram without gaps or aliasing, at the finest detail that it supports."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats
from .._model.mixture import Mixture
from .._recording.native import coarsest_step
from .._summary.native import EXACT_EXPONENT, Summary

# A gap this many times those beside it is empty space, and not a step of an uneven grid.
EMPTY_GAP = 3
# Values differ only by float noise within this share of their step, or this share of their size.
_NOISE_OF_STEP, _NOISE_OF_SIZE = 1e-4, 1e-15
# Bins of rounded values hold uneven numbers of steps. Over this many bins that evens out.
_BINS_PER_WINDOW = 6


class Values(NamedTuple):
    """Ascending places and their counts. A width is that of a bin, or 0 for an exact value."""

    places: Floats
    counts: Floats
    widths: Floats

    def take(self, chosen: Array) -> Values:
        return Values(*(column[chosen] for column in self))


class Histogram(NamedTuple):
    """Adjacent cells: ascending edges, and the count below each."""

    edges: Floats
    below: Floats

    def below_at(self, x: Floats) -> Floats:
        return np.asarray(np.interp(x, self.edges, self.below))

    def take(self, chosen: Array) -> Histogram:
        return Histogram(self.edges[chosen], self.below[chosen])

    def unit(self) -> float:
        """A power of two amid the cells' widths. In it, no density or long window overflows."""
        exponents = np.frexp(np.diff(self.edges / 2))[1]
        return math.ldexp(1, int(exponents.min() + exponents.max()) // 2) if len(exponents) else 1


def _bins(summary: Summary) -> Floats:
    """Rows of (left edge, count, width): geometric bins near 0, where they are the narrower."""
    linear, geometric = (
        np.column_stack([part.bins(), part.bin_widths()]) for part in (summary, summary.by_scale())
    )
    width = linear[0, 2]
    fine = geometric[geometric[:, 2] < width]
    if not len(fine):
        return linear
    # Both grids are of powers of two, so the fine bins fill whole linear ones.
    lefts = linear[:, 0]
    return np.vstack([linear[lefts + width <= fine[0, 0]], fine, linear[lefts > fine[-1, 0]]])


def _place_at_ties(summary: Summary, lefts: Floats, values: Values) -> None:
    """A bin that one value all but fills is that value."""
    ties = summary.state()["ties"]
    if ties is not None and len(ties):
        bins = np.searchsorted(lefts, ties[:, 0], side="right") - 1
        fills = 2 * ties[:, 1] > values.counts[bins]
        values.places[bins[fills]], values.widths[bins[fills]] = ties[fills, 0], 0


def _join_float_noise(values: Values, step: float) -> Values:
    noise = np.maximum(_NOISE_OF_STEP * step, _NOISE_OF_SIZE * np.abs(values.places[1:]))
    firsts = np.flatnonzero(np.append(True, np.diff(values.places) > noise))
    return values.take(firsts)._replace(counts=np.add.reduceat(values.counts, firsts))


def values_of(summary: Summary) -> Values:
    lefts, counts, widths = _bins(summary).T
    values = Values((lefts + widths / 2).clip(summary.low, summary.high), counts, widths)
    if summary.bin_exponent != EXACT_EXPONENT:
        _place_at_ties(summary, lefts, values)
    return _join_float_noise(values, coarsest_step(summary))


def gaps_beside(gaps: Floats) -> Floats:
    """The greater of the gaps before and after each."""
    padded = np.r_[0, gaps, 0]
    return np.asarray(np.maximum(padded[:-2], padded[2:]))


def _reaches(values: Values, resolution: float | None) -> Floats:
    """How far the values on both sides of each gap reach into it."""
    gaps = np.diff(values.places)
    if resolution == 0:
        return gaps / 4
    if resolution:
        most = np.maximum(resolution, np.maximum(values.widths[1:], values.widths[:-1]))
        return np.asarray(np.where(gaps < 1.5 * most, gaps, most) / 2)
    beside = gaps_beside(gaps) if len(gaps) > 1 else gaps
    return np.asarray(np.where(gaps > EMPTY_GAP * beside, beside, gaps) / 2)


def histogram_of(values: Values, resolution: float | None) -> Histogram:
    """Each value reaches halfway to its neighbours, unless there is empty space between."""
    places, reaches = values.places, _reaches(values, resolution)
    if not len(reaches):
        reaches = np.array([(resolution or abs(places[0]) or 1) / 2])
        return Histogram(places + reaches * [-1, 1], np.append(0, values.counts))
    highs, lows = places[:-1] + reaches, places[1:] - reaches
    is_empty = 2 * reaches < np.diff(places)
    inner = np.column_stack([highs, np.where(is_empty, lows, highs)]).ravel()
    edges = np.r_[places[0] - reaches[0], inner, places[-1] + reaches[-1]]
    below = np.append(0, np.repeat(np.cumsum(values.counts), 2)[:-1])
    return Histogram(edges, below).take(np.append(np.diff(edges) > 0, True))


def least_widths(values: Values, edges: Floats, resolution: float | None) -> Floats:
    """The narrowest window that may start at each edge."""
    widths = np.interp(edges, values.places, values.widths)
    # A step may fall short of the resolution by rounding.
    return np.asarray(np.maximum(_BINS_PER_WINDOW * widths, 0.99 * (resolution or 0)))


def _spread(lower: Floats, upper: Floats, rates: Floats, edges: Floats) -> Floats:
    """For each cell, the sum of the rates of the intervals that cover it."""
    starts, stops = (
        np.bincount(np.searchsorted(edges, ends), rates, len(edges)) for ends in (lower, upper)
    )
    return np.asarray(np.cumsum(starts - stops)[:-1].clip(0))


def histogram_of_intervals(rows: Floats, mixture: Mixture) -> Histogram:
    """`rows` are (centre, count, lower, upper).

    A bounded interval is spread evenly, and an open one as `mixture` has it. What lies beyond
    every finite end is in no cell, so `below` may start above 0.
    """
    exact = rows[:, 2] == rows[:, 3]
    _, counts, lower, upper = rows[~exact].T
    edges = np.union1d(lower, upper)
    points = Histogram(np.zeros(1), np.zeros(1))
    if exact.any():
        values = Values(rows[exact, 0], rows[exact, 1], np.zeros(exact.sum()))
        points = histogram_of(values, None)
        edges = np.union1d(edges, points.edges)
    edges = np.union1d(edges, [-math.inf, math.inf])
    bounded = np.isfinite(upper - lower)
    cells = np.zeros(len(edges) - 1)
    rates = counts / (upper - lower)
    cells[1:-1] = _spread(lower, upper, rates, edges)[1:-1] * np.diff(edges[1:-1])
    if not bounded.all():
        cdf = mixture.cdf(edges)
        shares = cdf[np.searchsorted(edges, upper)] - cdf[np.searchsorted(edges, lower)]
        # A smaller share is lost in the rounding of the cdf.
        rates = np.where(bounded, 0, counts / shares.clip(1e-9))
        cells += _spread(lower, upper, rates, edges) * np.diff(cdf).clip(0)
    return Histogram(edges[1:-1], np.cumsum(cells)[:-1] + points.below_at(edges[1:-1]))
