"""Sizes and variances of a model, whatever its covariance type."""

from __future__ import annotations

from ..._base.types import Floats
from ..native import Gaussians, Kind, Rules

KINDS = {kind.name.lower(): kind for kind in Kind}


def count_parameters(kind: Kind, k: int, d: int) -> int:
    triangle = d * (d + 1) // 2
    spreads = {Kind.FULL: k * triangle, Kind.TIED: triangle, Kind.DIAG: k * d, Kind.SPHERICAL: k}
    return k - 1 + k * d + spreads[kind]


def free_parameters(rules: Rules, k: int) -> int:
    """Of a fit under the rules: without a known covariance, and with outliers and fitted df."""
    count = k - 1 + k * rules.d if rules.fixed else count_parameters(rules.kind, k, rules.d)
    return count + rules.outliers + k * rules.fits_df


def column_variances(model: Gaussians) -> Floats:
    covariances = model.covariances
    return covariances.diagonal(0, 1, 2) if model.has_triangles else covariances


def variances_of(model: Gaussians) -> Floats:
    """Those of the first component."""
    first: Floats = column_variances(model)[0]
    return first


def pivots_of(model: Gaussians) -> Floats:
    """For each covariance, the variance of each column given those before it."""
    factors = model.factors
    return (factors.diagonal(0, 1, 2) if model.has_triangles else factors) ** -2.0
