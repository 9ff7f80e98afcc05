from ._base.types import Floats
from ._model.info import Record
from ._moments.problem import Problem
from ._summary.summary import Summary

def solve(summary: Summary, problem: Problem) -> tuple[Floats, Floats, Floats, Record]: ...
