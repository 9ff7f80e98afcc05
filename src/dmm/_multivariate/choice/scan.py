"""The fits of every order and covariance type. Each order starts from the best of the last."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.doubts import Doubt
from ..._base.threads import map_in_order
from ..._data.matrix import Rows
from .. import native
from ..estimate import Request
from ..native import Gaussians, Kind, Rules
from ..paper.samples import check_width
from ..paper.space import SingularScatterError
from ..refine import Effort, Fitted, converge, find_rules, refine_model
from ..ridge import refine_incomplete
from ..search.incomplete_problem import IncompleteProblem
from ..search.problem import Problem
from .scores import Judge

# Fits that are only compared need a score to a small part of one parameter's charge. Redundant
# components creep on for hundreds of passes, by less than this a row.
_BRIEF = Effort(search=0.5, nats=0.3, nats_a_row=1e-5)
# After this many orders with no better score, a type gets only EM from k-means.
_PATIENCE, _PLAIN = 2, Effort(search=0, nats=3, nats_a_row=1e-4)
# The steps towards a component's longest axis, across which it is split.
_TURNS = 3
_SINGULAR = (
    "a column of X is, to rounding, a combination of the others, so only diagonal and spherical "
    "covariances were tried. Drop it"
)


class Scored(NamedTuple):
    fit: Fitted
    score: float


def _split(fit: Fitted, rng: np.random.Generator) -> Gaussians | None:
    """With one more component, from halving the heaviest."""
    model, rules = fit.model, fit.rules
    assert rules is not None
    j = int(model.weights.argmax())
    sources = [*range(model.k), j]
    weights = model.weights[sources] / np.bincount(sources)[sources]
    covariances = model.covariances if model.kind == Kind.TIED else model.covariances[sources]
    doubled = Gaussians.of_covariances(
        rules, weights, model.means[sources], covariances, model.outliers
    )
    noise = rng.standard_normal(model.d)
    return doubled and native.split(doubled, rules, j, model.k, j, noise, _TURNS)


class Scan:
    """If `may_skip`, types that the table cannot have are left out. `notes` may then say why."""

    def __init__(self, rows: Rows, kinds: list[Kind], request: Request, may_skip: bool) -> None:
        self._rows, self._request, self.notes = rows, request, dict[Doubt, str]()
        self._rules: dict[Kind, tuple[Rules, Gaussians]] = {}
        # Simpler types come first, to name a constant column and to win ties.
        for kind in sorted(kinds, reverse=True):
            problem = self._problem(kind, 1)
            if problem.has_triangles and may_skip and rows.count <= rows.dimension:
                continue
            try:
                if problem.has_triangles:
                    check_width(rows, full_rank=True)
                self._rules[kind] = find_rules(problem, None, request.outliers, request.student)
            except SingularScatterError:
                if not (may_skip and problem.has_triangles):
                    raise
                self.notes[Doubt.SINGULAR_COVARIANCE] = _SINGULAR
        self._scores = {kind: list[float]() for kind in self._rules}
        whole = self._rules[min(self._rules)][1]
        self.judge = Judge(self._problem(Kind.DIAG, 1), whole)

    def _problem(self, kind: Kind, k: int) -> Problem:
        request = self._request._replace(kind=kind, k=k, workers=1)
        return request.problem(self._rows, request.generator())

    def _has_rows_for(self, kind: Kind, k: int) -> bool:
        d = self._rows.dimension
        return k == 1 or self._rows.count >= {Kind.FULL: k * (d + 1), Kind.TIED: d + k}.get(
            kind, 2 * k
        )

    def scored(self, fit: Fitted) -> Scored:
        return Scored(fit, self.judge.score(fit))

    def _fit(self, k: int, smaller: list[Fitted], kind: Kind) -> Scored:
        problem, (rules, whole) = self._problem(kind, k), self._rules[kind]
        if isinstance(problem, IncompleteProblem) and problem.has_triangles:
            return self.scored(refine_incomplete(problem, rules, whole, self._request.search))
        scores = self._scores[kind]
        if len(scores) - np.argmin([np.inf, *scores]) >= _PATIENCE:
            return self.scored(refine_model(problem, rules, whole, "none", [], _PLAIN))
        own = [fit for fit in smaller[1:] if fit.model.kind == kind]
        splits = (_split(fit, problem.rng) for fit in smaller[:1] + own)
        starts = [split and native.partition(problem.core[1], split, rules) for split in splits]
        refine = partial(refine_model, problem, rules, whole, moment_fits=[], effort=_BRIEF)
        strategy = self._request.search
        found = self.scored(refine(strategy, given=starts))
        if strategy == "guarded" and 0 < self.judge.flat_gain(found.fit) < np.inf:
            # The guard keeps clusters on tied values if k-means finds them, but they score less.
            rival = self.scored(refine("likeliest", given=starts))
            return rival if rival.score < found.score else found
        return found

    def fits(self) -> Iterator[Scored]:
        smaller: list[Fitted] = []
        for k in range(1, self._request.k + 1):
            kinds = [kind for kind in self._rules if self._has_rows_for(kind, k)]
            found = list(map_in_order(partial(self._fit, k, smaller), kinds, self._request.workers))
            for kind, each in zip(kinds, found, strict=True):
                self._scores[kind].append(each.score)
            smaller = [each.fit for each in sorted(found, key=lambda each: each.score)]
            yield from found

    def with_best_converged(self, found: list[Scored]) -> list[Scored]:
        """Run the leader on to its maximum, and the next if that turns out to be degenerate."""
        done = set[int]()
        while (best := int(np.argmin([each.score for each in found]))) not in done:
            done.add(best)
            fit = found[best].fit
            problem, whole = (
                self._problem(fit.model.kind, fit.model.k),
                self._rules[fit.model.kind][1],
            )
            # Matrices from rows with gaps are converged already, and may rest on a ridge.
            if not (isinstance(problem, IncompleteProblem) and problem.has_triangles):
                found[best] = self.scored(converge(problem, whole, fit))
        return found
