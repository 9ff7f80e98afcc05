"""From the finalists on the pilot, through growing samples, to a maximum on all the rows."""

from __future__ import annotations

from itertools import islice

from ..._base.types import Floats
from .. import native
from ..native import Gaussians
from ..outliers import distances, farthest_row, is_outlier
from .candidates import Candidate
from .explore import LONG_RUN, SHORT_RUN, Search
from .problem import Pilot
from .splits import rearrangements
from .starts import cheapest_pairs

# Nats. A sample only has to bring a fit near its maximum, for the next to take over.
_SAMPLE_TOLERANCE = 0.3
# Nats. A rearrangement that gains less may only have had more steps than the leader.
_LEAST_GAIN = 5


def _rearranged(search: Search, leader: Candidate, pilot: Pilot) -> Candidate:
    """More rows show groups that the pilot could not. Give them the components least needed."""
    problem, table = search.problem, leader.table
    tolerance = _SAMPLE_TOLERANCE / table.count
    for _ in range(problem.k):
        for start in islice(rearrangements(problem, search.rules, leader.model, pilot), 2):
            rival = search.candidate(start, table).run(tolerance, SHORT_RUN)
            if rival.may_pass(leader):
                rival.run(tolerance, LONG_RUN)
            if search.prefers(rival, leader, _LEAST_GAIN, changed=2):
                leader = rival
                break
        else:
            break
    return leader


def _grown(search: Search, finalists: list[Candidate]) -> list[Candidate]:
    """Compare on ever more rows those that the last sample could not tell from the leader."""
    problem = search.problem
    may_move = problem.k > 2 and search.effort and not search.rules.outliers
    for stage, (pilot, table) in enumerate(problem.between):
        leader, *others = (
            old.on(table).run(_SAMPLE_TOLERANCE / table.count, LONG_RUN) for old in finalists
        )
        leader, *_ = finalists = search.order(leader, others)
        # Where EM is quick, the groups are far apart, and the first sample has shown them.
        affordable = search.is_slow or search.effort > 1 or not stage
        if may_move and affordable and not leader.ascent.failed:
            better = _rearranged(search, leader, pilot)
            finalists = finalists if better is leader else [better]
    return finalists


def _converged(
    search: Search, finalists: list[Candidate], tolerance: float, passes: int
) -> Candidate:
    """The first that does not fail on all the rows."""
    first, table = finalists[0], search.problem.large
    if first.table is table and first.run(tolerance, 0).is_converged:
        return first
    for old in finalists:
        new = old.on(table).run(tolerance, passes, rough=False)
        if search.strategy == "guarded" and 0 <= new.rank[0] < old.rank[0]:
            # It has drifted onto tied values.
            old.stops_early = True
            new = old.on(table).run(tolerance, passes)
        if not new.ascent.failed:
            break
    return new


def _outlier_of(search: Search, best: Candidate) -> Floats | None:
    """The row of least density, if it is out of the reach of every component."""
    row = best.ascent.least_likely
    row = farthest_row(search.problem.rows, best.model) if row is None else row
    return row if is_outlier(best.model, row, search.problem.size) else None


def _with_component_at(search: Search, model: Gaussians, row: Floats) -> Gaussians | None:
    kept, freed = cheapest_pairs(native.merge_costs(model, search.rules), 1)[0]
    source = int(distances(model, row).argmin())
    source = kept if source == freed else source
    return native.insert(model, search.rules, kept, freed, source, row, 1 / search.problem.size, 1)


def finish(
    search: Search,
    finalists: list[Candidate],
    tolerance: float,
    passes: int,
    informed: Gaussians | None = None,
) -> tuple[Candidate, bool]:
    """The best maximum, and whether some row is left far from it.

    `informed` is a start that has seen all the rows, and so any rare ones that the pilot missed.
    """
    problem, table = search.problem, search.problem.large
    if finalists[0].table is not table:
        finalists = _grown(search, finalists)
        if informed or (len(finalists) > 1 and not problem.between):
            rivals = [old.on(table) for old in finalists]
            rivals += [search.candidate(informed, table)] if informed else []
            leader, *others = (rival.run(tolerance, 2) for rival in rivals)
            finalists = search.order(leader, others)
    best = _converged(search, finalists, tolerance, passes)
    # A row far from every component is offered one, since the samples may have missed its group.
    for _ in range(problem.k):
        if best.ascent.failed or search.rules.outliers or search.rules.df:
            return best, False
        if (row := _outlier_of(search, best)) is None:
            return best, False
        may_move = problem.k > 1 and search.strategy != "none"
        start = _with_component_at(search, best.model, row) if may_move else None
        trial = start and search.candidate(start, table).run(tolerance, SHORT_RUN)
        # k-means on all the rows would have found such a group, so after a sample no guard applies.
        is_sampled = table is not problem.small
        if not trial or not (
            trial.leads(best, 1) if is_sampled else search.prefers(trial, best, 1)
        ):
            break
        best = search.candidate(trial.model, table).run(tolerance, passes, rough=False)
    return best, True
