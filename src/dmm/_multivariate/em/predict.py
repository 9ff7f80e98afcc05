"""Densities, posteriors and labels for rows in any container."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base.types import Array
from ..._data.arrays import read_masked, read_real
from ..._data.matrix import Rows, finite_rows, row_blocks
from ..._data.parts import Slices
from ..native import Gaussians, Output, evaluate
from .incomplete import check_no_infinity, pattern_order

_OVERFLOW = "X has a point so far out that its distance overflows float64"


def _check_width(model: Gaussians, shape: tuple[int, ...]) -> None:
    if len(shape) not in (1, 2) or shape[-1] != model.d:
        raise ValueError(f"X must have {model.d} columns, but has shape {shape}")


def _evaluate_incomplete(model: Gaussians, block: Array, output: Output, out: Array) -> bool:
    order, grouped = pattern_order(block), np.empty_like(out)
    if order is None or not evaluate(model, block.take(order, axis=0), output, grouped, True):
        return False
    out[order] = grouped
    return True


def predict_rows(
    model: Gaussians, X: Any, output: Output, dtype: Any = np.float64, marginalize: bool = False
) -> Any:
    """A result for each row of a matrix, or the one result for a vector.

    With `marginalize`, a row counts with the cells it has.
    """

    def read(values: Any) -> Array:
        points = read_real(values, "X")
        _check_width(model, points.shape)
        return points

    slices = Slices({"X": X}, read)
    shape = (
        slices.length,
        *{Output.POSTERIOR: [model.k], Output.IMPUTED: [model.d]}.get(output, []),
    )
    out = np.empty(shape, np.int64 if output == Output.LABEL else dtype)
    for start, points in slices:
        if points.ndim == 1:
            return predict_rows(model, points[None], output, dtype, marginalize)[0]
        for part in row_blocks(points.shape):
            block, first = points[part], start + part.start
            results = out[first : first + len(block)]
            # Complete rows are the rule, and are spared the search for gaps.
            if evaluate(model, block, output, results):
                continue
            if not marginalize:
                finite_rows(block, first, "X")
            elif _evaluate_incomplete(model, block, output, results):
                continue
            check_no_infinity(block, first)
            raise ValueError(_OVERFLOW)
    return out


def label_unmasked(model: Gaussians, X: Any) -> Array:
    """Rows with a masked entry get a masked label of -1."""
    slices = Slices({"X": X}, lambda values: read_masked(values, "X"))
    labels = np.full(slices.length, -1, np.int64)
    for start, (values, mask) in slices:
        kept = slice(None) if mask is None else ~mask.any(axis=1)
        labels[start : start + len(values)][kept] = predict_rows(model, values[kept], Output.LABEL)
    return np.ma.masked_equal(labels, -1) if labels.min() < 0 else labels


def total_log_density(model: Gaussians, rows: Rows, remedy: str = "") -> float:
    """`remedy` is that for a NaN."""
    _check_width(model, (rows.count, rows.dimension))
    total = 0.0
    for block, weights in rows.blocks():
        if not evaluate(model, block, Output.LOG_DENSITY, scores := np.empty(len(block))):
            rows.check_finite(remedy)
            raise ValueError(_OVERFLOW)
        total += float(scores.sum() if weights is None else scores @ weights)
    return total
