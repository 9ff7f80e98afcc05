"""Grouped samples, held in the pieces that were read, so that adding one copies no other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .arrays import Column
from .native import group_order


class Piece(NamedTuple):
    # The number of each sample's group.
    codes: Array
    samples: Column

    def take(self, index: slice | Array) -> Piece:
        return Piece(self.codes[index], self.samples.take(index))

    def copy(self) -> Piece:
        values, mask, weights = (None if array is None else array.copy() for array in self.samples)
        assert values is not None
        return Piece(self.codes.copy(), Column(values, mask, weights))


def narrowed(codes: Array, count: int) -> Array:
    """Codes under `count` in the smallest type that holds them."""
    return codes.astype(np.min_scalar_type(-max(count, 1)))


def _joined(pieces: Sequence[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    codes, columns = zip(*pieces, strict=True)
    values, masks, weights = zip(*columns, strict=True)
    mask = None
    if any(m is not None for m in masks):
        mask = np.concatenate([np.zeros(len(v), bool) if m is None else m for v, m, _ in columns])
    weight = None if weights[0] is None else np.concatenate(weights)
    return Piece(np.concatenate(codes), Column(np.concatenate(values), mask, weight))


def _blocks(pieces: Sequence[Piece], fewest: int) -> Iterator[Piece]:
    """Neighbours joined to `fewest` rows, which repay a step that visits as many groups."""
    first = rows = 0
    for stop, piece in enumerate(pieces, 1):
        rows += len(piece.codes)
        if rows >= fewest or stop == len(pieces):
            yield _joined(pieces[first:stop])
            first, rows = stop, 0


def group_sizes(pieces: Sequence[Piece], count: int) -> Array:
    sizes = np.zeros(count, np.int64)
    for block in _blocks(pieces, count):
        sizes += np.bincount(block.codes, minlength=count)
    return sizes


def _room_for(pieces: Sequence[Piece], length: int) -> Column:
    def room(arrays: Sequence[Array | None]) -> Array | None:
        dtypes = {array.dtype for array in arrays if array is not None}
        return np.zeros(length, np.result_type(*dtypes)) if dtypes else None

    values, mask, weights = (room([piece.samples[i] for piece in pieces]) for i in range(3))
    return Column(np.empty(0) if values is None else values, mask, weights)


def sort_by_group(pieces: Sequence[Piece], sizes: Array) -> tuple[Column, Array]:
    """A stable counting sort: the samples, and where each group starts, with the end last.

    `sizes` has the size of each group, or 0 to leave it out.
    """
    starts = np.append(0, np.cumsum(sizes))
    ordered, filled = _room_for(pieces, starts[-1]), starts[:-1].copy()
    wanted = np.where(sizes > 0, np.arange(len(sizes)), -1)
    for block in _blocks(pieces, len(sizes)):
        order, bounds = group_order(wanted[block.codes], len(sizes))
        counts = np.diff(bounds)
        places = np.repeat(filled - bounds[:-1], counts)
        places += np.arange(len(order))
        for target, source in zip(ordered, block.samples, strict=True):
            if target is not None and source is not None:
                target[places] = source[order]
        filled += counts
    return ordered, starts
