from .._base.types import Array
from .._data.members import Members
from .plan import Plan
from .sample_sets import SampleSets

class RunningSums(SampleSets):
    def __init__(
        self, members: Members, plan: Plan, census: Array, counts: Array, chosen: Array
    ) -> None: ...
    def gather(self, segment: int, start: int, stop: int) -> None: ...
    def confirm(self) -> Array: ...
