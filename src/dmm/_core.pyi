from ._base.types import Floats
from ._model.info import Record
from ._moments.native import Problem
from ._summary.native import Summary

_Parts = tuple[Floats, Floats, Floats, Floats, Record]

def solve(summary: Summary, problem: Problem) -> _Parts: ...
def solve_each(summary: Summary, problem: Problem) -> dict[int, tuple[_Parts, float, float]]: ...
