"""What the solver needs to know of a component family."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from .._core import Kind


class Support(NamedTuple):
    """The values a sample may take."""

    low: float = -math.inf
    high: float = math.inf
    whole: bool = False


class Family(ABC):
    @abstractmethod
    def _law(self) -> tuple[int, float, float]:
        """The kind, the coefficient of mean**2 in the variance, and the mean of an atom at 1."""

    @abstractmethod
    def _support(self) -> Support: ...


def check_family(family: Any) -> Family | None:
    if family is not None and not isinstance(family, Family):
        raise TypeError(
            "family must be None or an instance from dmm.families, "
            f"such as dmm.families.Poisson(), not {family!r}"
        )
    return family


def describe_support(family: Family | None) -> str:
    if family is None:
        return ""
    low, high, whole = family._support()
    if high < math.inf:
        return f"{family} (whole numbers from 0 to {high:.0f})"
    sign = "positive" if low > 0 else "non-negative"
    return f"{family} ({sign} {'whole numbers' if whole else 'values'})"


def check_atoms(family: Family, low: float, high: float, name: str, *, zero_ok: bool) -> None:
    """Atoms from `low` to `high` must be in the domain. Counts may always have a mean of 0."""
    kind, curvature, _ = family._law()
    if curvature < 0 and not 0 <= low <= high <= 1:
        raise ValueError(f"{name} must lie in [0, 1] for {family}, whose atoms are probabilities")
    if low < 0 or (low == 0 and kind != Kind.COUNT and not zero_ok):
        raise ValueError(f"{name} must be positive for {family}, but reaches {low}")
