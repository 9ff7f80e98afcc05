"""Row and column labels. Arguments pair by position, so labels in another order get a warning."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.doubts import Doubt, warn
from .._base.types import Array
from .frames import is_a


def axis_labels(data: Any) -> tuple[Any, ...]:
    """For each axis a pandas index, a list or None. Empty for a container without labels."""
    if data is None or type(data) is np.ndarray:
        return ()
    if is_a(data, "pandas", "Series", "DataFrame"):
        return tuple(data.axes)
    if is_a(data, "xarray", "DataArray"):
        return tuple(data.indexes.get(dimension) for dimension in data.dims)
    if is_a(data, "pyarrow", "Table", "RecordBatch"):
        return None, data.column_names
    if is_a(data, "polars", "DataFrame") or is_a(data, "dask.dataframe", "DataFrame"):
        return None, list(data.columns)
    return ()


def column_names(data: Any) -> list[Any] | None:
    """The labels along the last axis: a frame's columns, or the index of one point."""
    labels = axis_labels(data)
    return None if not labels or labels[-1] is None else list(labels[-1])


def in_native_order(labels: Array) -> Array:
    """Files often hold big-endian numbers, which pandas can neither sort nor group."""
    return labels if labels.dtype.isnative else labels.astype(labels.dtype.newbyteorder("="))


def labels_along(data: Any, axis: int) -> Array | None:
    """The labels of one axis of a matrix, if it has any."""
    labels = axis_labels(data)
    if len(labels) != 2 or labels[axis] is None:
        return None
    return in_native_order(
        np.array(labels[axis], object if isinstance(labels[axis], list) else None)
    )


def is_reordered(first: Any, second: Any) -> bool:
    """Whether two sequences hold the same labels, but in different orders."""
    if first is None or second is None or first is second or len(first) != len(second):
        return False
    if not (is_a(first, "pandas", "Index") and is_a(second, "pandas", "Index")):
        return list(first) != list(second) and Counter(first) == Counter(second)
    if first.equals(second) or first.nlevels != second.nlevels:
        return False
    if first.dtype != second.dtype:
        first, second = first.astype(object), second.astype(object)
    ours, theirs = first.append(second).factorize(use_na_sentinel=False)[0].reshape(2, -1)
    return bool((ours != theirs).any()) and np.array_equal(np.bincount(ours), np.bincount(theirs))


def warn_of_order(name: str, other: str, remedy: str) -> None:
    message = (
        f"{name} has the same labels as {other} in another order, but they are paired by "
        f"position. To pair them by label, {remedy}; if position is meant, pass plain arrays"
    )
    warn({Doubt.MISALIGNED_LABELS: message})


def _remedy(name: str, other: str, data: Any) -> str:
    if is_a(data, "xarray", "DataArray"):
        return f"pass {name}.reindex_like({other}), with its dimensions in the same order"
    return f"take both from one frame, or reorder with {name}.reindex({other}.index)"


def _are_crossed(data: Any, other: Any, axis: int) -> bool:
    """Whether xarray's names of dimensions pair the axes in another way than position does."""
    if not (is_a(data, "xarray", "DataArray") and is_a(other, "xarray", "DataArray")):
        return False
    paired = data.dims if other.ndim == data.ndim else data.dims[axis : axis + 1]
    return bool(other.dims != paired) and set(other.dims) <= set(data.dims)


def check_alignment(columns: Mapping[str, Any], axis: int = 0) -> None:
    """Compare the labels of the arguments. A vector lies along `axis` of a matrix."""
    labelled = [(name, c, labels) for name, c in columns.items() if (labels := axis_labels(c))]
    for name, column, labels in labelled[1:]:
        first, data, own = labelled[0]
        paired = own if len(labels) == len(own) else own[axis : axis + 1]
        if _are_crossed(data, column, axis) or any(map(is_reordered, paired, labels)):
            warn_of_order(name, first, _remedy(name, first, column))


def _any_moved(names: list[Any] | None, expected: list[Any]) -> bool:
    """Whether a name stands where another is expected, though it has a place of its own."""
    if names is None or len(names) != len(expected):
        return False
    known = set(expected)
    return any(name in known and name != own for name, own in zip(names, expected, strict=True))


def check_columns(data: Any, name: str, expected: list[Any] | None, owner: str) -> None:
    """Compare the names of the columns with those that `owner` has."""
    if expected is not None and _any_moved(column_names(data), expected):
        shown = expected if len(expected) <= 8 else "columns"
        warn_of_order(name, owner, f"select the columns in the same order, as in {name}[{shown}]")
