"""Rows and components too far out for chance to explain."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .._base.types import Array, Floats
from .._data.matrix import Rows
from .em.models import column_variances
from .em.moments import Shipped
from .native import Gaussians, Kind, Output, Rules, Table, evaluate, flat_columns, partition

# Standard deviations beyond the largest distance expected, since real tails are not Gaussian.
_SLACK = 4
# The lightest components, up to this share of the rows, may be on outliers. The rest are the bulk.
_MOST_OUTLYING = 0.2
# Too few rows to tell a group from a coincidence: a share of them, but within these bounds.
_FEW_SHARE, _FEW_ROWS = 0.002, (3.5, 10)
# A thin spread is over this many times as wide as the bulk, and this much less dense across it.
_WIDER, _THINNER = 2, 60


def _squared_reach(size: float, d: int) -> float:
    """No Gaussian puts a row of the sample beyond this Mahalanobis distance."""
    return (math.sqrt(d) + _SLACK + math.sqrt(2 * math.log(size))) ** 2


def distances(model: Gaussians, row: Floats) -> Floats:
    """The squared Mahalanobis distance of a row from each component."""
    gaps, factors = row - model.means, model.factors
    white = (factors @ gaps[:, :, None])[:, :, 0] if model.has_triangles else factors * gaps
    with np.errstate(over="ignore"):
        return np.asarray((white * white).sum(axis=1))


def _least_likely(shipped: Shipped, rows: Rows) -> tuple[float, Floats]:
    model, lowest, row = shipped.model(), math.inf, rows.heaviest
    for values, _ in rows.blocks():
        evaluate(model, values, Output.LOG_DENSITY, densities := np.empty(len(values)))
        if len(values) and densities[at := densities.argmin()] < lowest:
            lowest, row = densities[at], values[at].astype(np.float64)
    return lowest, row


def _lower(one: tuple[float, Floats], other: tuple[float, Floats]) -> tuple[float, Floats]:
    return other if other[0] < one[0] else one


def farthest_row(rows: Rows, model: Gaussians) -> Floats:
    """The row of least density."""
    return rows.fold(partial(_least_likely, Shipped.of(model)), _lower)[1]


def is_outlier(model: Gaussians, row: Floats, size: float) -> bool:
    return bool(distances(model, row).min() > _squared_reach(size, model.d))


def _own_variances(model: Gaussians, table: Table) -> Floats:
    """Of the rows of each component, which a shared covariance does not show."""
    shared = column_variances(model)[0]
    own = partition(table, model, Rules(Kind.DIAG, 0 * shared, shared, shared, table.count))
    return np.broadcast_to(shared, (model.k, model.d)) if own is None else own.covariances


def count_outlying(model: Gaussians, rules: Rules, table: Table, size: float) -> tuple[int, int]:
    """The components far from the bulk that rest on a few rows, and on a thin spread of more."""
    weights, reach = model.weights, _squared_reach(size, model.d)
    order = np.argsort(weights)
    light: Array = order[np.cumsum(weights[order]) < _MOST_OUTLYING * weights.sum()]
    if not len(light):
        return 0, 0
    bulk, means, variances = order[len(light) :], model.means, column_variances(model)
    gaps = np.array([distances(model, means[j])[bulk].min() for j in light])
    if model.kind == Kind.TIED:
        if gaps.max() <= reach:
            return 0, 0
        usual, variances = variances[0].copy(), _own_variances(model, table)
    else:
        usual = variances[bulk].max(axis=0)
    # Beside a column that the bulk is flat in, any group would seem wide.
    flat = set.intersection(*(set(flat_columns(model, rules, j)) for j in bulk))
    usual[list(flat)] = np.inf
    widths = np.sqrt((variances[light] / usual).mean(axis=1))
    few = weights[light] * size < np.clip(_FEW_SHARE * size, *_FEW_ROWS)
    thin = (widths > _WIDER) & (weights[light] * _THINNER < widths * weights[bulk].max())
    far = gaps + model.d * widths**2 > reach
    return int((far & few).sum()), int((far & thin & ~few).sum())
