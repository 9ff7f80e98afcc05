"""From the finalists of a search to a maximum on all the rows, and the doubts about it."""

from __future__ import annotations

import math

from ..._base.doubts import Doubt
from ..._base.types import Floats
from .. import native
from ..native import Gaussians
from ..outliers import distances, farthest_row, is_stray
from .explore import Runner, Search, ranked
from .starts import cheapest_pair

_FLAT = (
    "every fit found has a component that is flat in some direction, as on tied values or too few "
    "rows, so its likelihood means little. Drop discrete columns, or use fewer components or a "
    "simpler covariance_type"
)
_HANDFUL = (
    "a component rests on a handful of rows, too few for its covariance. If they are outliers, "
    "remove them or use fit_multivariate with outliers=True; otherwise use fewer components or "
    "covariance_type='tied'"
)


def _winner(search: Search, finalists: list[Runner], tolerance: float, passes: int) -> Runner:
    """The first that stays as sound as it seemed, once it has converged on all the rows."""
    table, done = search.land.large, []
    if table is search.table and 30 * abs(finalists[0].ascent.change) < tolerance:
        return finalists[0]
    for rival in finalists:
        done.append(search.enter(rival.model).run(table, tolerance, passes, rough=False))
        if done[-1].standing >= (rival.standing[0], -math.inf) and (
            done[-1].small < 0 or rival.small >= 0
        ):
            break
    return max(done, key=lambda runner: runner.standing)


def _stray_of(search: Search, best: Runner) -> Floats | None:
    """The row of least density, if it is out of the reach of every component."""
    row = best.ascent.loneliest
    row = farthest_row(search.land.rows, best.model) if row is None else row
    return row if is_stray(best.model, row, search.land.size) else None


def _with_component_at(search: Search, model: Gaussians, row: Floats) -> Gaussians | None:
    kept, freed = cheapest_pair(model, search.rules)
    source = int(distances(model, row).argmin())
    source = kept if source == freed else source
    return native.insert(model, search.rules, kept, freed, source, row, 1 / search.land.size, 1)


def finish(
    search: Search,
    finalists: list[Runner],
    tolerance: float,
    passes: int,
    favourite: Gaussians | None = None,
) -> tuple[Runner, bool]:
    """The best maximum, and whether some row is left far from it.

    `favourite` is a start that has seen all the rows, and so any rare ones that the pilot missed.
    """
    land, table = search.land, search.land.large
    if table is not land.small and finalists:
        finalists = search.grow(finalists)
        if favourite is not None or (len(finalists) > 1 and land.cost(table) < search.effort / 10):
            models = [*(runner.model for runner in finalists), favourite]
            rivals = [search.enter(model).run(table, tolerance, 2) for model in models if model]
            finalists = ranked(rivals) or finalists
    if not finalists and favourite is not None:
        finalists = [search.enter(favourite)]
    best = _winner(search, finalists, tolerance, passes)
    for _ in range(land.k):
        if best.ascent.failed or search.rules.outliers:
            return best, False
        if (row := _stray_of(search, best)) is None:
            return best, False
        start = _with_component_at(search, best.model, row) if land.k > 1 else None
        trial = start and search.enter(start).run(table, tolerance, 4)
        sound, score = best.standing
        if not trial or not trial.standing > (sound, score + 1 / land.size):
            break
        best = search.enter(trial.model).run(table, tolerance, passes, rough=False)
    return best, True


def doubts_of(best: Runner) -> dict[Doubt, str]:
    if best.flat >= 0:
        return {Doubt.COLLAPSED: _FLAT}
    return {Doubt.STRAYS: _HANDFUL} if best.small >= 0 else {}
