from .._base.types import Array
from .._data.members import Members
from .plan import Plan
from .running import RunningSums
from .sample_sets import SampleSets

class GroupSets(SampleSets):
    def __init__(
        self,
        members: Members,
        plan: Plan,
        used: Array,
        sizes: Array,
        rooms: Array,
        running: RunningSums | None,
    ) -> None: ...
    def gather(self, first: int, stop: int) -> None: ...
