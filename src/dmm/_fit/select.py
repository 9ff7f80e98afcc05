"""Choosing the number of components by the Bayesian information criterion."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from .._base.checks import check_k
from .._base.doubts import Doubt, warn
from .._base.pickles import fields_of, stored
from .._base.threads import count_workers
from .._base.types import Ends, NanPolicy
from .._family.base import Family
from .._model.mixture import Mixture
from .._summary.native import Summary
from .._summary.reduce import Reducer
from .options import Options
from .solve import solve_each
from .source import finer_summaries, is_coarse, summarise


@dataclass(frozen=True, repr=False)
class Selection:
    """The result of `select`. It prints as a table, best first.

    Attributes
    ----------
    fits : dict of int to Mixture
        The maximum-likelihood fit of each order.
    bic : dict of int to float
        The Bayesian information criterion of each order; lower is better. It is infinite for a
        fit that collapsed onto tied values, whose likelihood means nothing.
    scores : dict of int to float
        What the order is chosen by: BIC, with further penalties for small samples and for very
        narrow components.
    """

    fits: dict[int, Mixture]
    bic: dict[int, float]
    scores: dict[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.scores:
            object.__setattr__(self, "scores", dict(self.bic))

    @property
    def k(self) -> int:
        """The order with the lowest score."""
        return min(self.scores, key=self.scores.__getitem__)

    @property
    def best(self) -> Mixture:
        """The fit of that order."""
        return self.fits[self.k]

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("Selection", {"version": 2, **vars(self)})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Selection:
        return cls(**fields_of("Selection", state, 2))

    def __repr__(self) -> str:
        lines = [f"{'k':>2} {'BIC':>15} {'score':>15} {'behind':>12}"]
        for k in sorted(self.scores, key=self.scores.__getitem__):
            info = self.fits[k].info
            notes = ["best"] * (k == self.k) + ["doubtful"] * bool(info and info.warnings)
            behind = self.scores[k] - self.scores[self.k] if k != self.k else 0
            behind = math.inf if math.isnan(behind) else behind
            figures = f"{self.bic[k]:>15.2f} {self.scores[k]:>15.2f} {behind:>12.2f}"
            lines.append(f"{k:>2} {figures}  {', '.join(notes)}".rstrip())
        return "\n".join(lines)


def rank_orders(summary: Summary, options: Options) -> Selection:
    fits, bic, scores = {}, {}, {}
    for k, order in solve_each(summary, options).items():
        fits[k], bic[k], scores[k] = order
    return Selection(fits, bic, scores)


def select(
    data: Any,
    max_k: int,
    *,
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
) -> Selection:
    """Choose the number of components, from one pass over the data.

    Every order is refined to maximum likelihood, and ranked by BIC with a correction for small
    samples.

    Parameters
    ----------
    data : array_like, Sketch, Intervals, iterator of array_like, or Dask array or series
        As for `fit`.
    max_k : int
        The highest order to try, from 1 to 16. The lowest is 1, or the number of `fixed` atoms.
    sigma, family, interval, equal_variance : optional
        The kind of mixture, as for `fit`.
    refine : bool, optional
        It cannot be False, since orders are compared by their likelihoods.
    resolution, clipped, truncated, outliers, fixed : optional
        How the data was recorded, and what is known, as for `fit`.
    sample_weight, nan_policy, workers : optional
        How the data is read, as for `fit`.

    Returns
    -------
    Selection
        The fit and the score of each order.

    Warns
    -----
    FitWarning
        If the best fit is doubtful. Each other keeps its doubts in ``info.warnings``.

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
    """
    max_k = check_k(max_k, "max_k")
    options = Options.of_comparison(max_k, locals(), data)
    reducer = Reducer(options.plan(nan_policy), family, count_workers(workers))
    summary = summarise(data, sample_weight, reducer, options)
    selection = rank_orders(summary, options)
    passes = finer_summaries(data, sample_weight, reducer, options)
    while is_coarse(selection.best) and (finer := next(passes, None)):
        selection = rank_orders(finer, options)
    if summary.weight < summary.rows / 2:
        warn(
            {
                Doubt.SCALED_WEIGHTS: f"BIC takes the sum of sample_weight, {summary.weight:g}, as "
                f"the sample size, but there are {summary.rows} values. Scale the weights to "
                "frequencies"
            }
        )
    warn(selection.best.info._notes if selection.best.info else {})
    return selection
