"""Rows in memory that stand for a large table: an even sample, and its most unusual rows."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.types import Array, Floats
from ..._data import lazy
from ..._data.matrix import Rows
from .. import native
from ..em.models import variances_of
from ..em.moments import Shipped
from ..native import Gaussians, Kind, Output, Rules, evaluate
from ..search.problem import Pilot, one_gaussian

# Rows for each component: for each column of a matrix, and at the least. They fill two pilots.
_ROWS_A_COLUMN, _FEWEST_ROWS = 24, 400
# The unusual rows that are kept. A larger group shows in the sample too, up to 1e7 rows or so.
_UNUSUAL = 1000
# Rows are unusual beside a rough k-means of so many rows and steps, with a covariance matrix up to
# so many columns.
_ROUGH_ROWS, _ROUGH_STEPS, _MOST_COLUMNS = 5000, 5, 50
# The share of each variance that keeps that model from being singular.
_RIDGE = 1e-6
_REMEDY = "; pass nan_policy='omit' to skip such rows"


class Unusual(NamedTuple):
    """The rows of least density so far, in that order, and the box that holds all rows."""

    logs: Floats
    values: Array
    weights: Floats
    low: Floats
    high: Floats

    def plus(self, other: Unusual) -> Unusual:
        logs, values, weights = map(np.concatenate, zip(self[:3], other[:3], strict=True))
        kept = np.argsort(logs, kind="stable")[: _UNUSUAL + 1]
        low, high = np.fmin(self.low, other.low), np.fmax(self.high, other.high)
        return Unusual(logs[kept], values[kept], weights[kept], low, high)


def _log_densities(model: Gaussians, values: Array) -> tuple[Floats, bool]:
    """Also whether all are finite."""
    logs = np.empty(len(values))
    is_finite = evaluate(model, values, Output.LOG_DENSITY, logs)
    return logs, is_finite


def _unusual(shipped: Shipped, boxed: bool, remedy: str, rows: Rows) -> Unusual:
    model, box = shipped.model(), (rows.heaviest, rows.heaviest)
    found = Unusual(np.empty(0), np.empty((0, model.d)), np.empty(0), *box)
    for values, weights in rows.blocks():
        logs, is_finite = _log_densities(model, values)
        if not is_finite:
            rows.check_finite(remedy)
            raise ValueError("the covariance of X overflows float64; rescale it")
        if boxed and len(values):
            box = values.min(axis=0), values.max(axis=0)
        kept = logs < (found.logs[-1] if len(found.logs) > _UNUSUAL else np.inf)
        own = np.ones(kept.sum()) if weights is None else weights[kept]
        found = found.plus(Unusual(logs[kept], values[kept], own, *box))
    return found


def _rough_model(rows: Rows, k: int, rng: np.random.Generator) -> Gaussians | None:
    pilot = Pilot.draw(rows, _ROUGH_ROWS, rng).trimmed()
    kind, table = Kind.TIED if rows.dimension <= _MOST_COLUMNS else Kind.DIAG, pilot.table()
    measured = table.measure(kind == Kind.TIED)
    # In a column that seems constant, any other value is unusual.
    variances = variances_of(measured)
    variances = np.where(variances > 0, variances, _RIDGE * np.abs(measured.means[0]).clip(1) ** 2)
    rules = Rules(kind, _RIDGE * variances, _RIDGE * variances / 2, variances, table.count)
    metric = one_gaussian(rules, measured, _RIDGE * variances)
    if metric is None:
        return None
    seeds = native.seed(table, metric, rng.random((k, 3)).tolist())
    return native.partition(table, seeds, rules, _ROUGH_STEPS) or metric


class Sample(Rows):
    """Its weights add up to those of the `source`, so that a rare group has its true size."""

    def __init__(self, source: Rows, values: Array, weights: Floats, unusual: Unusual) -> None:
        super().__init__(values, weights)
        self.source, self.names, self.total = source, source.names, source.total
        self._box = unusual.low, unusual.high

    def box(self) -> tuple[Floats, Floats]:
        return self._box


def sample_size(d: int, k: int, has_triangles: bool) -> int:
    return max(lazy.SLICE_VALUES // d, k * max(_FEWEST_ROWS, _ROWS_A_COLUMN * d * has_triangles))


def draw_sample(rows: Rows, size: int, k: int, boxed: bool, remedy: str = _REMEDY) -> Rows:
    """Two reads. `boxed` asks for the true `box`, and `remedy` is that for a NaN.

    If the sample would be a good part of the rows, it is all of them.
    """
    if rows.count <= 2 * size:
        return rows.compacted() if rows.is_remote else rows
    rng = np.random.default_rng(0)
    values, hits = rows.at((np.arange(size) + rng.random(size)) * (rows.total / size))
    with np.errstate(all="ignore"):
        model = _rough_model(Rows(values, hits), k, rng) if np.isfinite(values).all() else None
    if model is None:
        rows.check_finite(remedy)
        raise ValueError("the covariance of X overflows float64; rescale it")
    unusual = rows.fold(partial(_unusual, Shipped.of(model), boxed, remedy), Unusual.plus)
    # Below the last density every row is known, and the sample stands only for the others.
    known, usual = unusual.logs < unusual.logs[-1], _log_densities(model, values)[0]
    usual = usual >= unusual.logs[-1]
    rest = max(rows.total - unusual.weights[known].sum(), 0) / max(hits[usual].sum(), 1)
    values = np.concatenate([values[usual], unusual.values[known]])
    return Sample(rows, values, np.append(rest * hits[usual], unusual.weights[known]), unusual)
