"""Turn group labels into codes, and codes into runs of positions."""

from __future__ import annotations

import numbers
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from . import frames
from .arrays import LISTS, is_missing, split_mask, to_array
from .grouping import group_order
from .numbering import number_by_bytes, number_objects

_CACHED = 1 << 16
# Each possible label costs about as much memory as this many codes, even if no sample has it.
_ROWS_PER_LABEL = 32


class Codes(NamedTuple):
    """Possible labels, and the index of each sample's label among them: -1 if it is missing."""

    labels: Array
    codes: Array
    # Whether the labels are in the order of their categories, and not sorted.
    categorical: bool = False


class Groups(NamedTuple):
    labels: Array
    # Group i is at positions order[starts[i]:starts[i + 1]], in their given order.
    order: Array
    starts: Array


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
    labels = labels.ravel()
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


def _number_text(series: Any) -> tuple[list[str], Array] | None:
    """For a column of strings, by its own library: making an object of each would be slow."""
    if frames.is_a(getattr(series, "dtype", None), "pandas", "StringDtype"):
        codes, distinct = series.factorize()
        return list(distinct), codes
    if frames.is_a(series, "polars", "Series") and str(series.dtype) == "String":
        distinct = series.unique().drop_nulls()
        codes = series.cast(import_module("polars").Enum(distinct)).to_physical()
        return distinct.to_list(), codes.cast(int).fill_null(-1).to_numpy()
    is_arrow = frames.is_a(series, "pyarrow", "Array", "ChunkedArray")
    if is_arrow and str(series.type) in ("string", "large_string"):
        distinct = series.unique().drop_null()
        codes = import_module("pyarrow.compute").index_in(series, distinct).fill_null(-1)
        return distinct.to_pylist(), np.asarray(codes)
    return None


def encode(groups: Any) -> Codes:
    if isinstance(groups, LISTS):
        return _encode_array(_from_list(list(groups)))
    if frames.is_frame(groups):
        if groups.shape[1] != 1:
            raise ValueError(f"groups must have one label for each value, not shape {groups.shape}")
        (groups,) = frames.columns_of(groups)
    if frames.is_a(getattr(groups, "dtype", None), "pandas", "CategoricalDtype"):
        categorical = getattr(groups, "array", groups)
        return Codes(np.asarray(categorical.categories), np.asarray(categorical.codes), True)
    if (numbered := _number_text(groups)) is not None:
        return _through(_encode_array(np.array(numbered[0], object)), numbered[1])
    if frames.is_series(groups):
        return _encode_present(*frames.present_values(groups))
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


def unite(first: Codes, second: Codes) -> Codes:
    """The labels of both, and the index among them of each label of `first`, then of `second`."""
    filled = [part.labels for part in (first, second) if len(part.labels)]
    if len({labels.dtype.kind for labels in filled}) > 1:
        filled = [labels.astype(object) for labels in filled]
    labels = np.concatenate(filled or [first.labels])
    if not first.categorical:
        return _encode_array(labels)
    code_of: dict[Any, int] = {}
    codes = np.array([code_of.setdefault(item, len(code_of)) for item in labels.tolist()], np.int64)
    return Codes(labels[np.unique(codes, return_index=True)[1]], codes, True)


def runs(found: Codes) -> Groups:
    """A run for every label, which is empty if no sample has it."""
    codes = found.codes.astype(np.int64, copy=False)
    return Groups(found.labels, *group_order(codes, len(found.labels)))
