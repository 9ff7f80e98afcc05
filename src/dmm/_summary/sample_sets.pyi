from collections.abc import Sequence

from .._base.types import Array
from .._data.arrays import Column
from .plan import Plan
from .summary import Summary

class SampleSets:
    count: int
    def cancel(self) -> None: ...
    def locate(self, rows: Array, positions: Array) -> Array: ...

class RowSets(SampleSets):
    def __init__(self, samples: Column, plan: Plan, offsets: Array | None = None) -> None: ...

class SummarisedSets(SampleSets):
    def __init__(
        self, sets: SampleSets, digests: Sequence[Summary | tuple[int, int, float] | None]
    ) -> None: ...
