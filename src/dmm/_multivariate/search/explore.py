"""The search for the highest sound maximum.

Starts race on the pilot, moves lead on from the winner, and the finalists meet on growing samples.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from itertools import islice

from ..landscape import Landscape, Pilot
from ..native import Ascent, Gaussians, Kind, Rules, Table, assess
from .splits import rearrangements
from .starts import clusterings, neighbours

# A race has this many starts. Each gets a heat of a few passes, and the best two get some laps.
_FIELD, _HEAT, _LAP, _MOST_LAPS = 6, 4, 8, 6
_FINALISTS = 4
# A runner may yet gain this many times its last step.
_HOPE = 30
# Moves for each component that may fail before the search ends: fewer if the starts agree.
_PATIENCE, _PATIENCE_IF_AGREED = 8, 1
_MOST_PROBE_STEPS = 25
# Nanoseconds of Python for each runner.
_OVERHEAD = 4e4


class Runner:
    """An ascent, and its standing: soundness first, and then the score that it has earned.

    `flat` and `small` are the components that `assess` finds fault with, or -1.
    """

    def __init__(self, start: Gaussians, land: Landscape, rules: Rules, whole: Gaussians) -> None:
        self.ascent, self._land, self._terms = Ascent(start, rules), land, (rules, whole)
        self.standing, self.flat, self.small = (-1, -math.inf), -1, -1

    @property
    def model(self) -> Gaussians:
        return self.ascent.model

    def run(self, table: Table, tolerance: float, passes: int, rough: bool = True) -> Runner:
        if self.ascent.run(table, tolerance, passes, rough).failed:
            self.standing = (-1, -math.inf)
        else:
            size = self._land.size_of(table)
            self.flat, self.small, unearned = assess(self.model, *self._terms, size)
            self.standing = (self.flat < 0, self.ascent.score - unearned)
        return self

    def may_pass(self, other: Runner) -> bool:
        """Whether it is ahead, or gains fast enough that it may get there."""
        sound, score = self.standing
        return (sound, score + _HOPE * abs(self.ascent.change)) > other.standing

    def gap(self, other: Runner) -> float:
        same_class = self.standing[0] == other.standing[0]
        return abs(self.standing[1] - other.standing[1]) if same_class else math.inf


def ranked(runners: Iterable[Runner], apart: float = 0.0) -> list[Runner]:
    """Best first. Of scores within `apart`, which mean the same maximum, one stays."""
    kept: list[Runner] = []
    for runner in sorted(runners, key=lambda runner: runner.standing, reverse=True):
        if not runner.ascent.failed and not (kept and runner.gap(kept[-1]) < apart):
            kept.append(runner)
    return kept


def _usual_effort(land: Landscape, steps: int) -> float:
    """Nanoseconds: less than so many steps of EM take in NumPy, and on many rows far less."""
    n, d, k, own = land.rows.count, land.rows.dimension, land.k, land.cost(land.large)
    per_term = {Kind.FULL: 150 + 5 * d, Kind.TIED: 60 + 5 * d}.get(land.kind, 45)
    per_step = 2e5 + 8e4 * k * (land.kind == Kind.FULL) + n * (k * per_term + d) + own
    most = max(2e7, 0.5 * own, (150 if land.large is land.small else 70) * land.cost(land.small))
    return min(1.2e6 + 0.7 * (steps + 1) * per_step, most)


class Search:
    """`whole` is one Gaussian for all the data. `zeal` multiplies the usual effort."""

    def __init__(self, land: Landscape, rules: Rules, whole: Gaussians, zeal: float) -> None:
        self.land, self.rules, self.whole, self.table = land, rules, whole, land.small
        self.effort, self._zeal = zeal * _usual_effort(land, 10), zeal
        # The score of one nat on all the rows, but no finer than the pilot can tell.
        self._nat = 1 / min(land.size, 3 * land.small.count)
        self._finished: list[Runner] = []
        self._began, self._is_slow = self.table.work, False

    def enter(self, start: Gaussians) -> Runner:
        self.table.work += _OVERHEAD
        return Runner(start, self.land, self.rules, self.whole)

    def clusterings(self) -> Iterator[Gaussians | None]:
        return clusterings(self.land, self.land.core[1], self.rules, self.whole)

    def is_settled(self, start: Gaussians) -> bool:
        """Whether a maximum from elsewhere is sound, and has no component to spare."""
        flat, small, _ = assess(start, self.rules, self.whole, self.land.size)
        return flat < 0 and small < 0 and len(set(start.means[:, 0].tolist())) == start.k

    def _is_spent(self) -> bool:
        return self.table.work - self._began > self.effort

    def _run(self, runner: Runner, passes: int) -> Runner:
        return runner.run(self.table, 0.03 * self._nat, passes)

    def _is_hopeful(self, runner: Runner) -> bool:
        if runner.ascent.converged or runner.ascent.failed:
            return False
        if self._is_spent():
            return bool(self._finished) and runner.standing > self._finished[0].standing
        return not self._finished or runner.may_pass(self._finished[0])

    def _run_laps(self, runner: Runner, laps: int) -> Runner:
        for _ in range(laps):
            if not self._is_hopeful(runner):
                break
            self._run(runner, _LAP)
        return runner

    def _admit(self, runner: Runner) -> None:
        self._finished = ranked([*self._finished, runner], 0.1 * self._nat)[:_FINALISTS]

    def _race(self, starts: Iterable[Gaussians | None]) -> list[Runner]:
        """Returns all that ran."""
        field = []
        for start in filter(None, starts):
            field.append(self._run(self.enter(start), _HEAT))
            if self._is_spent():
                break
        better = ranked(field, 0.003 * self._nat)[:2]
        for runner in ranked([self._run_laps(runner, 1) for runner in better]):
            self._admit(self._run_laps(runner, _MOST_LAPS - 1))
        return field

    def _probe(self, starts: Iterator[Gaussians | None]) -> None:
        """Plain EM from the first start sets the effort: where it is slow, maxima are many."""
        for start in filter(None, islice(starts, _FIELD)):
            ascent = (runner := self.enter(start)).ascent
            for _ in range(_MOST_PROBE_STEPS):
                ascent.step(self.table)
                if ascent.failed or abs(ascent.change) < 1e-3:
                    break
            self.effort = self._zeal * _usual_effort(self.land, len(ascent.scores))
            self._is_slow = len(ascent.scores) > 3
            self._admit(self._run_laps(self._run(runner, 0), 3))
            if self._finished:
                return

    def _agree(self, entered: list[Runner], leader: Runner) -> bool:
        """Whether nearly all starts are on their way to the leader."""
        near = (r.gap(leader) < 0.5 * self._nat + 3 * abs(r.ascent.change) for r in entered)
        return sum(near) >= 0.8 * len(entered)

    def explore(self, starts: Iterator[Gaussians | None]) -> list[Runner]:
        """The best maxima on the pilot, from as many of the starts as the effort allows."""
        self._probe(starts)
        entered = [
            *self._finished,
            *self._race(islice(starts, 0 if self._is_spent() else _FIELD - 1)),
        ]
        leader, failed, k = None, 0, self.land.k
        for turn in itertools.count(1):
            if not self._finished or self._is_spent():
                break
            if leader is None or leader.gap(self._finished[0]) > 0.1 * self._nat:
                leader, failed = self._finished[0], 0
                culprit = max(leader.flat, leader.small)
                moves = neighbours(self.land, self.rules, leader.model, culprit)
            agreed = self._agree(entered, leader)
            if failed >= k * (_PATIENCE_IF_AGREED * self._zeal if agreed else _PATIENCE):
                break
            if turn % 3 == 0 and not agreed:
                entered += self._race(islice(starts, _FIELD))
            else:
                self._race(islice(moves, size := min(k, _FIELD) if agreed else _FIELD))
                failed += size
        return self._finished

    def grow(self, finalists: list[Runner]) -> list[Runner]:
        """Compare on ever more rows those that the last sample could not tell from the leader."""
        finalists = self._contenders(finalists, self.table.count)
        for pilot, table in self.land.between:
            passes, nat = 6 if len(finalists) > 1 else 10, 1 / table.count
            rivals = (self.enter(old.model).run(table, 0.3 * nat, passes) for old in finalists)
            finalists = self._contenders(ranked(rivals, 0.1 * nat) or finalists, table.count)
            if (better := self._rearrange(finalists[0], pilot, table)) is not finalists[0]:
                finalists = [better]
        return finalists

    def _rearrange(self, leader: Runner, pilot: Pilot, table: Table) -> Runner:
        """More rows show groups that the pilot could not. Give them the components least needed."""
        land, nat = self.land, 1 / table.count
        affordable = self._is_slow or self._zeal > 1 or table is land.between[0][1]
        if land.k < 3 or self.rules.outliers or leader.ascent.failed or not affordable:
            return leader
        for _ in range(land.k):
            before = leader
            for start in islice(rearrangements(land, self.rules, leader.model, pilot), 2):
                rival = self.enter(start).run(table, 0.3 * nat, _HEAT)
                if rival.may_pass(leader):
                    rival.run(table, 0.3 * nat, _LAP)
                if rival.standing > leader.standing and rival.gap(leader) > 5 * nat:
                    leader = rival
                    break
            if leader is before:
                break
        return leader

    def _contenders(self, finalists: list[Runner], rows: int) -> list[Runner]:
        d, k = self.rules.d, self.land.k
        parameters = k * d * (1 + (d + 1) / 2 * (self.rules.kind == Kind.FULL))
        margin = (3 + 2 * math.sqrt(parameters)) / rows
        return [runner for runner in finalists if runner.gap(finalists[0]) <= margin]
