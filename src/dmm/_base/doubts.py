"""The wording of the faults and doubts that the compiled core reports as codes."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable

from .._core import Doubt, Fault


class FitWarning(UserWarning):
    """The fit is usable but doubtful. The message names the cause and the remedy."""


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
}

_DOUBTS = {
    Doubt.FEW_VALUES: (
        "the data is constant or has at most k distinct values, so it says nothing of the "
        "components' width: the mixture may be smaller than asked, and an unknown sigma is zero. "
        "Use a smaller k or more data"
    ),
    Doubt.NO_SOLUTION: (
        "no mixture of k distinct components has the data's moments, so a smaller one was "
        "fitted. Use a smaller k, or refine=True"
    ),
    Doubt.LOST_PRECISION: (
        "rounding has lost the precision that k components need, so the fit may be smaller than "
        "asked, or wrong. If the means are far apart for their sigma, use dmm.fit_unbounded or "
        "refine=True; otherwise use a smaller k, or subtract any large offset before the data "
        "is rounded to floats"
    ),
    Doubt.FAR_APART: (
        "some components are so far apart, for their width, that the noise of one swamps the "
        "moments of the others, so the fit may be well off. Use refine=True, a smaller k if it "
        "may be too large or, for Gaussians, dmm.fit_unbounded"
    ),
    Doubt.UNCERTIFIED: (
        "the projection could not be shown optimal, so the mixture is valid but may not be the "
        "nearest. Use a smaller k, a narrower interval, or the default weighting"
    ),
    Doubt.DOMINATED: (
        "a handful of extreme values, far from every sizeable component, dominate the fit. If "
        "they are outliers, remove them or set batches above twice their number or weight, such as "
        "batches=31. If they are real, the fit is sound only with refine=True and a k that counts "
        "them"
    ),
    Doubt.SIGMA_TOO_LARGE: (
        "the data varies less than a single component of the given sigma would. Check that "
        "sigma is a standard deviation in the units of the data, or leave it out"
    ),
    Doubt.OUTSIDE_INTERVAL: (
        "the mean of the data lies outside interval, so no mixture on it can fit. "
        "Widen interval, or leave it out"
    ),
    Doubt.NOT_CONVERGED: (
        "the climb to maximum likelihood did not converge, which happens when components are "
        "redundant. Use a smaller k; dmm.select compares orders"
    ),
    Doubt.COARSE_BINS: (
        "the bins are too coarse for the narrowest component, so the refined fit is inexact. "
        "Fit a dmm.Sketch with more bins"
    ),
    Doubt.COLLAPSED: (
        "a component collapsed onto tied or isolated values, where the likelihood is unbounded, "
        "so its width was held at a floor. Use a smaller k or, for Gaussians, equal_variance=True"
    ),
}


def describe_fault(fault: int, position: int, value: float, support: str = "") -> str:
    at = f" at position {position}" if position >= 0 else ""
    return _FAULTS[Fault(fault)].format(at=at, value=value, support=support)


def describe_doubts(doubts: int) -> tuple[str, ...]:
    return tuple(message for doubt, message in _DOUBTS.items() if doubts & doubt)


def warn(messages: Iterable[str]) -> None:
    """Warn on behalf of the nearest caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "dmm":
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=level)
