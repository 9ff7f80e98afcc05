from collections.abc import Callable, Iterable

from .._base.types import Array
from .gaussians import Gaussians, Kind

def pass_cost(kind: Kind, n: float, d: float, k: int) -> float:
    """About the nanoseconds of an EM step. Effort is counted in these, so that fits repeat."""

class Table:
    d: int
    count: int
    passes: int
    work: float
    @staticmethod
    def of_blocks(
        blocks: Callable[[], Iterable[tuple[Array, Array | None]]],
        count: int,
        row: Array,
        workers: int,
    ) -> Table:
        """Read afresh in each pass. `row` is one of the heaviest rows."""
    @staticmethod
    def holding(values: Array, weights: Array | None) -> Table:
        """A copy, laid out once for the vector loops."""
    def measure(self, products: bool) -> Gaussians: ...
