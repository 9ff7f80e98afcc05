"""What a fit is ranked by: BIC, without the likelihood that it owes to flat directions."""

from __future__ import annotations

import math

import numpy as np

from ..._base.types import Array
from ..em.models import pivots_of, variances_of
from ..native import Degeneracy, Gaussians, Kind, Rules, flat_columns, partition
from ..refine import Fitted
from ..search.candidates import LARGE_GROUP
from ..search.problem import Problem

# Rows whose variance is below this share of their column's are tied.
_TIED = 1e-12
# The rows that are spent before a variance has an inverse of finite mean.
_SPENT_ROWS = 3


class Judge:
    """`whole` is the table as one Gaussian, with a full covariance if it can have one."""

    def __init__(self, problem: Problem, whole: Gaussians) -> None:
        self._table, self._whole = problem.large, whole
        self._total, self._size = problem.rows.total, problem.size
        variances = variances_of(problem.measure())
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
        pivots = np.broadcast_to(pivots_of(model), flat.shape)
        for j in np.flatnonzero(flat.any(axis=1)).tolist():
            if model.weights[j] < LARGE_GROUP and flat_columns(model, rules, j):
                return math.inf
            twice = self._log_spread(flat[j]) - np.log(pivots[j, flat[j]]).sum() + flat[j].sum()
            gain += model.weights[j] * max(twice, 0) / 2
        return float(gain * self._total)

    def score(self, fit: Fitted) -> float:
        assert fit.log_likelihood is not None
        assert fit.n_parameters is not None
        # BIC alone finds groups in a few dozen rows of noise, so each component bears a
        # small-sample term like that of AICc (Hurvich and Tsai 1989).
        spare = np.maximum(fit.model.weights * self._total - _SPENT_ROWS, 1)
        each = math.log(self._total) + 2 * _SPENT_ROWS * float(np.mean(1 / spare))
        charge = fit.n_parameters * each
        return charge - 2 * (fit.log_likelihood - self.flat_gain(fit))
