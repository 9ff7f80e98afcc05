"""Whether the intervals of a bootstrap can be trusted.

Resamples come from the data, so they cannot show that a sample of overlapping components only
happens to look well separated. That is judged by the likelihood as well. The thresholds are from
the simulations in bench/uncertainty.py.
"""

from __future__ import annotations

import numpy as np

from .._base.doubts import Doubt, Notes
from .._base.types import Floats
from .._fit.options import Options, changed
from .._model.mixture import Mixture
from .._summary.native import Summary
from .matching import FIRST_NAMED, Matcher
from .resample import count_components
from .significance import compare_orders

# The share of resamples in which components may swap or vanish without a warning.
_TOLERATED = 0.1
# Twice the log-likelihood that the last component must gain. Coverage fails where about 10 or
# less is expected, and such samples seldom reach this. 800 values 3 sigma apart give 100.
_LEAST_GAIN = 20.0
# The most that the distance between two components may vary over the resamples, for its size.
_MOST_VARIATION = 0.25
# Distances that vary less come with a gain far above the least, which then need not be computed.
_CLEAR_VARIATION = 0.01
# By chance alone, a median lies beyond all of this many resamples in 1 of 260,000 cases.
_ENOUGH_TO_SURROUND = 19


def doubt_intervals(
    fit: Mixture, k: int, tables: Floats, unstable: float, summary: Summary, options: Options
) -> Notes:
    """`tables` are the matched parameters, with a last axis over the resamples."""
    causes = []
    if count_components(fit, options) < k:
        causes.append(f"only {len(fit.atoms)} of the {k} components were found, and resampled")
    if unstable > _TOLERATED:
        causes.append(f"components swapped or vanished in {unstable:.0%} of the resamples")
    if not causes and (cause := _hidden_cause(fit, tables, summary, options)):
        causes.append(cause)
    remedies = "a smaller k, which dmm.select can choose, " + "refine=True, " * (not options.refine)
    message = (
        f"{', and '.join(causes)}, so the intervals may well miss the truth. Components that "
        f"overlap or hold few values are poorly determined. Use {remedies}or more data"
    )
    return {Doubt.UNSTABLE: message} if causes else {}


def _hidden_cause(fit: Mixture, tables: Floats, summary: Summary, options: Options) -> str:
    """A reason for doubt although the components kept their places, or an empty string."""
    matcher = Matcher(fit)
    k, variation = count_components(fit, options), matcher.variation_of_distances(tables)
    weak = "the components are too weakly separated"
    if variation > _MOST_VARIATION:
        return f"{weak} (the distance between two has a standard error of {variation:.0%})"
    if variation >= _CLEAR_VARIATION and k > options.least_k:
        _, likeliest, gain = compare_orders(summary, _by_likelihood(options, k))
        if gain < _LEAST_GAIN:
            return f"{weak} (a mixture of {k - 1} is only {gain / 2:.1f} lower in log-likelihood)"
        # High moments rest on a few extreme values. Where a sample lacks them, so do resamples.
        if not options.refine and _lies_outside(matcher.match(likeliest)[0], tables):
            return "nearly all resamples of the moment fit lie to one side of the likeliest fit"
    # A shape may rest on its limit, so that resamples can only lie to one side.
    if _lies_outside(matcher.original[:FIRST_NAMED], tables[:FIRST_NAMED]):
        return "nearly all resamples lie to one side of an estimate"
    return ""


def _by_likelihood(options: Options, k: int) -> Options:
    return changed(
        options,
        k=k,
        refine=True,
        batches=1,
        outliers=options.outliers or options.batches > 1,
        force_sdp=False,
        optimal_weighting=True,
        weight_root=None,
    )


def _lies_outside(estimates: Floats, tables: Floats) -> bool:
    """Whether an estimate is outside the middle 95% of its resamples, by more than rounding."""
    low, high = np.quantile(tables, [0.025, 0.975], axis=-1, method="weibull")
    slack = 1e-3 * (high - low) + 1e-9 * np.abs(estimates)
    outside = (estimates < low - slack) | (high + slack < estimates)
    return tables.shape[-1] >= _ENOUGH_TO_SURROUND and bool(outside.any())


def doubt_count(count: int, level: float) -> Notes:
    needed = int(np.ceil(2 / (1 - level) - 1 - 1e-6))
    message = (
        f"{count} resamples are too few to reach the ends of a {100 * level:.6g}% interval, so it "
        f"is too short. Use n_resamples={needed} or more"
    )
    return {Doubt.FEW_RESAMPLES: message} if count < needed else {}
