import enum

from .._base.types import Array
from .gaussians import Gaussians

class Output(enum.IntEnum):
    LOG_DENSITY = 0
    POSTERIOR = 1
    LABEL = 2

def evaluate(model: Gaussians, values: Array, output: Output, out: Array) -> bool: ...
