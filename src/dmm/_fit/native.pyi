from typing import Any

import numpy as np

from .._base.types import Array
from .._moments.native import Problem
from .._summary.native import SampleSets

RECORD: np.dtype[Any]

FAILURE: np.dtype[Any]

class RowFitter:
    columns: dict[str, Array]
    light: Array
    def __init__(self, sets: SampleSets, problem: Problem, selecting: bool) -> None: ...
    def run(self, first: int, stop: int) -> None: ...
