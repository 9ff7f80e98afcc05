"""Resamples of data that is known only by its summary.

Drawing n of the rows again is a multinomial draw on the cells that hold them, whatever n is.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from .._base.doubts import Doubt, Notes
from .._base.types import Array, Floats
from .._fit.options import Options, changed
from .._fit.solve import solve
from .._fit.source import summarise
from .._model.mixture import Mixture
from .._moments.median import median_summary
from .._summary.native import EXACT_EXPONENT, Summary, restore_summary, scan
from .._summary.plan import DEFAULT_BINS, Plan
from .._summary.reduce import Reducer
from .._summary.sketch import Sketch
from ..families import NormalScale

# From the counts of some cells to those of a resample.
Recount = Callable[[Floats], Floats]

_MOST_DRAWS = 1e18


def check_size(summary: Summary) -> Notes:
    """The sum of the weights will be the size of each resample."""
    if not 1.5 <= summary.weight <= _MOST_DRAWS:
        raise ValueError(
            f"resampling needs from 2 to {_MOST_DRAWS:g} values, but there are {summary.weight:g}. "
            "Weights and counts are frequencies, so their sum is the sample size"
        )
    message = (
        f"each resample has as many values as the sum of the weights, {summary.weight:g}, but the "
        f"data has {summary.rows}. Scale the weights to frequencies"
    )
    return {Doubt.SCALED_WEIGHTS: message} if summary.weight < summary.rows / 2 else {}


def count_components(fit: Mixture, options: Options) -> int:
    """With the fixed point masses that hold no values, which a fit leaves out."""
    return len(fit._atoms) + sum(mass not in fit._atoms for mass in options.masses)


def redraw(counts: Floats, rng: np.random.Generator) -> Floats:
    total = counts.sum()
    return rng.multinomial(max(round(total), 1), counts / total).astype(np.float64)


def scan_table(values: Floats, counts: Array, plan: Plan) -> Summary:
    held = counts > 0
    return scan(values[held], None, counts[held], plan)


def summarise_intervals(rows: Floats, options: Options) -> tuple[Summary, Options]:
    """For `rows` in the form of `options.intervals`, but with counts that may be 0."""
    rows = rows[rows[:, 1] > 0]
    summary = scan_table(rows[:, 0], rows[:, 1], options.plan("raise"))
    return summary, changed(options, intervals=rows)


class ExactCells:
    """Data with few enough distinct values for each to be a cell."""

    def __init__(self, summary: Summary, plan: Plan) -> None:
        self.values, self.counts = summary.bins().T.copy()
        self.plan = plan._replace(bins=plan.bins and summary.bin_capacity, sampled=False)

    def summary(self, recount: Recount) -> Summary:
        return scan_table(self.values, recount(self.counts), self.plan)


class BinnedCells:
    """A cell for each bin, and then one for each value that is known to recur."""

    def __init__(self, summary: Summary, plan: Plan) -> None:
        self.state, self.keeps_bins = summary.state(), bool(plan.bins)
        self.plan = Plan(plan.order, plan.few_values, sampled=False)
        self.edges, totals = summary.bins().T.copy()
        self.ties, tied = self.state["ties"].T.copy()
        homes = np.searchsorted(self.edges, self.ties, "right") - 1
        # The counts of ties are estimates, which may exceed their bin's.
        claimed = np.bincount(homes, tied, len(totals))
        tied *= np.minimum(totals[homes] / claimed[homes], 1)
        loose = np.maximum(totals - claimed, 0)
        self.homes = np.append(np.arange(len(totals)), homes)
        self.counts = np.append(loose, tied)
        self.values = np.append(self.edges, self.ties)
        self._move_into_bins(summary, loose)

    def _move_into_bins(self, summary: Summary, loose: Floats) -> None:
        """Go the same part of the way into every bin, so as to keep the exact mean."""
        widths, total = summary.bin_widths(), self.counts.sum()
        with np.errstate(all="ignore"):
            part = (summary.mean - self.values) @ (self.counts / total) / (widths @ (loose / total))
        self.values[: len(widths)] += (part if 0 <= part <= 1 else 0.5) * widths
        self.values = self.values.clip(summary.low, summary.high)

    def summary(self, recount: Recount) -> Summary:
        counts = recount(self.counts)
        moments = scan_table(self.values, counts, self.plan)
        if not self.keeps_bins:
            return moments
        totals = np.bincount(self.homes, counts)
        state = moments.state()
        for name in ("whole", "bin_capacity", "bin_exponent", "geometric"):
            state[name] = self.state[name]
        state["bins"] = _occupied(self.edges, totals)
        state["ties"] = _occupied(self.ties, counts[len(totals) :])
        for end, cell in (("low", 0), ("high", -1)):
            state[end] = self.state[end] if totals[cell] else state[end]
        return restore_summary(**state)


def _occupied(places: Floats, counts: Array) -> Floats:
    return np.column_stack([places, counts])[counts > 0]


class Resampler:
    """Reads the data once, with bins, and then fits any recount of its cells."""

    def __init__(self, data: Any, sample_weight: Any, reducer: Reducer, options: Options) -> None:
        plan, self.options = reducer.plan, options
        reducer = reducer._replace(plan=plan._replace(bins=DEFAULT_BINS))
        if isinstance(data, Sketch) and not data.bins:
            raise ValueError("resampling needs bins, but the Sketch was made with bins=0")
        if options.batches == 1 or isinstance(data, Sketch):
            self.whole = self.original = summarise(data, sample_weight, reducer, options)
            parts = [self.whole]
        else:
            # Each batch is resampled by itself, so wild values reach no more batches than they did.
            self.whole, *parts = reducer.summarise(data, sample_weight)
            self.original = median_summary(self.whole, parts, options.k)
        self.binned = self.whole.bin_exponent != EXACT_EXPONENT and options.intervals is None
        self.cells = [
            (ExactCells if part.bin_exponent == EXACT_EXPONENT else BinnedCells)(part, plan)
            for part in parts
            if part.rows
        ]

    def settle(self, fit: Mixture) -> None:
        """Hold the step that `fit` found, since the ties in a resample are not the data's."""
        step, values = fit.info.resolution if fit.info else 0, self.whole.bins()[:, 0]
        # Mixed or uneven steps have no one figure, and must be found again.
        gaps = np.diff(values) / step if step else 0
        even = np.allclose(gaps, np.rint(gaps), rtol=0.01, atol=0.01)
        if self.options.resolution is None and self.options.intervals is None and even:
            self.options = changed(self.options, resolution=step)

    def _resample(self, recount: Recount) -> tuple[Summary, Options]:
        if self.options.intervals is not None:
            rows = self.options.intervals.copy()
            rows[:, 1] = recount(rows[:, 1])
            return summarise_intervals(rows, self.options)
        parts = [cells.summary(recount) for cells in self.cells]
        if len(parts) > 1:
            parts = [median_summary(reduce(Summary.merged, parts), parts, self.options.k)]
        return parts[0], self.options

    def refit(self, fit: Mixture, recount: Recount) -> Mixture:
        """With as many components as `fit`, the fit to the data itself."""
        k = max(count_components(fit, self.options), self.options.least_k)
        try:
            return solve(*self._resample(recount), k)[0]
        except ValueError as error:
            raise ValueError(
                f"the data is too scant to resample, since a resample has no fit: {error}"
            ) from None

    def doubts(self, fit: Mixture) -> Notes:
        """A refined fit judges its own bins, but a moment fit has not used them."""
        notes = dict(check_size(self.whole))
        if self.binned and not self.options.refine and _bins_hide_spread(self.whole, fit):
            notes[Doubt.COARSE_BINS] = (
                "the bins are too coarse for the narrowest component, so the resamples vary too "
                "little. Use a dmm.Sketch with more bins"
            )
        return notes


def _bins_hide_spread(summary: Summary, fit: Mixture) -> bool:
    components = fit._components
    law, spreads = components.law, components.widths
    places = spreads if isinstance(fit.family, NormalScale) else fit.means
    homes = np.searchsorted(summary.bins()[1:, 0], places, "right")
    return bool((summary.bin_widths()[homes] - law.discrete > spreads / 2).any())
