"""From any container to one pool of cells, in one pass."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._base.progress import Progress
from .._base.threads import map_in_order
from .._base.types import Floats
from .._data.lazy import is_dask, unwrap
from .._data.parts import Part, fold
from . import coarse
from .cells import Grid, Pool, sorted_cells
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


class Pooler(NamedTuple):
    reader: Reader
    workers: int = 1
    progress: Progress | None = None
    # Whether the cells need serve only a smooth prior.
    coarse: bool = False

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
        if self.coarse and not exact and len(segments) > 1:
            # The first rows find a grid, so that the segments share their cells.
            earlier = self._of_rows(rows.cut(0, _MANY_ROWS), False, earlier)
        workers = min(self.workers, len(segments))
        pools = map_in_order(lambda rows: self._of_segment(rows, exact, earlier), segments, workers)
        if self.progress is not None:
            pools = self.progress.over(pools)
        return reduce(self._merge, pools)

    def of_blocks(self, blocks: Iterable[tuple[Floats, Floats, Floats]]) -> Pool:
        """Each has x, the noise and the weights."""
        total = None
        for block in blocks:
            more = self._of_part(Part(block), total)
            total = more if total is None else self._merge(total, more)
        assert total is not None
        return total

    def _begins_with_repeats(self, rows: Rows) -> bool:
        """If not, no segment need try to keep its rows as they are."""
        first = rows.cut(0, _MANY_ROWS)
        table = Table(self.reader.noise.kind, True, len(first.x))
        self._fill(table, first, MOST_EXACT)
        return table.size <= MOST_EXACT

    def _of_segment(self, rows: Rows, exact: bool, earlier: Pool | None) -> Pool:
        plain = rows.weights is None and not rows.masks
        if plain and self.reader.noise.name == "binomial" and len(rows.x) >= _MANY_ROWS:
            outcomes = count_outcomes(rows.x, rows.noise)
            if outcomes is not None:
                rows, exact = Rows(*outcomes), exact and len(outcomes[0]) <= MOST_EXACT
        return self._of_rows(rows, exact, earlier)

    def _of_rows(self, rows: Rows, exact: bool, earlier: Pool | None = None) -> Pool:
        if self.coarse and not exact:
            return self._in_coarse_cells(rows, Grid() if earlier is None else earlier.grid)
        table = Table(self.reader.noise.kind, exact, len(rows.x))
        self._fill(table, rows, MOST_EXACT if exact else sys.maxsize)
        if exact and table.size > MOST_EXACT:
            return self._of_rows(rows, False, earlier)
        return Pool(sorted_cells(table), table.constant, exact)

    def _in_coarse_cells(self, rows: Rows, grid: Grid) -> Pool:
        pool = Pool(np.empty((0, 16)), 0.0, False, grid)
        while len(rows.x):
            table = Table(self.reader.noise.kind, False, len(rows.x), (*pool.grid, False))
            rows = self._fill(table, rows, coarse.room(pool))
            pool = self._merge(pool, Pool(sorted_cells(table), 0.0, False, pool.grid))
        return pool

    def _fill(self, table: Table, rows: Rows, most: int) -> Rows:
        """Returns the rows left once there are over `most` cells.

        Those that the table refuses are checked first.
        """
        while len(rows.x) and table.size <= most:
            taken = 0 if rows.masks else table.add(rows.x, rows.noise, rows.weights, most)
            if taken < len(rows.x) and table.size <= most:
                x, noise, weights, kept = self.reader.check(rows.cut(taken, _CHECKED_AT_ONCE))
                table.add(x[kept], noise[kept], weights[kept], sys.maxsize)
                taken += _CHECKED_AT_ONCE
            rows = rows.cut(taken, len(rows.x))
        return rows

    def _pooled(self, pool: Pool) -> Pool:
        return self._of_rows(Rows(*pool.cells[:, :3].T), False) if pool.exact else pool

    def _merge(self, first: Pool, second: Pool) -> Pool:
        if first.exact != second.exact:
            first, second = self._pooled(first), self._pooled(second)
        cells = merge_cells(first.cells, second.cells)
        if len(cells) > MOST_CELLS:
            raise ValueError(
                f"the rows fill over {MOST_CELLS:,} cells: their noise is far smaller than their "
                "spread. Use shape='smooth', whose cells widen as needed"
            )
        grid = max(first.grid, second.grid)
        merged = Pool(cells, first.constant + second.constant, first.exact, grid)
        if merged.exact:
            return self._pooled(merged) if len(cells) > MOST_EXACT else merged
        crowded = self.coarse and len(cells) > coarse.room(merged)
        return coarse.widened(self.reader.noise, merged) if crowded else merged
