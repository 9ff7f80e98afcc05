"""Matrices, in memory or in storage: as blocks of weighted rows, or as tiles of sample sets."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from .._base.faults import describe_fault
from .._base.native import Fault
from .._base.types import Array
from .arrays import Column, read_masked, read_real, read_weights
from .dask import compute_together
from .labels import column_names
from .lazy import chunk_shape, is_large, slice_length
from .parts import Slices, open_columns

Total = TypeVar("Total")

_BLOCK_VALUES = 1 << 16


def block_length(width: int) -> int:
    """The rows in a block that stays in cache."""
    return max(_BLOCK_VALUES // width, 256)


def row_blocks(shape: tuple[int, ...]) -> Iterator[slice]:
    step = block_length(shape[1])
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


def _read_rows(data: Any, sample_weight: Any) -> Column:
    values, mask = read_masked(data, "X")
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"X must be a matrix with a row for each sample, not empty or of shape {values.shape}"
        )
    return Column(values, mask, read_weights(sample_weight, len(values)))


class Rows:
    """The rows of a matrix that count, for any number of passes. Nothing is copied whole.

    A row does not count if its weight is 0, if an entry is masked or, with `omit_nan`, missing.
    """

    # Whether the rows are on Dask workers, where only `fold` and `at` should reach them.
    is_remote = False
    # The number of the first row in the user's table, if these are a partition of it.
    start = 0
    # The rows that `omit_nan` skips although they have a weight and some of their cells.
    omitted = 0
    # How often a Dask table has been read.
    reads = 0

    def __init__(self, data: Any, sample_weight: Any = None, omit_nan: bool = False) -> None:
        self._slices = Slices({"X": data, "sample_weight": sample_weight}, _read_rows)
        self._omit_nan = omit_nan
        self.names, self.weighted = column_names(data), sample_weight is not None
        # The rows that count, their total weight, the first of the heaviest, and its weight.
        self.count, self.total, self.heaviest = 0, 0.0, np.empty(0)
        self.most: float = 0.0
        for first, block, kept in self._marked():
            self.dimension: int = block.values.shape[1]
            if block.weights is not None:
                _check_weights(block.weights, kept, first)
            values, weights = _keep(block, kept)
            self.count += len(values)
            if omit_nan and kept is not None:
                self.omitted += _count_partial(block.take(~kept))
            self.total += len(values) if weights is None else float(weights.sum(dtype=np.float64))
            if len(values) and (weight := 1 if weights is None else weights.max()) > self.most:
                self.most, row = weight, 0 if weights is None else weights.argmax()
                self.heaviest = values[row].astype(np.float64)
        # Whether a pass costs no more than one over an array of the rows that count.
        self.is_compact = self.count == self._slices.length and not self._slices.is_lazy

    def _marked(self) -> Iterator[tuple[int, Column, Array | None]]:
        """For each block: its first row, itself, and which rows count, or None if all do."""
        for start, whole in self._slices:
            for rows in row_blocks(whole.values.shape):
                values, mask, weights = block = whole.take(rows)
                if self._omit_nan:
                    mask = np.isnan(values) if mask is None else np.isnan(values) | mask
                kept: Any = ~mask.any(axis=1) if mask is not None and mask.any() else None
                if weights is not None and not weights.all():
                    kept = weights != 0 if kept is None else kept & (weights != 0)
                yield self.start + start + rows.start, block, kept

    def blocks(self) -> Iterator[tuple[Array, Array | None]]:
        """One pass: rows in their own dtype, and their weights. They are views if all count."""
        return (_keep(block, kept) for _, block, kept in self._marked())

    def fold(self, task: Callable[[Rows], Total], merge: Callable[[Total, Total], Total]) -> Total:
        """Run `task` where the rows are, and merge its results if they are in several parts."""
        return task(self)

    def box(self) -> tuple[Array, Array]:
        """The least and the greatest value of each column."""
        low, high = self.heaviest, self.heaviest
        for values, _ in self.blocks():
            if len(values):
                low, high = (
                    np.minimum(low, values.min(axis=0)),
                    np.maximum(high, values.max(axis=0)),
                )
        return low, high

    def compacted(self) -> Rows:
        """A copy in memory of the rows that count."""
        values, weights = zip(*self.blocks(), strict=True)
        return Rows(np.concatenate(values), np.concatenate(weights) if self.weighted else None)

    def at(self, marks: Array) -> tuple[Array, Array]:
        """With the weights end to end: the rows at ascending `marks`, and the hits of each."""
        found, hits, passed = [], [], 0.0
        for values, weights in self.blocks():
            ends = np.arange(1, len(values) + 1) if weights is None else weights.cumsum(dtype=float)
            reached = passed + (ends[-1] if len(ends) else 0)
            here = marks[slice(*np.searchsorted(marks, [passed, reached]))] - passed
            rows, counts = np.unique(np.searchsorted(ends[:-1], here, "right"), return_counts=True)
            found.append(values[rows])
            hits.append(counts)
            passed = reached
        return np.concatenate(found), np.concatenate(hits)

    def check_finite(self, remedy: str) -> None:
        for first, (values, _, _), kept in self._marked():
            block = values if kept is None else np.where(kept[:, None], values, 0)
            finite_rows(block, first, "X", remedy)


def _keep(block: Column, kept: Array | None) -> tuple[Array, Array | None]:
    values, _, weights = block
    if kept is None:
        return values, weights
    return values[kept], None if weights is None else weights[kept]


def _count_partial(block: Column) -> int:
    values, mask, weights = block
    has_cells = ~(np.isnan(values) if mask is None else np.isnan(values) | mask).all(axis=1)
    return int((has_cells if weights is None else has_cells & (weights != 0)).sum())


def _check_weights(weights: Array, kept: Array | None, first: int) -> None:
    bad = np.flatnonzero((~np.isfinite(weights) | (weights < 0)) & (True if kept is None else kept))
    if bad.size:
        raise ValueError(describe_fault(Fault.BAD_WEIGHT, first + int(bad[0]), weights[bad[0]]))


class Tiles:
    """A matrix of `count` sample sets, each of `length` samples along `axis`.

    It is best read in tiles of `band` sets by `span` samples. Data in memory is one tile.
    """

    def __init__(self, data: Any, sample_weight: Any, axis: int) -> None:
        self._axis = axis = axis % 2
        self.names = column_names(data) if axis == 0 else None
        data, weights = open_columns({"data": data, "sample_weight": sample_weight}, axis).values()
        self._data = data if is_large(data) else _in_memory(data)
        shape = tuple(self._data.shape)
        if len(shape) != 2:
            raise ValueError(f"data must be a matrix, or come with groups, but has shape {shape}")
        self.count, self.length = shape[1 - axis], shape[axis]
        if weights is not None:
            weights = weights if is_large(weights) else read_real(weights, "sample_weight")
            if weights.shape not in (shape, (self.length,)):
                raise ValueError(
                    f"sample_weight must have shape {shape} or {(self.length,)}, "
                    f"not {weights.shape}"
                )
        self._weights = weights
        self.band, self.span = self.count, self.length
        if is_large(data):
            chunks = chunk_shape(data)
            self.span = min(slice_length(chunks[axis], chunks[1 - axis]), self.length)
            self.band = slice_length(chunks[1 - axis], self.span)

    def read(self, first: int, start: int = 0) -> Column:
        """The tile from set `first` and sample `start`, as views with one set in each row."""
        sets, samples = slice(first, first + self.band), slice(start, start + self.span)
        index, weights = (sets, samples) if self._axis else (samples, sets), self._weights
        if weights is not None:
            weights = weights[index if len(weights.shape) == 2 else samples]
        data, weights = compute_together([self._data[index], weights])
        values, mask = read_masked(data, "data")
        if weights is not None:
            weights = read_real(weights, "sample_weight")
            if weights.ndim == 1:
                weights = np.broadcast_to(np.expand_dims(weights, 1 - self._axis), values.shape)
        if self._axis:
            return Column(values, mask, weights)
        return Column(
            values.T, None if mask is None else mask.T, None if weights is None else weights.T
        )


def _in_memory(data: Any) -> Array:
    values, mask = read_masked(data, "data")
    return values if mask is None else np.ma.array(values, mask=mask)
