"""A matrix that stays on Dask workers. Each method that needs its rows reads them once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from . import dask, lazy
from .frames import is_a
from .labels import check_alignment, column_names
from .matrix import Rows, Total


class Extent(NamedTuple):
    """The size of a partition: its rows, those that count, their weight, and those omitted."""

    length: int
    counted: int = 0
    total: float = 0.0
    omitted: int = 0


class Census(NamedTuple):
    """Of some partitions: their extents, the first of the heaviest rows, and its weight."""

    extents: list[Extent]
    heaviest: Array
    most: float = 0.0
    # The partitions themselves, while the table seems small.
    held: list[Sequence[Any]] | None = None

    def plus(self, other: Census) -> Census:
        heavier = other if other.most > self.most else self
        held = None if self.held is None or other.held is None else self.held + other.held
        return heavier._replace(extents=self.extents + other.extents, held=held)


def _open(blocks: Sequence[Any], omit_nan: bool) -> Rows:
    # Their labels are compared over the whole table, and not in each partition.
    weights = None if len(blocks) == 1 else getattr(blocks[1], "array", blocks[1])
    return Rows(blocks[0], weights, omit_nan)


def _count(omit_nan: bool, most_held: int, index: int, blocks: Sequence[Any]) -> Census:
    if not len(blocks[0]):
        return Census([Extent(0)], np.empty(0), held=[])
    try:
        rows = _open(blocks, omit_nan)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"in partition {index}: {error}") from None
    held = [blocks] if len(blocks[0]) * rows.dimension <= most_held else None
    extent = Extent(len(blocks[0]), rows.count, rows.total, rows.omitted)
    return Census([extent], rows.heaviest, rows.most, held)


def _run(
    task: Callable[[Rows], Total], omit_nan: bool, starts: Array, index: int, blocks: Sequence[Any]
) -> list[Total]:
    """One result, or none if no row counts."""
    if not len(blocks[0]):
        return []
    rows = _open(blocks, omit_nan)
    rows.start = int(starts[index])
    return [task(rows)] if rows.count else []


def _merge(merge: Callable[[Total, Total], Total], one: list[Total], other: list[Total]) -> Any:
    return [merge(one[0], other[0])] if one and other else one or other


def _joined(one: tuple[Array, ...], other: tuple[Array, ...]) -> tuple[Array, ...]:
    return tuple(np.concatenate(pair) for pair in zip(one, other, strict=True))


def _at(marks: Mapping[int, Array], rows: Rows) -> tuple[Array, Array]:
    return rows.at(marks[rows.start])


def _copy(rows: Rows) -> tuple[Array, ...]:
    values, weights = zip(*rows.blocks(), strict=True)
    return (np.concatenate(values), *([np.concatenate(weights)] if rows.weighted else []))


def _check_finite(remedy: str, rows: Rows) -> None:
    rows.check_finite(remedy)


class Partitions(Rows):
    """`columns` has the Dask collection ``X``, and perhaps ``sample_weight``."""

    is_remote, is_compact = True, False

    def __init__(self, columns: Mapping[str, Any], omit_nan: bool, reads: int = 0) -> None:
        self._columns, self._omit_nan, self.reads = columns, omit_nan, reads + 1
        self.weighted, self.dimension = len(columns) > 1, _width(columns["X"])
        most_held = lazy.SLICE_VALUES // dask.count_partitions(columns["X"])
        census = dask.map_and_merge(columns, partial(_count, omit_nan, most_held), Census.plus)
        self.held = census.held
        lengths, counts, totals, omitted = np.array(census.extents).T
        self._starts, self._ends = (lengths.cumsum() - lengths).astype(np.int64), totals.cumsum()
        self.length, self.count, self.omitted = (int(n.sum()) for n in (lengths, counts, omitted))
        self.total, self.heaviest, self.most = float(self._ends[-1]), census.heaviest, census.most

    @property
    def is_large(self) -> bool:
        return self.length * self.dimension > lazy.SLICE_VALUES

    def blocks(self) -> Iterator[tuple[Array, Array | None]]:
        raise NotImplementedError("the rows of a Dask table are reached through fold")

    def fold(self, task: Callable[[Rows], Total], merge: Callable[[Total, Total], Total]) -> Total:
        """Both functions must be pure, and picklable."""
        self.reads += 1
        run = partial(_run, task, self._omit_nan, self._starts)
        found: list[Total] = dask.map_and_merge(self._columns, run, partial(_merge, merge), False)
        return found[0]

    def compacted(self) -> Rows:
        values, *weights = self.fold(_copy, _joined)
        rows = Rows(values, weights[0] if weights else None)
        rows.names = self.names
        return rows

    def at(self, marks: Array) -> tuple[Array, Array]:
        parts = np.split(marks, np.searchsorted(marks, self._ends[:-1]))
        passed = [0, *self._ends[:-1]]
        # An empty partition has the start of the next, which replaces it here.
        own = {int(s): part - p for s, part, p in zip(self._starts, parts, passed, strict=True)}
        values, hits = self.fold(partial(_at, own), _joined)
        return values, hits

    def check_finite(self, remedy: str) -> None:
        self.fold(partial(_check_finite, remedy), lambda *_: None)


def _width(X: Any) -> int:
    return len(X.columns) if dask.is_frame(X) else int(X.shape[1])


def _may_be_large(X: Any) -> bool:
    if not (lazy.is_dask(X) and getattr(X, "ndim", 0) == 2):
        return False
    if dask.is_frame(X):
        return True
    # Each read would run the shuffle again.
    if dask.shuffles(X):
        return False
    return lazy.is_large(X) if lazy.is_sliceable(X) else not np.isnan(X.shape[1])


def _cut_like(X: Any, weights: Any) -> tuple[Any, int]:
    """Weights in memory, in the partitions of `X` or else None; and the reads that this took."""
    import dask.array as da

    if lazy.is_sliceable(X):
        lengths, reads = X.chunks[0], 0
    elif dask.shuffles(X):
        return None, 0
    else:
        count = dask.map_and_merge({"X": X}, lambda _, blocks: [len(blocks[0])], list.__add__)
        lengths, reads = tuple(count), 1
    fits = weights.shape == (sum(lengths),)
    return da.from_array(weights, (lengths,), name=False) if fits else None, reads


def _survey(
    data: Any, sample_weight: Any, omit_nan: bool, fewest_columns: int
) -> Partitions | None:
    X, weights, reads = lazy.unwrap(data), lazy.unwrap(sample_weight), 0
    if not _may_be_large(X) or _width(X) < fewest_columns:
        return None
    if weights is not None and not lazy.is_dask(weights):
        if isinstance(weights, (np.ndarray, list)) or is_a(weights, "pandas", "Series"):
            if dask.is_frame(X) and hasattr(weights, "iloc"):
                # Only the whole index can show whether the labels are in step.
                return None
            weights, reads = _cut_like(X, np.asanyarray(weights))
        if not lazy.is_dask(weights):
            return None
    columns = {"X": X} if weights is None else {"X": X, "sample_weight": weights}
    try:
        rows = Partitions(columns, omit_nan, reads)
    except dask.UnevenPartitionsError:
        return None
    rows.names = column_names(data)
    if rows.is_large:
        check_alignment({"X": data, "sample_weight": sample_weight})
        dask.check_shuffles(columns)
    return rows


def partitions_of(
    data: Any, sample_weight: Any, omit_nan: bool = False, fewest_columns: int = 1
) -> Partitions | None:
    """None unless `data` is a large Dask table whose weights can be cut at the same rows."""
    rows = _survey(data, sample_weight, omit_nan, fewest_columns)
    return rows if rows and rows.is_large else None


def open_rows(data: Any, sample_weight: Any, omit_nan: bool) -> Rows:
    """As `Rows`, but a large Dask table stays where it is."""
    rows = _survey(data, sample_weight, omit_nan, 1)
    if rows and rows.is_large:
        return rows
    are_frames = all(each is None or dask.is_frame(each) for each in (data, sample_weight))
    if not (rows and rows.held and are_frames):
        return Rows(data, sample_weight, omit_nan)
    # A small frame came with its census, and need not be read again.
    from dask.dataframe.dispatch import concat

    return _open([concat(list(blocks)) for blocks in zip(*rows.held, strict=True)], omit_nan)
