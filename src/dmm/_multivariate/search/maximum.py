"""Maximum likelihood from scratch: the starts, the search on the pilot, and its finish."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..native import Gaussians, Kind, Rules
from .candidates import Candidate
from .explore import CONVERGING_RUN, Search
from .finish import finish
from .moment_starts import column_start
from .starts import clusterings

# Enough for the even density to take up the outliers at once, and soon lost if there are none.
_FIRST_OUTLIER_SHARE = 0.1


def _with_outliers(model: Gaussians | None, rules: Rules) -> Gaussians | None:
    if model is None or not rules.outliers:
        return model
    weights = model.weights * (1 - _FIRST_OUTLIER_SHARE)
    return Gaussians.of_covariances(
        rules, weights, model.means, model.covariances, _FIRST_OUTLIER_SHARE
    )


def _starts(search: Search, given: Sequence[Gaussians | None]) -> Iterator[Gaussians | None]:
    others = clusterings(search.problem, search.rules, search.whole)
    # The guard's incumbent is the first start, and must be k-means.
    first = itertools.islice(others, search.strategy != "likeliest")
    starts = itertools.chain(first, given, others)
    return (_with_outliers(start, search.rules) for start in starts)


def _copies(search: Search) -> Gaussians:
    """k times the one Gaussian."""
    whole, k = search.whole, search.problem.k
    covariances = np.repeat(whole.covariances, 1 if whole.kind == Kind.TIED else k, axis=0)
    means = whole.means.repeat(k, axis=0)
    copies = Gaussians.of_covariances(search.rules, np.full(k, 1 / k), means, covariances)
    return _with_outliers(copies, search.rules) or whole


def _settles(search: Search, start: Gaussians, incumbent: Candidate) -> bool:
    """Whether a maximum on all the rows leaves nothing to search for on the pilot."""
    faults = search.candidate(start, search.problem.large).faults
    if max(faults.flat, faults.small) >= 0 or len(set(start.means[:, 0].tolist())) < start.k:
        return False
    if search.strategy == "likeliest":
        return True
    rival = search.run(search.candidate(start, incumbent.table), CONVERGING_RUN)
    # Two runs along one flat ridge end within about a nat a component.
    return rival.gap(incumbent) * incumbent.table.count < start.k or rival.displaces(incumbent)


def best_on_pilot(search: Search, given: Sequence[Gaussians | None]) -> Gaussians | None:
    """A search that stops at the pilot."""
    starts = _starts(search, given)
    incumbent = search.begin(starts)
    return search.explore(incumbent, starts)[0].model if incumbent else None


def find_maximum(
    search: Search,
    tolerance: float,
    passes: int,
    given: Sequence[Gaussians | None] = (),
    informed: Gaussians | None = None,
) -> tuple[Candidate, bool]:
    """As `finish`. The `given` starts are among the first."""
    problem, rules = search.problem, search.rules

    def finish_from(start: Gaussians) -> tuple[Candidate, bool]:
        return finish(search, [search.candidate(start, problem.large)], tolerance, passes)

    if problem.k == 1:
        return finish_from(_copies(search))
    column = None
    is_plain = not (rules.outliers or rules.fixed or rules.df)
    if rules.d == 1 and search.effort and is_plain and not informed:
        informed = column = column_start(problem, rules)
        given = [column, *given]
    starts = _starts(search, given)
    if (incumbent := search.begin(starts)) is None:
        return finish_from(informed or _copies(search))
    if column and problem.large is not problem.small and _settles(search, column, incumbent):
        return finish_from(column)
    return finish(search, search.explore(incumbent, starts), tolerance, passes, informed)
