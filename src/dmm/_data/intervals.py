"""Data that is known only to lie in intervals."""

from __future__ import annotations

import math
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._base.pickles import fields_of, stored
from .._base.types import Array, Floats
from .arrays import read_real
from .labels import check_alignment


def _read_vector(data: Any, name: str) -> Floats:
    """A float64 copy, with no dimension if `data` is one number."""
    values: Floats = np.array(read_real(data, name), dtype=np.float64)
    if values.shape[1:] not in ((), (1,)):
        raise ValueError(
            f"{name} must be one-dimensional or a single column, not of shape {values.shape}"
        )
    return values[:, 0] if values.ndim == 2 else values


def _refuse(bad: Array, values: Floats, rule: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise ValueError(f"{rule}, but position {row} is {values[row]}")


def _read_columns(given: dict[str, Any]) -> list[Floats]:
    """Equally long, read-only vectors. A number is repeated."""
    check_alignment(given)
    columns = {name: _read_vector(data, name) for name, data in given.items()}
    lengths = {name: len(column) for name, column in columns.items() if column.ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"lower, upper and counts must be equally long, but {found}")
    for column in columns.values():
        column.flags.writeable = False
    length = max(lengths.values(), default=1)
    return [np.broadcast_to(column, length) for column in columns.values()]


def _check_ends(lower: Floats, upper: Floats) -> None:
    _refuse(~(lower < math.inf), lower, "lower must be a number, or -inf for an open end")
    _refuse(~(upper > -math.inf), upper, "upper must be a number, or inf for an open end")
    if (lower > upper).any():
        row = int((lower > upper).argmax())
        raise ValueError(
            f"lower must not exceed upper, but at position {row} they are {lower[row]} and "
            f"{upper[row]}"
        )


def _check_counts(counts: Floats) -> None:
    _refuse(~(np.isfinite(counts) & (counts >= 0)), counts, "counts must be finite and at least 0")
    with np.errstate(over="ignore"):
        total = counts.sum()
    if total == 0:
        raise ValueError("there is no data: Intervals needs an interval with a positive count")
    if total == math.inf:
        raise ValueError("the sum of counts overflows float64")


class Intervals:
    """Data that is known only to lie in intervals: a histogram, or censored values.

    Pass it as the data of `fit`, `select`, `bootstrap`, `order_test` or `Mixture.plot`. The
    intervals may be uneven, may overlap and may come in any order. It is immutable.

    Parameters
    ----------
    lower, upper : array_like
        The ends of each interval, or one number for all. ``-inf`` and ``inf`` are open ends, and
        equal ends are an exact value.
    counts : array_like, optional
        How many values lie in each interval. By default, one.

    Attributes
    ----------
    lower, upper, counts : ndarray
        The arguments, as read-only float64 vectors.
    n : float
        The sum of the counts.

    See Also
    --------
    fit : Its ``resolution`` and ``clipped`` describe rounded and clipped values in place.

    Examples
    --------
    Twelve values under 10, thirty from 10 to 25, and one of exactly 31.5:

    >>> import dmm, numpy as np
    >>> dmm.Intervals([-np.inf, 10, 31.5], [10, 25, 31.5], counts=[12, 30, 1])
    <Intervals: 43 values in 3 intervals from -inf to 31.5>
    """

    __slots__ = ("_counts", "_lower", "_upper")

    def __init__(self, lower: ArrayLike, upper: ArrayLike, counts: ArrayLike | None = None) -> None:
        given = {"lower": lower, "upper": upper, "counts": 1 if counts is None else counts}
        self._lower, self._upper, self._counts = _read_columns(given)
        _check_ends(self._lower, self._upper)
        _check_counts(self._counts)

    @classmethod
    def from_histogram(cls, counts: ArrayLike, edges: ArrayLike) -> Intervals:
        """The bins of a histogram, in the form that `numpy.histogram` returns.

        Parameters
        ----------
        counts : array_like
            The number of values in each bin. They must be counts, not densities.
        edges : array_like
            Increasing, and one longer than `counts`. The first and last may be infinite.

        Returns
        -------
        Intervals

        Examples
        --------
        >>> import dmm, numpy as np
        >>> dmm.Intervals.from_histogram(*np.histogram([1, 2, 2, 5], bins=2))
        <Intervals: 4 values in 2 intervals from 1 to 5>
        """
        heights, ends = _read_vector(counts, "counts"), _read_vector(edges, "edges")
        if ends.size != heights.size + 1:
            raise ValueError(
                f"edges must be one longer than counts, but they have lengths {ends.size} and "
                f"{heights.size}. The order is (counts, edges), as np.histogram returns them"
            )
        ends = ends.reshape(-1)
        rising = np.append(~np.isnan(ends[0]), ends[1:] > ends[:-1])
        _refuse(~rising, ends, "edges must be increasing")
        return cls(ends[:-1], ends[1:], heights)

    @property
    def lower(self) -> Floats:
        """The lower end of each interval."""
        return self._lower.view()

    @property
    def upper(self) -> Floats:
        """The upper end of each interval."""
        return self._upper.view()

    @property
    def counts(self) -> Floats:
        """The number of values in each interval."""
        return self._counts.view()

    @property
    def n(self) -> float:
        """The number of values in all."""
        return float(self._counts.sum())

    def _pooled(self) -> Floats:
        """Distinct rows of (lower, upper, count) with positive counts, by lower and then upper."""
        order = np.lexsort((self._upper, self._lower))
        order = order[self._counts[order] > 0]
        lower, upper = self._lower[order], self._upper[order]
        differs = (lower[1:] != lower[:-1]) | (upper[1:] != upper[:-1])
        firsts = np.flatnonzero(np.append(True, differs))
        counts = np.add.reduceat(self._counts[order], firsts)
        return np.column_stack([lower[firsts], upper[firsts], counts])

    def __array__(self, dtype: Any = None, copy: Any = None) -> NoReturn:
        # Every reader of values ends here, so no entry point needs a check of its own.
        raise TypeError(
            "this call needs the values themselves, which Intervals does not have. Intervals can "
            "be the data of fit, select, bootstrap, order_test and Mixture.plot"
        )

    def _fields(self) -> dict[str, Floats]:
        return {"lower": self._lower, "upper": self._upper, "counts": self._counts}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Intervals):
            return NotImplemented
        return all(map(np.array_equal, self._fields().values(), other._fields().values()))

    def __repr__(self) -> str:
        return (
            f"<Intervals: {self.n:.15g} values in {len(self._counts)} intervals "
            f"from {self._lower.min():.6g} to {self._upper.max():.6g}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("Intervals", {"version": 1, **self._fields()})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Intervals:
        return cls(**fields_of("Intervals", state, 1))
