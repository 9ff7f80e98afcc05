"""The public face of a family, and the law behind it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

from .native import GAUSSIAN, Law, MomentLaw


class Family(ABC):
    @abstractmethod
    def _law(self) -> Law: ...


def check_family(family: Any) -> Family | None:
    """None stands for the Gaussian."""
    if family is not None and not isinstance(family, Family):
        raise TypeError(
            "family must be None or an instance from dmm.families, "
            f"such as dmm.families.Poisson(), not {family!r}"
        )
    return None if law_of(family) is GAUSSIAN else family


def law_of(family: Family | None) -> Law:
    return GAUSSIAN if family is None else family._law()


def has_fitted_shape(family: Family | None) -> bool:
    """Whether atoms alone do not say what the components are."""
    return not isinstance(law_of(family), MomentLaw)


def describe_support(family: Family | None) -> str:
    if family is None:
        return ""
    law = family._law()
    if law.high < 1:
        return f"{family} (values strictly between 0 and 1)"
    if law.high < math.inf:
        return f"{family} (whole numbers from 0 to {law.high:.0f})"
    sign = "positive" if law.low > 0 else "non-negative"
    return f"{family} ({sign} {'whole numbers' if law.discrete else 'values'})"


def check_atoms(family: Family, low: float, high: float, name: str, *, zero_ok: bool) -> None:
    """Atoms from `low` to `high` must be in the domain, whose edge a scale may not touch."""
    law = family._law()
    if law.of_locations:
        return
    if law.high < math.inf and not 0 <= low <= high <= 1:
        raise ValueError(f"{name} must lie in [0, 1] for {family}, whose atoms are probabilities")
    if low < 0 or (law.of_scales and low == 0 and not zero_ok):
        raise ValueError(f"{name} must be positive for {family}, but reaches {low}")
