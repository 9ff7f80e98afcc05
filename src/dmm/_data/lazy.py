"""Arrays that are read on demand: h5py, zarr, netCDF4, xarray, Dask and any like them."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .frames import is_a

# Values in a slice: 4 MB as float64.
SLICE_VALUES = 1 << 19
# An array that cannot be sliced is read a value at a time only up to this size.
_MOST_READ_SINGLY = 10_000
_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")


def is_dask(data: object) -> bool:
    kind = type(data)
    # Under `array.query-planning`, an array has no `to_delayed`.
    return kind.__module__.startswith("dask") and (
        hasattr(kind, "to_delayed") or hasattr(kind, "numblocks")
    )


def _has_buffer(data: Any) -> bool:
    try:
        memoryview(data).release()
    except (TypeError, ValueError, BufferError):
        return False
    return True


def is_opaque(data: Any) -> bool:
    """Whether `data` is an array that only indexing can read. NumPy would ask for each value."""
    return (
        hasattr(type(data), "__getitem__")
        and not any(hasattr(type(data), protocol) for protocol in _PROTOCOLS)
        and not isinstance(data, (Sequence, Mapping))
        and not (is_dask(data) or is_a(data, "dask.delayed", "Delayed"))
        and not is_a(data, "scipy.sparse", "sparray", "spmatrix")
        and not any(hasattr(data, protocol) for protocol in _PROTOCOLS)
        and isinstance(getattr(data, "shape", None), (tuple, list))
        and not _has_buffer(data)
    )


def _has_known_shape(data: Any) -> bool:
    shape = getattr(data, "shape", None)
    return shape is not None and all(isinstance(length, numbers.Integral) for length in shape)


def _sliced(data: Any, index: tuple[slice, ...]) -> Any:
    """A slice of an opaque array as something that NumPy can convert, or else None."""
    try:
        block = data[index[0] if len(index) == 1 else index]
    except (TypeError, IndexError, KeyError, NotImplementedError):
        return None
    return None if is_opaque(block) else block


def _gives_numbers(data: Any) -> bool:
    item = data
    try:
        for _ in data.shape:
            item = item[0]
    except (TypeError, IndexError, KeyError, NotImplementedError):
        return False
    return isinstance(item, numbers.Number) and hasattr(data, "__len__")


def read_opaque(data: Any) -> Any:
    """All of an opaque array, as something that NumPy can convert."""
    if (block := _sliced(data, (slice(None),) * min(len(data.shape), 1))) is not None:
        return block
    small = _has_known_shape(data) and math.prod(data.shape) <= _MOST_READ_SINGLY
    if small and _gives_numbers(data):
        return np.asarray(data)
    raise TypeError(
        f"cannot read a {type(data).__name__}: neither it nor its slices convert to NumPy. "
        "Convert it yourself, or pass fit or select an iterator of NumPy chunks"
    )


def unwrap(data: Any) -> Any:
    """The NumPy or Dask array inside an xarray object. One that reads a file stays as it is."""
    if is_a(data, "dask.delayed", "Delayed"):
        raise TypeError("data must be an array, not Delayed; see dask.array.from_delayed")
    if is_a(data, "xarray", "DataArray", "Variable") and (
        data.chunks is not None or getattr(data, "_in_memory", False)
    ):
        return data.data
    return data


def is_sliceable(data: Any) -> bool:
    """Whether `data` is an array in storage, or a Dask array, of known shape."""
    kind = type(data)
    if hasattr(kind, "chunks") or hasattr(kind, "chunking"):
        return _has_known_shape(data)
    # The probe cuts every axis, as a tile does.
    return (
        is_opaque(data)
        and _has_known_shape(data)
        and _sliced(data, (slice(0, 1),) * len(data.shape)) is not None
    )


def is_large(data: Any) -> bool:
    """Whether to read `data` in slices."""
    return is_sliceable(data) and math.prod(data.shape) > SLICE_VALUES


def chunk_shape(data: Any) -> tuple[int, ...]:
    """The block that storage decodes as a whole. Without chunks, a short run of the last axis."""
    if is_dask(data):
        chunks: Any = tuple(map(max, data.chunks))
    elif hasattr(data, "chunking"):
        chunks = data.chunking()
    elif is_a(data, "xarray", "DataArray", "Variable"):
        chunks = data.encoding.get("chunksizes") or data.encoding.get("chunks")
    else:
        chunks = getattr(data, "chunks", None)
    listed = isinstance(chunks, (tuple, list)) and len(chunks) == len(data.shape)
    if not listed or not all(isinstance(length, numbers.Integral) for length in chunks):
        chunks = (1,) * (len(data.shape) - 1) + (64,)
    return tuple(int(min(*pair)) for pair in zip(chunks, data.shape, strict=True))


def slice_length(chunk: int, across: int) -> int:
    """Whole chunks along an axis, if each step along it brings `across` values."""
    return max(SLICE_VALUES // (chunk * across), 1) * chunk


def rows_per_slice(data: Any) -> int:
    """Whole chunks, unless those side by side are too large together."""
    chunks, width = chunk_shape(data), math.prod(data.shape[1:])
    most = max(2 * SLICE_VALUES, math.prod(chunks)) // width
    return max(min(slice_length(chunks[0], width), most), 1)
