"""The reasons to doubt a fit: their codes, their wording, and the warning."""

from __future__ import annotations

import enum
import sys
import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

from .native import DoubtBit
from .pickles import fields_of, stored


class Doubt(enum.Enum):
    """A reason for a `FitWarning`. The manual's page on warnings gives each cause and remedy.

    Examples
    --------
    >>> import dmm, warnings
    >>> with warnings.catch_warnings(action="ignore"):
    ...     dmm.fit([1, 1, 2, 2], 2).info.doubts
    frozenset({<Doubt.FEW_VALUES: 'few_values'>})
    """

    FEW_VALUES = "few_values"
    NO_SOLUTION = "no_solution"
    LOST_PRECISION = "lost_precision"
    FAR_APART = "far_apart"
    UNCERTIFIED = "uncertified"
    DOMINATED = "dominated"
    SIGMA_TOO_LARGE = "sigma_too_large"
    OUTSIDE_INTERVAL = "outside_interval"
    NOT_CONVERGED = "not_converged"
    COARSE_BINS = "coarse_bins"
    COLLAPSED = "collapsed"
    ROUGH = "rough"
    STRAYS = "strays"
    PILED_UP = "piled_up"
    SPIKE = "spike"
    ORDER_BY_DEFAULT = "order_by_default"
    UNSEEN = "unseen"
    COARSE_STEP = "coarse_step"
    POOR_FIT = "poor_fit"
    LEFT_OUT = "left_out"
    SINGULAR_COVARIANCE = "singular_covariance"
    SCALED_WEIGHTS = "scaled_weights"
    UNSTABLE = "unstable"
    FEW_RESAMPLES = "few_resamples"
    ORDER_AT_LIMIT = "order_at_limit"
    DOUBTFUL_ROWS = "doubtful_rows"
    MISALIGNED_LABELS = "misaligned_labels"
    TUPLE_STREAM = "tuple_stream"
    DISCRETE_PRIOR = "discrete_prior"
    NO_NULL = "no_null"
    OFF_CENTRE = "off_centre"
    UNEXPLAINED_ROWS = "unexplained_rows"
    MOSTLY_OMITTED = "mostly_omitted"
    UNPAIRED_COLUMNS = "unpaired_columns"

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return stored("Doubt", {"version": 1, "value": self.value})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Doubt:
        return cls(fields_of("Doubt", state, 1)["value"])


# The message for each doubt that a fit deserves.
Notes: TypeAlias = Mapping[Doubt, str]


class FitWarning(UserWarning):
    """The fit is usable but doubtful. The message names the cause and the remedy.

    Attributes
    ----------
    doubt : Doubt or None
        The cause as a code. It is None only for a warning that dmm did not make.
    """

    doubt: Doubt | None = None

    def __reduce__(self) -> Any:
        if type(self) is not FitWarning:
            return super().__reduce__()
        return stored("FitWarning", {"version": 1, "args": self.args, "attributes": vars(self)})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> FitWarning:
        fields = fields_of("FitWarning", state, 1)
        warning = cls(*fields["args"])
        vars(warning).update(fields["attributes"])
        return warning


_MESSAGES = {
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
        "they are outliers, remove them or use outliers=True. If they are real, the fit is valid "
        "only with refine=True and a k that counts them"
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
        "the ascent to maximum likelihood did not converge, which happens when components are "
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
    Doubt.ROUGH: (
        "the moment fit is far less likely than the best fit, as happens when the data is not a "
        "mixture of this kind. Use refine=True"
    ),
    Doubt.STRAYS: (
        "some far values seem to be outliers of no component, and they distort the fit. "
        "Use outliers=True, or remove them. If that was set, it took half or more of the data, or "
        "a large share that is not evenly spread: use a larger k, or a family with a fitted shape"
    ),
    Doubt.PILED_UP: (
        "more values are tied at the smallest or largest value than the fit can explain. If values "
        "beyond a limit were recorded as that limit, give it in clipped=(low, high). If the pile "
        "is a population of its own, remove it or, for Gaussians, let "
        "equal_variance=False fit it as a point mass"
    ),
    Doubt.SPIKE: (
        "one value is repeated far more often than its neighbours, which no component of the fit "
        "explains. For Gaussians, equal_variance=False fits it as a point mass, given a k that "
        "counts it. If it comes from rounding, give the resolution. If it is a code for a "
        "missing value, remove it"
    ),
    Doubt.ORDER_BY_DEFAULT: (
        "other orders scored better by collapsing onto tied or isolated values, so this one won "
        "without a contest. If the values are rounded, give the step as resolution; otherwise use "
        "equal_variance=True, or more data. Counts and ratings are seldom Gaussian: try a family"
    ),
    Doubt.UNSEEN: (
        "a component lies almost wholly beyond a limit, so its place and weight are guessed from "
        "its tail. Use a smaller k, or bound the atoms with interval"
    ),
    Doubt.COARSE_STEP: (
        "the values are rounded or grouped too coarsely to show the width of every component, so "
        "other mixtures fit them as well. Use a smaller k, a known sigma, or finer data"
    ),
    Doubt.POOR_FIT: (
        "the mixture does not describe the data: their distribution functions differ by over 0.05 "
        "(see info.misfit). Use a larger k, or components of another shape: {}. "
        'dmm.select(..., family="auto") compares them'
    ),
}

# The families that suit the values, by the first bit that is set.
_SUITED = {
    DoubtBit.OF_COUNTS: "NegativeBinomial(), with fixed=[0] if there are many zeros",
    DoubtBit.OF_PROPORTIONS: "Beta() or SkewNormal()",
    DoubtBit.OF_POSITIVES: "LogNormal(), Gamma(), Weibull() or SkewNormal()",
    DoubtBit.POOR_FIT: "SkewNormal(), StudentT() or Gaussians with equal_variance=False",
}


_BITS = {doubt: DoubtBit[doubt.name].value for doubt in _MESSAGES}


def describe(*doubts: Doubt) -> Notes:
    return {doubt: _MESSAGES[doubt] for doubt in doubts}


def describe_bits(bits: int) -> Notes:
    """The doubts that compiled code has set."""
    notes = {doubt: _MESSAGES[doubt] for doubt, bit in _BITS.items() if bits & bit} if bits else {}
    if bits & DoubtBit.POOR_FIT:
        suited = next(names for bit, names in _SUITED.items() if bits & bit)
        notes[Doubt.POOR_FIT] = notes[Doubt.POOR_FIT].format(suited)
    return notes


def warn(notes: Notes) -> None:
    """Warn on behalf of the nearest caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "dmm":
        frame, level = frame.f_back, level + 1
    for doubt, message in notes.items():
        warning = FitWarning(message)
        warning.doubt = doubt
        warnings.warn(warning, stacklevel=level)
