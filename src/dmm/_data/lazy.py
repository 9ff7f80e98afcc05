"""Arrays that are read on demand: h5py, zarr, netCDF4, xarray and Dask."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .frames import is_a

# Values in a slice: 4 MB as float64.
SLICE_VALUES = 1 << 19


def is_dask(data: object) -> bool:
    return type(data).__module__.startswith("dask") and hasattr(type(data), "to_delayed")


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
    return (
        (hasattr(kind, "chunks") or hasattr(kind, "chunking"))
        and hasattr(data, "shape")
        and data.shape is not None
        and not math.isnan(sum(data.shape))
    )


def is_large(data: Any) -> bool:
    """Whether to read `data` in slices."""
    return is_sliceable(data) and math.prod(data.shape) > SLICE_VALUES


def chunk_shape(data: Any) -> tuple[int, ...]:
    """The block that storage decodes as a whole. Without chunks, a short run of the last axis."""
    if is_dask(data):
        chunks = data.chunksize
    elif hasattr(data, "chunking"):
        chunks = data.chunking()
    elif is_a(data, "xarray", "DataArray", "Variable"):
        chunks = data.encoding.get("chunksizes") or data.encoding.get("chunks")
    else:
        chunks = data.chunks
    if not isinstance(chunks, (tuple, list)) or np.shape(chunks) != (len(data.shape),):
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
