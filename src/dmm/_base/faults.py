"""The wording of the faults that compiled code reports as codes."""

from __future__ import annotations

from .native import Fault

_FAULTS = {
    Fault.NAN_VALUE: "data has NaN or a missing value{at}; pass nan_policy='omit' to skip these",
    Fault.INFINITE_VALUE: "data must be finite, but has the infinite value {value}{at}",
    Fault.BAD_WEIGHT: "sample_weight must be finite and non-negative, but has {value}{at}",
    Fault.OUTSIDE_SUPPORT: "data has {value}{at}, outside the support of {support}",
    Fault.NO_DATA: "data is empty: it has no values, or all are missing or have zero weight",
    Fault.EXTREME_WEIGHTS: "sample_weight must sum to between 1e-150 and 1e150; rescale it",
    Fault.OUT_OF_RANGE: (
        "the fit cannot be represented in float64: the data is too large or, "
        "for a family of scales, all zero or too near it; rescale the data"
    ),
    Fault.OUTSIDE_LIMITS: "data has a value outside the limits given as clipped or truncated",
    Fault.ALL_CLIPPED: (
        "every value is clipped or in an open interval, so the data cannot place a component"
    ),
    Fault.ONLY_MASSES: "every value lies on a fixed point mass, so none can place a component",
}


def _remedy_for(value: float, support: str) -> str:
    if "whole numbers" in support:
        return ". Remove such values, or use a family that suits them"
    if value == 0 or (value == 1 and "between 0 and 1" in support):
        return (
            f". If such values are exact, give them a point mass with fixed=[{value:g}], which "
            "counts in k. If others were rounded to it, give the step as resolution"
        )
    return ". Shift or rescale the data, remove such values, or use a family that suits them"


def describe_fault(fault: int, position: int, value: float, support: str = "") -> str:
    at = f" at position {position}" if position >= 0 else ""
    text = _FAULTS[Fault(fault)].format(at=at, value=value, support=support)
    if fault == Fault.OUTSIDE_SUPPORT:
        text += _remedy_for(value, support)
    return text
