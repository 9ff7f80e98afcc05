"""Turn group labels into codes."""

from __future__ import annotations

import numbers
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from . import frames
from .arrays import LISTS, is_missing, split_mask, to_array
from .labels import in_native_order
from .native import number_by_bytes, number_objects

_CACHED = 1 << 16
# Each possible label costs about as much memory as this many codes, even if no sample has it.
_ROWS_PER_LABEL = 32


class Codes(NamedTuple):
    """Possible labels, and the index of each sample's label among them: -1 if it is missing."""

    labels: Array
    codes: Array
    # Whether the labels are in the order of their categories, and not sorted.
    categorical: bool = False


def _is_absent(label: Any) -> bool:
    if isinstance(label, tuple):
        return any(map(_is_absent, label))
    return is_missing(label) or bool(label != label)


def _through(found: Codes, codes: Array) -> Codes:
    """`found` encodes distinct labels, and `codes` has each sample's index among them, or -1."""
    return found._replace(codes=np.append(found.codes, -1)[codes])


def _encode_objects(labels: Array) -> Codes:
    try:
        items, codes = number_objects(labels)
        distinct = sorted(item for item in items if not _is_absent(item))
    except TypeError as error:
        raise TypeError(f"groups must hold labels of one sortable kind: {error}") from None
    code_of = {label: code for code, label in enumerate(distinct)}
    ranks = np.fromiter((code_of.get(item, -1) for item in items), np.int64, len(items))
    return _through(Codes(np.fromiter(distinct, object, len(distinct)), ranks), codes)


def _integer_span(labels: Array) -> Array | None:
    """Every integer from the least label to the greatest, if they are no more than the labels."""
    if labels.dtype.kind not in "iu" or not labels.dtype.isnative or not len(labels):
        return None
    # In blocks, so that the second look at each finds it in the cache.
    blocks = (labels[start : start + _CACHED] for start in range(0, len(labels), _CACHED))
    lows, highs = zip(*((block.min(), block.max()) for block in blocks), strict=True)
    low, high = int(min(lows)), int(max(highs))
    if high - low >= len(labels) or high >= 2**63:
        return None
    return (np.arange(high - low + 1) + low).astype(labels.dtype)


def _encode_array(labels: Array) -> Codes:
    if labels.shape[1:] not in ((), (1,)) or not labels.ndim:
        raise ValueError(f"groups must have one label for each value, not shape {labels.shape}")
    labels = in_native_order(labels.ravel())
    # Strings with a missing value do not sort, and np.unique joins it to another label.
    if labels.dtype.kind == "O" or hasattr(labels.dtype, "na_object"):
        return _encode_objects(labels)
    if (span := _integer_span(labels)) is not None:
        return Codes(span, np.subtract(labels, span[0], dtype=np.int64, casting="unsafe"))
    codes = None
    if not labels.dtype.hasobject:
        labels, codes = number_by_bytes(labels)
    distinct, ranks = np.unique(labels, return_inverse=True)
    ranks[labels != labels] = -1
    return Codes(distinct, ranks) if codes is None else _through(Codes(distinct, ranks), codes)


def _encode_present(labels: Array, present: Array) -> Codes:
    """`labels` are those of the samples where `present` is true."""
    found = _encode_array(labels)
    if len(labels) == len(present):
        return found
    codes = np.full(len(present), -1)
    codes[present] = found.codes
    return found._replace(codes=codes)


def _from_list(items: Any) -> Array:
    """NumPy would pad each string to the longest, and turn NaN into one or integers into floats."""
    kinds = set(map(type, items))
    if all(issubclass(k, (numbers.Integral, np.bool_, np.datetime64)) for k in kinds):
        labels = np.asarray(items)
        if labels.dtype.kind != "f":
            return labels
    if any(issubclass(kind, (list, tuple)) or kind is np.ndarray for kind in kinds):
        return np.asarray(items, dtype=object)
    masked = any(kind.__name__ == "MaskedConstant" for kind in kinds)
    cleaned = (None if is_missing(item) else item for item in items) if masked else items
    return np.fromiter(cleaned, object, len(items))


def _number_keys(keys: Array, missing: Array) -> tuple[Array, Array]:
    """For integer keys: a row that has each, in ascending order, and the code of each row."""
    found = _without_unused(_encode_present(keys[~missing] if missing.any() else keys, ~missing))
    # The last entry is for the code -1.
    rows = np.empty(len(found.labels) + 1, np.int64)
    rows[found.codes] = np.arange(len(keys))
    return rows[:-1], found.codes


def _number_levels(index: Any) -> tuple[Array, Array]:
    """As `_number_keys`, for a MultiIndex, whose codes are the digits of the keys."""
    keys, count, missing = np.zeros(len(index), np.int64), 1, np.zeros(len(index), bool)
    for level, codes in zip(index.levels, index.codes, strict=True):
        if count * len(level) > np.iinfo(np.int64).max:
            rows, keys = _number_keys(keys, missing)
            count = len(rows)
        keys *= len(level)
        keys += codes
        count *= len(level)
        missing |= codes < 0
    return _number_keys(keys, missing)


def _is_ascending(level: Any) -> bool:
    """Whether its codes sort as its values do, and none of those can hide a missing one."""
    plain = level.dtype != object and not hasattr(level, "categories")
    return bool(plain and level.is_monotonic_increasing)


def _encode_pandas(series: Any) -> Codes | None:
    if frames.is_a(series, "pandas", "MultiIndex"):
        rows, codes = _number_levels(series)
        tuples = np.asarray(series[rows].remove_unused_levels())
        if all(map(_is_ascending, series.levels)):
            return Codes(tuples, codes)
        return _through(_encode_objects(tuples), codes)
    dtype, array = series.dtype, getattr(series, "array", series)
    if frames.is_a(dtype, "pandas", "CategoricalDtype"):
        return Codes(in_native_order(np.asarray(array.categories)), np.asarray(array.codes), True)
    if frames.is_a(dtype, "pandas", "DatetimeTZDtype", "PeriodDtype"):
        # Both are integers underneath, which sort as they do.
        rows, codes = _number_keys(array.view("i8"), array.isna())
        return Codes(np.asarray(array[rows]), codes)
    if frames.is_a(dtype, "pandas", "IntervalDtype"):
        ends = import_module("pandas").MultiIndex.from_arrays([array.left, array.right])
        rows, codes = _number_levels(ends)
        return Codes(np.asarray(array[rows]), codes)
    if frames.is_a(dtype, "pandas", "StringDtype"):
        codes, distinct = array.factorize()
        return _through(_encode_array(np.array(list(distinct), object)), codes)
    if frames.is_a(dtype, "pandas", "ArrowDtype"):
        return _encode_arrow(array.__arrow_array__())
    return None


def _encode_polars(series: Any) -> Codes | None:
    polars = import_module("polars")
    if series.dtype not in (polars.String, polars.Categorical, polars.Enum):
        return None
    series = series.cast(polars.String)
    distinct = series.unique().drop_nulls()
    codes = series.cast(polars.Enum(distinct)).to_physical().cast(int).fill_null(-1)
    return _through(_encode_array(np.array(distinct.to_list(), object)), codes.to_numpy())


def _encode_arrow(series: Any) -> Codes | None:
    arrow = import_module("pyarrow")
    if arrow.types.is_dictionary(series.type):
        # Each chunk has a dictionary of its own.
        chunks = getattr(series, "chunks", [series])
        entries = arrow.chunked_array([c.dictionary for c in chunks], series.type.value_type)
        codes, first = [np.empty(0, np.int64)], 0
        for chunk in chunks:
            own = np.asarray(chunk.indices.cast("int64").fill_null(-1 - first))
            codes.append(own + first)
            first += len(chunk.dictionary)
        return _through(encode(entries), np.concatenate(codes))
    series = frames.without_views(series)
    if str(series.type).removeprefix("large_") not in ("string", "binary"):
        return None
    distinct = series.unique().drop_null()
    places = import_module("pyarrow.compute").index_in(series, distinct).fill_null(-1)
    return _through(_encode_array(np.array(distinct.to_pylist(), object)), np.asarray(places))


def _encode_series(series: Any) -> Codes:
    """By the column's own library, where NumPy would make an object of each label."""
    if frames.is_a(series, "polars", "Series"):
        found = _encode_polars(series)
    elif frames.is_a(series, "pyarrow", "Array", "ChunkedArray"):
        found = _encode_arrow(series)
    else:
        found = _encode_pandas(series)
    return found or _encode_present(*frames.present_values(series))


def encode(groups: Any) -> Codes:
    if isinstance(groups, LISTS):
        return _encode_array(_from_list(list(groups)))
    if frames.is_frame(groups):
        if groups.shape[1] != 1:
            raise ValueError(f"groups must have one label for each value, not shape {groups.shape}")
        (groups,) = frames.columns_of(groups)
    if frames.is_series(groups):
        return _encode_series(groups)
    labels, mask = split_mask(to_array(groups))
    if mask is None or labels.shape[1:] not in ((), (1,)):
        return _encode_array(labels)
    return _encode_present(labels[~mask], ~mask.ravel())


def read_codes(groups: Any, length: int, omit_missing: bool, start: int = 0) -> Codes:
    """`start` is the position of the first label in the user's data."""
    found = encode(groups)
    if len(found.codes) != length:
        raise ValueError(f"groups has length {len(found.codes)}, but data has length {length}")
    if not omit_missing and found.codes.min(initial=0) < 0:
        raise ValueError(
            f"groups has a missing label at position {start + np.argmax(found.codes < 0)}; "
            "pass nan_policy='omit' to skip these"
        )
    return found


def _without_unused(found: Codes) -> Codes:
    # Missing labels have the code -1, which is the last entry.
    used = np.zeros(len(found.labels) + 1, bool)
    used[found.codes] = True
    if used[:-1].all():
        return found
    renumbered = np.append(np.cumsum(used[:-1]) - 1, -1)
    return found._replace(labels=found.labels[used[:-1]], codes=renumbered[found.codes])


def read_codes_in_place(groups: Any, length: int, omit_missing: bool) -> tuple[Codes, int]:
    """As `read_codes`, but close integers serve as their own codes. Also the code of label 0."""
    if isinstance(getattr(groups, "dtype", None), np.dtype) and not np.ma.isMaskedArray(groups):
        labels = np.asarray(groups)
        span = _integer_span(labels) if labels.shape == (length,) else None
        if span is not None and len(span) <= length // _ROWS_PER_LABEL:
            return Codes(span, labels), int(span[0])
    found = read_codes(groups, length, omit_missing)
    return found if len(found.labels) <= length // _ROWS_PER_LABEL else _without_unused(found), 0


def unite(parts: list[Array], categorical: bool) -> Codes:
    """The labels of all parts, and the index among them of each label of each part in turn."""
    filled = [labels for labels in parts if len(labels)]
    if len({labels.dtype.kind for labels in filled}) > 1:
        filled = [labels.astype(object) for labels in filled]
    labels = np.concatenate(filled or parts[:1])
    if not categorical:
        return _encode_array(labels)
    code_of: dict[Any, int] = {}
    codes = np.array([code_of.setdefault(item, len(code_of)) for item in labels.tolist()], np.int64)
    return Codes(labels[np.unique(codes, return_index=True)[1]], codes, True)
