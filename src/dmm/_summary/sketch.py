"""The mergeable summary."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, storage
from .._base.checks import check_k, omits_nan
from .._base.faults import describe_fault
from .._base.native import Fault
from .._base.pickles import stored
from .._base.threads import count_workers
from .._base.types import Floats, NanPolicy
from .native import EXACT_EXPONENT, MOST_WEIGHT, Summary, restore_summary
from .plan import DEFAULT_BINS, Plan
from .reduce import Reducer, empty_summary

_FORMAT = "dmm.Sketch"
_BIN_RANGE = (4, 1 << 22)


class Sketch:
    """A small summary of any number of samples, from which `fit` and `select` can work.

    Sketches of parts add up, with ``+`` or `sum`, to the sketch of the whole, however the data
    was split or ordered.

    Parameters
    ----------
    max_k : int
        The largest order to be fitted, from 1 to 16.
    bins : int
        The most occupied bins to keep for ``refine=True``, from 4 to 2**22. With 0 the sketch
        keeps moments only, and updates faster.

    Examples
    --------
    >>> import dmm
    >>> x = dmm.Mixture([0.5, 0.5], [0, 5], sigma=1).sample(100_000, rng=0)
    >>> sketch = dmm.Sketch(2).update(x[:70_000]) + dmm.Sketch(2).update(x[70_000:])
    >>> sketch
    Sketch(max_k=2, bins=4096, n=100000)
    >>> abs(dmm.fit(sketch, 2).means).round(1)
    array([0., 5.])
    """

    __slots__ = ("_plan", "_summary")

    def __init__(self, max_k: int, *, bins: int = DEFAULT_BINS) -> None:
        max_k = check_k(max_k, "max_k")
        if checks.integer(bins, "bins", 0):
            checks.integer(bins, "bins, unless 0,", *_BIN_RANGE)
        # Screening and the scale mixture need twice the moments of a plain fit.
        self._plan = Plan(
            4 * max_k, max_k, int(bins), track_whole=True, by_scale=True, sampled=False
        )
        self._summary = empty_summary(self._plan)

    @property
    def max_k(self) -> int:
        """The largest order that can be fitted."""
        return self._plan.few_values

    @property
    def bins(self) -> int:
        """The most occupied bins kept."""
        return self._plan.bins

    @property
    def n(self) -> float:
        """The number of samples seen, or their total weight."""
        return self._summary.weight

    def update(
        self,
        x: Any,
        sample_weight: ArrayLike | None = None,
        *,
        nan_policy: NanPolicy = "raise",
        workers: int = 1,
    ) -> Self:
        """Add samples and return this sketch. After an error the sketch is unchanged.

        Parameters
        ----------
        x : array_like, float, iterator of array_like, or Dask collection
            The samples.
        sample_weight, nan_policy, workers
            As for `dmm.fit`.

        Returns
        -------
        Sketch
            This sketch, so that calls can be chained.
        """
        # A pooled sketch of format 1 has no geometric bins to add to.
        by_scale = self._summary.scale_exponent != EXACT_EXPONENT or (
            self._summary.bin_exponent == EXACT_EXPONENT
        )
        plan = self._plan._replace(omit_nan=omits_nan(nan_policy), by_scale=by_scale)
        reducer = Reducer(plan, workers=count_workers(workers)).after(self._summary)
        (more,) = reducer.summarise(x, sample_weight)
        if not self.n + more.weight <= MOST_WEIGHT:
            raise ValueError(describe_fault(Fault.EXTREME_WEIGHTS, -1, 0))
        self._summary = self._summary.merged(more)
        return self

    def _holding(self, summary: Summary) -> Sketch:
        sketch = Sketch(self.max_k, bins=self.bins)
        sketch._summary = summary
        return sketch

    def __add__(self, other: Sketch) -> Sketch:
        if not isinstance(other, Sketch):
            return NotImplemented
        if self._plan != other._plan:
            raise ValueError(f"cannot merge {self} with {other}: max_k and bins must be the same")
        return self._holding(self._summary.merged(other._summary))

    def __radd__(self, other: int) -> Sketch:
        # sum() starts from 0.
        if type(other) is not int or other != 0:
            return NotImplemented
        return self._holding(self._summary)

    def __eq__(self, other: object) -> bool:
        return self._fields() == other._fields() if isinstance(other, Sketch) else NotImplemented

    def __repr__(self) -> str:
        return f"Sketch(max_k={self.max_k}, bins={self.bins}, n={self.n:.15g})"

    def __copy__(self) -> Sketch:
        return self._holding(self._summary)

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("Sketch", self.to_json())

    def _fields(self) -> dict[str, Any]:
        state = self._summary.state()
        by_scale, ties = state["scale_bins"], state["ties"]
        if by_scale is not None and state["bin_exponent"] != EXACT_EXPONENT:
            dropped = state["scale_exponent"] - EXACT_EXPONENT
            by_scale = {"dropped_bits": dropped, **_columns(by_scale)}
        else:
            by_scale = None
        return {
            "max_k": self.max_k,
            "bins": self.bins,
            "moments": {name: state[name] for name in _MOMENT_FIELDS},
            "whole": state["whole"],
            "few_values": state["few_values"],
            "histogram": {"exponent": state["bin_exponent"], **_columns(state["bins"])},
            "by_scale": by_scale,
            "ties": None if ties is None else _columns(ties, "values"),
        }

    def to_json(self) -> str:
        """Versioned JSON text that `from_json` restores exactly, in this and later releases."""
        return storage.dump(_FORMAT, 2, self._fields())

    @classmethod
    def from_json(cls, text: str | bytes) -> Sketch:
        """Restore a sketch from the text of `to_json`.

        Parameters
        ----------
        text : str or bytes
            From this release or an earlier one. Damaged text raises `ValueError`.

        Returns
        -------
        Sketch
            Equal to the one that was stored.
        """
        return storage.load(text, _FORMAT, {1: _read_version_1, 2: _read_version_2})

    _restore = from_json


_MOMENT_FIELDS = ("rows", "low", "high", "centre", "exponent", "sums")


def _columns(pairs: Floats, name: str = "edges") -> dict[str, list[float]]:
    return dict(zip((name, "counts"), pairs.T.tolist(), strict=True))


def _pairs(columns: dict[str, Any], name: str = "edges") -> Floats:
    if not ((np.diff(columns[name]) > 0).all() and min(columns["counts"], default=1) > 0):
        raise ValueError("its bins do not describe a sample")
    return np.column_stack([columns[name], columns["counts"]])


def _read_version_1(document: dict[str, Any]) -> Sketch:
    return _read_version_2({**document, "by_scale": None, "ties": None})


def _read_version_2(document: dict[str, Any]) -> Sketch:
    sketch = Sketch(document["max_k"], bins=document["bins"])
    moments, histogram = document["moments"], document["histogram"]
    by_scale, ties = document["by_scale"], document["ties"]
    if histogram["exponent"] == EXACT_EXPONENT:
        by_scale = {**histogram, "dropped_bits": 0}
    filled = bool(moments["rows"] and sketch.bins)
    if len(moments["sums"]) != sketch._plan.order + 1 or any(
        bool(bins["edges"]) != filled for bins in (histogram, by_scale or histogram)
    ):
        raise ValueError("its moments and bins do not describe a sample")
    summary = restore_summary(
        **{name: moments[name] for name in _MOMENT_FIELDS},
        whole=document["whole"],
        few_limit=sketch.max_k,
        few_values=document["few_values"],
        bin_capacity=sketch.bins,
        bin_exponent=histogram["exponent"],
        bins=_pairs(histogram),
        scale_exponent=EXACT_EXPONENT + (by_scale["dropped_bits"] if by_scale else 0),
        scale_bins=_pairs(by_scale) if by_scale else None,
        ties=_pairs(ties, "values") if ties else None,
    )
    return sketch._holding(summary)
