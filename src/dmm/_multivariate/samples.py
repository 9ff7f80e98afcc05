"""The rows of a matrix, read in centred blocks so that it is never copied whole."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.doubts import describe_fault
from .._base.types import Array, Floats
from .._core import MOST_WEIGHT, Fault
from .._data.arrays import read_masked, read_weights

_BLOCK_VALUES = 1 << 16


def row_blocks(shape: tuple[int, ...]) -> Iterator[slice]:
    step = max(_BLOCK_VALUES // shape[1], 256)
    return (slice(start, start + step) for start in range(0, shape[0], step))


def finite_rows(block: Array, first: int, name: str, remedy: str = "") -> Array:
    """`first` is the number of the block's first row."""
    if not np.isfinite(block).all():
        row, column = np.argwhere(~np.isfinite(block))[0]
        at = f"in row {first + row}, column {column}"
        if np.isnan(block[row, column]):
            raise ValueError(f"{name} has NaN or a missing value {at}{remedy}")
        raise ValueError(f"{name} must be finite, but has {block[row, column]} {at}")
    return block


class Samples:
    """Weighted rows. `scatter` is their covariance about `centre`, and `size` their number."""

    def __init__(self, values: Array, weights: Array | None, centre: Floats | None = None) -> None:
        self.values, self.weights, self.dimension = values, weights, values.shape[1]
        self.total = float(len(values) if weights is None else weights.sum(dtype=np.float64))
        # Weights scaled below 1 do not make the data fewer.
        self.size = max(self.total, len(values) if weights is None else np.count_nonzero(weights))
        if not self.size:
            raise ValueError(describe_fault(Fault.NO_DATA, -1, 0))
        if not 1 / MOST_WEIGHT <= self.total <= MOST_WEIGHT:
            raise ValueError(describe_fault(Fault.EXTREME_WEIGHTS, -1, 0))
        with np.errstate(all="ignore"):
            self.centre = self._mean() if centre is None else centre
            self.scatter: Floats = np.zeros((self.dimension, self.dimension))
            for block, shares in self.blocks():
                block *= len(values) ** -0.5 if weights is None else np.sqrt(shares)[:, None]
                self.scatter += block.T @ block

    def _mean(self) -> Floats:
        # About one of the rows, so that a constant column has its exact value as its mean.
        first = 0 if self.weights is None else self.weights.argmax()
        self.centre = self.values[first].astype(np.float64)
        mean: Floats = self.centre + sum(shares @ block for block, shares in self.blocks())
        return mean

    def blocks(self) -> Iterator[tuple[Floats, Floats]]:
        """Centred rows, and the share of each in the total weight."""
        # Broadcasting the centre over short rows would take several times as long.
        longest = len(self.values[next(row_blocks(self.values.shape))])
        centres, even = np.tile(self.centre, (longest, 1)), np.full(longest, 1 / self.total)
        for rows in row_blocks(self.values.shape):
            block = self.values[rows]
            shares = even[: len(block)]
            if self.weights is not None:
                kept = self.weights[rows] > 0
                block, shares = (
                    block[kept],
                    self.weights[rows][kept].astype(np.float64) / self.total,
                )
            yield (
                np.subtract(block, centres[: len(block)], dtype=np.float64, casting="unsafe"),
                shares,
            )

    def pilot(self, size: int, rng: np.random.Generator) -> Samples:
        """About `size` rows that stand for all, with the same centre."""
        if len(self.values) <= size:
            return self
        if self.weights is None:
            rows = np.sort(rng.choice(len(self.values), size, replace=False))
            return Samples(self.values[rows], None, self.centre)
        rows = np.flatnonzero(self.weights)
        weights = self.weights[rows].astype(np.float64)
        if len(rows) > size:
            drawn = rng.choice(rows, size, p=weights / weights.sum())
            rows, weights = np.unique(drawn, return_counts=True)  # type: ignore[assignment]
        return Samples(self.values[rows], weights, self.centre)

    def gather(self) -> tuple[Floats, Floats]:
        """All blocks as one, for a pilot."""
        blocks, shares = zip(*self.blocks(), strict=True)
        return np.concatenate(blocks), np.concatenate(shares)


def _usable_weights(values: Array, mask: Array | None, weights: Array | None, omit: bool) -> Any:
    """The weights, with zero for each row to skip."""
    skipped = None if mask is None else mask.any(axis=1)
    if omit:
        missing = np.concatenate(
            [np.isnan(values[r]).any(axis=1) for r in row_blocks(values.shape)]
        )
        skipped = missing if skipped is None else skipped | missing
    if skipped is not None and skipped.any():
        weights = np.where(skipped, 0, 1 if weights is None else weights)
    if weights is not None:
        bad = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
        if bad.size:
            raise ValueError(describe_fault(Fault.BAD_WEIGHT, int(bad[0]), weights[bad[0]]))
    return weights


def read_samples(data: Any, sample_weight: Any, omit_nan: bool) -> Samples:
    values, mask = read_masked(data, "X")
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"X must be a matrix with a row for each sample, not empty or of shape {values.shape}"
        )
    weights = _usable_weights(values, mask, read_weights(sample_weight, len(values)), omit_nan)
    samples = Samples(values, weights)
    if not np.isfinite(samples.scatter).all():
        for rows in row_blocks(values.shape):
            block = (
                values[rows] if weights is None else np.where(weights[rows, None], values[rows], 0)
            )
            finite_rows(block, rows.start, "X", "; pass nan_policy='omit' to skip such rows")
        raise ValueError("the covariance of X overflows float64; rescale it")
    return samples
