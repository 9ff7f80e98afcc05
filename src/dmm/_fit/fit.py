"""The main entry point."""

from __future__ import annotations

from typing import Any, Literal

from numpy.typing import ArrayLike

from .._base import checks
from .._base.doubts import describe_bits, warn
from .._base.types import Ends, NanPolicy, ProjectorName
from .._family.base import Family, check_family, law_of
from .._model.mixture import Mixture
from .._summary import order as _order
from .._summary.sketch import Sketch
from .prepared import prepare
from .solve import Solver
from .source import finer_summaries, is_coarse, summarise


def fit(
    data: Any,
    k: int | Literal["auto"],
    *,
    sigma: float | None = None,
    family: Family | None = None,
    interval: tuple[float, float] | None = None,
    weighting: Literal["optimal", "identity"] | ArrayLike = "optimal",
    solver: ProjectorName = "auto",
    screen: float | None = None,
    batches: int = 1,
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
) -> Mixture:
    """Fit a mixture of at most `k` components, in one pass over the data.

    Parameters
    ----------
    data : array_like, Sketch, Intervals, iterator of array_like, or Dask array or series
        One-dimensional samples, or a single column. Masked entries are skipped.
    k : int or "auto"
        An upper bound on the number of components, from 1 to 16. ``"auto"`` takes
        ``floor(log n / log log n)``, which suits a continuous mixing distribution. To find the
        number of clusters, use `select`.
    sigma : float, optional
        The known standard deviation of every component. By default it is estimated.
    family : instance from `dmm.families`, optional
        The kind of component. By default, Gaussians that differ in their means.
    interval : (float, float), optional
        Bounds on the atoms. By default, the range of the data.
    weighting : "optimal", "identity" or array_like
        The norm in which invalid moments are projected. ``"optimal"`` is the two-step inverse
        covariance. ``"identity"``, or a positive definite matrix of size ``2k - 1``, applies to
        the moments after `interval` is mapped to [-1, 1].
    solver : "auto" or "sdp"
        ``"auto"`` projects in compiled code, and turns to cvxpy only if it cannot certify the
        result. ``"sdp"`` always uses cvxpy.
    screen : float, optional
        Lower `k` until every standardised moment used has an estimated variance of at most
        this. The paper takes 0.5. Gaussian location mixtures only.
    batches : int
        Take the median of the moments of this many batches. That withstands wild values as long
        as their number, or total weight, is under half the batches.
    refine : bool, optional
        Climb from the moment fit to the maximum-likelihood fit. By default it does so only if
        another option needs the likelihood, as each of the next six does.
    equal_variance : bool
        False gives each component its own sigma, and fits a much repeated value as a point mass.
    resolution : float, optional
        The step that the values were rounded to. By default a refined fit detects it. 0 takes
        the values as exact.
    clipped : (float or None, float or None), optional
        Limits beyond which a value was recorded as the limit.
    truncated : (float or None, float or None), optional
        Limits beyond which a value was never recorded. The result describes the whole mixture,
        so its atoms may lie outside them.
    outliers : bool
        Allow a share of outliers, spread evenly over the data's range. The share is
        ``info.outliers``.
    fixed : array_like
        Atoms that are known. They count in `k`, and their weights are fitted.
    sample_weight : array_like, optional
        Frequencies: a weight of w acts as w repeats.
    nan_policy : "raise" or "omit"
        What to do about NaN and nulls.
    workers : int
        Threads for the pass, or -1 for all. The result does not depend on it.

    Returns
    -------
    Mixture
        Its components are distinct, of positive weight, and in ascending order.

    Warns
    -----
    FitWarning
        If the fit is doubtful. The message names the cause and the remedy.

    See Also
    --------
    select : Choose the number of components.
    fit_many : A fit for every row or group.
    bootstrap : Standard errors for a fit.

    References
    ----------
    Y. Wu and P. Yang (2020), "Optimal estimation of Gaussian mixtures via denoised method of
    moments", Annals of Statistics 48(4), 1981-2007.

    Examples
    --------
    >>> import dmm
    >>> x = dmm.Mixture([0.3, 0.7], [10, 14], sigma=1).sample(100_000, rng=0)
    >>> mixture = dmm.fit(x, 2)
    >>> mixture.means.round(1), mixture.weights.round(2), round(mixture.sigma, 1)
    (array([10., 14.]), array([0.3, 0.7]), 1.0)
    """
    automatic = isinstance(k, str)
    if automatic:
        checks.choice(k, "k, unless an integer,", "auto")
        if not isinstance(weighting, str):
            raise ValueError("a weighting matrix has the size of one k, so k cannot be 'auto'")
        most = data.max_k if isinstance(data, Sketch) else _order.AUTO_LIMIT
        k = min(most, _order.AUTO_LIMIT, law_of(check_family(family)).identifiable_order)
    options, reducer, solving = prepare(locals())
    summary = summarise(data, sample_weight, reducer, options)
    if automatic or options.screen:
        k = min(options.k, _order.automatic_order(summary)) if automatic else options.k
        solving = Solver(options, options.order_to_fit(summary, k))
    mixture, doubts = solving.solve(summary)
    if doubts:
        passes = finer_summaries(data, sample_weight, reducer, options)
        while is_coarse(mixture) and (finer := next(passes, None)):
            mixture, doubts = solving.solve(finer)
        warn(describe_bits(doubts))
    return mixture
