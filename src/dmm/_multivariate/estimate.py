"""From rows to a result: the moment fit, its refinement, and the doubts about either."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.doubts import Doubt, warn
from .._data.matrix import Rows
from .._model.info import FitInfo, combine
from .landscape import Landscape
from .mixture import MultivariateMixture
from .native import Gaussians, Kind
from .outliers import farthest_row, has_stray_component, is_stray
from .paper.coordinates import random_start
from .paper.space import LEAST_VARIANCE, Model, Space
from .paper.spectral import spectral_starts
from .paper.subspace import candidate_directions
from .refine import Refined, distinct, find_rules, refine_model
from .roots import roots_of
from .samples import Samples

if TYPE_CHECKING:
    from .._base.types import Floats, Seed

_MOMENT_STARTS = 3
_COLLAPSED = (
    "the estimated covariance is singular to rounding, so it was held at a floor: the components "
    "are flat in some direction, or a million standard deviations apart. Drop discrete columns, "
    "use a smaller k, or give cov"
)
_LOST_PRECISION = (
    "the means are over a million standard deviations apart, where rounding blurs the nearer "
    "components. Check the units of cov, or fit each distant group of rows on its own"
)
_ROUGH = (
    "the fit is well short of the best: no single direction separates the components, or the "
    "data is not such a mixture. Use refine=True"
)
_STRAYS = (
    "some rows lie far from every sizeable component. If they are outliers, remove them or use "
    "outliers=True; if they are real, the fit is sound only with refine=True and a k that counts "
    "them"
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

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(0 if self.rng is None else self.rng)

    def landscape(self, rows: Rows, rng: np.random.Generator) -> Landscape:
        return Landscape(rows, self.kind, self.k, rng, self.workers, self.outliers)


def _doubts_of_moments(pilot: Samples, space: Space, model: Model) -> dict[Doubt, str]:
    """It is rough if a few EM steps gain more than chance allows, and more than 0.02 a sample."""
    scores = space.scores(pilot, model, 5)
    chance = (model.means.size + model.cov.size + 10) / pilot.size
    notes = {} if scores[-1] - scores[0] < 0.02 + chance else {Doubt.ROUGH: _ROUGH}
    if np.linalg.eigvalsh(model.cov)[0] < 10 * LEAST_VARIANCE:
        notes[Doubt.COLLAPSED] = _COLLAPSED
    return notes


def _doubts_of_cov(samples: Samples, space: Space, model: Gaussians) -> dict[Doubt, str]:
    # The least eigenvalue of a sample covariance is about (1 - sqrt(d / n))**2.
    expected = max(1 - (math.sqrt(samples.dimension) + 5) / math.sqrt(samples.size), 0) ** 2
    oversized = expected > 0 and np.linalg.eigvalsh(space.scatter(samples))[0] < 0.8 * expected
    notes = {Doubt.SIGMA_TOO_LARGE: _OVERSIZED_COV} if oversized else {}
    if np.abs((model.means - space.centre) @ space.whitener).max() > 1e6:
        notes[Doubt.LOST_PRECISION] = _LOST_PRECISION
    return notes


def _result(
    rows: Rows, request: Request, fit: Refined, parts: list[FitInfo]
) -> MultivariateMixture:
    """Also warns."""
    model, notes, size = fit.model, fit.notes, max(rows.total, rows.count)
    if fit.has_stray or has_stray_component(model, size):
        notes = {Doubt.STRAYS: _STRAYS} | notes
    info = combine(
        parts,
        n=rows.total,
        method="spectral" if request.turn is None else "random",
        notes=notes,
        log_likelihood=fit.log_likelihood,
        outliers=min(model.strays, 1 - 1e-15),
        stray_log_density=fit.stray_log_density,
    )
    warn(notes)
    (weights, kept), roots = distinct(model, size), roots_of(model)
    roots = roots if model.kind == Kind.TIED else roots[kept]
    return MultivariateMixture(weights, model.means[kept], roots, info, rows.names, model.kind)


def estimate(samples: Samples, space: Space, request: Request) -> MultivariateMixture:
    """Start from the paper's estimator, which has one covariance."""
    rows, k, rng = samples.rows, request.k, request.generator()
    pilot = samples.pilot(min(max(400 * samples.dimension, 20_000), 100_000), rng)
    if request.turn is None:
        directions = candidate_directions(samples, space, k, rng)
        starts, parts = spectral_starts(samples, pilot, space, directions, k)
    else:
        starts, parts = random_start(samples, space, k, *request.turn, rng)
    if request.refine:
        land = request.landscape(rows, rng)
        if request.kind == Kind.TIED and not request.outliers:
            one = Model(np.ones(1), np.zeros((1, rows.dimension)), space.identity)
            rules, whole = space.rules, space.restore(one)
        else:
            rules, whole = find_rules(land, space.root if space.known else None, request.outliers)
        fit = refine_model(land, rules, whole, [*map(space.restore, starts[:_MOMENT_STARTS])])
        if request.kind == Kind.TIED and Doubt.COLLAPSED in fit.notes:
            fit.notes[Doubt.COLLAPSED] = _COLLAPSED
            if space.has_ridge:
                del fit.notes[Doubt.COLLAPSED]
    else:
        model = space.restore(starts[0])
        # Looking at every row takes a pass, so an unrefined fit asks its line and its pilot.
        stray = any(Doubt.DOMINATED in part.doubts for part in parts) or is_stray(
            model, farthest_row(pilot.rows, model), pilot.size
        )
        fit = Refined(model, None, _doubts_of_moments(pilot, space, starts[0]), stray)
    if space.known:
        fit.notes.update(_doubts_of_cov(samples, space, fit.model))
    return _result(rows, request, fit, parts)


def estimate_by_search(rows: Rows, root: Floats | None, request: Request) -> MultivariateMixture:
    """For models that the moments of all the rows do not describe. `root` is a known cov's."""
    land = request.landscape(rows, request.generator())
    fit = refine_model(land, *find_rules(land, root, request.outliers), [])
    return _result(rows, request, fit, [])
