"""Fits of several families on the same cells, and which of them are worth more components."""

from __future__ import annotations

import math

from .._base.threads import map_in_order
from .._family.base import has_fitted_shape
from .._family.parameters import mass_places
from .._summary.native import Summary
from .._summary.reduce import Reducer
from .candidates import Candidate
from .options import Options, changed, has_geometric_bins
from .selection import Model
from .solve import solve_each
from .source import summarise

# The components, besides point masses, after which the families are judged. A round repeats the
# lower orders, so rounds are few.
_ROUNDS = (2, 3, 5, 8)
# A misfit under this over sqrt(n) is noise: a true model that was not fitted stays below it in 73%
# of samples, by Kolmogorov's limit, and a fitted one far more often.
_NOISE = 1.0


def fit_orders(summary: Summary, options: Options) -> list[Model]:
    return [Model(k, *order, options.fixed) for k, order in solve_each(summary, options).items()]


def _edge_charge(summary: Summary, options: Options) -> float:
    """What a family gains in score by taking values rounded to its edge as half a cell.

    A likelihood is a cell's probability over its width, and all must divide by the same width.
    """
    bins, count = summary.bins(), 0.0
    for edge in mass_places(options.law):
        limits = (options.clipped, options.truncated)
        if edge in (summary.low, summary.high) and all(low < edge < high for low, high in limits):
            count += bins[-1 if edge else 0, 1]
    return 2 * math.log(2) * count


class _Entry:
    """A candidate, with its models of the orders up to `reached`."""

    def __init__(self, candidate: Candidate, summary: Summary) -> None:
        self.candidate, self.options = candidate, candidate.options
        self.models: list[Model] = []
        self.reached = 0
        if self.options.intervals is not None:
            # Each family cuts the intervals to its own support.
            reducer = Reducer(self.options.plan("raise"), self.options.family)
            summary = summarise(None, None, reducer, self.options)
        self.summary = summary

    def extend(self, components: int) -> None:
        """Fit up to this many besides those that are fixed."""
        k = min(components + len(self.options.fixed), self.options.k)
        if k <= self.reached:
            return
        try:
            models = fit_orders(self.summary, changed(self.options, k=k))
        except ValueError:
            if not self.candidate.optional:
                raise
            self.reached = self.options.k
            return
        self.reached, self.models = k, []
        charge = _edge_charge(self.summary, self.options)
        for model in models[self.candidate.least_k - self.options.least_k :]:
            if model.figure("resolution"):
                self.models.append(model._replace(score=model.score + charge))
            elif not self.candidate.needs_step:
                self.models.append(model)

    @property
    def score(self) -> float:
        return min((model.score for model in self.models), default=math.inf)

    def may_reach(self, score: float) -> bool:
        """If each further component gained as much as the last. Gains mostly diminish."""
        if len(self.models) < 2 or math.isinf(self.models[-2].score):
            return bool(self.models)
        gain = max(self.models[-2].score - self.models[-1].score, 0)
        return self.score - gain * (self.options.k - self.reached) <= score

    def explains_all_with(self, components: int) -> bool:
        """Whether its best order is within this many, and leaves only noise."""
        best = min(self.models, key=lambda model: model.score, default=None)
        return (
            best is not None
            and best.k <= components + len(self.options.fixed)
            and best.figure("misfit") < _NOISE / math.sqrt(self.summary.size)
        )


def _extend_all(entries: list[_Entry], components: int, workers: int) -> None:
    # The costliest families come last, and so start first.
    list(map_in_order(lambda entry: entry.extend(components), entries[::-1], workers))


def _extend_promising(entries: list[_Entry], max_k: int, workers: int) -> None:
    """Families without a fitted shape cost little, so they get every order. So does the leader."""
    _extend_all([e for e in entries if not has_fitted_shape(e.options.family)], max_k, workers)
    rivals = entries
    for components in (*_ROUNDS, max_k):
        _extend_all(rivals, components, workers)
        leader = min(entries, key=lambda entry: entry.score)
        leader.extend(max_k)
        if leader.explains_all_with(components):
            return
        rivals = [entry for entry in rivals if entry.may_reach(leader.score)]


def compare_families(
    summary: Summary, candidates: list[Candidate], workers: int, *, prune: bool
) -> list[Model]:
    """With `prune`, a family gets no more components once it seems unable to win."""
    if any(has_geometric_bins(candidate.options.law) for candidate in candidates):
        summary = summary.by_scale()
    entries = [_Entry(candidate, summary) for candidate in candidates]
    max_k = max(entry.options.k for entry in entries)
    (_extend_promising if prune else _extend_all)(entries, max_k, workers)
    return [model for entry in entries for model in entry.models]
