"""The rows of a matrix, read in centred blocks so that it is never copied whole."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from ..._base.types import Floats
from ..._data.matrix import Rows, Total, block_length
from ..em.moments import Moments
from ..em.rows import check_size, table_of
from ..native import Kind, Table

# A covariance of more columns takes 32 MB, and its decomposition seconds.
_MANY_COLUMNS = 2048
_MOST_COLUMNS = 1 << 15
# With this many columns a row, X is probably transposed.
_TRANSPOSED = 100
# Enough rows to score a fit to a hundredth of a nat, and few enough to copy.
_PILOT_ROWS = (20_000, 100_000)


class Centred:
    """Some or all rows of a table that has this `centre`, `total` weight and sample `size`."""

    def __init__(self, rows: Rows, centre: Floats, total: float, size: float) -> None:
        self.rows, self.centre, self.total, self.size = rows, centre, total, size
        self.dimension = rows.dimension

    def blocks(self) -> Iterator[tuple[Floats, Floats]]:
        """Centred rows, and the share of each in the total weight."""
        # Broadcasting the centre over short rows would take several times as long.
        longest = min(block_length(self.dimension), self.rows.count)
        centres, even = np.tile(self.centre, (longest, 1)), np.full(longest, 1 / self.total)
        for block, weights in self.rows.blocks():
            shares = even[: len(block)] if weights is None else weights.astype(float) / self.total
            yield (
                np.subtract(block, centres[: len(block)], dtype=np.float64, casting="unsafe"),
                shares,
            )


def _on_part(
    task: Callable[[Centred], Total], whole: tuple[Floats, float, float], rows: Rows
) -> Total:
    return task(Centred(rows, *whole))


def _measure(rows: Rows) -> Moments:
    part = Samples(rows)
    return Moments(Kind.FULL, np.array([part.total]), part.centre[None], part.scatter[None])


class Samples(Centred):
    """Weighted rows. `scatter` is their covariance about `centre`, and `size` their number."""

    def __init__(self, rows: Rows, centre: Floats | None = None) -> None:
        # Weights scaled below 1 do not make the data fewer.
        super().__init__(check_size(rows), rows.heaviest, rows.total, max(rows.total, rows.count))
        if rows.is_remote:
            whole = rows.fold(_measure, Moments.plus)
            self.centre, self.scatter = whole.means[0], whole.covariances[0]
            return
        with np.errstate(all="ignore"):
            self.centre = self._mean() if centre is None else centre
            self.scatter = np.zeros((self.dimension, self.dimension))
            for block, shares in self.blocks():
                block *= np.sqrt(shares)[:, None] if rows.weighted else rows.count**-0.5
                self.scatter += block.T @ block

    def _mean(self) -> Floats:
        # About one of the rows, so that a constant column has its exact value as its mean.
        mean: Floats = self.centre + sum(shares @ block for block, shares in self.blocks())
        return mean

    @cached_property
    def table(self) -> Table:
        return table_of(self.rows, 1)

    def fold(
        self, task: Callable[[Centred], Total], merge: Callable[[Total, Total], Total]
    ) -> Total:
        """As `Rows.fold`."""
        return self.rows.fold(partial(_on_part, task, (self.centre, self.total, self.size)), merge)

    def pilot(self, rows_a_column: int, rng: np.random.Generator) -> Samples:
        """Some rows that stand for all, with the same centre."""
        size = int(np.clip(rows_a_column * self.dimension, *_PILOT_ROWS))
        if self.rows.count <= size:
            return self if self.rows.is_compact else Samples(self.rows.compacted(), self.centre)
        if self.rows.weighted:
            return Samples(Rows(*self.rows.at(np.sort(rng.random(size)) * self.total)), self.centre)
        ranks = np.sort(rng.choice(self.rows.count, size, replace=False))
        return Samples(Rows(self.rows.at(ranks)[0]), self.centre)

    def gather(self) -> tuple[Floats, Floats]:
        """All blocks as one, for a pilot."""
        blocks, shares = zip(*self.blocks(), strict=True)
        return np.concatenate(blocks), np.concatenate(shares)


def check_width(rows: Rows, full_rank: bool) -> None:
    """Refuse a hopeless matrix before its covariance is allocated."""
    n, d = rows.count, rows.dimension
    if d > _MOST_COLUMNS or (d > _MANY_COLUMNS and d >= (n if full_rank else _TRANSPOSED * n)):
        raise ValueError(
            f"X has {n} rows and {d} columns, too many columns for a covariance. It must have a "
            "row for each sample: if it has a column for each, pass X.T"
        )


def read_samples(
    rows: Rows,
    full_rank: bool = False,
    remedy: str = "; pass nan_policy='omit' to skip such rows, or 'marginalize' to use them",
) -> Samples:
    """`full_rank` says that the covariance is to be estimated; `remedy` is that for a NaN."""
    check_width(rows, full_rank)
    samples = Samples(rows)
    if not np.isfinite(samples.scatter).all():
        rows.check_finite(remedy)
        raise ValueError("the covariance of X overflows float64; rescale it")
    return samples
