"""The likelihood to be maximised: the rules of the model, and the rows at several scales."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.types import Array, Floats
from ..._data.matrix import Rows
from ..em.incomplete import IncompleteRows, by_pattern
from ..em.models import variances_of
from ..em.rows import table_of
from ..native import Gaussians, Kind, Rules, Table

# Tables of more values than this are not copied, unless the search needs that many rows.
_MOST_HELD = 1 << 19
# Each sample has this many times the rows of the last, so all cost little more than the largest.
_GROWTH = 5
# A sample must be this many times smaller than the table to be worth a stage.
_LEAST_SAVING = 3
# The pilot's rows: in all, and for each component, with a matrix, without, and at the very least.
_PILOT_ROWS, _ROWS_A_MATRIX, _ROWS_A_MEAN, _FEWEST_A_MEAN = 2000, 200, 300, 40
# With this many rows a column, a sample covariance has every eigenvalue within a factor of 2.
_ROWS_A_COLUMN = 12
# Tukey's fences, on deciles so that a group of a tenth of the rows is inside them.
_BULK, _FENCE = (0.1, 0.9), 2


def _rows_at(rows: Rows, ranks: Array) -> Array:
    """`ranks` ascend. Without weights, this is several times quicker than `Rows.at`."""
    found, passed = [], 0
    for values, _ in rows.blocks():
        first, last = np.searchsorted(ranks, [passed, passed + len(values)])
        found.append(values[ranks[first:last] - passed])
        passed += len(values)
    return np.concatenate(found)


class Pilot(NamedTuple):
    """Rows in memory that stand for all, with weights of mean 1."""

    values: Floats
    weights: Floats | None
    has_gaps: bool = False

    @classmethod
    def of(cls, values: Array, weights: Array | None) -> Pilot:
        shares = None if weights is None else weights / weights.mean(dtype=np.float64)
        return cls(np.asarray(values, np.float64), shares)

    @classmethod
    def draw(cls, rows: Rows, size: int, rng: np.random.Generator) -> Pilot:
        """All rows, or one from each of `size` stretches of equal weight."""
        return cls._draw(rows, size, rng)._replace(has_gaps=isinstance(rows, IncompleteRows))

    @classmethod
    def _draw(cls, rows: Rows, size: int, rng: np.random.Generator) -> Pilot:
        if rows.count > size:
            marks = (np.arange(size) + rng.random(size)) * (rows.total / size)
            if rows.weighted:
                return cls.of(*rows.at(marks))
            return cls.of(_rows_at(rows, marks.astype(np.int64)), None)
        values, weights = zip(*rows.blocks(), strict=True)
        return cls.of(np.concatenate(values), np.concatenate(weights) if rows.weighted else None)

    def trimmed(self) -> Pilot:
        """Without rows far outside the bulk, in any column that has one."""
        low, high = np.quantile(self.values, _BULK, axis=0)
        reach = np.where(low < high, _FENCE * (high - low), np.inf)
        kept = ((self.values >= low - reach) & (self.values <= high + reach)).all(axis=1)
        if 2 * kept.sum() < len(kept):
            return self
        return Pilot.of(self.values[kept], None if self.weights is None else self.weights[kept])

    def random_row(self, rng: np.random.Generator) -> Floats:
        """The same one as if the weights were repeats."""
        mark = rng.random() * len(self.values)
        at = mark if self.weights is None else self.weights[:-1].cumsum().searchsorted(mark)
        return np.asarray(self.values[int(at)])

    def levels(self, column: int) -> tuple[Floats, Floats]:
        """The distinct values of a column, ascending, and the weight on each."""
        is_seen = ~np.isnan(values := self.values[:, column])
        levels, at = np.unique(values[is_seen], return_inverse=True)
        weights = None if self.weights is None else self.weights[is_seen]
        return levels, np.bincount(at, weights).astype(np.float64)

    def table(self, single: bool = False) -> Table:
        rows = self.values, self.weights
        values, weights = by_pattern(*rows) if self.has_gaps else rows
        table = Table.holding(values, weights, single)
        table.has_gaps = self.has_gaps
        return table


def _pilot_size(kind: Kind, count: int, d: int, k: int) -> int:
    """Enough rows to tell the maxima apart. If that is a good part of them, it is all."""
    if kind == Kind.FULL:
        size = k * max(_ROWS_A_MATRIX, _ROWS_A_COLUMN * d)
    else:
        size = max(min(_ROWS_A_MEAN * k, _MOST_HELD // d), _FEWEST_A_MEAN * k)
        size = max(size, _ROWS_A_COLUMN * d * (kind == Kind.TIED))
    size = max(size, min(_PILOT_ROWS, _MOST_HELD // d))
    return count if count < 2 * size else size


class Problem:
    """`small` holds the pilot, on which starts compete, and `large` has all the rows.

    Given `kmeans_rng`, the first start is the k-means that scikit-learn would draw from it.
    `trims` keeps far rows out of the starts, and `single` allows distances in float32.
    """

    def __init__(
        self,
        rows: Rows,
        kind: Kind,
        k: int,
        rng: np.random.Generator,
        workers: int = 1,
        trims: bool = False,
        kmeans_rng: np.random.RandomState | None = None,
        single: bool = False,
    ) -> None:
        self.rows, self.kind, self.k, self.rng = rows, kind, k, rng
        self.kmeans_rng = kmeans_rng
        self.has_triangles = kind in (Kind.FULL, Kind.TIED)
        # Weights scaled below 1 do not make the data fewer.
        self.size = max(rows.total, rows.count)
        pilot_size = _pilot_size(kind, rows.count, rows.dimension, k)
        self.pilot = Pilot.draw(rows, pilot_size, rng)
        self.small = self.pilot.table(single)
        self.large = self.small if pilot_size == rows.count else table_of(rows, workers, single)
        # The rows that starts are made from.
        complete = self._complete_pilot()
        self.untrimmed = complete, self.small if complete is self.pilot else complete.table()
        self.core = self.untrimmed
        if trims:
            trimmed = complete.trimmed()
            self.core = (trimmed, trimmed.table())

    def _complete_pilot(self) -> Pilot:
        return self.pilot

    def measure(self) -> Gaussians:
        """The mean and covariance of all the rows, as `Table.measure` gives them."""
        return self.large.measure(self.has_triangles)

    @cached_property
    def between(self) -> list[tuple[Pilot, Table]]:
        """Growing samples, between the pilot and all the rows."""
        size, most = (
            self.small.count,
            min(self.rows.count // _LEAST_SAVING, _MOST_HELD // self.rows.dimension),
        )
        sizes = []
        while 2 * size <= most:
            sizes.append(size := min(_GROWTH * size, most))
        pilots = [Pilot.draw(self.rows, size, self.rng) for size in sizes]
        return [(pilot, pilot.table(self.small.is_single)) for pilot in pilots]

    def size_of(self, table: Table) -> float:
        """The sample size that a fit to the table rests on."""
        return self.size if table is self.large else table.count


def one_gaussian(
    rules: Rules, measured: Gaussians, ridge: Floats | float = 0.0
) -> Gaussians | None:
    """The fit of one component, from `Table.measure`."""
    if rules.kind in (Kind.FULL, Kind.TIED):
        spread = measured.covariances[0] + ridge * np.eye(rules.d)
    else:
        spread = variances_of(measured) + ridge
        spread = np.full(rules.d, spread.mean()) if rules.kind == Kind.SPHERICAL else spread
    return Gaussians.of_covariances(rules, [1.0], measured.means, spread)


def even_log_density(rows: Rows) -> float:
    """Of outliers spread over the box that holds the rows."""
    low, high = rows.box()
    if not (low < high).all():
        raise ValueError(
            f"column {np.argmin(low < high)} of X is constant, so outliers have no range to "
            "spread over. Drop it"
        )
    return -math.fsum(np.log(high - low))
