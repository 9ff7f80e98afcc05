"""X and its weights, through dmm's readers and scikit-learn's checks."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from .._data.arrays import read_masked
from .._data.frames import is_frame
from .._data.lazy import is_dask, is_large
from .._data.matrix import Rows
from .._data.partitions import partitions_of
from .._data.parts import open_columns

NAN_REMEDY = "; drop or impute such rows, or mask them"


def _check_rows(X: Any, estimator: Any, fewest: int = 1) -> Any:
    """scikit-learn's checks, after the shared reader has kept the masks and nulls."""
    if is_large(X) and len(X.shape) == 2:
        return X
    options = {"ensure_min_samples": fewest, "estimator": estimator, "input_name": "X"}
    try:
        values, mask = read_masked(X, "X")
    except (TypeError, ValueError):
        # Tools expect scikit-learn's own errors, and it takes numbers written as strings.
        values, mask = check_array(X, ensure_all_finite=False, **options), None
    if mask is None:
        return check_array(values, **options)
    return np.ma.array(check_array(np.where(mask, 0, values), **options), mask=mask)


def read(X: Any, sample_weight: Any, estimator: Any, fewest: int = 1) -> tuple[Any, Any]:
    X, sample_weight = open_columns({"X": X, "sample_weight": sample_weight}).values()
    return _check_rows(X, estimator, fewest), sample_weight


def float_type(values: Any) -> Any:
    return np.float32 if getattr(values, "dtype", None) == np.float32 else np.float64


def header_of(X: Any) -> Any:
    """What scikit-learn needs to count and name the columns, without computing a Dask frame."""
    return X._meta if is_dask(X) and hasattr(X, "columns") else X


def read_rows(X: Any, sample_weight: Any, estimator: Any, fewest: int = 1) -> tuple[Rows, Any]:
    """Also the type of the attributes. A large Dask table stays on its workers."""
    if rows := partitions_of(X, sample_weight):
        types = X.dtypes if hasattr(X, "columns") else [X.dtype]
        return rows, np.float32 if all(each == np.float32 for each in types) else np.float64
    values, sample_weight = read(X, sample_weight, estimator, fewest)
    return Rows(values, sample_weight), float_type(values)


def remote_again(X: Any, sample_weight: Any, estimator: Any) -> Rows | None:
    """A large Dask table, whose columns must be those of the fit; or else None."""
    if rows := partitions_of(X, sample_weight):
        validate_data(estimator, header_of(X), skip_check_array=True, reset=False)
    return rows


def read_again(X: Any, sample_weight: Any, estimator: Any) -> tuple[Any, Any]:
    """As `read`, and checks that the columns are those of the fit."""
    if is_frame(header := header_of(X)):
        # Wrong names come first: a frame reindexed by them is full of NaN.
        validate_data(estimator, header, skip_check_array=True, reset=False)
        return read(X, sample_weight, estimator)
    found = read(X, sample_weight, estimator)
    validate_data(estimator, header, skip_check_array=True, reset=False)
    return found
