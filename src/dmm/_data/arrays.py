"""Any container as an array in memory. A numeric NumPy array is never copied or changed."""

from __future__ import annotations

import math
import numbers
import sys
from collections import deque
from collections.abc import Mapping, Sequence, ValuesView
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array, Floats
from . import frames
from .labels import column_names
from .lazy import is_dask, is_opaque, read_opaque, unwrap

# Python's own containers, which NumPy would convert without regard to what they hold.
LISTS = (list, tuple, deque, ValuesView)

# These pass for numbers.
_NOT_REAL = (complex, np.complexfloating, np.timedelta64)
_DEEPEST_LIST = 3


class Column(NamedTuple):
    values: Array
    mask: Array | None = None
    weights: Array | None = None

    def take(self, index: int | slice | Array) -> Column:
        values, mask, weights = self
        return Column(
            values[index],
            None if mask is None else mask[index],
            None if weights is None else weights[index],
        )


def is_missing(item: object) -> bool:
    pandas = sys.modules.get("pandas")
    return (
        item is None
        or item is getattr(pandas, "NA", None)
        or item is getattr(pandas, "NaT", None)
        or item is getattr(sys.modules.get("numpy.ma"), "masked", None)
    )


def _from_objects(objects: Array, name: str) -> Floats:
    def convert(position: int, item: Any) -> float:
        if isinstance(item, _NOT_REAL) or not isinstance(item, (numbers.Number, np.bool_)):
            if is_missing(item):
                return math.nan
            raise TypeError(
                f"{name} must hold real numbers, but position {position} holds "
                f"a {type(item).__name__}"
            )
        try:
            return float(item)  # type: ignore[arg-type]
        except OverflowError:
            raise ValueError(f"{name} is too large for float64 at position {position}") from None

    if objects.ndim == 0 and not isinstance(objects.item(), numbers.Number):
        found = objects.item()
        raise TypeError(
            f"{name} must be an array of numbers, not {type(found).__name__}{frames.advice(found)}"
        )
    converted = (convert(*entry) for entry in enumerate(objects.flat))
    return np.fromiter(converted, np.float64, objects.size).reshape(objects.shape)


def _is_container(kind: type) -> bool:
    if issubclass(kind, (np.generic, Sequence, Mapping)):
        return False
    return hasattr(kind, "__array__") or (hasattr(kind, "__getitem__") and hasattr(kind, "__len__"))


def _holds_containers(items: Any) -> bool:
    """Whether nested lists hold anything with a mask or nulls, which NumPy would drop."""
    for _ in range(_DEEPEST_LIST):
        kinds = set(map(type, items)) - {np.ndarray}
        if any(map(_is_container, kinds)):
            return True
        if kinds.isdisjoint((list, tuple)):
            break
        items = list(chain.from_iterable(row for row in items if type(row) in (list, tuple)))
    return False


def _stack(items: Any) -> Array:
    rows = [to_array(item) for item in items]
    values = np.array([np.asarray(row) for row in rows])
    if all(type(row) is np.ndarray for row in rows):
        return values
    return np.ma.array(values, mask=[np.ma.getmaskarray(row) for row in rows])


def to_array(data: Any) -> Array:
    """A plain or masked array of any dtype, with every missing value still marked."""
    if isinstance(data, LISTS):
        data = data if isinstance(data, (list, tuple)) else list(data)
        return _stack(data) if _holds_containers(data) else np.asarray(data)
    if not isinstance(data, (np.ndarray, float, int)):
        if frames.is_series(data):
            return frames.series_values(data)
        if frames.is_frame(data):
            return frames.frame_values(data)
        data = unwrap(data)
        if is_dask(data):
            return to_array(data.compute())
        if is_opaque(data):
            return to_array(read_opaque(data))
    # A netCDF4 variable converts to a masked array.
    array = np.asanyarray(data)
    return array if frames.is_a(array, "numpy.ma", "MaskedArray") else np.asarray(array)


def split_mask(array: Array) -> tuple[Array, Array | None]:
    if type(array) is np.ndarray:
        return array, None
    return np.asarray(array), np.ma.getmaskarray(array) if np.ma.is_masked(array) else None


def read_masked(data: Any, name: str) -> tuple[Array, Array | None]:
    """A real array in its own dtype, and its mask if it has one. Nulls become NaN."""
    if type(data) is not np.ndarray and is_dask(data):
        data = data.compute()
    try:
        return _read_masked(data, name)
    except (TypeError, ValueError) as error:
        raise (_fault_of_a_column(data, name) or error) from error.__cause__


def _fault_of_a_column(data: Any, name: str) -> Exception | None:
    """The error, under its own name, of the first column of a table that does not hold numbers."""
    if not frames.is_frame(data):
        return None
    for label, column in zip(column_names(data) or (), frames.columns_of(data), strict=True):
        try:
            values, _ = _read_masked(column, named := f"in {name}, column {label!r}")
        except (TypeError, ValueError) as error:
            return error
        if values.ndim > 1:
            return ValueError(f"{named} must hold one number in each row, not {values.shape[1:]}")
    return None


def _read_masked(data: Any, name: str) -> tuple[Array, Array | None]:
    mask = None
    if type(data) is not np.ndarray:
        try:
            data, mask = split_mask(to_array(data))
        except ValueError as error:
            if hasattr(data, "shape"):
                raise
            raise ValueError(
                f"{name} must be a rectangular array of numbers; "
                "for one fit to a list of chunks pass iter(chunks), and for a fit to each, "
                "join them and pass groups to fit_many"
            ) from error
    kind = data.dtype.kind
    if kind == "O":
        data = _from_objects(data if mask is None else np.where(mask, math.nan, data), name)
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
    if type(data) is np.ndarray and data.ndim == 1 and data.dtype.kind in "fiub":
        # The usual case, where the steps below would be a tenth of a small fit.
        return Column(data, None, read_weights(sample_weight, len(data)))
    values, mask = read_masked(data, "data")
    values = as_vector(values, "data")
    if mask is not None:
        mask = as_vector(mask, "data")
    return Column(values, mask, read_weights(sample_weight, len(values)))
