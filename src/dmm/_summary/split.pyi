from .._base.types import Floats
from .._data.arrays import Column

def split_by_interval(samples: Column, edges: Floats) -> list[Column]: ...
