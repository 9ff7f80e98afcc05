"""From an array, a stream or lazy data to summaries, in one pass."""

from __future__ import annotations

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._base.faults import describe_fault
from .._base.native import DataError
from .._base.threads import map_in_order
from .._data.arrays import Column, read_column
from .._data.lazy import is_dask, unwrap
from .._data.parts import Part, fold, is_stream
from .._family.base import Family, describe_support
from . import batches as _batches
from .native import SEGMENT_SIZE, Summary, scan, scan_batches
from .plan import Plan

# In memory and without labels, so there is nothing to look into.
_PLAIN = (np.ndarray, list, float)
# The summary of a batch takes 3 kB, and a few are alive at once.
_MOST_BATCHES = 1 << 18
# More batches cost enough to repay a plain pass, which tells whether the data can fill them.
_MOST_UNCHECKED_BATCHES = 1 << 12


def empty_summary(plan: Plan) -> Summary:
    return scan(np.empty(0), None, None, plan)


def merge_each(left: list[Summary], right: list[Summary]) -> list[Summary]:
    return [a.merged(b) for a, b in zip(left, right, strict=True)]


class Reducer(NamedTuple):
    """Its results are lists: the summary of all data, then one for each batch if there are any."""

    plan: Plan
    family: Family | None = None
    workers: int = 1
    batches: int = 1

    def summarise(self, data: Any, sample_weight: Any = None) -> list[Summary]:
        if type(data) is np.ndarray and sample_weight is None and self.batches == 1:
            # The general steps below give the same, and add about 2% to a small fit.
            return [self.scan(read_column(data))]
        if self.batches > _MOST_UNCHECKED_BATCHES:
            self._check_batches(data, sample_weight)
        if type(data) in _PLAIN and (sample_weight is None or type(sample_weight) in _PLAIN):
            return self._of_column(read_column(data, sample_weight))
        if is_dask(data):
            if self.workers != 1:
                raise ValueError("workers does not apply to Dask data: its scheduler decides")
            if sample_weight is not None and not is_dask(unwrap(sample_weight)):
                raise TypeError("with Dask data, sample_weight must be a Dask array or series too")
        return fold({"data": data, "sample_weight": sample_weight}, self._of_part, merge_each)

    def _check_batches(self, data: Any, sample_weight: Any) -> None:
        if self.batches > _MOST_BATCHES:
            raise ValueError(f"batches must be at most {_MOST_BATCHES}, not {self.batches}")
        if is_stream(data) or is_dask(unwrap(data)):
            return
        (whole,) = self._replace(batches=1).summarise(data, sample_weight)
        if whole.weight < self.batches and whole.few_values > self.plan.few_values:
            raise ValueError(
                f"batches={self.batches} is more than the {whole.weight:g} samples; "
                "use fewer batches"
            )

    def scan(self, column: Column, offset: int = 0) -> Summary:
        """`offset` is the position of the column in the user's data, for error messages."""
        size = SEGMENT_SIZE
        if self.workers > 1 and len(column.values) > size:
            alone = self._replace(workers=1)
            segments = map_in_order(
                lambda start: alone.scan(column.take(slice(start, start + size)), offset + start),
                range(0, len(column.values), size),
                self.workers,
            )
            return reduce(Summary.merged, segments)
        try:
            return scan(column.values, column.mask, column.weights, self.plan)
        except DataError as error:
            fault, position, value = error.args
            position += offset if position >= 0 else 0
            message = describe_fault(fault, position, value, describe_support(self.family))
            raise ValueError(message) from None

    def after(self, earlier: Summary) -> Reducer:
        """A reducer that skips the bin widths which `earlier` has already outgrown."""
        plan = self.plan._replace(
            least_bin_exponent=earlier.bin_exponent, least_scale_exponent=earlier.scale_exponent
        )
        return self._replace(plan=plan)

    def _of_column(self, column: Column, dealt: int = 0, offset: int = 0) -> list[Summary]:
        if self.batches > 1 and column.weights is None:
            return self._of_batches(column, dealt, offset)
        summaries = [self.scan(column, offset)]
        if self.batches > 1:
            summaries += [empty_summary(self.plan)] * self.batches
            with np.errstate(under="ignore"):
                for batch, share in _batches.deal(column, self.batches, dealt, summaries[0]):
                    summaries[batch + 1] = summaries[batch + 1].merged(self.scan(share))
        return summaries

    def _of_batches(self, column: Column, dealt: int, offset: int) -> list[Summary]:
        def of_segment(start: int) -> list[Summary]:
            part = column.take(slice(start, start + SEGMENT_SIZE))
            found = scan_batches(part.values, part.mask, self.plan, self.batches, dealt + start)
            # The plain pass finds the bad value's position, and raises.
            return found or [self.scan(part, offset + start)]

        starts = range(0, len(column.values) or 1, SEGMENT_SIZE)
        workers = min(self.workers, len(starts))
        batches = reduce(merge_each, map_in_order(of_segment, starts, workers))
        return [reduce(Summary.merged, batches), *batches]

    def _of_part(self, part: Part, earlier: list[Summary] | None) -> list[Summary]:
        column = read_column(*part.blocks)
        if earlier is None:
            return self._of_column(column, part.partition)
        dealt = part.start if part.start and column.weights is None else int(earlier[0].weight)
        return self.after(earlier[0])._of_column(column, dealt, part.start)
