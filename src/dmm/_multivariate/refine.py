"""Refined fits: the rules that `fit_multivariate` sets, and the search under them."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np

from .._base.doubts import Doubt
from .._base.types import Floats
from . import native
from .landscape import Landscape, even_log_density, one_gaussian, variances_of
from .native import Gaussians, Kind, Rules, flat_columns
from .outliers import distances
from .paper.space import SingularScatterError
from .roots import of_roots
from .search.explore import Search
from .search.finish import doubts_of
from .search.maximum import find_maximum
from .search.moment_starts import padded

_MOST_PASSES = 1500
# People who ask for a refined fit wait longer than a drop-in for scikit-learn may.
_ZEAL = 4
# Of a component, relative to the data's. Moments are taken about each mean, so little is lost.
_LEAST_VARIANCE = 1e-20
_NOT_CONVERGED = "EM did not converge, which happens when components are redundant. Use a smaller k"
_MOSTLY_STRAYS = (
    "most rows were taken as strays, so the components describe little of the data. Use a larger "
    "k, or outliers=False"
)


class Refined(NamedTuple):
    model: Gaussians
    log_likelihood: float | None
    notes: dict[Doubt, str]
    # Whether a row is left far from every component.
    has_stray: bool
    stray_log_density: float = 0.0


def _check_rank(rules: Rules, whole: Gaussians | None, variances: Floats) -> Gaussians:
    remedy = "so covariances cannot be estimated. Drop it"
    constant = variances < 1e-280
    if constant.all() if rules.kind == Kind.SPHERICAL else constant.any():
        raise SingularScatterError(
            f"column {constant.argmax()} of X is constant, or too small to square, {remedy}"
        )
    if whole is None or (whole.has_triangles and flat_columns(whole, rules)):
        raise SingularScatterError(
            "the covariance of X is singular: it has too few rows, or a column is, to rounding, "
            f"a combination of the others, {remedy}, or use covariance_type='diag'"
        )
    return whole


def find_rules(land: Landscape, root: Floats | None, outliers: bool) -> tuple[Rules, Gaussians]:
    """The rules, and one Gaussian for the data. `root` is that of a known covariance."""
    measured = land.large.measure(land.has_triangles)
    if not np.isfinite(measured.covariances).all():
        land.rows.check_finite("; pass nan_policy='omit' to skip such rows")
        raise ValueError("the covariance of X overflows float64; rescale it")
    level, zeros = even_log_density(land.rows) if outliers else None, np.zeros(measured.d)

    def rules_for(measured: Gaussians) -> tuple[Rules, Gaussians]:
        variances = variances_of(measured)
        if root is not None:
            rules = Rules(land.kind, zeros, zeros, variances, land.size, True, level)
            return rules, of_roots(land.kind, np.ones(1), measured.means, root[None])
        scale = variances.mean() + zeros if land.kind == Kind.SPHERICAL else variances
        rules = Rules(land.kind, zeros, _LEAST_VARIANCE * scale, variances, land.size, False, level)
        return rules, _check_rank(rules, one_gaussian(rules, measured), variances)

    if outliers:
        # Strays would inflate the data's spread, and with it the floors.
        with contextlib.suppress(SingularScatterError):
            return rules_for(land.core[1].measure(land.has_triangles))
    return rules_for(measured)


def as_start(land: Landscape, rules: Rules, tied: Gaussians) -> Gaussians | None:
    """A start of k components under the rules, from a moment fit with one covariance."""
    weights, sources = padded(tied.weights, land.k)
    start = Gaussians.of_factors(
        Kind.TIED, weights, tied.means[sources], tied.factors, tied.covariances
    )
    return start if rules.kind == Kind.TIED else native.partition(land.small, start, rules, 0)


def distinct(model: Gaussians, size: float) -> tuple[Floats, list[int]]:
    """The weights and indices of the components, less any that are empty or repeat another."""
    weights, factors, kept = model.weights, model.factors, list[int]()
    for j, mean in enumerate(model.means):
        near = distances(model, mean) < 1e-8
        copies = [i for i in kept if near[i] and _alike(factors, i, j)]
        if copies:
            weights[copies[0]] += weights[j]
        elif model.weights[j] * size > 1e-9 * model.weights.sum():
            kept.append(j)
    return weights[kept] / weights[kept].sum(), kept


def _alike(factors: Floats, i: int, j: int) -> bool:
    return len(factors) == 1 or np.allclose(factors[i], factors[j], rtol=1e-4, atol=0)


def refine_model(
    land: Landscape, rules: Rules, whole: Gaussians, moment_fits: list[Gaussians]
) -> Refined:
    """The first of the moment fits, if any, must be one to all the rows."""
    starts = [as_start(land, rules, fit) for fit in moment_fits]
    search = Search(land, rules, whole, _ZEAL)
    favourite = starts[0] if starts and not rules.outliers else None
    tolerance = 1e-6 / land.size + 1e-10
    best, has_stray = find_maximum(search, tolerance, _MOST_PASSES, starts, favourite)
    if best.ascent.failed:
        raise ValueError(
            "the distances between rows of X overflow float64; rescale it, and any cov"
        )
    notes = doubts_of(best) | (
        {} if best.ascent.converged else {Doubt.NOT_CONVERGED: _NOT_CONVERGED}
    )
    model = best.model
    if model.strays > 0.75:
        notes[Doubt.STRAYS] = _MOSTLY_STRAYS
    best.ascent.step(land.large)
    score = best.ascent.score * land.rows.total
    return Refined(model, score, notes, has_stray, rules.stray_log_density)
