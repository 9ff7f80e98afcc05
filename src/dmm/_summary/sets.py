"""The sample sets of `fit_many`. Those too long to hold from lazy data become summaries."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.native import DataError
from .._base.types import Array
from .._data import groups as grouping
from .._data.arrays import Column, read_column
from .._data.dask import UnevenPartitionsError
from .._data.lazy import is_dask, is_large, unwrap
from .._data.matrix import Tiles
from .._data.parts import Part, Slices, fold, fold_slices, open_columns
from .._data.pieces import Piece, group_sizes, narrowed, sort_by_group
from .grouped import gather_groups
from .native import RowSets, SampleSets, SummarisedSets, Summary, scan
from .plan import Plan

# A summary or, as (fault, position, value), why there is none. None stands for no samples.
Digest: TypeAlias = Summary | tuple[int, int, float] | None

_ROWS_AT_ONCE = 1 << 17
# Fewer rows take less room than their summary, and are faster to fit in the compiled loop.
_FEWEST_SUMMARISED = 128


def _merged(first: Digest, second: Digest) -> Digest:
    if isinstance(first, Summary) and isinstance(second, Summary):
        return first.merged(second)
    return first if isinstance(first, tuple) or second is None else second


def _extended(digest: Digest, samples: Column, plan: Plan, start: int | None = None) -> Digest:
    if isinstance(digest, Summary):
        plan = plan._replace(least_bin_exponent=digest.bin_exponent)
    try:
        return _merged(digest, scan(*samples, plan))
    except DataError as error:
        fault, position, value = error.args
        known = start is not None and position >= 0
        return _merged(digest, (fault, position + start if known else -1, value))


def matrix_sets(tiles: Tiles, plan: Plan) -> Iterator[SampleSets]:
    for first in range(0, tiles.count, tiles.band):
        if tiles.span == tiles.length:
            yield RowSets(tiles.read(first), plan)
            continue
        digests: list[Digest] = [None] * min(tiles.band, tiles.count - first)
        for start in range(0, tiles.length, tiles.span):
            tile = tiles.read(first, start)
            digests = [_extended(d, tile.take(i), plan, start) for i, d in enumerate(digests)]
        yield SummarisedSets(RowSets(Column(np.empty((len(digests), 0))), plan), digests)


class _Pool(NamedTuple):
    """Some rows of grouped data: a digest for each label, and the samples not yet in one."""

    labels: Array
    categorical: bool
    digests: Array
    pieces: list[Piece]

    @property
    def size(self) -> int:
        """In proportion to its memory, and to the time that uniting it with others takes."""
        return len(self.labels) + sum(len(piece.codes) for piece in self.pieces)


def _with_runs(digests: Array, chosen: Array, samples: Column, starts: Array, plan: Plan) -> Array:
    """The digests, with each that is chosen extended by its group's run of the sorted samples."""
    digests = digests.copy()
    for code in np.flatnonzero(chosen).tolist():
        run = samples.take(slice(starts[code], starts[code + 1]))
        digests[code] = _extended(digests[code], run, plan)
    return digests


def _condensed(pool: _Pool, plan: Plan) -> _Pool:
    """Move the samples of the long groups into their digests."""
    if pool.size - len(pool.labels) < _ROWS_AT_ONCE:
        return pool
    sizes = group_sizes(pool.pieces, len(pool.labels))
    long = sizes >= _FEWEST_SUMMARISED
    if not long.any():
        return pool
    digests = _with_runs(pool.digests, long, *sort_by_group(pool.pieces, sizes * long), plan)
    if not sizes[~long].any():
        return pool._replace(digests=digests, pieces=[])
    rest = [piece.take(kept) for piece in pool.pieces if (kept := ~long[piece.codes]).any()]
    return pool._replace(digests=digests, pieces=rest)


def _pools_of(plan: Plan, part: Part, _: list[_Pool] | None) -> list[_Pool]:
    data, sample_weight, groups = part.blocks
    samples = read_column(data, sample_weight)
    labels, codes, categorical = grouping.read_codes(
        groups, len(samples.values), plan.omit_nan, part.start
    )
    whole = Piece(narrowed(codes, len(labels)), samples)
    del codes
    pieces = [
        whole.take(slice(start, start + _ROWS_AT_ONCE))
        for start in range(0, len(whole.codes), _ROWS_AT_ONCE)
    ]
    if whole.codes.min(initial=0) < 0:
        pieces = [piece.take(piece.codes >= 0) for piece in pieces]
    pool = _condensed(_Pool(labels, categorical, np.full(len(labels), None), pieces), plan)
    # A view would keep the whole part alive, with any other columns that it has.
    return [pool._replace(pieces=[piece.copy() for piece in pool.pieces])]


def _united(pools: list[_Pool]) -> _Pool:
    if len(pools) == 1:
        return pools[0]
    labels, codes, categorical = grouping.unite([p.labels for p in pools], pools[0].categorical)
    ends = np.cumsum([len(pool.labels) for pool in pools])
    renumberings = np.split(narrowed(codes, len(labels)), ends[:-1])
    digests, pieces = np.full(len(labels), None), []
    for pool, new in zip(pools, renumberings, strict=True):
        for code in np.flatnonzero(pool.digests).tolist():
            digests[new[code]] = _merged(digests[new[code]], pool.digests[code])
        pieces += [Piece(new[piece.codes], piece.samples) for piece in pool.pieces]
    return _Pool(labels, categorical, digests, pieces)


def _merge_pools(plan: Plan, first: list[_Pool], second: list[_Pool]) -> list[_Pool]:
    """Later pools wait until they outweigh the first, which keeps the total work linear."""
    pools = first + second
    if sum(pool.size for pool in pools[1:]) < pools[0].size:
        return pools
    return [_condensed(_united(pools), plan)]


def _pool_lazily(columns: dict[str, Any], plan: Plan) -> _Pool:
    pools_of, merge = partial(_pools_of, plan), partial(_merge_pools, plan)
    try:
        return _united(fold(columns, pools_of, merge))
    except UnevenPartitionsError:
        return _united(fold_slices(Slices(columns, lambda *blocks: blocks), pools_of, merge))


def group_sets(
    data: Any, sample_weight: Any, groups: Any, plan: Plan, workers: int
) -> tuple[Array, SampleSets]:
    """The labels that occur, sorted or in the order of their categories, and their samples."""
    columns = {"data": data, "sample_weight": sample_weight, "groups": groups}
    if not any(is_dask(c) or is_large(c) for c in map(unwrap, columns.values())):
        data, sample_weight, groups = open_columns(columns).values()
        return gather_groups(read_column(data, sample_weight), groups, plan, workers)

    pool = _pool_lazily(columns, plan)
    sizes, has_digest = group_sizes(pool.pieces, len(pool.labels)), pool.digests.astype(bool)
    samples, starts = sort_by_group(pool.pieces, sizes)
    digests = _with_runs(pool.digests, has_digest & (sizes > 0), samples, starts, plan)
    used = has_digest | (sizes > 0)
    sets = RowSets(samples, plan, starts[np.append(used, True)])
    return pool.labels[used], SummarisedSets(sets, digests[used].tolist())
