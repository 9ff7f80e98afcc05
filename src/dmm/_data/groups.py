"""Turn group labels into runs of positions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.types import Array
from .arrays import is_missing


class Groups(NamedTuple):
    labels: Array
    # Group i is at positions order[starts[i]:starts[i + 1]], in their given order.
    order: Array
    starts: Array


def _encode_objects(labels: Array) -> tuple[Array, Array]:
    items = labels.tolist()
    try:
        distinct = sorted(item for item in set(items) if not is_missing(item) and item == item)
    except TypeError as error:
        raise TypeError(f"groups must hold labels of one sortable kind: {error}") from None
    code_of = {label: code for code, label in enumerate(distinct)}
    codes = np.fromiter((code_of.get(item, -1) for item in items), np.int64, len(items))
    return np.fromiter(distinct, object, len(distinct)), codes


def _read_labels(groups: Any) -> Array:
    labels = np.asarray(groups)
    if labels.shape[1:] not in ((), (1,)) or not labels.ndim:
        raise ValueError(f"groups must have one label for each value, not shape {labels.shape}")
    # NumPy turns a NaN among strings into a string, and integers beside a null into floats.
    if isinstance(groups, (list, tuple)) and labels.dtype.kind in "USf":
        labels = np.asarray(groups, dtype=object)
    elif labels.dtype.kind == "f" and np.isnan(labels).any():
        for name in ("to_list", "to_pylist", "tolist"):
            if hasattr(groups, name):
                return np.asarray(getattr(groups, name)(), dtype=object).ravel()
    return labels.ravel()


def _encode(groups: Any) -> tuple[Array, Array]:
    """Possible labels, and the index of each sample's label among them: -1 if it is missing."""
    if hasattr(getattr(groups, "dtype", None), "ordered") and hasattr(groups, "ndim"):
        categorical = getattr(groups, "array", groups)
        return np.asarray(categorical.categories), np.asarray(categorical.codes)
    labels = _read_labels(groups)
    if labels.dtype.kind == "O":
        distinct, codes = _encode_objects(labels)
    elif (
        labels.dtype.kind == "i"
        and len(labels)
        and int(labels.max()) - int(labels.min()) < len(labels)
    ):
        distinct = np.arange(int(labels.min()), int(labels.max()) + 1).astype(labels.dtype)
        codes = labels.astype(np.int64) - int(labels.min())
    else:
        distinct, codes = np.unique(labels, return_inverse=True)
        codes[labels != labels] = -1
    if np.ma.is_masked(groups):
        codes[np.ma.getmaskarray(groups).ravel()] = -1
    return distinct, codes


def read_groups(groups: Any, length: int, omit_missing: bool) -> Groups:
    """The labels that occur, sorted or in the order of their categories."""
    labels, codes = _encode(groups)
    if len(codes) != length:
        raise ValueError(f"groups has length {len(codes)}, but data has length {length}")
    order, starts = _core.group_order(codes.astype(np.int64, copy=False), len(labels))
    if len(order) < length and not omit_missing:
        raise ValueError(
            f"groups has a missing label at position {np.argmax(codes < 0)}; "
            "pass nan_policy='omit' to skip these"
        )
    used = np.diff(starts) > 0
    return Groups(labels[used], order, np.append(starts[:-1][used], len(order)))
