"""Maxima in the making, and the two orders among them: by likelihood, and guarded."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ..em.models import count_parameters, variances_of
from ..native import Ascent, Degeneracy, Gaussians, Kind, Rules, Table, partition
from .problem import Problem

# Nats. Scores closer than this are one maximum, reached twice.
SAME_MAXIMUM = 0.1
# scikit-learn's default `tol`.
PLAIN_TOLERANCE = 1e-3
# A flat component with this share of the rows is a cluster on tied values, and no accident.
LARGE_GROUP = 0.05
# Tails as heavy as those of most real groups, and steps enough to adapt the scales to them.
_STUDENT_DF, _STUDENT_STEPS = 8, 2
# Nats for each free parameter. The best of many maxima gains about this much on noise alone.
_MARGIN = 0.25
# The share of that which the Gaussians must show. Two runs to one maximum can differ as Student t.
_GAUSSIAN_SHARE = 0.25
# Untied matrices get this share of the tied variances as a ridge, and are tried up to so many
# columns, beyond which they cost more than the search.
_SHRINKAGE, _MOST_UNTIED = 0.01, 20
_FAILED = (-1, -math.inf)


@dataclass
class Criteria:
    """What the candidates of one search are judged by. `whole` is one Gaussian for all the data."""

    problem: Problem
    rules: Rules
    whole: Gaussians
    # The flatness that is due to clusters on tied values, and so is not degenerate.
    flatness: float = 0.0


class Candidate:
    """EM from one start on one table.

    `rank` is whether it is non-degenerate, and then its score less what degenerate components add.
    One that `stops_early` ends where scikit-learn's EM would, whatever tolerance it is given.
    """

    def __init__(
        self, start: Gaussians, table: Table, criteria: Criteria, stops_early: bool = False
    ) -> None:
        self.ascent, self.table, self.stops_early = (
            Ascent(start, criteria.rules),
            table,
            stops_early,
        )
        self._criteria, self._size, self.rank = criteria, criteria.problem.size_of(table), _FAILED

    @property
    def model(self) -> Gaussians:
        return self.ascent.model

    def on(self, table: Table) -> Candidate:
        return Candidate(self.model, table, self._criteria, self.stops_early)

    @cached_property
    def faults(self) -> Degeneracy:
        return Degeneracy(self.model, self._criteria.rules, self._criteria.whole, self._size)

    def run(self, tolerance: float, passes: int, rough: bool = True) -> Candidate:
        for outdated in ("faults", "robust_score", "untied_score"):
            vars(self).pop(outdated, None)
        ascent = self.ascent
        if not self.stops_early:
            ascent.run(self.table, tolerance, passes, rough)
        for _ in range(passes * self.stops_early):
            if self.is_converged or ascent.failed:
                break
            ascent.step(self.table)
        is_proper = self.faults.flatness <= self._criteria.flatness
        score = ascent.score - self.faults.small_gain - self.faults.flat_gain * (not is_proper)
        self.rank = _FAILED if ascent.failed else (is_proper, score)
        return self

    @property
    def is_converged(self) -> bool:
        if self.stops_early:
            return abs(self.ascent.change) < PLAIN_TOLERANCE
        return self.ascent.converged

    def may_pass(self, other: Candidate) -> bool:
        """Whether it is ahead, or gains fast enough that it may get there."""
        return (self.rank[0], self.rank[1] + self.ascent.gain_to_come) > other.rank

    def gap(self, other: Candidate) -> float:
        return abs(self.rank[1] - other.rank[1]) if self.rank[0] == other.rank[0] else math.inf

    def leads(self, other: Candidate, nats: float = SAME_MAXIMUM) -> bool:
        return self.rank > (other.rank[0], other.rank[1] + nats / self._size)

    @cached_property
    def robust_score(self) -> float:
        """As Gaussians or as Student t (Peel and McLachlan 2000), whichever fits better.

        Heavy tails then gain nothing from parting a group's core from its tail.
        """
        if self._criteria.rules.df:
            return self.ascent.score
        return max(_student_score(self.model, self._criteria.rules, self.table), self.ascent.score)

    @cached_property
    def untied_score(self) -> float:
        """As Student t with a matrix each, which gains nothing from evening out their widths."""
        shared = variances_of(self.model)
        rules = Rules(Kind.FULL, _SHRINKAGE * shared, _SHRINKAGE * shared, shared, self._size)
        untied = partition(self.table, self.model, rules)
        return _student_score(untied, rules, self.table) if untied else -math.inf

    def displaces(self, incumbent: Candidate, changed: int | None = None) -> bool:
        """Whether it leads, and by more than chance, heavy tails or a tied covariance explain.

        `changed` is the number of components in which they differ, if that is known.
        """
        rules = self._criteria.rules
        margin = _MARGIN * count_parameters(rules.kind, changed or self.model.k, rules.d)
        if incumbent.ascent.failed:
            return not self.ascent.failed
        if not self.leads(incumbent, _GAUSSIAN_SHARE * margin):
            return False
        bar = incumbent.robust_score + margin / self._size
        if self.ascent.score <= bar and self.robust_score <= bar:
            return False
        may_untie = rules.kind == Kind.TIED and not (rules.fixed or rules.outliers)
        return not may_untie or rules.d > _MOST_UNTIED or self.untied_score > incumbent.untied_score


def _student_score(model: Gaussians, rules: Rules, table: Table) -> float:
    ascent = Ascent(model, rules, _STUDENT_DF)
    for _ in range(_STUDENT_STEPS + 1):
        ascent.step(table)
    return ascent.score


def ranked(candidates: Iterable[Candidate], apart: float = 0.0) -> list[Candidate]:
    """Best first. Of scores within `apart`, one stays."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: candidate.rank, reverse=True):
        if not candidate.ascent.failed and not (kept and candidate.gap(kept[-1]) < apart):
            kept.append(candidate)
    return kept


def contenders(candidates: list[Candidate]) -> list[Candidate]:
    """Best first, those that the sample cannot tell from the best."""
    model, rows = candidates[0].model, candidates[0].table.count
    order = ranked(candidates, SAME_MAXIMUM / rows) or candidates[:1]
    # A fit gains chi-squared / 2 on its own sample, so two fits differ by sqrt(p) by chance.
    noise = 2 * math.sqrt(count_parameters(model.kind, model.k, model.d)) / rows
    return [c for c in order if c is order[0] or c.gap(order[0]) <= noise]


def guarded(incumbent: Candidate, challengers: list[Candidate]) -> list[Candidate]:
    """The incumbent or the challenger that displaces it, and then any that more rows may favour."""
    order = ranked(challengers)
    if not order or not order[0].leads(incumbent):
        return [incumbent]
    return contenders(order) if order[0].displaces(incumbent) else [incumbent, order[0]]
