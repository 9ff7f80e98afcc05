"""Dask collections: several columns in one graph, reduced where their partitions live."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._base.doubts import Doubt, warn
from .frames import is_a
from .labels import warn_of_order
from .lazy import is_dask, is_sliceable

Total = TypeVar("Total")

_FAN_IN = 8
# The tasks that give the rows of a partition in another order each time they run.
_UNORDERED = ("diskshuffle-", "p2pshuffle-", "hashjoinp2p-")


class UnevenPartitionsError(ValueError):
    """Two collections are not cut at the same rows."""


def _is_array(collection: Any) -> bool:
    return hasattr(type(collection), "chunks")


def is_frame(collection: Any) -> bool:
    return is_a(collection, "dask.dataframe", "DataFrame", "Series")


def check_vector(collection: Any, name: str) -> None:
    if _is_array(collection):
        single = collection.ndim > 0 and collection.shape[1:] in ((), (1,))
    else:
        single = getattr(collection, "ndim", 1) == 1 or len(getattr(collection, "columns", ())) == 1
    if not single:
        raise ValueError(f"Dask {name} must be one-dimensional or a single column")


def shuffles(collection: Any) -> frozenset[str]:
    names = {key[0] if isinstance(key, tuple) else key for key in collection.__dask_graph__()}
    return frozenset(name for name in names if str(name).startswith(_UNORDERED))


def check_shuffles(columns: Mapping[str, Any]) -> None:
    """Dask optimises a column as it makes an array of it, so that each gets its own shuffle."""
    lazy = {name: column for name, column in columns.items() if is_dask(column)}
    if len(lazy) < 2 or all(map(is_frame, lazy.values())):
        return
    shuffled = {name: found for name, column in lazy.items() if (found := shuffles(column))}
    if len(set(shuffled.values())) > 1:
        message = (
            f"{' and '.join(shuffled)} come from separate Dask shuffles, so their rows may be out "
            "of step. Pass the columns of the Dask frame themselves, without .values or "
            "to_dask_array"
        )
        warn({Doubt.MISALIGNED_LABELS: message})


def _together(*blocks: Any) -> tuple[Any, ...]:
    return blocks


def _sources(frame: Any) -> set[str]:
    return {step._name for step in frame.expr.walk() if not step.dependencies()}


def _stays_whole(joined: Any) -> bool:
    """Whether the optimiser leaves shared steps shared. Two runs of a shuffle differ in order."""
    before, after = (
        Counter(type(step).__name__ for step in frame.expr.walk())
        for frame in (joined, joined.simplify())
    )
    return not ((after - before).keys() & before.keys()) - {"Projection"}


def _frame_partitions(frames: Sequence[Any]) -> list[Any]:
    """A task for each partition, which gives a tuple with a block of each frame."""
    import dask.dataframe as dd

    joined = dd.map_partitions(
        _together, *frames, meta=(None, object), enforce_metadata=False, clear_divisions=True
    )
    # Optimising drops unused columns, but it merges the files of each source in its own way.
    safe = len(frames) == 1 or (
        all(_sources(frame) == _sources(frames[0]) for frame in frames) and _stays_whole(joined)
    )
    return list(joined.to_delayed(optimize_graph=safe))


def _cut_alike(collections: Sequence[Any]) -> list[Any]:
    """Arrays get whole rows in each chunk and, where sizes are known, the chunks of the first."""
    first, cut = collections[0], []
    for collection in collections:
        if _is_array(collection):
            chunks: dict[int, Any] = dict.fromkeys(range(1, collection.ndim), -1)
            if is_sliceable(first) and collection.shape[0] == first.shape[0]:
                chunks[0] = first.chunks[0]
            collection = collection.rechunk(chunks) if chunks else collection
        cut.append(collection)
    return cut


def count_partitions(collection: Any) -> int:
    return int(math.prod(collection.numblocks) if _is_array(collection) else collection.npartitions)


def _to_delayed(collection: Any, optimise: bool) -> list[Any]:
    if hasattr(collection, "to_delayed"):
        parts = collection.to_delayed(optimize_graph=optimise)
        return list(parts.ravel() if isinstance(parts, np.ndarray) else parts)
    from dask.core import flatten
    from dask.delayed import Delayed
    from dask.highlevelgraph import HighLevelGraph

    # An array under `array.query-planning`.
    keys = list(flatten(collection.__dask_keys__()))
    layer = keys[0][0]
    graph = HighLevelGraph.from_collections(layer, collection.__dask_graph__())
    return [Delayed(key, graph, layer=layer) for key in keys]


def _partitions(columns: Mapping[str, Any]) -> list[Any]:
    """As `_frame_partitions`, for any collections. Optimised apart, they would fall out of step."""
    import dask

    collections = _cut_alike(list(columns.values()))
    for name, collection in zip(columns, collections, strict=True):
        if count_partitions(collection) != count_partitions(collections[0]):
            raise UnevenPartitionsError(
                f"{name} must have the length and the partitions of the data. "
                "Take both from one Dask frame, as columns"
            )
    if all(map(is_frame, collections)):
        return _frame_partitions(collections)
    parts = [_to_delayed(collection, len(collections) == 1) for collection in collections]
    return [dask.delayed(_together)(*blocks) for blocks in zip(*parts, strict=True)]


class _Drift(NamedTuple):
    """How the index of a column differs from that of the data, over some partitions."""

    differs: bool = False
    # The difference of the sums of their hashes, which is 0 in all for the same labels.
    balance: int = 0

    def plus(self, other: _Drift) -> _Drift:
        return _Drift(self.differs or other.differs, (self.balance + other.balance) % 2**64)


def _drift(data: Any, column: Any) -> _Drift:
    labelled = all(is_a(block, "pandas", "Series", "DataFrame") for block in (data, column))
    if not labelled or data.index.equals(column.index):
        return _Drift()
    from pandas.util import hash_pandas_object

    ours, theirs = (int(hash_pandas_object(b.index).to_numpy().sum()) for b in (data, column))
    return _Drift(True, (ours - theirs) % 2**64)


def _run(
    summarise: Callable[[int, Sequence[Any]], Total],
    names: list[str],
    index: int,
    blocks: Sequence[Any],
) -> tuple[Total, list[_Drift]]:
    # The partition of a bag may be an iterator.
    blocks = [block if hasattr(block, "__len__") else list(block) for block in blocks]
    for name, block in zip(names, blocks, strict=True):
        if len(block) != len(blocks[0]):
            raise UnevenPartitionsError(
                f"in partition {index}: {name} has length {len(block)}, but data has length "
                f"{len(blocks[0])}. Take both from one Dask frame"
            )
    return summarise(index, blocks), [_drift(blocks[0], block) for block in blocks]


def _merge_all(
    merge: Callable[[Total, Total], Total], *results: tuple[Total, list[_Drift]]
) -> tuple[Total, list[_Drift]]:
    totals, drifts = zip(*results, strict=True)
    return reduce(merge, totals), [reduce(_Drift.plus, each) for each in zip(*drifts, strict=True)]


def map_and_merge(
    columns: Mapping[str, Any],
    summarise: Callable[[int, Sequence[Any]], Total],
    merge: Callable[[Total, Total], Total],
    warns: bool = True,
) -> Total:
    """Read each partition once, and merge the results in a fixed tree.

    Both functions must be pure: Dask runs a task again when its worker dies. `warns` is of
    labels in another order, which one of several reads is enough to tell.
    """
    import dask

    run = dask.delayed(partial(_run, summarise, list(columns)), pure=False)
    join = dask.delayed(partial(_merge_all, merge), pure=False)
    level = [run(*numbered) for numbered in enumerate(_partitions(columns))]
    while len(level) > 1:
        level = [join(*level[start : start + _FAN_IN]) for start in range(0, len(level), _FAN_IN)]
    total: Total
    total, drifts = level[0].compute()
    for name, drift in zip(columns, drifts, strict=True):
        if warns and drift.differs and not drift.balance:
            warn_of_order(name, next(iter(columns)), "take both from one Dask frame")
    return total


def compute_together(items: Sequence[Any]) -> list[Any]:
    """The items, with each Dask collection among them computed, all in one graph."""
    lazy = [item for item in items if is_dask(item)]
    if not lazy:
        return list(items)
    import dask

    if len(lazy) > 1 and all(is_frame(c) and c.npartitions == lazy[0].npartitions for c in lazy):
        from dask.dataframe.dispatch import concat

        parts = dask.compute(*_frame_partitions(lazy))
        computed = (concat(list(blocks)) for blocks in zip(*parts, strict=True))
    else:
        safe = len(lazy) == 1 or all(map(_is_array, lazy))
        computed = iter(dask.compute(*lazy, optimize_graph=safe))
    return [next(computed) if is_dask(item) else item for item in items]
