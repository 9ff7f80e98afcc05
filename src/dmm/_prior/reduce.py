"""From any container to one pool of cells, in one pass."""

from __future__ import annotations

import sys
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._base.progress import Progress
from .._base.threads import map_in_order
from .._base.types import Floats
from .._data.lazy import is_dask, unwrap
from .._data.parts import Part, fold
from .native import Table, count_outcomes, merge_cells
from .rows import Reader, Rows

# Up to this many distinct rows are kept as they are.
MOST_EXACT = 8192
# The search holds most of a kilobyte for each cell.
MOST_CELLS = 1 << 21
# Rows in one task. It is fixed, so results do not depend on the number of workers.
_SEGMENT = 1 << 21
_CHECKED_AT_ONCE = 1 << 15
# From this many rows, it pays to count equal ones first.
_MANY_ROWS = 1 << 16


class Pool(NamedTuple):
    """Sorted cells, laid out as `dmm_cell` of prior.h, and the sum of the rows' constants."""

    cells: Floats
    constant: float
    exact: bool


class Pooler(NamedTuple):
    reader: Reader
    workers: int = 1
    progress: Progress | None = None

    def pool(self, columns: dict[str, Any]) -> Pool:
        if not is_dask(unwrap(columns["x"])):
            return fold(columns, self._of_part, self._merge)
        if self.workers != 1:
            raise ValueError("workers does not apply to Dask data: its scheduler decides")
        remote = self._replace(progress=None)
        return fold(columns, remote._of_part, remote._merge)

    def _of_part(self, part: Part, earlier: Pool | None) -> Pool:
        x, noise, weights = part.blocks
        rows = self.reader.read(x, noise, weights, part.start)
        exact = earlier is None or earlier.exact
        segments = [rows.cut(first, _SEGMENT) for first in range(0, len(rows.x) or 1, _SEGMENT)]
        if exact and len(segments) > 1:
            exact = self._begins_with_repeats(rows)
        workers = min(self.workers, len(segments))
        pools = map_in_order(lambda segment: self._of_segment(segment, exact), segments, workers)
        if self.progress is not None:
            pools = self.progress.over(pools)
        return reduce(self._merge, pools)

    def _begins_with_repeats(self, rows: Rows) -> bool:
        """If not, no segment need try to keep its rows as they are."""
        first = rows.cut(0, _MANY_ROWS)
        return self._fill(Table(self.reader.noise.kind, True, len(first.x)), first, MOST_EXACT)

    def _of_segment(self, rows: Rows, exact: bool) -> Pool:
        plain = rows.weights is None and not rows.masks
        if plain and self.reader.noise.name == "binomial" and len(rows.x) >= _MANY_ROWS:
            outcomes = count_outcomes(rows.x, rows.noise)
            if outcomes is not None:
                return self._of_rows(Rows(*outcomes), exact and len(outcomes[0]) <= MOST_EXACT)
        return self._of_rows(rows, exact)

    def _of_rows(self, rows: Rows, exact: bool) -> Pool:
        table = Table(self.reader.noise.kind, exact, len(rows.x))
        if not self._fill(table, rows, MOST_EXACT if exact else sys.maxsize):
            return self._of_rows(rows, False)
        cells = table.cells()
        return Pool(cells[np.lexsort(cells[:, :2].T)], table.constant, exact)

    def _fill(self, table: Table, rows: Rows, most: int) -> bool:
        """Whether all rows fit in `most` cells. Those that the table refuses are checked first."""
        while len(rows.x) and table.size <= most:
            taken = 0 if rows.masks else table.add(rows.x, rows.noise, rows.weights, most)
            if taken < len(rows.x) and table.size <= most:
                x, noise, weights, kept = self.reader.check(rows.cut(taken, _CHECKED_AT_ONCE))
                table.add(x[kept], noise[kept], weights[kept], most)
                taken += _CHECKED_AT_ONCE
            rows = rows.cut(taken, len(rows.x))
        return table.size <= most

    def _pooled(self, pool: Pool) -> Pool:
        return self._of_rows(Rows(*pool.cells[:, :3].T), False) if pool.exact else pool

    def _merge(self, first: Pool, second: Pool) -> Pool:
        if first.exact != second.exact:
            first, second = self._pooled(first), self._pooled(second)
        cells = merge_cells(first.cells, second.cells)
        if len(cells) > MOST_CELLS:
            raise ValueError(
                f"the rows fill over {MOST_CELLS:,} cells: their noise is far smaller than their "
                "spread, so they need hardly any shrinking. Fit a random sample of the rows, or "
                "only the noisy ones"
            )
        merged = Pool(cells, first.constant + second.constant, first.exact)
        return self._pooled(merged) if len(cells) > MOST_EXACT else merged
