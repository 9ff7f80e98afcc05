"""Rows with missing cells: how they are read, grouped by pattern, and checked."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.types import Array, Floats
from ..._data.arrays import Column
from ..._data.matrix import Rows, finite_rows

# A pattern is keyed as a binary number, modulo the largest prime of 16 bits, which NumPy sorts by
# radix. Two patterns with one key only make shorter runs.
_MODULUS = 65521
# Through fewer rows a line always passes, so the likelihood of two columns has no maximum.
FEWEST_PAIRED = 3


def pattern_order(values: Array) -> Array | None:
    """An order in which rows that lack the same cells are adjacent; None if none lacks any."""
    missing = np.isnan(values)
    if not missing.any():
        return None
    powers = np.array([pow(2, c, _MODULUS) for c in range(values.shape[1])], np.float32)
    keys = (missing.astype(np.float32) @ powers).astype(np.uint32) % _MODULUS
    return np.argsort(keys.astype(np.uint16), kind="stable")


def by_pattern(values: Array, weights: Array | None) -> tuple[Array, Array | None]:
    if (order := pattern_order(values)) is None:
        return values, weights
    return values.take(order, axis=0), None if weights is None else weights[order]


def check_no_infinity(block: Array, first: int) -> None:
    finite_rows(np.where(np.isnan(block), 0, block), first, "X")


class Census(NamedTuple):
    """Of the first rows: as many as it takes to show that the table has no fault."""

    has_gaps: bool
    # Two values of each column, which differ unless it is constant. NaN if it is empty.
    low: Floats
    high: Floats
    # Two columns that are seen together in too few rows, and in how many.
    unpaired: tuple[int, int, int] | None


class IncompleteRows(Rows):
    """Rows that count with the cells they have. A cell that is missing or masked is NaN.

    `needs_pairs` says that correlations are to be estimated.
    """

    needs_pairs = False

    def _marked(self) -> Iterator[tuple[int, Column, Array | None]]:
        for first, (values, mask, weights), _ in super()._marked():
            values = values if mask is None else np.where(mask, np.nan, values)
            kept = np.ones(len(values), bool) if weights is None else weights != 0
            # Few rows lack the first cell, so few need a closer look.
            suspects = np.flatnonzero(np.isnan(values[:, 0]))
            kept[suspects[np.isnan(values[suspects]).all(axis=1)]] = False
            yield first, Column(values, None, weights), None if kept.all() else kept

    def check_finite(self, remedy: str) -> None:
        for first, (values, _, _), kept in self._marked():
            check_no_infinity(values if kept is None else np.where(kept[:, None], values, 0), first)

    @cached_property
    def census(self) -> Census:
        d, has_gaps = self.dimension, False
        low, high = np.full(d, np.nan), np.full(d, np.nan)
        pairs = np.zeros((d, d)) if self.needs_pairs else np.full((1, 1), np.inf)
        for values, _ in self.blocks():
            if not len(values):
                continue
            seen = ~np.isnan(values)
            has_gaps = has_gaps or not seen.all()
            low, high = np.fmin(low, np.fmin.reduce(values)), np.fmax(high, np.fmax.reduce(values))
            if pairs.min() < FEWEST_PAIRED:
                pairs += seen.T.astype(np.float32) @ seen.astype(np.float32)
                np.fill_diagonal(pairs, np.inf)
            if has_gaps and (low < high).all() and pairs.min() >= FEWEST_PAIRED:
                break
        a, b = divmod(int(pairs.argmin()), len(pairs))
        unpaired = (a, b, int(pairs[a, b])) if pairs[a, b] < FEWEST_PAIRED else None
        return Census(has_gaps, low, high, unpaired)
