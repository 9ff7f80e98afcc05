"""The sample sets of `fit_many`. Those too long to hold from lazy data become summaries."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.codes import DataError
from .._base.types import Array
from .._data import groups as grouping
from .._data.arrays import Column, read_column
from .._data.dask import UnevenPartitionsError
from .._data.groups import Codes
from .._data.lazy import is_dask, is_large, unwrap
from .._data.matrix import Tiles
from .._data.parts import Part, Slices, fold, fold_slices, open_columns
from .grouped import gather_groups
from .plan import Plan
from .sample_sets import RowSets, SampleSets, SummarisedSets
from .summary import Summary, scan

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

    groups: Codes
    samples: Column
    digests: Array


def _join(first: Column, second: Column) -> Column:
    mask = weights = None
    if first.mask is not None or second.mask is not None:
        masks = [np.zeros(len(v), bool) if m is None else m for v, m, _ in (first, second)]
        mask = np.concatenate(masks)
    if first.weights is not None and second.weights is not None:
        weights = np.concatenate([first.weights, second.weights])
    return Column(np.concatenate([first.values, second.values]), mask, weights)


def _condensed(pool: _Pool, plan: Plan) -> _Pool:
    """Summarise the long groups, and drop the rows that have no label."""
    codes, digests, kept = pool.groups.codes, pool.digests, pool.groups.codes >= 0
    if len(codes) >= _ROWS_AT_ONCE:
        _, order, starts = grouping.runs(pool.groups)
        long = np.diff(starts) >= _FEWEST_SUMMARISED
        digests, kept = digests.copy(), ~np.append(long, True)[codes]
        for code in np.flatnonzero(long).tolist():
            for start in range(starts[code], starts[code + 1], _ROWS_AT_ONCE):
                rows = order[start : min(start + _ROWS_AT_ONCE, starts[code + 1])]
                digests[code] = _extended(digests[code], pool.samples.take(rows), plan)
    return _Pool(pool.groups._replace(codes=codes[kept]), pool.samples.take(kept), digests)


def _pool_of(plan: Plan, part: Part, _: _Pool | None) -> _Pool:
    data, sample_weight, labels = part.blocks
    samples = read_column(data, sample_weight)
    groups = grouping.read_codes(labels, len(samples.values), plan.omit_nan, part.start)
    return _condensed(_Pool(groups, samples, np.full(len(groups.labels), None)), plan)


def _merge_pools(plan: Plan, first: _Pool, second: _Pool) -> _Pool:
    united = grouping.unite(first.groups, second.groups)
    ours, theirs = np.split(united.codes, [len(first.digests)])
    digests = np.full(len(united.labels), None)
    digests[ours] = first.digests
    for code in np.flatnonzero(second.digests).tolist():
        digests[theirs[code]] = _merged(digests[theirs[code]], second.digests[code])
    codes = np.concatenate([ours[first.groups.codes], theirs[second.groups.codes]])
    samples = _join(first.samples, second.samples)
    return _condensed(_Pool(united._replace(codes=codes), samples, digests), plan)


def _pool_lazily(columns: dict[str, Any], plan: Plan) -> _Pool:
    pool_of: Callable[[Part, _Pool | None], _Pool] = partial(_pool_of, plan)
    merge: Callable[[_Pool, _Pool], _Pool] = partial(_merge_pools, plan)
    try:
        return fold(columns, pool_of, merge)
    except UnevenPartitionsError:
        return fold_slices(Slices(columns, lambda *blocks: blocks), pool_of, merge)


def group_sets(
    data: Any, sample_weight: Any, groups: Any, plan: Plan, workers: int
) -> tuple[Array, SampleSets]:
    """The labels that occur, sorted or in the order of their categories, and their samples."""
    columns = {"data": data, "sample_weight": sample_weight, "groups": groups}
    if not any(is_dask(c) or is_large(c) for c in map(unwrap, columns.values())):
        data, sample_weight, groups = open_columns(columns).values()
        return gather_groups(read_column(data, sample_weight), groups, plan, workers)

    pool = _pool_lazily(columns, plan)
    runs = grouping.runs(pool.groups)
    used = (np.diff(runs.starts) > 0) | pool.digests.astype(bool)
    starts, samples = (
        np.append(runs.starts[:-1][used], len(runs.order)),
        pool.samples.take(runs.order),
    )
    digests = [
        digest and _extended(digest, samples.take(slice(starts[i], starts[i + 1])), plan)
        for i, digest in enumerate(pool.digests[used])
    ]
    return runs.labels[used], SummarisedSets(RowSets(samples, plan, starts), digests)
