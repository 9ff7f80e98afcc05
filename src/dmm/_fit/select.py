"""Choosing the number of components by the Bayesian information criterion."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base.checks import check_k
from .._base.doubts import Doubt, warn
from .._base.pickles import fields_of, stored
from .._base.threads import count_workers
from .._summary.reduce import Reducer
from .._summary.summary import Summary
from .options import Options
from .solve import solve
from .source import summarise

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._base.types import NanPolicy
    from .._family.base import Family
    from .._model.mixture import Mixture


@dataclass(frozen=True, repr=False)
class Selection:
    """The result of `select`. It prints as a table, best first.

    Attributes
    ----------
    fits : dict of int to Mixture
        The maximum-likelihood fit of each order.
    bic : dict of int to float
        The criterion of each order; lower is better. It is infinite for a fit that collapsed
        onto tied values, whose likelihood means nothing.
    """

    fits: dict[int, Mixture]
    bic: dict[int, float]

    @property
    def k(self) -> int:
        """The order with the lowest criterion."""
        return min(self.bic, key=self.bic.__getitem__)

    @property
    def best(self) -> Mixture:
        """The fit of that order."""
        return self.fits[self.k]

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("Selection", {"version": 1, **vars(self)})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Selection:
        return cls(**fields_of("Selection", state, 1))

    def __repr__(self) -> str:
        lines = [f"{'k':>2} {'BIC':>15} {'behind':>12}"]
        for k in sorted(self.bic, key=self.bic.__getitem__):
            info = self.fits[k].info
            notes = ["best"] * (k == self.k) + ["doubtful"] * bool(info and info.warnings)
            behind = self.bic[k] - self.bic[self.k] if k != self.k else 0
            behind = math.inf if math.isnan(behind) else behind
            lines.append(
                f"{k:>2} {self.bic[k]:>15.2f} {behind:>12.2f}  {', '.join(notes)}".rstrip()
            )
        return "\n".join(lines)


def rank_orders(summary: Summary, options: Options) -> Selection:
    fits, bic = {}, {}
    for k in range(1, options.k + 1):
        fits[k] = solve(summary, options, k)[0]
        info = fits[k].info
        sigmas = 0 if not options.finds_sigma else 1 if options.equal_variance else k
        bic[k] = math.inf
        if info and info.log_likelihood is not None and Doubt.COLLAPSED not in info.doubts:
            bic[k] = (2 * k - 1 + sigmas) * math.log(info.n) - 2 * info.log_likelihood
    return Selection(fits, bic)


def select(
    data: Any,
    max_k: int,
    *,
    sigma: float | None = None,
    family: Family | None = None,
    interval: tuple[float, float] | None = None,
    equal_variance: bool = True,
    sample_weight: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Selection:
    """Rank the orders 1 to `max_k` by BIC, from one pass over the data.

    Every order is refined to maximum likelihood. The data and the options are those of `fit`.
    Only the best fit warns; each other keeps its doubts in ``info.warnings``.

    Examples
    --------
    >>> import dmm
    >>> x = dmm.Mixture([0.2, 0.5, 0.3], [0, 3, 6], sigma=1).sample(10_000, rng=0)
    >>> dmm.select(x, 6).k
    3
    """
    max_k = check_k(max_k, "max_k")
    options = Options(max_k, sigma, family, interval, refine=True, equal_variance=equal_variance)
    reducer = Reducer(options.plan(nan_policy), family, count_workers(workers))
    summary = summarise(data, sample_weight, reducer)
    selection = rank_orders(summary, options)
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
