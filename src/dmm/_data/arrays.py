"""The one reader of array-like input. It never copies or changes a numeric NumPy array."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array, Floats

_COMPLEX = (complex, np.complexfloating)


class Column(NamedTuple):
    values: Array
    mask: Array | None = None
    weights: Array | None = None

    def take(self, index: slice | Array) -> Column:
        values, mask, weights = self
        return Column(
            values[index],
            None if mask is None else mask[index],
            None if weights is None else weights[index],
        )


def is_dask(data: object) -> bool:
    return type(data).__module__.startswith("dask") and hasattr(data, "to_delayed")


def is_stream(data: object) -> bool:
    """Whether `data` yields chunks, as opposed to being one collection of values."""
    return (
        not hasattr(data, "__array__")
        and isinstance(data, Iterable)
        and not isinstance(data, (Sequence, Set, Mapping))
        and not hasattr(data, "shape")
    )


def is_missing(item: object) -> bool:
    return item is None or item is getattr(sys.modules.get("pandas"), "NA", None)


def _from_objects(objects: Array, name: str) -> Floats:
    def convert(position: int, item: Any) -> float:
        if is_missing(item):
            return math.nan
        if isinstance(item, _COMPLEX) or not isinstance(item, (numbers.Number, np.bool_)):
            raise TypeError(
                f"{name} must hold real numbers, but position {position} holds "
                f"a {type(item).__name__}"
            )
        try:
            return float(item)  # type: ignore[arg-type]
        except OverflowError:
            raise ValueError(f"{name} is too large for float64 at position {position}") from None

    if objects.ndim == 0 and not isinstance(objects.item(), numbers.Number):
        raise TypeError(f"{name} must be an array of numbers, not {type(objects.item()).__name__}")
    converted = (convert(*entry) for entry in enumerate(objects.flat))
    return np.fromiter(converted, np.float64, objects.size).reshape(objects.shape)


def read_masked(data: Any, name: str) -> tuple[Array, Array | None]:
    """A real array in its own dtype, and its mask if it has one. Nulls become NaN."""
    mask = None
    if type(data) is not np.ndarray:
        if isinstance(data, np.ndarray) and np.ma.isMaskedArray(data):
            mask = np.ma.getmaskarray(data) if np.ma.is_masked(data) else None
        try:
            data = np.asarray(data)
        except ValueError as error:
            raise ValueError(
                f"{name} must be a rectangular array of numbers; "
                "for one fit to a list of chunks pass iter(chunks), and for a fit to each, "
                "join them and pass groups to fit_many"
            ) from error
    kind = data.dtype.kind
    if kind == "O":
        data = _from_objects(data, name)
    elif kind not in "fiub":
        found = "strings" if kind in "UST" else "complex numbers" if kind == "c" else data.dtype
        raise TypeError(f"{name} must hold real numbers, not {found}")
    return data, mask


def read_real(data: Any, name: str) -> Array:
    """As `read_masked`, with masked entries as NaN."""
    values, mask = read_masked(data, name)
    return values if mask is None else np.where(mask, np.nan, values)


def read_finite(data: Any, name: str) -> Floats:
    """A float64 copy of a small argument."""
    values: Floats = np.array(read_real(data, name), dtype=np.float64, order="C")
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        raise ValueError(f"{name} must be finite, but position {bad[0]} is {values.flat[bad[0]]}")
    return values


def as_vector(array: Array, name: str) -> Array:
    if array.ndim == 1:
        return array
    if array.ndim == 0:
        return array.reshape(1)
    if array.shape[1:] == (1,):
        return array[:, 0]
    raise ValueError(
        f"{name} must be one-dimensional or a single column, not of shape {array.shape}. "
        "For several columns see fit_many (one fit each) or fit_multivariate (one joint fit)"
    )


def read_weights(sample_weight: Any, length: int) -> Array | None:
    if sample_weight is None:
        return None
    weights = as_vector(read_real(sample_weight, "sample_weight"), "sample_weight")
    if len(weights) != length:
        raise ValueError(f"sample_weight has length {len(weights)}, but data has length {length}")
    return weights


def read_column(data: Any, sample_weight: Any = None) -> Column:
    values, mask = read_masked(data, "data")
    values = as_vector(values, "data")
    if mask is not None:
        mask = as_vector(mask, "data")
    return Column(values, mask, read_weights(sample_weight, len(values)))
