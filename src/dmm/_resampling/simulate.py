"""Samples from a fitted mixture, recorded as the data was.

The line is cut into narrow slices, and a sample is a multinomial draw on them. Truncation removes
slices, outliers add to them, and rounding, clipping and intervals decide what each is recorded as.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats
from .._family.components import Components
from .._fit.options import Options, changed
from .._model.mixture import Mixture
from .._recording.options import Limits
from .._summary.native import Summary
from .resample import scan_table, summarise_intervals

# Each component is cut at these scores, a sixteenth of a standard deviation apart.
_SCORES = np.linspace(-8, 8, 257)
# Beyond this many values to draw one by one, each is known only by its slice.
_MOST_ROWS = 20_000


class Recorder(NamedTuple):
    """Rounds to `origin` plus a multiple of `step`, unless that is 0, and then clips."""

    origin: float
    step: float
    limits: Limits

    def record(self, x: Floats) -> Floats:
        if self.step:
            x = self.origin + np.rint((x - self.origin) / self.step) * self.step
            for limit in self.limits:
                x = np.where(np.abs(x - limit) < 1e-6 * self.step, limit, x)
        return x.clip(*self.limits)

    def record_slices(self, edges: Floats) -> tuple[Floats, Array]:
        """What the middle of each is recorded as, and whether other parts of it differ."""
        lower, upper = edges[:-1], edges[1:]
        inset = 0.01 * np.minimum(upper - lower, self.step or np.inf)
        varies = self.record(lower + inset) < self.record(upper - inset)
        return self.record(lower / 2 + upper / 2), varies

    def cuts_around(self, x: Floats) -> Floats:
        """Points near `x` that no recorded value straddles."""
        x = np.append(x, [limit for limit in self.limits if math.isfinite(limit)])
        if not self.step:
            return x
        nearest = np.rint((x - self.origin) / self.step)
        return self.origin + np.append(nearest - 0.5, nearest + 0.5) * self.step


def _recorder(fit: Mixture, summary: Summary, options: Options) -> Recorder:
    law, bins = options.law, summary.bins()
    step = fit.info.resolution if fit.info and options.intervals is None else 0
    # Rounding may put a value on an edge that the support leaves out.
    low, high = fit._components.support if step else (law.low, law.high)
    limits = Limits(max(options.clipped.low, low), min(options.clipped.high, high))
    if not step:
        return Recorder(0, float(law.discrete), limits)
    # The commonest value is on the grid, unless it is a limit.
    counts = bins[:, 1] * ((limits.low < bins[:, 0]) & (bins[:, 0] < limits.high))
    return Recorder(bins[counts.argmax(), 0], step, limits)


def _stated_spans(options: Options) -> tuple[Floats, bool]:
    """Rows of the ends of the data's intervals, and whether it has exact values besides."""
    if options.intervals is None:
        return np.empty((0, 2)), True
    lower, upper = options.intervals[:, 2:].T
    half = 0.5 * options.law.discrete * (lower == upper)
    lower, upper = (
        np.where(lower <= options.clipped.low, -np.inf, lower - half),
        np.where(upper >= options.clipped.high, np.inf, upper + half),
    )
    ends = np.unique(np.column_stack([lower, upper]), axis=0)
    # Edges that were computed, and not copied, may overlap by a rounding error.
    with np.errstate(invalid="ignore"):
        overlaps = ends[:-1, 1] - ends[1:, 0] > 1e-12 * np.abs(ends[1:, 0].clip(-1e308))
    if overlaps.any():
        first, second = ends[overlaps.argmax() :][:2].tolist()
        raise ValueError(
            f"the intervals {first} and {second} overlap, so the data does not say how a "
            "simulated value would have been recorded. dmm.select can compare the orders"
        )
    exact = ends[:, 0] == ends[:, 1]
    return ends[~exact], bool(exact.any())


def _window(options: Options) -> Limits:
    """Where a value must lie to be recorded. A count stands for the unit interval around it."""
    low, high = options.truncated
    low, high = max(low, options.law.low), min(high, options.law.high)
    if options.law.discrete:
        return Limits(np.ceil(low) - 0.5, np.floor(high) + 0.5)
    return Limits(low, high)


def _log_masses(components: Components, edges: Floats) -> Floats:
    # A count on an edge belongs to the slice above it.
    return components.log_masses(edges[:, None] - 0.5 * components.discrete)


def _cut_tails(components: Components, window: Limits) -> Floats:
    """Quantiles of what is left of each component whose mean was truncated away.

    Its own quantiles may all miss the window. Far out, a tail is nearly exponential, at the rate
    of its density over its probability.
    """
    from scipy.special import log_ndtr

    log_kept, cuts = _log_masses(components, np.array(window))[0], [np.empty(0)]
    for limit, inward in ((window.low, 1), (window.high, -1)):
        beyond = (inward * components.means < inward * limit) & ~components.is_spike
        if beyond.any():
            nearest = np.array([[limit + 0.5 * inward * components.discrete]])
            with np.errstate(over="ignore", invalid="ignore"):
                lengths = np.exp(log_kept - components.log_density(nearest)[0])[beyond]
                cuts.append(limit - inward * np.outer(log_ndtr(_SCORES), lengths).ravel())
    return np.concatenate(cuts)


def _cut_line(
    fit: Mixture, seen: Limits, recorder: Recorder, stated: Floats, window: Limits
) -> Floats:
    from scipy.special import ndtr

    levels = ndtr(_SCORES)[:, None]
    quantiles = np.broadcast_to(fit._components.ppf(levels), (len(levels), len(fit.atoms)))
    shares = np.linspace(0, 1, len(_SCORES))
    even = (1 - shares) * seen.low + shares * seen.high
    cuts = np.concatenate([quantiles.ravel(), even, _cut_tails(fit._components, window)])
    cuts = np.concatenate([recorder.cuts_around(cuts[np.isfinite(cuts)]), stated.ravel(), window])
    return np.unique(cuts[np.isfinite(cuts)].clip(*window))


def _chances(
    fit: Mixture, edges: Floats, seen: Limits, clipped: Limits, n: int
) -> tuple[Floats, Floats]:
    """Of each slice, and of each point mass."""
    is_spike, log_weights = fit._components.is_spike, np.log(fit.weights)
    logs = (_log_masses(fit._components, edges) + log_weights)[:, ~is_spike]
    # Truncation may leave so little of the mixture that only the ratios can be held.
    peak = np.append(logs, log_weights[is_spike]).max()
    smooth, spikes = np.exp(logs - peak).sum(axis=1), np.exp(log_weights[is_spike] - peak)
    outliers = fit.info.outliers if fit.info else 0
    scale = (1 - outliers) / (smooth.sum() + spikes.sum())
    spread = _spread_outliers(edges.clip(*clipped), scale * smooth, seen, n)
    return scale * smooth + outliers * spread, scale * spikes


def _spread_outliers(edges: Floats, chances: Floats, seen: Limits, n: int) -> Floats:
    """Evenly over the range of a sample, which the components may take beyond that of the data."""
    reached = (np.cumsum(chances) > 1 / n) & (np.cumsum(chances[::-1])[::-1] > 1 / n)
    low, high = edges[:-1][reached].min(initial=seen.low), edges[1:][reached].max(initial=seen.high)
    lengths = np.diff(edges.clip(low, high) / 2)
    shares: Floats = lengths / (lengths.sum() or 1)
    return shares


class Simulator:
    """Draws from `table`, whose rows are (value, chance, lower, upper).

    The values in a `loose` row are drawn one by one, and the others are recorded as they stand: as
    intervals if `grouped`, and otherwise as values.
    """

    def __init__(self, fit: Mixture, summary: Summary, options: Options) -> None:
        self.n, self.recorder = round(summary.weight), _recorder(fit, summary, options)
        stated, has_exact = _stated_spans(options)
        reach = self.recorder.step / 2
        seen = Limits(summary.low - reach, summary.high + reach)
        edges = _cut_line(fit, seen, self.recorder, stated, _window(options))
        chances, masses = _chances(fit, edges, seen, options.clipped, self.n)
        values, varies = self.recorder.record_slices(edges)
        table = np.column_stack([values, chances, edges[:-1], edges[1:]])
        self.grouped = options.intervals is not None or self.n * chances[varies].sum() > _MOST_ROWS
        atoms = fit.atoms[fit._components.is_spike]
        if not self.grouped:
            self.table = np.vstack([table, np.column_stack([atoms, masses, atoms, atoms])])
            self.loose = np.append(varies, np.zeros(len(atoms), bool))
            self.options = changed(options, resolution=fit.info.resolution if fit.info else 0.0)
            self.plan = self.options.plan("raise")
            return
        table[:, 0] = values.clip(options.law.low, options.law.high)
        if options.intervals is not None:
            self.table, self.loose = _group_as_stated(table, stated, has_exact, self.n)
        else:
            self.table = _join(table, varies[1:] | varies[:-1] | (values[1:] > values[:-1]))
            self.loose = np.zeros(len(self.table), bool)
        # Slices would hide a point mass. It adds the same to both orders, so it is left out.
        self.n, self.options = (
            round(self.n * chances.sum()),
            _for_slices(options, np.union1d(atoms, options.masses)),
        )

    def draw(self, rng: np.random.Generator) -> tuple[Summary, Options]:
        """A sample, and the options with which to fit it."""
        rows = self.table.copy()
        counts = rng.multinomial(self.n, rows[:, 1] / rows[:, 1].sum())
        rows[:, 1] = counts
        lower, upper = np.repeat(rows[self.loose, 2:], counts[self.loose], axis=0).T
        x = self.recorder.record(lower + rng.random(len(lower)) * (upper - lower))
        rows = np.vstack([rows[~self.loose], np.column_stack([x, np.ones(len(x)), x, x])])
        if not self.grouped:
            return scan_table(rows[:, 0], rows[:, 1], self.plan), self.options
        return summarise_intervals(rows[np.argsort(rows[:, 0], kind="stable")], self.options)


def _for_slices(options: Options, point_masses: Floats) -> Options:
    return changed(
        options,
        k=options.k - len(point_masses),
        fixed=tuple(atom for atom in options.fixed if atom not in point_masses),
        resolution=0.0,
        clipped=Limits(),
        needs_likelihood=True,
    )


def _join(table: Floats, parted: Array) -> Floats:
    """Join each slice to the next unless they are `parted`, and open the outermost ends."""
    firsts = np.flatnonzero(np.append(True, parted))
    lasts = np.append(firsts[1:], len(table)) - 1
    chances = np.add.reduceat(table[:, 1], firsts)
    likeliest = np.lexsort((table[:, 1], np.append(0, np.cumsum(parted))))[lasts]
    joined = np.column_stack([table[likeliest, 0], chances, table[firsts, 2], table[lasts, 3]])
    joined[0, 2], joined[-1, 3] = -np.inf, np.inf
    return joined


def _group_as_stated(
    table: Floats, stated: Floats, has_exact: bool, n: int
) -> tuple[Floats, Array]:
    """Between the stated intervals, values are exact if the data has any that are."""
    places = np.searchsorted(np.sort(stated, axis=None), table[:, 2] / 2 + table[:, 3] / 2)
    between = has_exact & (places % 2 == 0)
    parted = (places[1:] > places[:-1]) | between[1:]
    loose = between[np.append(True, parted)] & (n * table[between, 1].sum() <= _MOST_ROWS)
    joined = _join(table, parted)
    if loose.any():
        joined[loose] = table[between]
    return joined, loose
