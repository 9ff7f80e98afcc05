"""The public face of a family, and the law behind it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

from .native import GAUSSIAN, Law


class Family(ABC):
    @abstractmethod
    def _law(self) -> Law: ...


def check_family(family: Any) -> Family | None:
    if family is not None and not isinstance(family, Family):
        raise TypeError(
            "family must be None or an instance from dmm.families, "
            f"such as dmm.families.Poisson(), not {family!r}"
        )
    return family


def law_of(family: Family | None) -> Law:
    return GAUSSIAN if family is None else family._law()


def describe_support(family: Family | None) -> str:
    if family is None:
        return ""
    law = family._law()
    if law.high < math.inf:
        return f"{family} (whole numbers from 0 to {law.high:.0f})"
    sign = "positive" if law.low > 0 else "non-negative"
    return f"{family} ({sign} {'whole numbers' if law.discrete else 'values'})"


def check_atoms(family: Family, low: float, high: float, name: str, *, zero_ok: bool) -> None:
    """Atoms from `low` to `high` must be in the domain, whose edge a scale may not touch."""
    law = family._law()
    law.check_atoms(low, high, name, family)
    if law.of_scales and low == 0 and not zero_ok:
        raise ValueError(f"{name} must be positive for {family}, but reaches {low}")
