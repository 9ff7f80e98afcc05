"""Dealing the samples into batches, for the median of their moments."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._base.types import Array, Floats
from .._data.arrays import Column
from .summary import Summary

_ROWS_AT_ONCE = 1 << 17


def _seat(batch: int, rounds: Array, count: int) -> Array:
    """Which of a round's `count` consecutive samples goes to `batch`.

    Every batch gets one sample a round, which suits sorted data. A hash turns the table between
    rounds, which suits periodic data.
    """
    mixed = rounds.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    seats: Array = ((mixed >> np.uint64(33)).astype(np.int64) + batch) % count
    return seats


def _deal_rows(part: Column, count: int, dealt: int) -> Iterator[Column]:
    size = len(part.values)
    rounds = np.arange(dealt // count, (dealt + size) // count + 1)
    for batch in range(count):
        rows = rounds * count + _seat(batch, rounds, count) - dealt
        yield part.take(rows[(rows >= 0) & (rows < size)])


def _deal_weights(part: Column, ends: Floats, count: int) -> Iterator[Column]:
    """Row i stands for the repeats from ends[i] to ends[i + 1], which are dealt like rows."""
    rounds, within = np.divmod(ends, count)
    for batch in range(count):
        started = np.clip(within - _seat(batch, rounds % 2.0**62, count), 0, 1)
        yield Column(part.values, part.mask, np.diff(rounds) + np.diff(started))


def deal(column: Column, count: int, dealt: int, whole: Summary) -> Iterator[tuple[int, Column]]:
    """Yield (batch, share of it). `dealt` samples came before; `whole` summarises the column."""
    # Weights scaled below 1 still stand for at least a sample each.
    unit = min(whole.weight / whole.rows, 1.0) if whole.rows else 1.0
    reached = float(dealt)
    for start in range(0, len(column.values), _ROWS_AT_ONCE):
        part = column.take(slice(start, start + _ROWS_AT_ONCE))
        if part.weights is None:
            yield from enumerate(_deal_rows(part, count, dealt + start))
            continue
        skipped = np.isnan(part.values) | (False if part.mask is None else part.mask)
        repeats = np.where(skipped, 0, part.weights).astype(np.float64) / unit
        ends = np.cumsum(np.concatenate([[reached], repeats]))
        reached = ends[-1]
        yield from enumerate(_deal_weights(part, ends, count))
