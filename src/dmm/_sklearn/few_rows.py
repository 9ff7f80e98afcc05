"""Prediction for a few wide rows, straight from the attributes.

Checking the matrices and copying them for the compiled loops would cost more than using them.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base.types import Array
from .._multivariate.em.models import KINDS
from .._multivariate.native import Output
from .parameters import shape_of, stacked

# With fewer columns, or more rows, the compiled loops repay their preparation.
_FEWEST_COLUMNS, _MOST_ROWS_A_COLUMN, _MOST_ROWS_IF_DIAGONAL = 32, 2, 4
# Of the rows' differences from all the means, which are held at once.
_MOST_VALUES = 1 << 22


def _factors(estimator: Any, n: int, k: int, d: int) -> Array | None:
    """In the engine's shape, if they suit so many rows and look as a fit leaves them."""
    factors = getattr(estimator, "precisions_cholesky_", None)
    kind = KINDS.get(estimator.covariance_type)
    if kind is None or type(factors) is not np.ndarray or factors.shape != shape_of(kind, k, d):
        return None
    stack = stacked(factors, kind, d)
    if stack.ndim == 2:
        return stack if n <= _MOST_ROWS_IF_DIAGONAL else None
    is_upper = not (stack[:, -1, :-1].any() or stack.diagonal(-1, 1, 2).any())
    return stack if is_upper and n <= _MOST_ROWS_A_COLUMN * d else None


def predict_few(estimator: Any, values: Any, output: Output, dtype: Any) -> Array | None:
    """None if the general way is quicker, or must say what is wrong."""
    if type(values) is not np.ndarray or values.shape[1] < _FEWEST_COLUMNS:
        return None
    weights, means = np.asarray(estimator.weights_), np.asarray(estimator.means_)
    k, (n, d) = weights.size, values.shape
    if weights.shape != (k,) or means.shape != (k, d) or k * n * d > _MOST_VALUES:
        return None
    factors = _factors(estimator, n, k, d)
    if factors is None or any(part.dtype.kind != "f" for part in (weights, means, factors)):
        return None
    with np.errstate(all="ignore"):
        gaps = np.subtract(values, means[:, None], dtype=np.result_type(dtype, factors))
        if factors.ndim == 2:
            white, scales = gaps * factors[:, None], factors
        else:
            white = (gaps.reshape(len(factors), -1, d) @ factors).reshape(gaps.shape)
            scales = factors.diagonal(0, 1, 2)
        bases = np.log(weights) + np.log(scales, dtype=float).sum(axis=1)
        terms = bases - (np.einsum("knd,knd->nk", white, white) + d * math.log(2 * math.pi)) / 2
        densities = np.logaddexp.reduce(terms, axis=1)
        found = np.exp(terms - densities[:, None]) if output == Output.POSTERIOR else densities
    if not (np.isfinite(densities).all() and (scales > 0).all()):
        return None
    return terms.argmax(axis=1) if output == Output.LABEL else np.asarray(found, dtype)
