from collections.abc import Callable, Iterable

from .._base.types import Array
from .gaussians import Gaussians

class Table:
    d: int
    count: int
    passes: int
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
