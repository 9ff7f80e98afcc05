"""The three passes of `fit_unbounded`: check the data, draw a pilot, and summarise intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import TypeVar

import numpy as np

from .._base.progress import Progress
from .._base.threads import map_in_order
from .._base.types import Floats
from .._data.arrays import Column
from .._data.parts import Slices
from .native import Summary, split_by_interval
from .plan import Plan
from .reduce import Reducer, empty_summary

Result = TypeVar("Result")

_ROWS_AT_ONCE = 1 << 21
_GOLDEN = (math.sqrt(5) - 1) / 2


def _values_at(block: Column, summary: Summary, marks: Floats) -> Floats:
    """The values at `marks`, with the weights of those that count laid end to end."""
    values, mask, weights = block
    if summary.rows < len(values):
        kept = ~np.isnan(values) if mask is None else ~(np.isnan(values) | mask)
        values, _, weights = block.take(kept if weights is None else kept & (weights > 0))
    if weights is None:
        found = np.minimum(marks.astype(np.int64), len(values) - 1)
    else:
        found = np.searchsorted(np.cumsum(weights[:-1], dtype=np.float64), marks, side="right")
    return values[found].astype(np.float64)


class Passes:
    """Reads data in blocks of a fixed size, so that no result depends on `workers`."""

    def __init__(self, slices: Slices[Column], plan: Plan, workers: int, bar: Progress) -> None:
        self._slices, self._plan, self._workers, self._bar = slices, plan, workers, bar
        scan = Reducer(plan._replace(order=2, few_values=0, bins=0, sampled=False)).scan
        self._outlines = list(self._map(lambda _, start, block: scan(block, start)))
        self.whole = reduce(Summary.merged, self._outlines or [empty_summary(plan)])

    def _map(self, function: Callable[[int, int, Column], Result]) -> Iterator[Result]:
        """`function` takes the number of a block, its first row and itself."""
        blocks = (
            (first + start, column.take(slice(start, start + _ROWS_AT_ONCE)))
            for first, column in self._slices
            for start in range(0, len(column.values), _ROWS_AT_ONCE)
        )

        def run(task: tuple[int, tuple[int, Column]]) -> tuple[int, Result]:
            number, (start, block) = task
            return len(block.values), function(number, start, block)

        for size, result in map_in_order(run, enumerate(blocks), self._workers):
            self._bar.advance(size)
            yield result

    def pilot(self, size: int) -> Floats:
        """Sorted values drawn evenly from the whole input, since the first may all be alike."""
        ends = np.cumsum([0, *(outline.weight for outline in self._outlines)])
        steps = np.arange(size)
        marks = (steps + (0.5 + steps * _GOLDEN) % 1) * (ends[-1] / size)
        cuts = np.searchsorted(marks, ends)

        def draw(number: int, _: int, block: Column) -> Floats:
            here = marks[cuts[number] : cuts[number + 1]] - ends[number]
            return _values_at(block, self._outlines[number], here) if len(here) else here

        return np.sort(np.concatenate(list(self._map(draw))))

    def summarise(self, lows: Floats, highs: Floats) -> list[Summary]:
        """The samples in each of some ascending, disjoint and closed intervals."""
        scan = Reducer(self._plan).scan
        with np.errstate(over="ignore"):
            edges = np.column_stack([lows, np.nextafter(highs, np.inf)]).ravel()
        edges = np.maximum.accumulate(edges)

        def share_out(number: int, _: int, block: Column) -> dict[int, Summary]:
            outline = self._outlines[number]
            if not outline.rows:
                return {}
            first, last = np.searchsorted(edges, [outline.low, outline.high], side="right").tolist()
            if first == last:
                return {first // 2: scan(block)} if first % 2 else {}
            shares = split_by_interval(block, edges[first - first % 2 : last + last % 2])
            numbered = enumerate(shares, first // 2)
            return {j: scan(share) for j, share in numbered if len(share.values)}

        summaries = [empty_summary(self._plan)] * len(lows)
        for shares in self._map(share_out):
            for j, share in shares.items():
                summaries[j] = summaries[j].merged(share)
        return summaries
