"""The columns of pandas, Polars and Arrow, whose own conversions to NumPy can lose nulls.

None of these libraries is imported here: an object of one proves that it is loaded.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .._base.types import Array


def is_a(data: object, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(data, getattr(loaded, c, ())) for c in classes)


def is_frame(data: object) -> bool:
    return (
        is_a(data, "pandas", "DataFrame")
        or is_a(data, "polars", "DataFrame")
        or is_a(data, "pyarrow", "Table", "RecordBatch")
    )


def is_series(data: object) -> bool:
    return (
        is_a(data, "pandas", "Series", "Index", "Categorical")
        or is_a(data, "pandas.api.extensions", "ExtensionArray")
        or is_a(data, "polars", "Series")
        or is_a(data, "pyarrow", "Array", "ChunkedArray")
    )


def advice(data: object) -> str:
    """For an error message: how to get numbers from a table that has not been read yet."""
    if is_a(data, "polars", "LazyFrame"):
        return "; call its collect(), or for fit and select its collect_batches()"
    if is_a(data, "pyarrow.dataset", "Dataset", "Scanner"):
        return "; call its to_table(), or for fit and select its to_batches()"
    return ""


def columns_of(frame: Any) -> list[Any]:
    if is_a(frame, "pandas", "DataFrame"):
        return [column for _, column in frame.items()]
    return list(frame.get_columns() if is_a(frame, "polars", "DataFrame") else frame.columns)


def without_views(series: Any) -> Any:
    """Arrow text, or a dictionary of it, in a layout that Arrow can filter and decode."""
    arrow, kind = sys.modules["pyarrow"], series.type
    encoded = arrow.types.is_dictionary(kind)
    entry = str(kind.value_type if encoded else kind)
    if entry not in ("string_view", "binary_view"):
        return series
    plain = arrow.type_for_alias(f"large_{entry}".removesuffix("_view"))
    try:
        return series.cast(arrow.dictionary(kind.index_type, plain) if encoded else plain)
    except NotImplementedError:
        # Arrow 17 has views, but cannot cast them.
        return arrow.array(series.to_pylist(), plain)


def _decoded(series: Any) -> Any:
    """Arrow data without its dictionary: NumPy would get some entry of it for each null."""
    if is_a(getattr(series, "dtype", None), "pandas", "ArrowDtype"):
        series = getattr(series, "array", series).__arrow_array__()
    if not is_a(series, "pyarrow", "Array", "ChunkedArray"):
        return series
    series = without_views(series)
    encoded = is_a(series.type, "pyarrow", "DictionaryType")
    return series.cast(series.type.value_type) if encoded else series


def _is_too_wide(series: Any) -> bool:
    return str(series.dtype) in ("Int128", "UInt128")


def _to_numpy(series: Any) -> Array:
    if not is_a(series, "polars", "Series"):
        return np.asarray(series)
    # Through NumPy's protocol, Polars pads every string to the length of the longest.
    values = np.asarray(series.to_numpy())
    if values.ndim > 1 and values.dtype.kind in "fiubO" and series.null_count():
        # Polars 1.0 gives whatever lies under a null row of an Array.
        values = values.astype(np.result_type(values, np.nan))
        values[series.is_null().to_numpy()] = np.nan
    return values


def series_values(series: Any) -> Array:
    """A view where there can be one. A null among numbers becomes NaN."""
    if isinstance(getattr(series, "dtype", None), np.dtype):
        return np.asarray(series)
    series = _decoded(series)
    if is_a(series, "pyarrow", "Array", "ChunkedArray"):
        if series.null_count and series.type == "bool":
            series = series.cast("float64")
    elif is_a(series, "polars", "Series"):
        polars = sys.modules["polars"]
        if _is_too_wide(series) or (series.dtype == polars.Boolean and series.null_count()):
            series = series.cast(polars.Float64)
    elif series.dtype.kind in "iub" and series.isna().any():
        return np.asarray(series.to_numpy(np.float64, na_value=np.nan))
    return _to_numpy(series)


def frame_values(frame: Any) -> Array:
    """A matrix, in which each column keeps the values and nulls that it has on its own."""
    if is_a(frame, "pandas", "DataFrame"):
        dtypes = set(frame.dtypes)
        if len(dtypes) == 1 and isinstance(next(iter(dtypes)), np.dtype):
            return np.asarray(frame)
        if all(dtype.kind in "fiub" for dtype in dtypes):
            return np.asarray(frame.to_numpy(np.float64, na_value=np.nan))
    columns = columns_of(frame)
    if len(columns) == 1:
        only = series_values(columns[0])
        return only[:, None] if only.ndim == 1 else only
    matrix = np.empty((len(frame), len(columns)), order="F")
    for index, values in enumerate(map(series_values, columns)):
        if values.dtype.kind not in "fiubO":
            # As objects, times in nanoseconds would pass for integers.
            return np.broadcast_to(np.zeros((), values.dtype), matrix.shape)
        if values.dtype.kind == "O":
            matrix = matrix.astype(object, copy=False)
        matrix[:, index] = values
    return matrix


def present_values(series: Any) -> tuple[Array, Array]:
    """The values that are not null, in their own type, and a mask of where they stand."""
    series = _decoded(series)
    if is_a(series, "pyarrow", "Array", "ChunkedArray"):
        return np.asarray(series.drop_null()), np.asarray(series.is_valid())
    if is_a(series, "polars", "Series"):
        kept = series.drop_nulls()
        values = np.array(kept.to_list(), object) if _is_too_wide(kept) else _to_numpy(kept)
        return values, series.is_not_null().to_numpy()
    present = ~np.asarray(series.isna())
    return np.asarray(series if present.all() else series[present]), present
