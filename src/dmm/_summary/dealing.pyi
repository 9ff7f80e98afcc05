from .._base.types import Array
from .plan import Plan
from .summary import Summary

def turns_of(rounds: Array, count: int) -> Array: ...
def scan_batches(
    values: Array, mask: Array | None, plan: Plan, count: int, dealt: int
) -> list[Summary] | None: ...
