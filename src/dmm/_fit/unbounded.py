"""Algorithm 4: split the line into intervals, and fit each on its own scale."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import check_k
from .._base.doubts import Doubt, warn
from .._base.faults import describe_fault
from .._base.native import Fault
from .._base.progress import Progress
from .._base.threads import count_workers
from .._base.types import Floats, NanPolicy
from .._base.underflow import allow_underflow
from .._data.arrays import read_column
from .._data.lazy import is_dask
from .._data.parts import Slices, is_stream
from .._model.info import combine
from .._model.mixture import Mixture
from .._summary.clusters import Passes
from .._summary.native import Summary
from .options import Options
from .select import rank_orders
from .selection import Selection
from .solve import solve


def _rough_sigma(pilot: Floats, k: int) -> float:
    """The spread left after cutting the pilot at its k - 1 widest gaps. It errs high."""
    cuts = np.sort(np.argsort(-np.diff(pilot / 2), kind="stable")[: k - 1]) + 1
    # In quarters, so that no sum or difference overflows.
    spread = np.concatenate([np.abs(part - np.median(part)) for part in np.split(pilot / 4, cuts)])
    return 6 * float(np.median(spread) or spread.max())


def _intervals(pilot: Floats, radius: float) -> tuple[Floats, Floats]:
    """The lows and highs of the intervals pilot +- radius, once those that overlap are merged."""
    gaps = np.flatnonzero(np.diff(pilot / 2) > radius)
    with np.errstate(over="ignore"):
        return pilot[np.append(0, gaps + 1)] - radius, pilot[np.append(gaps, -1)] + radius


def _find_clusters(
    passes: Passes, options: Options, radius: float | None, n_prime: int
) -> list[Summary]:
    if passes.whole.rows == 0:
        raise ValueError(describe_fault(Fault.NO_DATA, -1, 0))
    n = passes.whole.size
    pilot = passes.pilot(int(min(n_prime, n)))
    if radius is None:
        sigma = options.sigma or _rough_sigma(pilot, options.k)
        radius = sigma * (2 + math.sqrt(2 * math.log(n)))
    return passes.summarise(*_intervals(pilot, radius))


def _share_orders(selections: list[Selection], k: int) -> list[int]:
    """Orders with sum at most k and the least total BIC.

    Fitting k atoms in every interval, as the paper does, would split each true atom in several.
    """
    # The best (criterion, orders) for each number of atoms spent so far.
    best: dict[int, tuple[float, list[int]]] = {0: (0.0, [])}
    for selection in selections:
        bic = {n: b for n, b in selection.bic.items() if math.isfinite(b)}
        extended: dict[int, tuple[float, list[int]]] = {}
        for spent, (total, orders) in best.items():
            for order, criterion in (bic or {1: 0.0}).items():
                plan = (total + criterion, [*orders, order])
                if spent + order <= k:
                    extended[spent + order] = min(plan, extended.get(spent + order, plan))
        best = extended
    return min(best.values())[1]


def _join(fits: list[Mixture], sizes: Floats, tau: float) -> tuple[Floats, Floats, float, float]:
    """The weights and atoms kept, the pooled sigma, and the weight of the atoms dropped."""
    shares = sizes / sizes.sum()
    weights = np.concatenate([fit.weights * share for fit, share in zip(fits, shares, strict=True)])
    atoms = np.concatenate([fit.atoms for fit in fits])
    sigmas = np.array([fit.sigma for fit in fits])
    pooled = math.hypot(*(sigmas * np.sqrt(shares)))
    kept = weights >= min(tau, weights.max())
    return weights[kept] / weights[kept].sum(), atoms[kept], pooled, float(weights[~kept].sum())


@allow_underflow
def fit_unbounded(
    x: ArrayLike,
    k: int,
    *,
    sigma: float | None = None,
    L: float | None = None,
    tau: float = 1e-3,
    n_prime: int = 10_000,
    refine: bool = True,
    sample_weight: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: bool = False,
) -> Mixture:
    """Fit a Gaussian mixture whose means may be any distance apart.

    A pilot sample splits the line into intervals, BIC shares the `k` atoms among them, and each
    is fitted on its own scale, allowing for any rounding that is detected there. This reads the
    data three times.

    Parameters
    ----------
    x : array_like
        One-dimensional samples in any order, or a single column.
    k : int
        An upper bound on the number of components in all, from 1 to 16.
    sigma : float, optional
        The known standard deviation. By default it is estimated, and pooled over the intervals.
    L : float, optional
        The reach of each pilot value. By default ``sigma * (2 + sqrt(2 log n))``, with a rough
        sigma from the pilot if it is unknown.
    tau : float
        Atoms of less weight are dropped.
    n_prime : int
        The size of the pilot. A component is found reliably if its weight is above
        ``10 / n_prime``.
    refine : bool
        Keep the maximum-likelihood fit of each interval, which BIC needs anyway. False gives the
        paper's moment fit.
    sample_weight, nan_policy, workers
        As for `fit`.
    progress : bool
        Show a bar that counts the values read. It needs tqdm.

    Returns
    -------
    Mixture
        With one sigma for all components. It reports no log-likelihood.

    Warns
    -----
    FitWarning
        If some of the data is left out of the mixture, or the fit of an interval is doubtful.

    See Also
    --------
    fit : With ``refine=True``, it also fits far-apart means, and in one pass.

    References
    ----------
    Y. Wu and P. Yang (2020), "Optimal estimation of Gaussian mixtures via denoised method of
    moments", Annals of Statistics 48(4), 1981-2007. Algorithm 4.

    Examples
    --------
    >>> import dmm
    >>> x = dmm.Mixture([0.25, 0.25, 0.5], [1, 4, 1e12], sigma=1).sample(100_000, rng=0)
    >>> dmm.fit_unbounded(x, 3).means.round().tolist()
    [1.0, 4.0, 1000000000000.0]
    """
    options = Options(check_k(k), sigma, refine=True)
    plan, refine = options.plan(nan_policy), checks.flag(refine, "refine")
    workers = count_workers(workers)
    radius = None if L is None else checks.positive(L, "L")
    tau, n_prime = checks.real(tau, "tau"), checks.integer(n_prime, "n_prime", 1)
    if not 0 <= tau < 1:
        raise ValueError(f"tau is a weight, so it must lie in [0, 1), not {tau}")
    if is_stream(x) or is_dask(x):
        raise TypeError("fit_unbounded reads x several times; for a stream use fit(refine=True)")
    slices = Slices({"data": x, "sample_weight": sample_weight}, read_column)
    with Progress(progress, "fit_unbounded", 3 * slices.length, "value") as bar:
        passes = Passes(slices, plan, workers, bar)
        whole, found = passes.whole, _find_clusters(passes, options, radius, n_prime)
    heaviest = sorted(found, key=lambda summary: -summary.weight)[:k]
    least = min(tau * whole.weight, heaviest[0].weight)
    summaries = [summary for summary in found if summary in heaviest and summary.weight >= least]

    each = Options(options.k - len(summaries) + 1, sigma, refine=True, resolution=None)
    selections = [rank_orders(summary, each) for summary in summaries]
    orders = _share_orders(selections, options.k)
    if refine:
        fits = [selection.fits[n] for selection, n in zip(selections, orders, strict=True)]
    else:
        fits = [solve(s, Options(n, sigma), n)[0] for s, n in zip(summaries, orders, strict=True)]
    sizes = np.array([summary.weight for summary in summaries])
    weights, atoms, pooled, dropped = _join(fits, sizes, tau)

    parts = [fit.info for fit in fits if fit.info]
    notes = {doubt: text for part in parts for doubt, text in part._notes.items()}
    if dropped or sum(summary.rows for summary in summaries) < whole.rows:
        share = max(1 - (1 - dropped) * sizes.sum() / whole.weight, 0)
        # Too few atoms are the cause of both.
        notes.pop(Doubt.POOR_FIT, None)
        notes[Doubt.LEFT_OUT] = (
            f"a share of {share:.3g} of the data is left out of the mixture: it lies in more than "
            "k clusters, in atoms lighter than tau, or beyond the reach of the pilot. Unless it "
            "is outliers, raise k, n_prime or L, or lower tau"
        )
    info = combine(parts, n=whole.weight, method="unbounded", notes=notes)
    warn(notes)
    return Mixture._trusted(weights, atoms, options.sigma or pooled, None, info)
