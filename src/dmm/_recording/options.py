"""The options that say how the data was recorded."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.types import Floats
from .._data.intervals import Intervals
from .._family.native import Law


class Limits(NamedTuple):
    low: float = -math.inf
    high: float = math.inf

    @property
    def given(self) -> bool:
        return self != Limits()

    def __str__(self) -> str:
        return str(tuple(end if math.isfinite(end) else None for end in self))


def read_limits(value: Any, name: str) -> Limits:
    if value is None:
        return Limits()
    try:
        low, high = value
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be a pair (low, high), of which either may be None, not {value!r}"
        ) from None
    limits = Limits(_read_end(low, -math.inf, name), _read_end(high, math.inf, name))
    if not limits.low < limits.high:
        raise ValueError(f"{name} must have low < high, not {limits}")
    return limits


def _read_end(end: Any, absent: float, name: str) -> float:
    if end is None or (isinstance(end, (float, np.floating)) and end == absent):
        return absent
    return checks.real(end, f"each end of {name}")


def read_resolution(value: Any, law: Law) -> float | None:
    if value is None:
        return None
    step = checks.real(value, "resolution")
    if step < 0:
        raise ValueError(f"resolution is a step, so it cannot be negative, but is {step}")
    if law.discrete and step % 1:
        raise ValueError(f"the resolution of counts must be a whole number, not {step}")
    return 0.0 if law.discrete and step == 1 else step


def check_nested(clipped: Limits, truncated: Limits) -> None:
    if any(math.isfinite(end) and not truncated.low < end < truncated.high for end in clipped):
        raise ValueError(
            f"clipped={clipped} must lie strictly inside truncated={truncated}: values beyond a "
            "limit were either recorded as that limit or never recorded"
        )


def _whole_ends(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The first and last count in each interval. Where two touch, the upper has the shared end."""
    touches = (lower < upper) & np.isin(upper, lower[lower < upper])
    return np.ceil(lower), np.where(touches, np.ceil(upper) - 1, np.floor(upper))


def _centres(lower: Floats, upper: Floats, counts: Floats) -> Floats:
    """A value in each interval, from which to start.

    A very wide one, such as a last bin up to 999, is as good as open: its values lie near its
    inner end.
    """
    ends = np.concatenate([lower, upper])
    ends = np.unique(ends[np.isfinite(ends)])
    reach = np.median(np.diff(ends / 2)) if len(ends) > 1 else max(abs(ends[0]), 1) / 2
    first = np.where(np.isfinite(lower), lower, upper - 2 * reach)
    last = np.where(np.isfinite(upper), upper, lower + 2 * reach)
    centres: Floats = np.where(first == last, first, first / 2 + last / 2)
    median = np.quantile(centres, 0.5, weights=counts, method="inverted_cdf")
    inner = np.clip(median, first, last)
    with np.errstate(over="ignore"):
        farthest = np.maximum(np.abs(inner - median) / 2, reach)
        return np.asarray(centres.clip(inner - farthest, inner + farthest))


def interval_cells(
    data: Intervals, law: Law, support: Limits, clipped: Limits, truncated: Limits
) -> Floats:
    """Rows of (centre, count, lower, upper) by ascending centre, cut to where values can lie."""
    rows = data._pooled()
    rows = rows[np.isfinite(rows[:, :2]).any(axis=1)]
    if not len(rows):
        raise ValueError("every interval is open at both ends, so the data says nothing")
    lower, upper, counts = rows.T
    exact = lower == upper
    if law.discrete:
        lower, upper = _whole_ends(lower, upper)
    for name, (low, high) in {
        "the support of the family": support,
        f"truncated={truncated}": truncated,
        f"clipped={clipped}": clipped,
    }.items():
        if law.discrete:
            low, high = np.ceil(low), np.floor(high)
        lower, upper = np.maximum(lower, low), np.minimum(upper, high)
        empty = lower > upper
        if not (law.discrete or name.startswith("clipped")):
            empty |= (lower == upper) & ~exact
        if empty.any():
            first, last = rows[empty.argmax(), :2]
            raise ValueError(f"the interval from {first} to {last} has no value within {name}")
    centres = _centres(lower, upper, counts)
    if law.discrete:
        half = 0.5 * (lower < upper)
        centres, lower, upper = np.floor(centres), lower - half, upper + half
    return np.column_stack([centres, counts, lower, upper])[np.argsort(centres, kind="stable")]
