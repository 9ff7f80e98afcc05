"""The rows of a matrix as the EM pass reads them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._base.faults import describe_fault
from ..._base.native import Fault
from ..._base.types import Array
from ..._data.matrix import Rows
from ..._summary.native import MOST_WEIGHT
from ..native import Table
from .incomplete import IncompleteRows, by_pattern


def check_size(rows: Rows) -> Rows:
    if not rows.count:
        raise ValueError(describe_fault(Fault.NO_DATA, -1, 0))
    if not 1 / MOST_WEIGHT <= rows.total <= MOST_WEIGHT:
        raise ValueError(describe_fault(Fault.EXTREME_WEIGHTS, -1, 0))
    return rows


def table_of(rows: Rows, workers: int, single: bool = False) -> Table:
    """All the rows, read in place. `single` allows distances in float32."""
    unit, has_gaps = rows.total / rows.count, isinstance(rows, IncompleteRows)

    def blocks() -> Iterator[tuple[Array, Array | None]]:
        for block in rows.blocks():
            values, weights = by_pattern(*block) if has_gaps else block
            yield values, None if weights is None else np.divide(weights, unit, dtype=np.float64)

    table = Table.of_blocks(blocks, rows.count, rows.heaviest, workers, single)
    table.has_gaps = has_gaps
    return table
