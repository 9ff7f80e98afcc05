from typing import Any

import numpy as np

from .._base.types import Array, Floats
from .._moments.problem import Problem
from .._summary.plan import Plan
from .._summary.summary import Summary

RECORD: np.dtype[Any]
FAILURE: np.dtype[Any]

class RowFitter:
    weights: Floats
    atoms: Floats
    sigmas: Floats
    sizes: Array
    records: Array
    failures: Array
    def __init__(
        self,
        values: Array,
        mask: Array | None,
        weights: Array | None,
        offsets: Array | None,
        plan: Plan,
        problem: Problem,
    ) -> None: ...
    def run(self, first: int, stop: int) -> None: ...
    def fit_summary(self, row: int, summary: Summary) -> None: ...
    def fail(self, row: int, fault: int, position: int, value: float) -> None: ...
    def cancel(self) -> None: ...
