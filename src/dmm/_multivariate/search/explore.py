"""The search on the pilot sample.

Short runs of EM from many starts pick the few to continue (Biernacki, Celeux and Govaert 2003), and
split-and-merge moves lead on from the best (Ueda, Nakano, Ghahramani and Hinton 2000).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal, TypeAlias

import numpy as np

from ..em.models import count_parameters
from ..em.predict import predict_rows
from ..native import Gaussians, Kind, Output, Rules, Table
from .candidates import LARGE_GROUP, SAME_MAXIMUM, Candidate, Criteria, contenders, guarded, ranked
from .problem import Problem
from .starts import neighbours

Strategy: TypeAlias = Literal["guarded", "likeliest", "none"]
STRATEGIES = ("guarded", "likeliest", "none")

# A round has this many starts. Each gets a short run, and the best two some long ones.
_ROUND, SHORT_RUN, LONG_RUN, _MOST_LONG_RUNS = 6, 4, 8, 6
CONVERGING_RUN = LONG_RUN * _MOST_LONG_RUNS
# The maxima that go on to larger samples.
_FINALISTS = 4
# Nats. A run ends this near its maximum, well within `SAME_MAXIMUM`.
_TOLERANCE = SAME_MAXIMUM / 3
# Moves for each component that may fail before the search ends: fewer if the starts agree.
_PATIENCE, _PATIENCE_IF_AGREED = 8, 1
# The starts agree if this share end within so many nats of the best, or a few of their own steps.
_AGREEING_SHARE, _AGREEING_NATS, _AGREEING_STEPS = 0.8, 0.5, 3
# scikit-learn's default `max_iter`.
_MOST_PLAIN_STEPS = 100
# The steps beyond which a slow start earns no more passes.
_SLOWEST = 25
# Convergence that moves a smaller share of the rows to other components only polishes a fit.
_MOST_RELABELLED = 0.05
# What k-means costs, in passes with a matrix for each component, and without.
_START_IF_FULL, _START = 2, 6
# The search is to take less time than scikit-learn's fit. A step of that costs more than
# 1 + this / (d + 2) compiled passes, as bench_tables measures.
_LEAD_ON_A_STEP = 60
# The passes for all the search, on all the rows or on a sample, which later stages add to.
_MOST_PASSES, _MOST_PASSES_ON_A_SAMPLE = 150, 70
# Passes over a small table cost next to nothing, so it gets more: up to this many, and this many
# rows times parameters.
_MOST_SPARE, _SPARE_WORK = 200, 5e6
# The most that a mean weight tightens tolerances by, since the budget does not grow with it.
_MOST_WEIGHT = 10
# The multiple of the usual effort that each strategy is worth.
_EFFORTS = {"guarded": 1, "likeliest": 2, "none": 0}


def _budget(problem: Problem, steps: int) -> float:
    """Passes over the pilot, given the steps of plain EM. Where that is slow, maxima are many."""
    n, d = problem.small.count, problem.rows.dimension
    pilots = problem.rows.count / n
    for_a_step = 1 + _LEAD_ON_A_STEP / (d + 2)
    most = _MOST_PASSES if pilots == 1 else _MOST_PASSES_ON_A_SAMPLE
    passes = min((min(steps, _SLOWEST) + 1) * for_a_step * pilots, steps + max(most, pilots / 2))
    spare = _SPARE_WORK / (n * count_parameters(problem.kind, problem.k, d))
    return passes + min(spare, _MOST_SPARE)


class Search:
    """`effort` multiplies the usual `budget` of passes.

    With `may_stop_early`, EM from k-means may be left short of its maximum, as scikit-learn's is.
    """

    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        whole: Gaussians,
        strategy: Strategy,
        effort: float,
        may_stop_early: bool = False,
    ) -> None:
        self.problem, self.rules, self.whole, self.strategy = problem, rules, whole, strategy
        self.effort = effort * _EFFORTS[strategy]
        self.budget, self._spent = self.effort * _budget(problem, LONG_RUN), 0.0
        self._start_cost = _START_IF_FULL if problem.kind == Kind.FULL else _START
        self.is_slow = False
        # A gain too small to show on a sample may be real on all the rows.
        self._may_stop_early = may_stop_early and problem.small is problem.large
        self._criteria = Criteria(problem, rules, whole)
        # The score of one nat on the pilot.
        self._nat = 1 / min(problem.size_of(problem.small), _MOST_WEIGHT * problem.small.count)
        self._finalists: list[Candidate] = []

    def candidate(self, start: Gaussians, table: Table) -> Candidate:
        return Candidate(start, table, self._criteria)

    def passes_over(self, table: Table) -> float:
        """The budget, in passes over a larger table."""
        return self.budget * self.problem.small.count / table.count

    def order(self, leader: Candidate, others: list[Candidate]) -> list[Candidate]:
        """The new leader, and those that are still in contention."""
        if self.strategy == "likeliest":
            return contenders([leader, *others])
        return guarded(leader, others)

    def prefers(
        self, challenger: Candidate, leader: Candidate, nats: float, changed: int | None = None
    ) -> bool:
        """Whether the challenger is so many `nats` ahead, and passes any guard."""
        if not challenger.leads(leader, nats):
            return False
        return self.strategy == "likeliest" or challenger.displaces(leader, changed)

    def run(self, candidate: Candidate, passes: int) -> Candidate:
        before = candidate.table.passes
        candidate.run(_TOLERANCE * self._nat, passes)
        self._spent += candidate.table.passes - before
        return candidate

    def _charged(
        self, starts: Iterator[Gaussians | None], count: int, passes: int
    ) -> Iterator[Gaussians]:
        """Up to `count` starts that cost so many `passes`, while the budget has room for them."""
        for _ in range(count):
            if self._finalists and self._spent + passes + SHORT_RUN > self.budget:
                self._spent = max(self._spent, self.budget)
                return
            self._spent += passes
            if start := next(starts):
                yield start

    def _is_spent(self) -> bool:
        return self._spent >= self.budget

    def _is_promising(self, candidate: Candidate) -> bool:
        if candidate.ascent.converged or candidate.ascent.failed:
            return False
        best = self._finalists[0]
        return candidate.rank > best.rank if self._is_spent() else candidate.may_pass(best)

    def _continue(self, candidate: Candidate, runs: int) -> Candidate:
        for _ in range(runs):
            if not self._is_promising(candidate):
                break
            self.run(candidate, LONG_RUN)
        return candidate

    def _round(self, starts: Iterable[Gaussians]) -> list[Candidate]:
        """Returns all that ran."""
        table = self.problem.small
        field = [self.run(self.candidate(start, table), SHORT_RUN) for start in starts]
        better = ranked(field, _TOLERANCE * self._nat)[:2]
        for candidate in ranked([self._continue(candidate, 1) for candidate in better]):
            finalists = [*self._finalists, self._continue(candidate, _MOST_LONG_RUNS - 1)]
            self._finalists = ranked(finalists, SAME_MAXIMUM * self._nat)[:_FINALISTS]
        return field

    def _relabels(self, before: Gaussians, after: Gaussians) -> bool:
        pilot = self.problem.pilot
        moved = np.not_equal(
            *(
                predict_rows(m, pilot.values, Output.LABEL, marginalize=True)
                for m in (before, after)
            )
        )
        return bool(np.average(moved, weights=pilot.weights) > _MOST_RELABELLED)

    def begin(self, starts: Iterator[Gaussians | None]) -> Candidate | None:
        """The incumbent: EM from the first start that does not fail. Its steps set the budget."""
        table = self.problem.small
        made = self._charged(starts, _ROUND, self._start_cost)
        firsts = (Candidate(start, table, self._criteria, stops_early=True) for start in made)
        runs = (self.run(first, _MOST_PLAIN_STEPS) for first in firsts)
        if (plain := next((run for run in runs if not run.ascent.failed), None)) is None:
            return None
        steps = len(plain.ascent.scores)
        self.budget, self.is_slow = self.effort * _budget(self.problem, steps), steps >= SHORT_RUN
        if self.strategy == "guarded" and plain.faults.flatness >= LARGE_GROUP:
            self._criteria.flatness = plain.faults.flatness + LARGE_GROUP
            plain.run(0, 0)
        self._finalists = [plain]
        return plain

    def _settled(self, plain: Candidate) -> list[Candidate]:
        """The incumbent, converged; or as it is, and converged as a challenger."""
        if not self.budget or plain.ascent.gain_to_come < _TOLERANCE * self._nat:
            plain.stops_early = False
            return [plain]
        passes = int(min(self.budget, CONVERGING_RUN)) + 1
        onward = self.run(self.candidate(plain.model, plain.table), passes)
        # Along a flat ridge EM drifts to other clusters for little gain, or onto tied values.
        may_stop = self._may_stop_early or onward.rank[0] < plain.rank[0]
        may_stop &= self.strategy == "guarded" and onward.gap(plain) > SAME_MAXIMUM * self._nat
        if may_stop and self._relabels(plain.model, onward.model) and not onward.displaces(plain):
            return [plain, onward]
        return [plain if onward.ascent.failed else onward]

    def _agree(self, entered: list[Candidate]) -> bool:
        """Whether nearly all starts are on their way to the best."""
        slack = _AGREEING_NATS * self._nat
        near = (
            c.gap(self._finalists[0]) < slack + _AGREEING_STEPS * abs(c.ascent.change)
            for c in entered
        )
        return sum(near) >= _AGREEING_SHARE * len(entered)

    def explore(self, incumbent: Candidate, starts: Iterator[Gaussians | None]) -> list[Candidate]:
        """The leader and its contenders, from a round of starts and then rounds of moves."""
        entered = [*self._finalists]
        entered += self._round(self._charged(starts, _ROUND - 1, self._start_cost))
        best, failed, k = None, 0, self.problem.k
        while not self._is_spent():
            if best is None or self._finalists[0].leads(best):
                best, failed = self._finalists[0], 0
                moves = neighbours(self.problem, self.rules, best.model)
            agreed = self._agree(entered)
            if failed >= k * (_PATIENCE_IF_AGREED * self.effort if agreed else _PATIENCE):
                break
            field = self._round(self._charged(moves, _ROUND, 1))
            # A move of two components starts afresh, so where it ends counts as a start's does.
            entered += field if k == 2 else []
            failed += _ROUND
        others = [candidate for candidate in self._finalists if candidate is not incumbent]
        # Only a fit that must be a maximum on this very table needs the incumbent converged first.
        is_lenient = self._may_stop_early or self.problem.small is not self.problem.large
        if is_lenient and incumbent not in (order := self.order(incumbent, others)):
            return order
        incumbent, *converged = self._settled(incumbent)
        return self.order(incumbent, others + converged)
