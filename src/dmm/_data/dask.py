"""Map over the partitions of a Dask collection where they live, and merge in a fixed tree."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

from .arrays import is_dask

Part = TypeVar("Part")

_FAN_IN = 8


def _partitions(collection: Any, name: str) -> list[Any]:
    is_array = hasattr(collection, "chunks")
    if collection.ndim == 1:
        single = True
    elif is_array:
        single = collection.shape[1:] == (1,)
    else:
        single = collection.ndim == 2 and len(collection.columns) == 1
    if not single:
        raise ValueError(f"Dask {name} must be one-dimensional or a single column")
    parts = collection.to_delayed()
    return list(parts.ravel() if is_array else parts)


def _weight_partitions(data: Any, weights: Any, count: int) -> list[Any]:
    if weights is None:
        return [None] * count
    if not is_dask(weights):
        raise TypeError("with Dask data, sample_weight must be a Dask array or series too")
    if hasattr(data, "chunks") and hasattr(weights, "chunks") and data.shape[0] == weights.shape[0]:
        weights = weights.rechunk({0: data.chunks[0]})
    parts = _partitions(weights, "sample_weight")
    if len(parts) != count:
        raise ValueError("sample_weight must have the length and the partitions of the data")
    return parts


def map_and_merge(
    data: Any,
    weights: Any,
    summarise: Callable[[int, Any, Any], Part],
    merge: Callable[[Part, Part], Part],
) -> Part:
    """Both functions must be pure: Dask runs a task again when its worker dies."""
    import dask

    values = _partitions(data, "data")
    pairs = zip(values, _weight_partitions(data, weights, len(values)), strict=True)
    sketch = dask.delayed(summarise, name=None, pure=False)
    level = [sketch(index, *pair) for index, pair in enumerate(pairs)]
    while len(level) > 1:
        groups = (level[start : start + _FAN_IN] for start in range(0, len(level), _FAN_IN))
        level = [dask.delayed(reduce)(merge, group) for group in groups]
    merged: Part = level[0].compute()
    return merged
