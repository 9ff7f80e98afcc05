"""Several arguments with an entry for each row, read together in parts that fit in memory.

`columns` maps the name of each argument to its container, or to None if it was left out. The data
comes first. `fold` makes one pass over anything, and `Slices` any number over all but streams.
A part has a block of each column, still in its own container, for `arrays` or `groups` to read.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set, ValuesView
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._base.doubts import Doubt, warn
from . import dask, frames
from .arrays import is_missing, to_array
from .labels import check_alignment
from .lazy import is_dask, is_large, is_sliceable, rows_per_slice, unwrap

Total = TypeVar("Total")
Block = TypeVar("Block")

_LONGEST_RECORD = 8
_END = object()


class Part(NamedTuple):
    blocks: Sequence[Any]
    # Its first row if that is known, so that an error can give a position in the user's data.
    start: int = 0
    # Its number, if it is a Dask partition.
    partition: int = 0


def is_stream(data: object) -> bool:
    """Whether `data` yields chunks, as opposed to being one collection of values."""
    return (
        not hasattr(data, "__array__")
        and isinstance(data, Iterable)
        and not isinstance(data, (Sequence, Set, Mapping, ValuesView))
        and not hasattr(data, "shape")
        and not is_dask(data)
    )


def _check_indexable(column: Any, name: str) -> None:
    if column is None or type(column) is np.ndarray:
        return
    kind = type(column).__name__
    if advice := frames.advice(column):
        raise TypeError(f"{name} must be an array of numbers, not {kind}{advice}")
    if isinstance(column, Iterator) and is_stream(column):
        raise TypeError(
            f"{name} must be an array or a table, not an iterator ({kind}), which can be read only "
            f"once; collect its rows with list({name}), or its chunks with "
            f"np.concatenate(list({name}))"
        )


def open_columns(columns: Mapping[str, Any], axis: int = 0) -> dict[str, Any]:
    """Check the labels, and leave each column in memory or ready to be sliced."""
    for name, column in columns.items():
        _check_indexable(column, name)
    check_alignment(columns, axis)
    opened = {name: unwrap(column) for name, column in columns.items()}
    if not any(map(is_dask, opened.values())):
        return opened
    dask.check_shuffles(opened)
    given = [column for column in opened.values() if is_dask(column)]
    # Each slice would run a shuffle again, and find other rows.
    if all(hasattr(type(column), "chunks") and not dask.shuffles(column) for column in given):
        for name, column in opened.items():
            if hasattr(type(column), "compute_chunk_sizes") and not is_sliceable(column):
                opened[name] = column.copy().compute_chunk_sizes()
        known = all(is_sliceable(column) for column in opened.values() if is_dask(column))
        if known and any(map(is_large, opened.values())):
            return opened
    computed = dict(zip(opened, dask.compute_together(list(opened.values())), strict=True))
    if any(map(dask.is_frame, given)):
        check_alignment(computed, axis)
    return computed


def _indexable(column: Any) -> Any:
    """Something that a slice cuts by position, without reading or converting the rest."""
    if frames.is_a(column, "pandas", "Series", "DataFrame"):
        return column.iloc
    as_it_is = column is None or isinstance(column, (list, tuple)) or is_sliceable(column)
    return (
        column
        if as_it_is or frames.is_series(column) or frames.is_frame(column)
        else to_array(column)
    )


def _length(column: Any) -> int:
    shape = getattr(column, "shape", None)
    if shape is None:
        return len(column) if hasattr(column, "__len__") else 1
    return int(shape[0]) if shape else 1


class Slices(Generic[Block]):
    """Yields each slice's first row and ``read(*blocks)``. Data in memory is read just once."""

    def __init__(self, columns: Mapping[str, Any], read: Callable[..., Block]) -> None:
        opened = open_columns(columns)
        first, data = next(iter(opened.items()))
        large = next(filter(is_large, opened.values()), None)
        self.length, self.is_lazy, self._read = _length(data), large is not None, read
        self._whole = [(0, read(*opened.values()))] if large is None else []
        if large is None:
            return
        for name, column in opened.items():
            if column is not None and _length(column) != self.length:
                raise ValueError(
                    f"{name} has length {_length(column)}, but {first} has length {self.length}"
                )
        self._step = rows_per_slice(large)
        self._columns = [_indexable(column) for column in opened.values()]

    def _slice(self, start: int) -> tuple[int, Block]:
        rows = slice(start, min(start + self._step, self.length))
        blocks = [None if column is None else column[rows] for column in self._columns]
        return start, self._read(*dask.compute_together(blocks))

    def __iter__(self) -> Iterator[tuple[int, Block]]:
        return iter(self._whole or map(self._slice, range(0, self.length, self._step)))


def _within(place: str, summarise: Callable[..., Total], *arguments: Any) -> Total:
    try:
        return summarise(*arguments)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"in {place}: {error}") from None


def _of_partition(
    summarise: Callable[[Part, None], Total], given: list[bool], index: int, blocks: Sequence[Any]
) -> Total:
    remaining = iter(blocks)
    part = Part([next(remaining) if present else None for present in given], partition=index)
    return _within(f"partition {index}", summarise, part, None)


def _check_chunk(chunk: Any) -> None:
    if not isinstance(chunk, tuple) or len(chunk) < 2:
        return
    if len(chunk) <= _LONGEST_RECORD or hasattr(chunk, "_fields"):
        message = (
            f"data is an iterator of tuples of {len(chunk)} items, as from zip, items or "
            "itertuples, and all items are pooled as samples. Pass the values alone, and any "
            "weights as sample_weight; if the tuples are chunks, yield lists or arrays"
        )
        warn({Doubt.TUPLE_STREAM: message})


def _next_chunk(stream: Iterator[Any]) -> Any:
    chunk = next(stream, _END)
    # In a stream of single values, None is a missing one.
    return [chunk] if is_missing(chunk) else chunk


def _next_chunks(streams: Mapping[str, Iterator[Any] | None]) -> dict[str, Any] | None:
    chunks = {name: None if s is None else _next_chunk(s) for name, s in streams.items()}
    ended = [name for name, chunk in chunks.items() if chunk is _END]
    if ended and len(ended) < sum(stream is not None for stream in streams.values()):
        raise ValueError(f"the stream of {ended[0]} ended before the others")
    return None if ended else chunks


def _fold_streams(
    columns: Mapping[str, Any],
    summarise: Callable[[Part, Total | None], Total],
    merge: Callable[[Total, Total], Total],
) -> Total:
    streams = {name: None if c is None else iter(c) for name, c in columns.items()}
    total = summarise(Part([None if c is None else np.empty(0) for c in columns.values()]), None)
    index = 0
    while chunks := _next_chunks(streams):
        if index == 0:
            _check_chunk(next(iter(chunks.values())))
        blocks = list(open_columns(chunks).values())
        total = merge(total, _within(f"chunk {index}", summarise, Part(blocks), total))
        index += 1
        # Otherwise two chunks would be alive while the next one is made.
        del chunks, blocks
    return total


def fold(
    columns: Mapping[str, Any],
    summarise: Callable[[Part, Total | None], Total],
    merge: Callable[[Total, Total], Total],
) -> Total:
    """Summarise each part of some vectors, and merge the results in the order of the rows.

    `summarise` also gets the total so far, if there is one. Both functions must be pure, and
    picklable for a Dask cluster.
    """
    given = {name: unwrap(column) for name, column in columns.items() if column is not None}
    if is_stream(next(iter(columns.values()))):
        for name, column in given.items():
            if not is_stream(column):
                raise ValueError(
                    f"{name} cannot follow a stream unless it is one too, with chunks of the same "
                    "lengths; or call Sketch.update for each chunk"
                )
        return _fold_streams(columns, summarise, merge)
    if next(iter(columns)) in given and all(map(is_dask, given.values())):
        check_alignment(columns)
        dask.check_shuffles(given)
        for name, column in given.items():
            dask.check_vector(column, name)
        task = partial(_of_partition, summarise, [name in given for name in columns])
        return dask.map_and_merge(given, task, merge)
    return fold_slices(Slices(columns, lambda *blocks: blocks), summarise, merge)


def fold_slices(
    slices: Iterable[tuple[int, Sequence[Any]]],
    summarise: Callable[[Part, Total | None], Total],
    merge: Callable[[Total, Total], Total],
) -> Total:
    total = None
    for start, blocks in slices:
        more = summarise(Part(blocks, start), total)
        total = more if total is None else merge(total, more)
        del blocks
    assert total is not None
    return total
