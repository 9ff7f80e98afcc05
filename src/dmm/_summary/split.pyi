from .._base.types import Array, Floats
from .._data.arrays import Column

def sort_by_interval(samples: Column, edges: Floats) -> tuple[Floats, Floats | None, Array]: ...
