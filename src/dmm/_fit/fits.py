"""The result of many fits."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.doubts import Doubt, describe_bits, warn
from .._base.faults import describe_fault
from .._base.pickles import fields_of, stored
from .._family.base import describe_support
from .solve import Form

if TYPE_CHECKING:
    from .._base.types import Array, Floats
    from .._model.mixture import Mixture

# The arrays that a RowFitter fills.
COLUMNS = ("weights", "atoms", "sigmas", "sizes", "records", "failures")


class Fits:
    """The result of `fit_many`. ``result[i]`` is the `Mixture` of row or group number i.

    Attributes
    ----------
    weights, atoms : ndarray of shape (m, k)
        Unused slots have weight 0 and repeat the last atom. A failed row has weights 0 and
        atoms NaN.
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
        The label of each group, sorted or in the order of their categories.
    """

    def __init__(self, columns: dict[str, Array], form: Form, groups: Array | None) -> None:
        self.weights, self.atoms = columns["weights"], columns["atoms"]
        self.n_components = columns["sizes"]
        self.sigma: Floats | None = None
        if form.family is None:
            self.sigma = columns["sigmas"][:, 0] if form.equal_variance else columns["sigmas"]
        self.ok: Array = columns["failures"]["fault"] == 0
        self.doubtful: Array = columns["records"]["doubts"] != 0
        self.groups = groups
        self._columns, self._form = columns, form

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"columns": self._columns, "form": self._form._asdict(), "groups": self.groups}
        return stored("Fits", {"version": 1, **state})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Fits:
        fields = fields_of("Fits", state, 1)
        return cls(fields["columns"], Form(**fields["form"]), fields["groups"])

    def _reason(self, row: int) -> str:
        failure = self._columns["failures"][row]
        if not failure["fault"]:
            return "; ".join(describe_bits(self._columns["records"]["doubts"][row]).values())
        support = describe_support(self._form.family)
        return describe_fault(failure["fault"], failure["position"], failure["value"], support)

    def _name(self, row: int) -> str:
        return f"row {row}" if self.groups is None else f"group {self.groups[row]}"

    @cached_property
    def reasons(self) -> Array:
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

    def __getitem__(self, index: int) -> Mixture:
        row = range(len(self))[operator.index(index)]
        if not self.ok[row]:
            raise ValueError(f"{self._name(row)} has no fit: {self._reason(row)}")
        used = (row, slice(self.n_components[row]))
        arrays = (self.weights, self.atoms, self._columns["sigmas"])
        weights, atoms, sigmas = (array[used].copy() for array in arrays)
        return self._form.assemble(weights, atoms, sigmas, self._columns["records"][row].copy())

    def __iter__(self) -> Iterator[Mixture]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return (
            f"<{len(self)} fits of up to {self.weights.shape[1]} components: "
            f"{(~self.ok).sum()} failed, {self.doubtful.sum()} doubtful>"
        )
