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


def describe_fault(fault: int, position: int, value: float, support: str = "") -> str:
    at = f" at position {position}" if position >= 0 else ""
    text = _FAULTS[Fault(fault)].format(at=at, value=value, support=support)
    if fault == Fault.OUTSIDE_SUPPORT and value == 0:
        text += ". If small values were rounded to 0, give the step as resolution"
    return text
