"""Refined fits: the rules that `fit_multivariate` sets, and the search under them."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.doubts import Doubt
from .._base.types import Floats
from ..families import StudentT
from .doubts import doubts_of_function
from .em.models import column_variances, free_parameters, pivots_of, variances_of
from .em.roots import of_roots
from .native import Gaussians, Kind, Rules, flat_columns, partition
from .outliers import distances
from .paper.space import SingularScatterError
from .search.candidates import Candidate
from .search.explore import Search, Strategy
from .search.finish import finish
from .search.maximum import find_maximum
from .search.moment_starts import padded
from .search.problem import Pilot, Problem, even_log_density, one_gaussian

_MOST_PASSES = 1500
# People who ask for a refined fit wait longer than a drop-in for scikit-learn may.
_EFFORT = 3
# EM ends this many nats from the maximum, or as near as rounding lets a mean score tell.
_NATS_TO_GO, _SCORE_ROUNDING = 1e-6, 1e-10
# Of a component, relative to the data's. Moments are taken about each mean, so little is lost.
_LEAST_VARIANCE = 1e-20
# The same for a direction found to be flat: a hundredth of the column's standard deviation.
# At a thousandth, a group on one value of a 0/1 column often takes its neighbours' rows.
_FLAT_VARIANCE = 1e-4
# A component repeats another within these relative differences, and is empty with these rows.
_SAME, _EMPTY = 1e-4, 1e-9
_MOST_OUTLIERS = 0.75
# Where fitted degrees of freedom start: heavy enough that far rows do not shape the first steps.
_FIRST_DF = 8
_NOT_CONVERGED = "EM did not converge, which happens when components are redundant. Use a smaller k"
_MOSTLY_OUTLIERS = (
    "most rows were taken as outliers, so the components describe little of the data. Use a larger "
    "k, or outliers=False"
)


class Fitted(NamedTuple):
    model: Gaussians
    notes: dict[Doubt, str]
    log_likelihood: float | None = None
    outlier_log_density: float = 0.0
    n_parameters: int | None = None
    # Those that a refined model is a maximum under.
    rules: Rules | None = None


class Effort(NamedTuple):
    """A multiple of the usual search, and how near the maximum EM ends: in all, and a row."""

    search: float = _EFFORT
    nats: float = _NATS_TO_GO
    nats_a_row: float = _SCORE_ROUNDING

    def tolerance(self, size: float) -> float:
        return self.nats / size + self.nats_a_row


THOROUGH = Effort()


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


def find_rules(
    problem: Problem, root: Floats | None, outliers: bool, student: StudentT | None = None
) -> tuple[Rules, Gaussians]:
    """The rules, and one Gaussian for the data. `root` is that of a known covariance."""
    measured = problem.measure()
    if not np.isfinite(measured.covariances).all():
        problem.rows.check_finite(
            "; pass nan_policy='omit' to skip such rows, or 'marginalize' to use them"
        )
        raise ValueError("the covariance of X overflows float64; rescale it")
    level, zeros = even_log_density(problem.rows) if outliers else None, np.zeros(measured.d)
    tails = (student.df or _FIRST_DF, student.df is None) if student else (0, False)

    def rules_for(measured: Gaussians) -> tuple[Rules, Gaussians]:
        variances = variances_of(measured)
        if root is not None:
            rules = Rules(problem.kind, zeros, zeros, variances, problem.size, True, level, *tails)
            return rules, of_roots(problem.kind, np.ones(1), measured.means, root[None])
        scale = variances.mean() + zeros if problem.kind == Kind.SPHERICAL else variances
        rules = Rules(
            problem.kind,
            zeros,
            _LEAST_VARIANCE * scale,
            variances,
            problem.size,
            False,
            level,
            *tails,
        )
        return rules, _check_rank(rules, one_gaussian(rules, measured), variances)

    if outliers or student:
        # Far rows would inflate the data's spread, and with it the floors.
        with contextlib.suppress(SingularScatterError):
            return rules_for(problem.core[1].measure(problem.has_triangles))
    return rules_for(measured)


def as_start(problem: Problem, rules: Rules, tied: Gaussians) -> Gaussians | None:
    """A start of k components under the rules, from a moment fit with one covariance."""
    weights, sources = padded(tied.weights, problem.k)
    start = Gaussians.of_factors(
        Kind.TIED, weights, tied.means[sources], tied.factors, tied.covariances
    )
    return start if rules.kind == Kind.TIED else partition(problem.small, start, rules)


def distinct(model: Gaussians, size: float) -> tuple[Floats, list[int]]:
    """The weights and indices of the components, less any that are empty or repeat another."""
    weights, kept = model.weights, list[int]()
    shapes = [model.factors] if model.df is None else [model.factors, model.df]
    for j, mean in enumerate(model.means):
        near = distances(model, mean) < _SAME**2
        copies = [i for i in kept if near[i] and all(_alike(part, i, j) for part in shapes)]
        if copies:
            weights[copies[0]] += weights[j]
        elif model.weights[j] * size > _EMPTY * model.weights.sum():
            kept.append(j)
    return weights[kept] / weights[kept].sum(), kept


def _alike(factors: Floats, i: int, j: int) -> bool:
    return len(factors) == 1 or np.allclose(factors[i], factors[j], rtol=_SAME, atol=0)


def _rounding_variances(pilot: Pilot) -> Floats:
    """Of an error spread evenly over one step, in each column whose values mostly repeat."""
    variances = np.zeros(pilot.values.shape[1])
    for c in range(len(variances)):
        levels, weights = pilot.levels(c)
        if 1 < len(levels) <= weights.sum() / 2:
            variances[c] = np.diff(levels).min() ** 2 / 12
    return variances


def _with_flat_floors(search: Search, model: Gaussians) -> Rules | None:
    """Rules with a floor that new rows can meet, in each column where a component is flat."""
    rules, variances = search.rules, variances_of(search.whole)
    flat = np.zeros((model.k, model.d), bool)
    for j in range(model.k * (rules.kind != Kind.TIED)):
        flat[j, flat_columns(model, rules, j)] = True
    # Student t can narrow onto the commonest value of a column and take the others as its tails
    # (Kent and Tyler 1991), so it is held to the width that rounding leaves open.
    is_student = rules.df and not rules.fixed
    rounding = _rounding_variances(search.problem.pilot) if is_student else 0 * variances
    if not (flat.any() or (column_variances(model) < rounding).any()):
        return None
    # The floor applies to every component, so it must not widen one that has a width of its own.
    narrowest = np.where(flat, np.inf, pivots_of(model)).min(axis=0)
    floors = np.minimum(_FLAT_VARIANCE * variances, narrowest / 2)
    floors = np.where(flat.any(axis=0), floors, _LEAST_VARIANCE * variances)
    return rules.with_floors(np.maximum(floors, rounding))


def refine_model(
    problem: Problem,
    rules: Rules,
    whole: Gaussians,
    strategy: Strategy,
    moment_fits: list[Gaussians],
    effort: Effort = THOROUGH,
    given: Sequence[Gaussians | None] = (),
) -> Fitted:
    """The first of the moment fits, if any, must be one to all the rows. `given` are starts."""
    tolerance = effort.tolerance(problem.size)

    # With so few distinct rows every partition is flat, and a ridge alone would rank them.
    is_singular = whole.has_triangles and flat_columns(whole, rules)
    too_few = is_singular and len(np.unique(problem.pilot.values, axis=0)) < whole.d + problem.k

    def search_under(rules: Rules) -> tuple[Search, Candidate, bool]:
        starts = [as_start(problem, rules, fit) for fit in moment_fits]
        search = Search(problem, rules, whole, strategy, 0 if too_few else effort.search)
        informed = starts[0] if starts and not rules.outliers else None
        best, has_outlier = find_maximum(
            search, tolerance, _MOST_PASSES, [*starts, *given], informed
        )
        if informed and strategy == "guarded":
            # Whatever the guard says, refining must not lose likelihood.
            unrefined = search.candidate(informed, problem.large).run(tolerance, 1)
            if unrefined.ascent.score > best.ascent.score and unrefined.leads(best, 0):
                best = unrefined.run(tolerance, _MOST_PASSES, rough=False)
        return search, best, has_outlier

    search, best, has_outlier = search_under(rules)
    if best.ascent.failed:
        raise ValueError(
            "the distances between rows of X overflow float64; rescale it, and any cov"
        )
    if floored := _with_flat_floors(search, best.model):
        # From scratch, since a flat component with no floor takes rows from its neighbours.
        search, best, has_outlier = search_under(floored)
    return _fitted(search, best, has_outlier)


def converge(problem: Problem, whole: Gaussians, fit: Fitted) -> Fitted:
    """From a fit that was made with less effort, to the maximum nearby."""
    assert fit.rules is not None
    search = Search(problem, fit.rules, whole, "none", 0)
    start = search.candidate(fit.model, problem.large)
    best, has_outlier = finish(search, [start], THOROUGH.tolerance(problem.size), _MOST_PASSES)
    return fit if best.ascent.failed else _fitted(search, best, has_outlier)


def _fitted(search: Search, best: Candidate, has_outlier: bool) -> Fitted:
    problem, rules = search.problem, search.rules
    notes, model = doubts_of_function(search, best, has_outlier), best.model
    if not best.is_converged:
        notes[Doubt.NOT_CONVERGED] = _NOT_CONVERGED
    if model.outliers > _MOST_OUTLIERS:
        notes[Doubt.STRAYS] = _MOSTLY_OUTLIERS
    best.ascent.step(problem.large)
    total, level = best.ascent.score * problem.rows.total, rules.outlier_log_density
    return Fitted(model, notes, total, level, free_parameters(rules, problem.k), rules)
