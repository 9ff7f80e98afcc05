"""The likelihood-ratio test of one order against the next."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.doubts import Doubt, Notes, warn
from .._base.native import K_LIMIT
from .._base.types import ArrayLike, Ends, Floats, NanPolicy, Seed
from .._base.underflow import allow_underflow
from .._family.base import Family
from .._fit.options import Options
from .._fit.solve import solve_each
from .._fit.source import summarise, workers_to_read
from .._model.mixture import Mixture
from .._summary.native import Summary
from .._summary.reduce import Reducer
from .replicates import Replicator
from .resample import check_size
from .simulate import Simulator
from .uncertainty import OrderTestResult

# Statistics closer than this differ only by where their climbs stopped.
_TIED = 1e-4


@allow_underflow
def order_test(
    data: Any,
    k: int,
    *,
    n_resamples: int = 999,
    rng: Seed = None,
    sigma: float | None = None,
    family: Family | None = None,
    interval: tuple[float, float] | None = None,
    refine: bool | None = None,
    equal_variance: bool | None = None,
    resolution: float | None = None,
    clipped: Ends | None = None,
    truncated: Ends | None = None,
    outliers: bool = False,
    fixed: ArrayLike = (),
    sample_weight: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: bool = False,
) -> OrderTestResult:
    """Test whether `k` components suffice, against ``k + 1``.

    The likelihood ratio has no chi-squared limit here, so it is compared with that of samples
    simulated from the fit of order `k`. They are rounded, clipped and truncated as the data was.

    Parameters
    ----------
    data : array_like, Sketch, Intervals, iterator of array_like, or Dask array or series
        Independent samples, as for `fit`. Intervals must not overlap.
    k : int
        The number of components under the null hypothesis, from 1 to 15.
    n_resamples : int
        How many samples to simulate.
    rng : int or numpy.random.Generator, optional
        A seed or a generator. By default, fresh entropy.
    sigma, family, interval, equal_variance : optional
        The kind of mixture, as for `fit`.
    refine : bool, optional
        It cannot be False, since orders are compared by their likelihoods.
    resolution, clipped, truncated, outliers, fixed : optional
        How the data was recorded, and what is known, as for `fit`.
    sample_weight, nan_policy : optional
        How the data is read, as for `fit`. The sum of the weights is the size of each sample.
    workers : int
        Threads, or -1 for all. The result does not depend on it.
    progress : bool
        Show a bar. Needs the ``progress`` extra.

    Returns
    -------
    OrderTestResult
        With `statistic` and `pvalue`. A small p-value says that `k` components of this kind do not
        suffice, which a skewed or heavy-tailed population also causes.

    Raises
    ------
    ValueError
        If the data, or every simulated sample, cannot be fitted with both orders.

    Warns
    -----
    FitWarning
        If both fits are doubtful for the same reason, or either collapsed.

    See Also
    --------
    select : Choose among many orders.
    bootstrap : Standard errors for a given order.

    References
    ----------
    G. J. McLachlan (1987), "On bootstrapping the likelihood ratio test statistic for the number
    of components in a normal mixture", Applied Statistics 36(3), 318-324.

    Examples
    --------
    >>> import dmm
    >>> x = dmm.Mixture([0.4, 0.6], [0, 3], sigma=1).sample(300, rng=1)
    >>> dmm.order_test(x, 1, n_resamples=199, rng=0).pvalue
    0.005
    >>> dmm.order_test(x, 2, n_resamples=199, rng=0).pvalue > 0.05
    True
    """
    k = checks.integer(k, "k", 1, K_LIMIT - 1)
    replicator = Replicator(n_resamples, rng, workers, progress)
    options = Options.of_comparison(k + 1, locals(), data)
    if options.least_k > k:
        raise ValueError(f"fixed atoms count in k, but there are {options.least_k} and k={k}")
    reducer = Reducer(options.plan(nan_policy), family, workers_to_read(data, replicator.workers))
    summary = summarise(data, sample_weight, reducer, options)
    null, alternative, statistic = compare_orders(summary, options)
    if math.isnan(statistic):
        raise ValueError(
            f"the data has too few distinct values to compare {k} components with {k + 1}"
        )
    notes, simulator = check_size(summary), Simulator(null, summary, options)

    def trial(generator: np.random.Generator) -> float:
        try:
            return compare_orders(*simulator.draw(generator))[2]
        except ValueError:
            return math.nan

    gains = np.array(replicator.repeat(trial, "order_test"))
    # The data had both fits, so it is compared with the samples that have them too.
    gains = gains[~np.isnan(gains)]
    if not len(gains):
        raise ValueError(
            f"none of the {replicator.count} simulated samples could be fitted with both {k} and "
            f"{k + 1} components, so there is no p-value. Use a smaller k, or more data"
        )
    warn({**notes, **_shared_doubts(null, alternative), **_doubt_count(gains, replicator.count)})
    pvalue = (1 + np.count_nonzero(gains >= statistic - _TIED)) / (1 + len(gains))
    return OrderTestResult(statistic, float(pvalue), gains, null, alternative)


def compare_orders(summary: Summary, options: Options) -> tuple[Mixture, Mixture, float]:
    """The fits of the two highest orders, and the statistic, or NaN if one has no likelihood."""
    orders = solve_each(summary, options)
    (null, _, score), (alternative, _, next_score) = orders[options.k - 1], orders[options.k]
    before, after = (f.info.log_likelihood if f.info else None for f in (null, alternative))
    if before is None or after is None:
        return null, alternative, math.nan
    gain = 2 * (after - before)
    if _point_masses(null) != _point_masses(alternative) and math.isfinite(score - next_score):
        # A probability cannot be compared with a density, which the scores allow for.
        gain = score - next_score
    return null, alternative, max(gain, 0.0)


def _point_masses(fit: Mixture) -> set[float]:
    return set(fit.atoms[fit._components.is_spike].tolist())


def _shared_doubts(null: Mixture, alternative: Mixture) -> Notes:
    """One of the orders is wrong, so a doubt that only one has says little."""
    first, second = (fit.info._notes if fit.info else {} for fit in (null, alternative))
    return {
        doubt: message
        for doubt, message in {**first, **second}.items()
        if doubt is Doubt.COLLAPSED or (doubt in first and doubt in second)
    }


def _doubt_count(gains: Floats, asked: int) -> Notes:
    message = (
        f"only {len(gains)} of the {asked} simulated samples could be fitted with both orders, so "
        "the p-value is rough. Use a smaller k, or more data"
    )
    return {Doubt.FEW_RESAMPLES: message} if len(gains) < 0.95 * asked else {}
