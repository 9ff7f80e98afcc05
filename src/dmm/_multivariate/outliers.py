"""Rows and components too far out for chance to explain."""

from __future__ import annotations

import math

import numpy as np

from .._base.types import Floats
from .._data.matrix import Rows
from .native import Gaussians, Output, evaluate


def squared_reach(size: float, d: int) -> float:
    """No Gaussian puts a row of the sample beyond this Mahalanobis distance, with room to spare."""
    return (math.sqrt(d) + 4 + math.sqrt(2 * math.log(size))) ** 2


def distances(model: Gaussians, row: Floats) -> Floats:
    """The squared Mahalanobis distance of a row from each component."""
    gaps, factors = row - model.means, model.factors
    white = (factors @ gaps[:, :, None])[:, :, 0] if model.has_triangles else factors * gaps
    with np.errstate(over="ignore"):
        return np.asarray((white * white).sum(axis=1))


def farthest_row(rows: Rows, model: Gaussians) -> Floats:
    """The row of least density."""
    lowest, row = math.inf, rows.heaviest
    for values, _ in rows.blocks():
        evaluate(model, values, Output.LOG_DENSITY, densities := np.empty(len(values)))
        if len(values) and densities[at := densities.argmin()] < lowest:
            lowest, row = densities[at], values[at].astype(np.float64)
    return row


def is_stray(model: Gaussians, row: Floats, size: float) -> bool:
    return bool(distances(model, row).min() > squared_reach(size, model.d))


def has_stray_component(model: Gaussians, size: float) -> bool:
    """Whether a handful of rows, out of the reach of all others, have a component to themselves."""
    light = model.weights * size < min(max(0.002 * size, 3.5), 10, 0.05 * size)
    reach = squared_reach(size, model.d)
    return any((distances(model, mean)[~light] > reach).all() for mean in model.means[light])
