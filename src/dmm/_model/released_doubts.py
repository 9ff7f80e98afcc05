"""The codes of the warnings that release 0.1 stored as text alone."""

from __future__ import annotations

from .._base.doubts import Doubt

_OPENINGS = {
    "the data is constant": Doubt.FEW_VALUES,
    "no mixture of k": Doubt.NO_SOLUTION,
    "rounding has lost": Doubt.LOST_PRECISION,
    "the means are over": Doubt.LOST_PRECISION,
    "some components are": Doubt.FAR_APART,
    "the projection could": Doubt.UNCERTIFIED,
    "a handful of": Doubt.DOMINATED,
    "the data varies": Doubt.SIGMA_TOO_LARGE,
    "in some direction": Doubt.SIGMA_TOO_LARGE,
    "the mean of": Doubt.OUTSIDE_INTERVAL,
    "the climb to": Doubt.NOT_CONVERGED,
    "EM did not": Doubt.NOT_CONVERGED,
    "the bins are": Doubt.COARSE_BINS,
    "a component collapsed": Doubt.COLLAPSED,
    "the estimated covariance": Doubt.COLLAPSED,
    "the fit is well short": Doubt.ROUGH,
    "some rows lie": Doubt.STRAYS,
    "a share of": Doubt.LEFT_OUT,
}


def codes_of(messages: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(
        doubt.value
        for message in messages
        for opening, doubt in _OPENINGS.items()
        if message.startswith(opening)
    )
