"""The likelihood of rows with missing cells. Only its starts are made from filled rows."""

from __future__ import annotations

from functools import cached_property
from typing import NoReturn

import numpy as np

from ..._base.types import Floats
from ..em.incomplete import IncompleteRows
from ..em.predict import predict_rows
from ..native import Ascent, Gaussians, Kind, Output, Rules
from .problem import Pilot, Problem

# EM for one Gaussian gets this many passes to come within so many nats a row. A column that
# repeats others gains without end, and in that time reaches the floor.
_PASSES, _TOLERANCE = 100, 1e-4
# Of a column's variance: low enough that the column is then taken as flat.
_FLOOR = 1e-20
# Keeps that floor above underflow.
_LEAST_VARIANCE = 1e-285
# Complete rows for each column, and for the mean, below which a matrix may collapse onto them.
_COMPLETE_ROWS = 1.5


class IncompleteProblem(Problem):
    rows: IncompleteRows

    @property
    def fewest_complete(self) -> float:
        return _COMPLETE_ROWS * (self.rows.dimension + 1)

    @cached_property
    def complete_weights(self) -> Floats:
        """For each row of the pilot, the number of complete rows that it stands for."""
        values, weights, _ = self.pilot
        is_complete = ~np.isnan(values).any(axis=1)
        return np.where(is_complete, 1 if weights is None else weights, 0) * self.size / len(values)

    def _fail(self) -> NoReturn:
        self.rows.check_finite("")
        raise ValueError("the covariance of X overflows float64; rescale it")

    @cached_property
    def _whole(self) -> Gaussians:
        """One Gaussian, by EM on the pilot and a step on all the rows."""
        census, kind = self.rows.census, Kind.FULL if self.has_triangles else Kind.DIAG
        with np.errstate(all="ignore"):
            # The census has values of the columns that the pilot may lack.
            values = np.vstack([self.pilot.values, census.low, census.high])
            means, variances = np.nanmean(values, axis=0), np.nanvar(values, axis=0)
        if not np.isfinite(variances).all():
            self._fail()
        varies = census.low < census.high
        means = np.where(varies, means, census.low)
        variances = np.where(varies, variances.clip(_LEAST_VARIANCE), 1)
        # As in ridge.py.
        lacks = self.has_triangles and self.complete_weights.sum() < self.fewest_complete
        rules = Rules(kind, lacks * variances / self.size, _FLOOR * variances, variances, self.size)
        spread = np.diag(variances) if self.has_triangles else variances
        start = Gaussians.of_covariances(rules, [1.0], [means], spread) or self._fail()
        ascent = Ascent(start, rules).run(self.small, _TOLERANCE, _PASSES)
        if self.large is not self.small and not ascent.failed:
            ascent.step(self.large)
        return self._fail() if ascent.failed else ascent.model

    def measure(self) -> Gaussians:
        whole, varies = self._whole, self.rows.census.low < self.rows.census.high
        covariances = whole.covariances * (
            np.outer(varies, varies) if self.has_triangles else varies
        )
        return Gaussians.of_factors(whole.kind, [1.0], whole.means, whole.factors, covariances)

    def _complete_pilot(self) -> Pilot:
        filled = predict_rows(self._whole, self.pilot.values, Output.IMPUTED, marginalize=True)
        return Pilot(filled, self.pilot.weights)
