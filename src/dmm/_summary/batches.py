"""The median trick: deal the samples into batches, and take the median of their moments."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import _core
from .._base.types import Array, Floats
from .._base.underflow import allow_underflow
from .._core import Summary
from .._data.arrays import Column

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


def _decorrelating_basis(moments: Floats) -> Floats:
    """Monic polynomials of each degree: products of neighbouring orthogonal polynomials.

    Powers are so correlated that their separate medians would describe no one distribution.
    """
    alphas, betas = _core.recurrence(moments[: 2 * _core.K_LIMIT + 1])
    size = len(moments)
    orthogonal = np.zeros((size // 2 + 2, size))
    orthogonal[0, 0] = 1
    for j in range(size // 2):
        orthogonal[j + 1, 1:] = orthogonal[j, :-1]
        if j < len(alphas):
            orthogonal[j + 1] -= alphas[j] * orthogonal[j] + betas[j] * orthogonal[j - 1]
    return np.array(
        [np.convolve(orthogonal[r // 2], orthogonal[r - r // 2])[:size] for r in range(size)]
    )


@allow_underflow
def median_summary(whole: Summary, batches: list[Summary], k: int) -> Summary:
    """A summary with the median moments and the median range of the batches."""
    if whole.rows == 0 or whole.few_values <= k:
        return whole
    if min(batch.weight for batch in batches) < 2 * k - 1e-9:
        raise ValueError(
            f"batches={len(batches)} leaves a batch under {2 * k} samples; use fewer batches"
        )
    low = float(np.median([batch.low for batch in batches]))
    high = float(np.median([batch.high for batch in batches]))
    centre = float(np.median([batch.mean for batch in batches]))
    exponent = sorted(batch.exponent for batch in batches)[len(batches) // 2]
    # An outlier's powers may overflow; capped, they still lose the vote.
    moments = np.array([batch.moments(centre, exponent) for batch in batches])
    moments = np.nan_to_num(moments, nan=1e200).clip(-1e200, 1e200)
    typical = moments[np.argsort(moments[:, -1], kind="stable")[len(batches) // 2]]
    basis = _decorrelating_basis(typical)
    medians = typical + np.linalg.solve(basis, np.median((moments - typical) @ basis.T, axis=0))
    return _core.restore_summary(
        rows=whole.rows,
        low=low,
        high=high,
        centre=centre,
        exponent=exponent,
        sums=medians * whole.weight,
    )
