"""The entry point."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.doubts import Doubt, Notes, warn
from .._base.faults import describe_fault
from .._base.native import Fault
from .._base.threads import count_workers
from .._base.types import Ends, Floats, NanPolicy
from .._fit.options import Options
from .._fit.select import rank_orders
from .._fit.source import summarise
from .._model.mixture import Mixture
from .._summary.native import Summary
from .._summary.reduce import Reducer
from .._summary.sketch import Sketch
from .counts import Histogram, Values, histogram_of, histogram_of_intervals, least_widths, values_of
from .heaps import without_heaps
from .result import Populations
from .valleys import LEAST_COUNT, find_terrain, thinned

# The Gaussians in the smooth density: for each peak and again for the tails, and at most. More
# would take most of the time, and hardly move a cut.
_COMPONENTS_PER_PEAK, _MOST_COMPONENTS = 2, 8
# The places in a window at which that density is compared.
_PLACES = 201
# A bin with this share of the data could hide a valley.
_COARSE_SHARE = 0.1
# A limit of clipping may have been stored as float32.
_LIMIT_SLACK = 1e-7
# A pile is this many times the next value. Within this share of the range, clipping leaves at
# least this share as many values again, unlike a code for a missing value.
_PILE_RATIO, _PILE_REACH, _BESIDE_PILE = 3, 0.1, 0.1


def _within_limits(values: Values, options: Options) -> Values:
    """Without the piles at the limits of clipping, which are no peaks."""
    inside = np.ones(len(values.places), bool)
    for end, limit in zip((0, -1), options.clipped, strict=True):
        slack = max(values.widths[end], (options.resolution or 0) / 2)
        inside[end] &= not np.isclose(values.places[end], limit, _LIMIT_SLACK, slack)
    return values.take(inside) if inside.any() else values


def _opened(intervals: Floats, options: Options) -> Floats:
    """A value at a limit of clipping stands for all that lies beyond it."""
    centres, counts, lower, upper = intervals.T
    low, high = options.clipped
    opened = np.where(upper <= low, -np.inf, lower), np.where(lower >= high, np.inf, upper)
    return np.column_stack([centres, counts, *opened])


def _threshold(valley: Floats, mixture: Mixture) -> float:
    """The lowest point of the smooth density, or the middle if that has none here."""
    x = np.linspace(valley[0], valley[1], _PLACES)
    lowest = mixture.logpdf(x).argmin()
    return float(x[lowest if 0 < lowest < _PLACES - 1 else _PLACES // 2])


def _mode(peak: Floats, values: Values, mixture: Mixture) -> float:
    """A value that makes up most of the peak, or else the top of the smooth density."""
    inside = values.take((peak[0] <= values.places) & (values.places <= peak[1]))
    if len(inside.counts) and 2 * inside.counts.max() > inside.counts.sum():
        return float(inside.places[inside.counts.argmax()])
    x = np.linspace(peak[0], peak[1], _PLACES).clip(values.places[0], values.places[-1])
    return float(x[mixture.logpdf(x).argmax()])


def _end_pile(values: Values, modes: Floats) -> float | None:
    """An extreme value that is a peak of its own, though the other values run right up to it."""
    places, counts, _ = values
    for end, beside in ((0, 1), (-1, -2)) if len(modes) > 1 else ():
        near = counts[np.abs(places - places[end]) < _PILE_REACH * np.ptp(places)].sum()
        is_pile = modes[end] == places[end] and counts[end] > _PILE_RATIO * counts[beside]
        # A mass at 0 is nearly always a population.
        if is_pile and places[end] and near > (1 + _BESIDE_PILE) * counts[end]:
            return float(places[end])
    return None


def _doubts(summary: Summary, options: Options, values: Values, pile: float | None) -> Notes:
    notes = {}
    if summary.size < 2 * LEAST_COUNT:
        notes[Doubt.FEW_VALUES] = (
            f"{summary.size:g} values are too few to show a valley, so they count as one group. "
            "Use more data"
        )
    elif len(values.places) == 2 and options.resolution is None and options.intervals is None:
        notes[Doubt.FEW_VALUES] = (
            "the data has only two values, which do not show whether anything could lie between "
            "them, so they count as one group. Give their step as resolution, or 0 if exact"
        )
    if summary.weight < summary.rows / 2:
        notes[Doubt.SCALED_WEIGHTS] = (
            f"valleys are judged on counts, but sample_weight sums to {summary.weight:g} over "
            f"{summary.rows} values. Scale the weights to frequencies"
        )
    if (values.counts[values.widths > 0] > _COARSE_SHARE * values.counts.sum()).any():
        notes[Doubt.COARSE_BINS] = (
            "one bin holds so much of the data that it may hide a valley. Subtract the median "
            "from the data, or use a dmm.Sketch with more bins"
        )
    if pile is not None:
        notes[Doubt.PILED_UP] = (
            f"the values tied at {pile:g}, the end of the data, count as a group. If values beyond "
            "a limit were recorded as that limit, give it in clipped=(low, high)"
        )
    return notes


def populations(
    data: Any,
    *,
    resolution: float | None = None,
    clipped: Ends | None = None,
    truncated: Ends | None = None,
    outliers: bool = False,
    sample_weight: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Populations:
    """Find how many groups the data shows, whatever their shapes, and the cuts between them.

    A group is a peak of the density. Two are told apart by a valley that is at least 20% below
    both, and beyond sampling noise. So groups with no valley between them count as one, as do two
    equal Gaussians 2.5 sigma apart. It takes one pass over the data.

    Parameters
    ----------
    data : array_like, Sketch, Intervals, iterator of array_like, or Dask array or series
        As for `fit`. Valleys are sought in its own units; for ratios, pass its logarithm.
    resolution : float, optional
        The step that the values were rounded to. By default, steps and heaps on round numbers are
        detected. 0 takes the values as exact, so that each much repeated value is a group.
    clipped : (float or None, float or None), optional
        Limits beyond which a value was recorded as the limit. The pile there is no group of its
        own, and counts with the nearest one.
    truncated, outliers : optional
        As for `fit`. They bear on ``mixture``; neither can make a valley in the counts.
    sample_weight, nan_policy, workers : optional
        How the data is read, as for `fit`.

    Returns
    -------
    Populations
        The weight and the mode of each group, and the thresholds between them.

    Warns
    -----
    FitWarning
        If the data is too scant or its bins too coarse to show a valley, or if a group seems to
        be the pile at a limit of clipping.

    See Also
    --------
    select : Which mixture describes the density best.

    References
    ----------
    L. Dümbgen and G. Walther (2008), "Multiscale inference about a density", Annals of Statistics
    36(4), 1758-1785.

    Examples
    --------
    >>> import dmm, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> fast, slow = rng.gamma(9, 1, 70_000), rng.gamma(40, 1, 30_000)
    >>> dmm.populations(fast).k
    1
    >>> groups = dmm.populations(np.append(fast, slow))
    >>> groups.k, groups.weights.round(2), groups.predict([10, 35])
    (2, array([0.7, 0.3]), array([0, 1]))
    """
    most = min(data.max_k, _MOST_COMPONENTS) if isinstance(data, Sketch) else _MOST_COMPONENTS
    arguments = {**locals(), "equal_variance": False}
    options = Options.of_call(most, arguments, data)
    plan = options.plan(nan_policy)._replace(by_scale=True)
    summary = summarise(data, sample_weight, Reducer(plan, None, count_workers(workers)), options)

    @cache
    def smooth(k: int) -> Mixture:
        return rank_orders(summary, Options.of_call(min(k, most), arguments, data)).best

    if not summary.weight:
        raise ValueError(describe_fault(Fault.NO_DATA, -1, 0))
    with np.errstate(all="ignore"):
        found, notes = _of_summary(summary, options, smooth)
    warn(notes)
    return found


def _of_summary(
    summary: Summary, options: Options, smooth: Callable[[int], Mixture]
) -> tuple[Populations, Notes]:
    """`smooth` gives the best mixture of at most so many Gaussians."""
    values = values_of(summary)
    inner = _within_limits(values, options)
    if options.intervals is None:
        counts = histogram_of(inner, options.resolution)
    else:
        counts = histogram_of_intervals(
            _opened(options.intervals, options), smooth(_MOST_COMPONENTS)
        )
    # Weights scaled below 1 do not make the data fewer.
    unit, below = counts.unit(), counts.below * (summary.size / summary.weight)
    cells = Histogram(counts.edges / unit, below)
    cells = thinned(cells if options.resolution == 0 else without_heaps(cells))
    edges = cells.edges * unit
    terrain = find_terrain(
        cells, least_widths(inner, edges, options.resolution) / unit, summary.size
    )

    mixture = smooth(_COMPONENTS_PER_PEAK * (len(terrain.peaks) + 1))
    thresholds = np.array([_threshold(edges[[*at]], mixture) for at in terrain.valleys])
    modes = np.array([_mode(edges[[*at]], inner, mixture) for at in terrain.peaks])
    if options.intervals is None:
        groups = np.searchsorted(thresholds, values.places, side="right")
        weights = np.bincount(groups, values.counts, len(modes))
        pile = None if options.resolution == 0 else _end_pile(inner, modes)
    else:
        weights, pile = np.diff(np.r_[0, counts.below_at(thresholds), summary.weight]), None
    found = Populations(weights / weights.sum(), modes, thresholds, mixture)
    return found, _doubts(summary, options, inner, pile)
