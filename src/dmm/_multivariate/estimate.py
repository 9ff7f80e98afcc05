"""From rows to a result: the moment fit, its refinement, and the doubts about either."""

from __future__ import annotations

import math
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from .._base.doubts import Doubt, Notes, warn
from .._base.types import Floats, Seed
from .._data.matrix import Rows
from .._model.info import FitInfo, combine
from ..families import StudentT
from .doubts import OUTLIERS, SINGULAR
from .em.incomplete import IncompleteRows
from .em.roots import roots_of
from .large.fits import on_all_rows
from .mixture import MultivariateMixture
from .native import Ascent, Gaussians, Kind
from .outliers import count_outlying, farthest_row, is_outlier
from .paper.coordinates import random_start
from .paper.samples import Samples
from .paper.space import NEAR_SINGULAR, Model, Space
from .paper.spectral import spectral_starts
from .paper.subspace import candidate_directions
from .refine import Fitted, as_start, distinct, find_rules, refine_model
from .ridge import refine_incomplete
from .search.explore import Search, Strategy
from .search.incomplete_problem import IncompleteProblem
from .search.maximum import best_on_pilot
from .search.problem import Problem

# The moment fits along the best few directions are starts for a refined fit.
_MOMENT_STARTS = 3
# Rows for each column, in the pilot on which directions are compared.
_PILOT_ROWS = 400
# Nats a row, beyond chance, by which the moment fit may trail the refined one in silence.
_ROUGH_GAP = 0.02
# Nats in all, for the weights and the spread of that chance.
_ROUGH_NATS = 10
# The refined fit that it is held against needs only to come near a good maximum.
_RIVAL_EFFORT, _RIVAL_STEPS = 0.25, 3
# Standard errors, and a share, by which the data may fall short of a given cov in some direction.
_COV_ERRORS, _COV_SHARE = 5, 0.8
# Standard deviations. Beyond it, the squares of whitened means leave too few digits.
_MOST_APART = 1e6
_LOST_PRECISION = (
    "the means are over a million standard deviations apart, where rounding blurs the nearer "
    "components. Check the units of cov, or fit each distant group of rows on its own"
)
_ROUGH = (
    "the fit is well short of the best: no single direction separates the components, or the "
    "data is not such a mixture. Use refine=True"
)
_OVERSIZED_COV = (
    "in some direction the data varies much less than a single component of the given cov "
    "would. Check for a constant column and that cov holds variances, or leave it out"
)


class Request(NamedTuple):
    """The checked options. `turn`, a pair (tau, rho), selects Algorithm 5."""

    k: int
    refine: bool
    rng: Seed
    turn: tuple[float, float | None] | None = None
    kind: Kind = Kind.TIED
    outliers: bool = False
    workers: int = 1
    search: Strategy = "guarded"
    student: StudentT | None = None
    # The doubts about the rows themselves.
    notes: Notes = MappingProxyType({})

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(0 if self.rng is None else self.rng)

    def problem(self, rows: Rows, rng: np.random.Generator) -> Problem:
        # A small seed gives the k-means that it gives scikit-learn, so that fits can be compared.
        seed = 0 if self.rng is None else self.rng
        legacy = np.random.RandomState(seed) if isinstance(seed, int) and seed < 2**32 else None
        trims = self.outliers or self.student is not None
        problem = IncompleteProblem if isinstance(rows, IncompleteRows) else Problem
        return problem(rows, self.kind, self.k, rng, self.workers, trims, legacy)


def _rival(pilot: Samples, space: Space, model: Gaussians, request: Request) -> Ascent:
    """About what refining would give, on the pilot."""
    problem = request.problem(pilot.rows, request.generator())
    effort = 1 if problem.large is problem.small else _RIVAL_EFFORT
    search = Search(problem, space.rules, space.whole(), "guarded", effort)
    found = request.k > 1 and best_on_pilot(search, [as_start(problem, space.rules, model)])
    ascents = [Ascent(start, space.rules) for start in (model, found) if start]
    return max((a.run(pilot.table, 0, _RIVAL_STEPS) for a in ascents), key=lambda a: a.score)


def _has_outliers(samples: Samples, pilot: Samples, space: Space, model: Gaussians) -> bool:
    table = (pilot if samples.rows.is_remote else samples).table
    return is_outlier(model, farthest_row(samples.rows, model), samples.size) or any(
        count_outlying(model, space.rules, table, samples.size)
    )


def _unrefined(
    samples: Samples, pilot: Samples, space: Space, start: Model, line: bool, request: Request
) -> Fitted:
    """`line` says that the fit along a direction, which saw every row, met extreme values."""
    model, notes = space.restore(start), {}
    rival = _rival(pilot, space, model, request)
    # The moment fit is less efficient than the maximum, by about a nat for each coordinate.
    chance = (start.means.size + _ROUGH_NATS) / pilot.size
    if rival.score - space.score(pilot, start) > _ROUGH_GAP + chance:
        notes[Doubt.ROUGH] = _ROUGH
    if np.linalg.eigvalsh(start.cov)[0] < NEAR_SINGULAR:
        notes[Doubt.COLLAPSED] = SINGULAR
    # A poor fit leaves rows far out too, so they are outliers only if the rival agrees.
    suspect = line or _has_outliers(pilot, pilot, space, model)
    if suspect and _has_outliers(samples if line else pilot, pilot, space, rival.model):
        notes[Doubt.STRAYS] = OUTLIERS
    return Fitted(model, notes)


def _doubts_of_cov(samples: Samples, space: Space, model: Gaussians) -> dict[Doubt, str]:
    # The least eigenvalue of a sample covariance is about (1 - sqrt(d / n))**2.
    expected = (
        max(1 - (math.sqrt(samples.dimension) + _COV_ERRORS) / math.sqrt(samples.size), 0) ** 2
    )
    oversized = (
        expected > 0 and np.linalg.eigvalsh(space.scatter(samples))[0] < _COV_SHARE * expected
    )
    notes = {Doubt.SIGMA_TOO_LARGE: _OVERSIZED_COV} if oversized else {}
    if np.abs((model.means - space.centre) @ space.whitener).max() > _MOST_APART:
        notes[Doubt.LOST_PRECISION] = _LOST_PRECISION
    return notes


def as_mixture(rows: Rows, method: str, fit: Fitted, parts: list[FitInfo]) -> MultivariateMixture:
    model = fit.model
    info = combine(
        parts,
        n=rows.total,
        method=method,
        notes=fit.notes,
        log_likelihood=fit.log_likelihood,
        n_parameters=fit.n_parameters,
        outliers=min(model.outliers, math.nextafter(1, 0)),
        outlier_log_density=fit.outlier_log_density,
    )
    (weights, kept), roots = distinct(model, max(rows.total, rows.count)), roots_of(model)
    roots = roots if model.kind == Kind.TIED else roots[kept]
    means, df = model.means[kept], None if model.df is None else model.df[kept]
    return MultivariateMixture(weights, means, roots, info, rows.names, model.kind, df)


def _result(
    rows: Rows, method: str, fit: Fitted, parts: list[FitInfo], request: Request
) -> MultivariateMixture:
    """Also warns."""
    if Doubt.UNPAIRED_COLUMNS in request.notes:
        # These are its symptoms.
        fit.notes.pop(Doubt.NOT_CONVERGED, None)
        fit.notes.pop(Doubt.COLLAPSED, None)
    fit.notes.update(request.notes)
    mixture = as_mixture(rows, method, fit, parts)
    warn(fit.notes)
    return mixture


def estimate(samples: Samples, space: Space, request: Request) -> MultivariateMixture:
    """Start from the paper's estimator, which has one covariance."""
    rows, k, rng = samples.rows, request.k, request.generator()
    pilot = samples.pilot(_PILOT_ROWS, rng)
    starts, parts, method = list[Model](), list[FitInfo](), "likelihood"
    if not (request.refine and request.search == "none"):
        if request.turn is None:
            directions = candidate_directions(samples, space, k, rng)
            starts, parts = spectral_starts(samples, pilot, space, directions, k)
        else:
            starts, parts = random_start(samples, space, k, *request.turn, rng)
        method = "spectral" if request.turn is None else "random"
    if request.refine:
        problem = request.problem(rows, rng)
        if request.kind == Kind.TIED and not request.outliers:
            rules, whole = space.rules, space.whole()
        else:
            root = space.root if space.known else None
            rules, whole = find_rules(problem, root, request.outliers)
        moment_fits = [space.restore(start) for start in starts[:_MOMENT_STARTS]]
        fit = refine_model(problem, rules, whole, request.search, moment_fits)
        fit = on_all_rows(rows, [fit], request.workers)[0]
        if space.has_ridge:
            fit.notes.pop(Doubt.COLLAPSED, None)
    else:
        line = any(Doubt.DOMINATED in part.doubts for part in parts)
        fit = _unrefined(samples, pilot, space, starts[0], line, request)
    if space.known:
        fit.notes.update(_doubts_of_cov(samples, space, fit.model))
    return _result(rows, method, fit, parts, request)


def estimate_by_search(rows: Rows, root: Floats | None, request: Request) -> MultivariateMixture:
    """For models that the moments of all the rows do not describe. `root` is a known cov's."""
    problem = request.problem(rows, request.generator())
    rules, whole = find_rules(problem, root, request.outliers, request.student)
    if isinstance(problem, IncompleteProblem) and problem.has_triangles and not rules.fixed:
        fit = refine_incomplete(problem, rules, whole, request.search)
    else:
        fit = refine_model(problem, rules, whole, request.search, [])
    return _result(rows, "likelihood", on_all_rows(rows, [fit], request.workers)[0], [], request)
