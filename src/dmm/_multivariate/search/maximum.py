"""Maximum likelihood from scratch: the rules, the starts, the search and its finish."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..native import Gaussians, Kind, Rules
from .explore import Runner, Search
from .finish import finish
from .moment_starts import column_start, principal_start

_FIRST_STRAY_SHARE = 0.1


def _with_strays(model: Gaussians | None, rules: Rules) -> Gaussians | None:
    if model is None or not rules.outliers:
        return model
    weights = model.weights * (1 - _FIRST_STRAY_SHARE)
    return Gaussians.of_covariances(
        rules, weights, model.means, model.covariances, _FIRST_STRAY_SHARE
    )


def _starts(search: Search, given: Sequence[Gaussians | None]) -> Iterator[Gaussians | None]:
    land, rules = search.land, search.rules
    pilot, table = land.core
    others = search.clusterings()
    yield from given
    yield next(others)
    if not given and not rules.fixed and search.effort > 40 * land.cost(table):
        yield principal_start(pilot, table, rules, land.k)
    yield from others


def find_maximum(
    search: Search,
    tolerance: float,
    passes: int,
    given: Sequence[Gaussians | None] = (),
    favourite: Gaussians | None = None,
) -> tuple[Runner, bool]:
    """As `finish`. The `given` starts are the first to race."""
    land, rules = search.land, search.rules
    if land.k == 1:
        start = _with_strays(search.whole, rules) or search.whole
        return finish(search, [], tolerance, passes, start)
    if rules.d == 1 and favourite is None and not rules.outliers and not rules.fixed:
        favourite = column_start(land, rules)
        given = [favourite, *given]
        if favourite and land.large is not land.small and search.is_settled(favourite):
            return finish(search, [], tolerance, passes, favourite)
    finalists = search.explore(_with_strays(start, rules) for start in _starts(search, given))
    if not finalists and favourite is None:
        favourite = _copies(search)
    return finish(search, finalists, tolerance, passes, favourite)


def _copies(search: Search) -> Gaussians | None:
    """k times the one Gaussian, for when every start has failed."""
    whole, k = search.whole, search.land.k
    covariances = np.repeat(whole.covariances, 1 if whole.kind == Kind.TIED else k, axis=0)
    return Gaussians.of_covariances(
        search.rules, np.full(k, 1 / k), whole.means.repeat(k, axis=0), covariances
    )
