"""Dealing weighted samples into batches, as `dealing` would deal their repeats."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._base.types import Floats
from .._data.arrays import Column
from .native import Summary, turns_of

_ROWS_AT_ONCE = 1 << 17


def _shares(part: Column, ends: Floats, count: int) -> Iterator[Column]:
    """Row i stands for the repeats from ends[i] to ends[i + 1]."""
    rounds, within = np.divmod(ends, count)
    turns = turns_of((rounds % 2.0**62).astype(np.uint64), count)
    for batch in range(count):
        started = np.clip(within - (turns + batch) % count, 0, 1)
        yield Column(part.values, part.mask, np.diff(rounds) + np.diff(started))


def deal(column: Column, count: int, dealt: int, whole: Summary) -> Iterator[tuple[int, Column]]:
    """Yield (batch, share of it). `dealt` samples came before; `whole` summarises the column."""
    # Weights scaled below 1 still stand for at least a sample each.
    unit = min(whole.weight / whole.rows, 1.0) if whole.rows else 1.0
    reached = float(dealt)
    for start in range(0, len(column.values), _ROWS_AT_ONCE):
        part = column.take(slice(start, start + _ROWS_AT_ONCE))
        assert part.weights is not None
        skipped = np.isnan(part.values) | (False if part.mask is None else part.mask)
        repeats = np.where(skipped, 0, part.weights).astype(np.float64) / unit
        ends = np.cumsum(np.concatenate([[reached], repeats]))
        reached = ends[-1]
        yield from enumerate(_shares(part, ends, count))
