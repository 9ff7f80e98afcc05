"""The result of many fits."""

from __future__ import annotations

import operator
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any, SupportsIndex

import numpy as np

from .._base.doubts import Doubt, describe_bits, warn
from .._base.faults import describe_fault
from .._base.native import Fault
from .._base.pickles import fields_of, stored
from .._base.types import Array, DataFrame, Floats
from .._family.base import describe_support, has_fitted_shape, law_of
from .._family.parameters import parameters_of
from .._model.mixture import Mixture
from .native import RECORD
from .solve import Form

_RECORDED = ("n", "log_likelihood", "resolution", "outliers")


def as_records(stored: Array) -> Array:
    """Today's records from those of any release, which had fewer fields."""
    records = np.zeros(len(stored), RECORD)
    records["misfit"] = np.nan
    for name in stored.dtype.names or ():
        records[name.replace("stray", "outlier")] = stored[name]
    return records


def _as_time(key: Any, dtype: np.dtype[Any]) -> Any:
    """`key` as a time or duration of `dtype`, or None if that cannot hold it exactly.

    Before NumPy 2.2, equal times in different units have different hashes.
    """
    try:
        # A missing time has no unit, which NumPy deprecates.
        if key is None or key != key:
            return None
        # NumPy would read pandas' scalars as the standard library's, without their nanoseconds.
        time = dtype.type(key.to_numpy() if hasattr(key, "to_numpy") else key)
        converted = time.astype(dtype)
        return converted if converted.astype(time.dtype) == time else None
    except (OverflowError, TypeError, ValueError):
        return None


class Fits:
    """The result of `fit_many` and `select_many`. It holds one fit for each row, column or group.

    ``result[i]`` is the `Mixture` of fit number i, and ``result["name"]`` that of a named column
    or group. An integer is always a position, even where the labels are integers.
    ``key in result`` says whether there is such a name or position.

    Attributes
    ----------
    weights, atoms : ndarray of shape (m, k)
        Unused slots have weight 0 and repeat the last atom. A failed row has weights 0 and
        atoms NaN.
    parameters : dict of ndarray of shape (m, k)
        As in `Mixture`.
    sigma : ndarray or None
        Of shape (m,), or (m, k) with unequal variances. None for other families.
    n_components : ndarray of shape (m,)
        The slots in use.
    ok : ndarray of shape (m,)
        False where a row could not be fitted.
    doubtful : ndarray of shape (m,)
        True where `fit` would have warned.
    reasons : ndarray of shape (m,)
        Why each row failed or is doubtful; an empty string for the others.
    groups : ndarray or None
        The label of each group, sorted or in the order of their categories; or the name of each
        column or row of a data frame. None for a plain matrix.
    k : ndarray of shape (m,), or None
        The order that `select_many` chose; 0 for a failed row. None from `fit_many`.
    bic, scores : ndarray of shape (m, max_k), or None
        As in `Selection`, with order k in column k - 1. They are infinite for an order below the
        number of fixed atoms, and NaN for a failed row. None from `fit_many`.
    """

    def __init__(
        self, columns: dict[str, Array], form: Form, groups: Array | None, unit: str | None = None
    ) -> None:
        self.weights, self.atoms = columns["weights"], columns["atoms"]
        self.n_components = columns["sizes"]
        self.sigma: Floats | None = None
        if form.family is None:
            self.sigma = columns["sigmas"][:, 0] if form.equal_variance else columns["sigmas"]
        self.ok: Array = columns["failures"]["fault"] == 0
        self.doubtful: Array = columns["records"]["doubts"] != 0
        self.groups = groups
        self.k, self.bic, self.scores = (columns.get(name) for name in ("orders", "bic", "scores"))
        self._columns, self._form = columns, form
        # What one fit is of: "row", "column" or "group".
        self._unit = unit or ("row" if groups is None else "group")

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"columns": self._columns, "form": self._form._asdict(), "groups": self.groups}
        return stored("Fits", {"version": 3, "unit": self._unit, **state})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Fits:
        fields = fields_of("Fits", state, 3)
        columns = fields["columns"] | {"records": as_records(fields["columns"]["records"])}
        return cls(columns, Form(**fields["form"]), fields["groups"], fields.get("unit"))

    @property
    def _shapes(self) -> Floats:
        return self._columns.get("shapes", np.broadcast_to(0.0, self.atoms.shape))

    @cached_property
    def parameters(self) -> dict[str, Array]:
        """As `Mixture.parameters`, in arrays of shape (m, k). A failed row has NaN."""
        law = law_of(self._form.family)
        theta = np.stack(
            [self.atoms * law.mean_per_atom, self._columns["sigmas"], self._shapes], -1
        )
        found = parameters_of(law, theta)
        return {name: np.where(self.ok[:, None], v, np.nan) for name, v in found.items()}

    def _reason(self, row: int) -> str:
        failure = self._columns["failures"][row]
        if not failure["fault"]:
            return "; ".join(describe_bits(self._columns["records"]["doubts"][row]).values())
        if failure["fault"] == Fault.OUTSIDE_LIMITS:
            return f"{describe_fault(Fault.OUTSIDE_LIMITS, -1, 0)}: {failure['value']}"
        support = describe_support(self._form.family)
        return describe_fault(failure["fault"], failure["position"], failure["value"], support)

    def _name(self, row: int) -> str:
        return f"{self._unit} {row if self.groups is None else self.groups[row]}"

    @cached_property
    def reasons(self) -> Array:
        """Why each row failed or is doubtful; an empty string for the others."""
        reasons = np.full(len(self), "", dtype=object)
        for row in np.flatnonzero(~self.ok | self.doubtful).tolist():
            reasons[row] = self._reason(row)
        return reasons

    def _warn(self) -> None:
        notes = []
        for flags, state in (
            (~self.ok, "failed (see .ok)"),
            (self.doubtful, "are doubtful (see .doubtful)"),
        ):
            if flags.any():
                first = int(flags.argmax())
                notes.append(
                    f"{flags.sum()} of {len(self)} fits {state}, "
                    f"first {self._name(first)}: {self._reason(first)}."
                )
        if notes:
            warn({Doubt.DOUBTFUL_ROWS: " ".join([*notes, "The result's .reasons explains each."])})

    def __len__(self) -> int:
        return len(self.ok)

    @cached_property
    def _rows_by_label(self) -> dict[Any, list[int]]:
        rows: dict[Any, list[int]] = {}
        for row, label in enumerate(() if self.groups is None else self.groups):
            rows.setdefault(label, []).append(row)
        return rows

    def _rows_named(self, key: Any) -> list[int]:
        if self.groups is not None and self.groups.dtype.kind in "mM":
            key = _as_time(key, self.groups.dtype)
        return self._rows_by_label.get(key, [])

    def __contains__(self, key: object) -> bool:
        if isinstance(key, Mixture):
            return any(self[row] == key for row in np.flatnonzero(self.ok))
        if isinstance(key, SupportsIndex):
            return -len(self) <= operator.index(key) < len(self)
        return isinstance(key, Hashable) and bool(self._rows_named(key))

    def _row(self, key: Any) -> int:
        if self.groups is None or hasattr(key, "__index__") or isinstance(key, slice):
            return range(len(self))[operator.index(key)]
        rows = self._rows_named(key)
        if len(rows) != 1:
            found = f"{len(rows)} {self._unit}s are" if rows else f"no {self._unit} is"
            raise KeyError(f"{found} named {key!r}; see .groups, or index by position")
        return rows[0]

    def __getitem__(self, index: Hashable) -> Mixture:
        row = self._row(index)
        if not self.ok[row]:
            raise ValueError(f"{self._name(row)} has no fit: {self._reason(row)}")
        used = (row, slice(self.n_components[row]))
        arrays = (self.weights, self.atoms, self._columns["sigmas"], self._shapes)
        weights, atoms, scales, shapes = (array[used].copy() for array in arrays)
        record = self._columns["records"][row].copy()
        return self._form.assemble(weights, atoms, scales, shapes, record)

    def __iter__(self) -> Iterator[Mixture]:
        return (self[row] for row in range(len(self)))

    def _choices(self) -> dict[str, Array]:
        if self.k is None or self.bic is None:
            return {}
        return {"k": self.k, "bic": self.bic[np.arange(len(self)), self.k - 1]}

    def to_frame(self) -> DataFrame:
        """A tidy pandas table, with a line for each component of each fit.

        Returns
        -------
        pandas.DataFrame
            The first column is called ``row``, ``column`` or ``group``, and holds the label of the
            fit, or else its position. Then come ``component`` (from 0), ``weight``, ``atom`` and,
            for Gaussians, ``sigma``; or for fitted shapes the `parameters`, with ``size`` for a
            negative binomial's ``n``. The rest describe the whole fit: ``n_components``, ``n``,
            ``log_likelihood`` (NaN unless refined), ``resolution``, ``outliers``, from
            `select_many` the chosen ``k`` and its ``bic``, and last ``ok``, ``doubtful`` and
            ``reason``. A failed fit has one line, of NaN and its reason.

        Examples
        --------
        >>> import dmm
        >>> x = dmm.Mixture([0.25, 0.75], [1, 6], sigma=1).sample(20_000, rng=0)
        >>> table = dmm.fit_many(x, 2, groups=["a", "b"] * 10_000).to_frame()
        >>> table[["group", "component", "atom"]].round()
          group  component  atom
        0     a          0   1.0
        1     a          1   6.0
        2     b          0   1.0
        3     b          1   6.0
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error
        slots = np.arange(self.weights.shape[1])
        rows, components = np.nonzero(slots < np.maximum(self.n_components, 1)[:, None])
        numbers = {"weight": self.weights, "atom": self.atoms}
        if self.sigma is not None:
            numbers["sigma"] = self._columns["sigmas"]
        elif has_fitted_shape(self._form.family):
            # The size of a negative binomial is SciPy's n, and that column is the sample size.
            numbers |= {"size" if name == "n" else name: v for name, v in self.parameters.items()}
        ok, records = self.ok[rows], self._columns["records"]
        return pd.DataFrame(
            {
                self._unit: rows if self.groups is None else self.groups[rows],
                "component": components,
                **{name: np.where(ok, a[rows, components], np.nan) for name, a in numbers.items()},
                "n_components": self.n_components[rows],
                **{name: np.where(ok, records[name][rows], np.nan) for name in _RECORDED},
                **{name: values[rows] for name, values in self._choices().items()},
                "ok": ok,
                "doubtful": self.doubtful[rows],
                "reason": self.reasons[rows],
            }
        )

    def __repr__(self) -> str:
        return (
            f"<{len(self)} fits of up to {self.weights.shape[1]} components: "
            f"{(~self.ok).sum()} failed, {self.doubtful.sum()} doubtful>"
        )
