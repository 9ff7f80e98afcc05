"""What a fit is ranked by: BIC, without the likelihood that it owes to flat directions."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..._base.types import Array, Floats
from ..em.models import column_variances, pivots_of, variances_of
from ..large.sample import Sample
from ..native import Degeneracy, Gaussians, Kind, Output, Rules, evaluate, flat_columns, partition
from ..refine import Fitted
from ..search.candidates import LARGE_GROUP
from ..search.problem import Problem

# Rows whose variance is below this share of their column's are tied.
_TIED = 1e-12
# The rows that are spent before a variance has an inverse of finite mean.
_SPENT_ROWS = 3
# A column with no more values than this is a code or a rating, which no group makes Gaussian.
# With two values, parting them can only make components flat.
_MOST_LEVELS = 7


def _discrete_columns(problem: Problem) -> Iterator[tuple[int, Floats, Floats]]:
    """Each column of a few values, with those and the share of the rows on each."""
    rows = problem.rows
    # The error of a sample's shares would be multiplied by all the rows.
    rows = rows.source if isinstance(rows, Sample) and not rows.source.is_remote else rows
    for c in range(rows.dimension):
        levels, seen = problem.pilot.levels(c)
        if 2 < len(levels) <= min(_MOST_LEVELS, seen.sum() / _MOST_LEVELS):
            counts = np.zeros(len(levels))
            for values, weights in rows.blocks():
                matches = levels[:, None] == values[:, c]
                counts += matches.sum(axis=1) if weights is None else matches @ weights
            yield c, levels, counts / rows.total


def _column_score(model: Gaussians, column: int, levels: Floats, shares: Floats) -> float:
    """Nats a row, under the model's marginal in one column."""
    scales = np.broadcast_to(column_variances(model)[:, column] ** -0.5, model.k)
    weights, means = model.weights / model.weights.sum(), model.means[:, [column]]
    marginal = Gaussians.of_factors(Kind.DIAG, weights, means, scales, df=model.df)
    evaluate(marginal, levels[:, None], Output.LOG_DENSITY, scores := np.empty(len(levels)))
    return float(scores @ shares)


class Judge:
    """`whole` is the table as one Gaussian, with a full covariance if it can have one."""

    def __init__(self, problem: Problem, whole: Gaussians) -> None:
        self._table, self._whole = problem.large, whole
        self._total, self._size = problem.rows.total, problem.size
        measured = problem.measure()
        variances = variances_of(measured)
        # For each column of a few values: those, the share of the rows on each, and their score
        # under one Gaussian.
        self._discrete = {
            c: (levels, shares, _column_score(measured, c, levels, shares))
            for c, levels, shares in _discrete_columns(problem)
        }
        self._floors = np.where(variances > 0, _TIED * variances, np.finfo(float).tiny)
        self._rules = Rules(Kind.DIAG, 0 * variances, self._floors, variances, self._size)

    def _flat(self, model: Gaussians, rules: Rules) -> Array:
        """For each component and column. A shared variance hides tied rows, so they are sought."""
        own = partition(self._table, model, self._rules)
        flat = np.zeros((model.k, model.d), bool)
        if own is not None:
            flat = (own.covariances <= self._floors) & (own.weights[:, None] * self._size > 1.5)
        for j in range(model.k * bool(model.raised)):
            flat[j, flat_columns(model, rules, j)] = True
        return flat

    def _log_spread(self, columns: Array) -> float:
        """The log determinant of the table's covariance in these columns, given the others."""
        factors = self._whole.factors[0][..., columns]
        if factors.ndim == 2:
            factors = np.asarray(np.linalg.qr(factors, mode="r")).diagonal()
        return float(-2 * np.log(np.abs(factors)).sum())

    def flat_gain(self, fit: Fitted) -> float:
        """Nats, or infinity if the fit is degenerate.

        Where a component is flat, its rows count as they would on average under one Gaussian for
        the table. So nothing is gained by parting the values of a discrete column.
        """
        model, rules = fit.model, fit.rules
        assert rules is not None
        if model.k == 1:
            return 0.0
        if Degeneracy(model, rules, self._whole, self._size).small >= 0:
            return math.inf
        flat, gain = self._flat(model, rules), 0.0
        at_floor = [flat_columns(model, rules, j) for j in range(model.k)]
        light = np.flatnonzero(flat.any(axis=1) & (model.weights < LARGE_GROUP))
        if any(at_floor[j] for j in light):
            return math.inf
        # A density at a floor would swamp a column's marginal.
        by_shape = [c for c in self._discrete if not any(c in columns for columns in at_floor)]
        flat[:, by_shape] = False
        pivots = np.broadcast_to(pivots_of(model), flat.shape)
        for j in np.flatnonzero(flat.any(axis=1)).tolist():
            twice = self._log_spread(flat[j]) - np.log(pivots[j, flat[j]]).sum() + flat[j].sum()
            gain += model.weights[j] * max(twice, 0) / 2
        return float((gain + sum(self._shape_gain(model, c) for c in by_shape)) * self._total)

    def _shape_gain(self, model: Gaussians, column: int) -> float:
        """Nats a row from fitting a discrete column's histogram, which says nothing of groups.

        The column still counts by how it goes with the others.
        """
        levels, shares, plain = self._discrete[column]
        return max(_column_score(model, column, levels, shares) - plain, 0)

    def score(self, fit: Fitted) -> float:
        assert fit.log_likelihood is not None
        assert fit.n_parameters is not None
        # BIC alone finds groups in a few dozen rows of noise, so each component bears a
        # small-sample term like that of AICc (Hurvich and Tsai 1989).
        spare = np.maximum(fit.model.weights * self._total - _SPENT_ROWS, 1)
        each = math.log(self._total) + 2 * _SPENT_ROWS * float(np.mean(1 / spare))
        charge = fit.n_parameters * each
        return charge - 2 * (fit.log_likelihood - self.flat_gain(fit))
