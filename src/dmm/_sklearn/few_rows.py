"""Prediction for a few wide rows, straight from the attributes.

Checking the matrices and copying them for the compiled loops would cost more than using them.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base.types import Array
from .._multivariate.native import Output

# With fewer columns, or more rows, the compiled loops repay their preparation.
_FEWEST_COLUMNS, _MOST_ROWS = 32, 256


def _factors(estimator: Any, k: int, d: int) -> Array | None:
    """Only if they look like the upper triangles that a fit leaves."""
    factors = getattr(estimator, "precisions_cholesky_", None)
    shape = {"full": (k, d, d), "tied": (d, d)}.get(estimator.covariance_type)
    if type(factors) is not np.ndarray or factors.shape != shape or factors.dtype.kind != "f":
        return None
    stack = factors.reshape(-1, d, d)
    return None if stack[:, -1, :-1].any() or stack.diagonal(-1, 1, 2).any() else stack


def predict_few(estimator: Any, values: Any, output: Output, dtype: Any) -> Array | None:
    """None if the general way is quicker, or must say what is wrong."""
    if type(values) is not np.ndarray or len(values) > _MOST_ROWS:
        return None
    weights, means = np.asarray(estimator.weights_), np.asarray(estimator.means_)
    k, d = weights.size, values.shape[1]
    if d < _FEWEST_COLUMNS or weights.shape != (k,) or means.shape != (k, d):
        return None
    if (factors := _factors(estimator, k, d)) is None or "O" in (weights.dtype, means.dtype):
        return None
    with np.errstate(all="ignore"):
        gaps = np.subtract(values, means[:, None], dtype=np.result_type(dtype, factors))
        white = (gaps.reshape(len(factors), -1, d) @ factors).reshape(gaps.shape)
        bases = np.log(weights) + np.log(factors.diagonal(0, 1, 2), dtype=float).sum(axis=1)
        terms = bases - (np.einsum("knd,knd->nk", white, white) + d * math.log(2 * math.pi)) / 2
        densities = np.logaddexp.reduce(terms, axis=1)
    if not np.isfinite(densities).all():
        return None
    if output == Output.LABEL:
        return np.asarray(terms.argmax(axis=1), np.int64)
    found = np.exp(terms - densities[:, None]) if output == Output.POSTERIOR else densities
    return np.asarray(found, dtype)
