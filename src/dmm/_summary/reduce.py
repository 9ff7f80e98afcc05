"""From an array, a stream or a Dask collection to summaries, in one pass."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.doubts import describe_fault
from .._base.threads import map_in_order
from .._core import Summary
from .._data import dask as _dask
from .._data.arrays import Column, is_dask, is_stream, read_column
from .._family.base import Family, describe_support
from . import batches as _batches
from .plan import Plan


def empty_summary(plan: Plan) -> Summary:
    return _core.scan(np.empty(0), None, None, plan)


def merge_each(left: list[Summary], right: list[Summary]) -> list[Summary]:
    return [a.merged(b) for a, b in zip(left, right, strict=True)]


class Reducer(NamedTuple):
    """Its results are lists: the summary of all data, then one for each batch if there are any."""

    plan: Plan
    family: Family | None = None
    workers: int = 1
    batches: int = 1

    def summarise(self, data: Any, sample_weight: Any = None) -> list[Summary]:
        if type(data) is not np.ndarray:
            if is_dask(data):
                if self.workers != 1:
                    raise ValueError("workers does not apply to Dask data: its scheduler decides")
                return _dask.map_and_merge(data, sample_weight, self._of_partition, merge_each)
            if is_stream(data):
                if sample_weight is not None:
                    raise ValueError(
                        "sample_weight cannot follow a stream; "
                        "call Sketch.update(chunk, sample_weight=...) for each chunk"
                    )
                return self._of_stream(data)
        return self._of_column(read_column(data, sample_weight))

    def scan(self, column: Column, offset: int = 0) -> Summary:
        """`offset` is the position of the column in the user's data, for error messages."""
        size = _core.SEGMENT_SIZE
        if self.workers > 1 and len(column.values) > size:
            alone = self._replace(workers=1)
            segments = map_in_order(
                lambda start: alone.scan(column.take(slice(start, start + size)), offset + start),
                range(0, len(column.values), size),
                self.workers,
            )
            return reduce(Summary.merged, segments)
        try:
            return _core.scan(column.values, column.mask, column.weights, self.plan)
        except _core.DataError as error:
            fault, position, value = error.args
            position += offset if position >= 0 else 0
            message = describe_fault(fault, position, value, describe_support(self.family))
            raise ValueError(message) from None

    def after(self, earlier: Summary) -> Reducer:
        """A reducer that skips the bin widths which `earlier` has already outgrown."""
        return self._replace(plan=self.plan._replace(least_bin_exponent=earlier.bin_exponent))

    def _of_column(self, column: Column, dealt: int = 0) -> list[Summary]:
        summaries = [self.scan(column)]
        if self.batches > 1:
            summaries += [empty_summary(self.plan)] * self.batches
            for batch, share in _batches.deal(column, self.batches, dealt, summaries[0]):
                summaries[batch + 1] = summaries[batch + 1].merged(self.scan(share))
        return summaries

    def _of_part(self, label: str, values: Any, weights: Any, dealt: int) -> list[Summary]:
        try:
            return self._of_column(read_column(values, weights), dealt)
        except (TypeError, ValueError) as error:
            raise type(error)(f"in {label}: {error}") from None

    def _of_partition(self, index: int, values: Any, weights: Any) -> list[Summary]:
        return self._of_part(f"partition {index}", values, weights, index)

    def _of_stream(self, chunks: Iterable[Any]) -> list[Summary]:
        total, index = self._of_column(Column(np.empty(0))), 0
        for chunk in chunks:
            part = self.after(total[0])._of_part(f"chunk {index}", chunk, None, total[0].rows)
            total, index = merge_each(total, part), index + 1
            # Otherwise two chunks would be alive while the next one is made.
            del chunk
        return total
