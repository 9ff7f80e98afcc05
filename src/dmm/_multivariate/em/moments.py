"""The E-step's sums in a form that can be sent between machines, and added up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..native import Ascent, Gaussians, Kind, Rules, Table
from .models import column_variances

# Rows, as in ascent.pxi.
_NEARLY_EMPTY = 1e-4


def _unit(covariances: Floats) -> Floats | float:
    return np.eye(covariances.shape[1]) if covariances.ndim == 3 else 1.0


class Moments(NamedTuple):
    """The weight of rows that each component has, their mean, and their covariance about it.

    The covariances have the shape of `Gaussians.covariances`, and may be singular.
    """

    kind: Kind
    masses: Floats
    means: Floats
    covariances: Floats
    outliers: float = 0.0
    # Of the rows, under the model that shared them out.
    log_likelihood: float = 0.0

    @property
    def total(self) -> float:
        return float(self.masses.sum()) + self.outliers

    def times(self, factor: float) -> Moments:
        return self._replace(masses=self.masses * factor, outliers=self.outliers * factor)

    def plus(self, other: Moments) -> Moments:
        """Those of both sets of rows (Chan, Golub and LeVeque 1979)."""
        masses, gaps = self.masses + other.masses, other.means - self.means
        shares = np.divide(other.masses, masses, out=np.zeros_like(masses), where=masses > 0)
        with np.errstate(all="ignore"):
            scaled = gaps * np.sqrt(shares * (1 - shares))[:, None]
            if self.kind == Kind.TIED:
                between = (scaled.T * (masses / masses.sum())) @ scaled
                share = other.masses.sum() / masses.sum()
            elif self.kind == Kind.FULL:
                between, share = scaled[:, :, None] * scaled[:, None], shares[:, None, None]
            else:
                between, share = scaled * scaled, shares[:, None]
                if self.kind == Kind.SPHERICAL:
                    between = between.mean(axis=1, keepdims=True)
            covariances = (1 - share) * self.covariances + share * other.covariances + between
            # From the heavier side, since the mean of no rows may be anywhere.
            means = np.where(
                shares[:, None] < 0.5,
                self.means + shares[:, None] * gaps,
                other.means - (1 - shares[:, None]) * gaps,
            )
        outliers, logs = self.outliers + other.outliers, self.log_likelihood + other.log_likelihood
        return Moments(self.kind, masses, means, covariances, outliers, logs)

    def widened(self, ridge: Floats | float) -> Moments:
        """With `ridge` added to each variance."""
        return self._replace(covariances=self.covariances + ridge * _unit(self.covariances))

    def model(self, rules: Rules) -> Gaussians | None:
        """The M-step without a ridge, or None if a covariance is singular."""
        covariances, total = self.covariances, self.total
        return Gaussians.of_covariances(
            rules, self.masses / total, self.means, covariances, self.outliers / total
        )


class Shipped(NamedTuple):
    """A model as arrays, which can be pickled."""

    kind: Kind
    weights: Floats
    means: Floats
    factors: Floats
    covariances: Floats
    outliers: float
    outlier_log_density: float | None

    @classmethod
    def of(cls, model: Gaussians, rules: Rules | None = None) -> Shipped:
        """Without `rules`, any outliers are left out."""
        level = rules.outlier_log_density if rules and rules.outliers else None
        arrays = model.weights, model.means, model.factors, model.covariances
        return cls(model.kind, *arrays, model.outliers, level)

    def model(self) -> Gaussians:
        """The components alone."""
        return Gaussians.of_factors(*self[:5])

    def expect(self, table: Table, total: float) -> Moments | None:
        """One E-step on rows of this `total` weight, or None if a density overflows."""
        model: Gaussians | None = self.model()
        assert model is not None
        # A few rows may give a singular covariance, so a ridge is added and then taken off.
        ridge, level = column_variances(model).min(axis=0), self.outlier_log_density
        if level is not None:
            bare = Rules(self.kind, 0 * ridge, 0 * ridge, ridge, total, False, level)
            model = Gaussians.of_covariances(
                bare, self.weights, self.means, self.covariances, self.outliers
            )
        if model is None:
            return None
        ascent = Ascent(model, Rules(self.kind, ridge, ridge / 2, ridge, total, False, level))
        ascent.step(table)
        if ascent.failed:
            return None
        after = ascent.model
        masses, outliers = after.weights * total, after.outliers * total
        means, covariances = after.means, after.covariances
        # The M-step draws a component without rows to the origin, which may be far off.
        empty = after.weights * table.count < _NEARLY_EMPTY
        means[empty] = self.means[empty]
        if self.kind != Kind.TIED:
            covariances[empty] = self.covariances[empty] + ridge * _unit(covariances)
        arrays = masses, means, covariances
        return Moments(self.kind, *arrays, outliers, ascent.score * total).widened(-ridge)
