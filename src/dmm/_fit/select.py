"""Choosing the number of components, and their family, by the Bayesian information criterion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._base.checks import check_k
from .._base.doubts import Doubt, Notes, warn
from .._base.native import K_LIMIT
from .._base.threads import count_workers
from .._base.types import Ends, NanPolicy
from .._family.base import Family
from .._summary.native import Summary
from .._summary.reduce import Reducer
from .candidates import Candidates, is_several
from .compare import compare_families, fit_orders
from .options import Options
from .selection import Selection
from .source import finer_summaries, is_coarse, summarise, workers_to_read

# A difference of scores that is very strong evidence (Kass and Raftery 1995).
_DECISIVE = 10


def rank_orders(summary: Summary, options: Options) -> Selection:
    return Selection._of(fit_orders(summary, options))


def _rank_families(summary: Summary, candidates: Candidates, workers: int) -> Selection:
    suited = candidates.suited_to(summary)
    return Selection._of(compare_families(summary, suited, workers, prune=candidates.automatic))


def _doubt_weights(summary: Summary) -> Notes:
    message = (
        f"BIC takes the sum of sample_weight, {summary.weight:g}, as the sample size, but there "
        f"are {summary.rows} values. Scale the weights to frequencies"
    )
    return {Doubt.SCALED_WEIGHTS: message} if summary.weight < summary.rows / 2 else {}


def _doubt_limit(selection: Selection, max_k: int, family: Any) -> Notes:
    """With a `max_k` of 2 the question is only whether there is a second component."""
    gain = selection.scores.get(max_k - 1, -math.inf) - selection.scores[selection.k]
    if not (selection.k == max_k > 2 and gain > _DECISIVE):
        return {}
    remedies = ["a larger max_k"] * (max_k < K_LIMIT) + ['family="auto"'] * (family != "auto")
    message = (
        f"the best order is max_k={max_k}, and its last component gained {gain:.0f} in score, so "
        "more may gain too. In a large sample, components also make up for a shape that the family "
        "lacks. "
        + (f"For a closer density, use {' or '.join(remedies)}. " if remedies else "")
        + "To count groups, use dmm.populations"
    )
    return {Doubt.ORDER_AT_LIMIT: message}


def select(
    data: Any,
    max_k: int,
    *,
    sigma: float | None = None,
    family: Family | Sequence[Family | None] | Literal["auto"] | None = None,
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
) -> Selection:
    """Choose the number of components, and if asked their family, from one pass over the data.

    Every order is refined to maximum likelihood, and ranked by BIC with a correction for small
    samples. This finds a density. The components of a large real sample need not be its groups.

    Parameters
    ----------
    data : array_like, Sketch, Intervals, iterator of array_like, or Dask array or series
        As for `fit`.
    max_k : int
        The highest order to try, from 1 to 16. The lowest is 1, or the number of `fixed` atoms.
    family : instance from `dmm.families`, list of them, or "auto", optional
        The kind of component, as for `fit`, or several to choose among, all on the same cells.
        ``"auto"`` takes all that suit the values, and spares the higher orders of those that are
        far behind. Among several, each component has its own spread by default, and a family gets
        point masses for values on the edges of its support. These count in the order.
    sigma, interval, equal_variance : optional
        The kind of mixture, as for `fit`.
    refine : bool, optional
        It cannot be False, since orders are compared by their likelihoods.
    resolution, clipped, truncated, outliers, fixed : optional
        How the data was recorded, and what is known, as for `fit`.
    sample_weight, nan_policy, workers : optional
        How the data is read, as for `fit`. The workers also fit several families side by side.

    Returns
    -------
    Selection
        The fit and the score of each order, and a table of every model tried.

    Warns
    -----
    FitWarning
        If the best fit is doubtful; each other keeps its doubts in ``info.warnings``. And if the
        best order is a `max_k` above 2 whose last component gained over 10 in score.

    See Also
    --------
    select_many : The same for every row or group.
    order_test : A significance test of one order against the next.

    References
    ----------
    G. Schwarz (1978), "Estimating the dimension of a model", Annals of Statistics 6(2), 461-464.

    Examples
    --------
    >>> import dmm
    >>> x = dmm.Mixture([0.2, 0.5, 0.3], [0, 3, 6], sigma=1).sample(10_000, rng=0)
    >>> dmm.select(x, 6).k
    3
    >>> lognormal = dmm.families.LogNormal()
    >>> truth = dmm.Mixture.from_parameters([0.7, 0.3], lognormal, s=0.5, scale=[1, 8])
    >>> selection = dmm.select(truth.sample(10_000, rng=0), 4, family="auto")
    >>> selection.k, selection.best.family
    (2, LogNormal())
    """
    max_k = check_k(max_k, "max_k")
    workers = count_workers(workers)
    if is_several(family):
        candidates = Candidates(max_k, locals())
        options = candidates.common
        reducer = Reducer(candidates.plan(nan_policy), None, workers_to_read(data, workers))
        rank = partial(_rank_families, candidates=candidates, workers=workers)
    else:
        options = Options.of_comparison(max_k, locals(), data)
        reducer = Reducer(options.plan(nan_policy), options.family, workers)
        rank = partial(rank_orders, options=options)
    summary = summarise(data, sample_weight, reducer, options)
    selection = rank(summary)
    passes = finer_summaries(data, sample_weight, reducer, options)
    while is_coarse(selection.best) and (finer := next(passes, None)):
        selection = rank(finer)
    warn(_doubt_weights(summary))
    warn(selection.best.info._notes if selection.best.info else {})
    warn(_doubt_limit(selection, max_k, family))
    return selection
