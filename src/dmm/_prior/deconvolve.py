"""The entry point."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

from .._base import checks
from .._base.doubts import Doubt, warn
from .._base.progress import Progress
from .._base.threads import count_workers
from .._base.types import NanPolicy
from .._base.underflow import allow_underflow
from . import variances
from .cells import describe
from .estimates import check_df, read_estimates
from .noise import choose_noise
from .options import check_options
from .prior import Prior
from .reduce import Pooler
from .rows import MOST_DF, Reader

_LEAST_MEAN_WEIGHT = 0.5
_SCALED_WEIGHTS = (
    "sample_weight sums to far less than the number of rows, and that sum is taken as the sample "
    "size, so the prior is too smooth. Scale the weights to sum to the number of rows"
)


@allow_underflow
def deconvolve(
    x: Any,
    *,
    sigma: Any = None,
    trials: Any = None,
    exposure: Any = None,
    k: int | None = None,
    shape: Literal["atoms", "smooth", "scales"] = "atoms",
    mode: float | Literal["estimate"] = 0,
    df: Any = None,
    null_rows: float | None = None,
    sample_weight: Any = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: bool = False,
) -> Prior:
    """Estimate the distribution of the true values behind noisy ones, in one pass.

    This is empirical Bayes: the result is a prior, whose `posterior` shrinks each row. Use
    ``shape="smooth"`` for estimates with intervals, and ``shape="scales"`` to tell effects from
    nulls. Give exactly one of `sigma`, `trials` and `exposure`, as a number or as one for each
    row. A row with an infinite sigma, no trials or no exposure carries no information.

    Parameters
    ----------
    x : array_like, iterator of array_like, or Dask array or series
        The measurements or counts, in any container that `fit` takes. Masked rows are skipped.
    sigma : float or array_like, optional
        Standard errors: x is Gaussian around its true value.
    trials : int or array_like, optional
        Numbers of trials: x is binomial, and its true value is the probability of success.
    exposure : float or array_like, optional
        Exposures: x is Poisson, with a mean of its true rate times its exposure.
    k : int, optional
        Allow at most this many atoms, from 1 to 16. The optimiser starts from the denoised moments,
        and from the unrestricted estimate.
    shape : "atoms", "smooth" or "scales"
        ``"atoms"`` is the nonparametric maximum-likelihood estimate (NPMLE), the most likely of
        all distributions [1]_ [2]_. It is discrete, so it serves only for posterior means.
        ``"smooth"`` is a continuous mixture of Gaussian, beta or gamma kernels, by the kind of
        noise. ``"scales"``, for Gaussian noise, is a point mass at `mode` and Gaussians centred
        there [3]_.
    mode : float or "estimate"
        With ``shape="scales"``, the null value, towards which rows are shrunk.
    df : float or array_like, optional
        The degrees of freedom, 1 or more, of a `sigma` that was estimated: one less than the
        replicates of a mean. The variances are then shrunk too [4]_, and the noise is Student's
        t. The rows are read once, but held in memory.
    null_rows : float, optional
        With ``shape="scales"``, fit as if this many more rows were known to be null. Data can
        hardly tell a point mass from a narrow Gaussian, and the default of 9 favours the point
        mass, so that `lfdr` and `lfsr` err on the safe side. 0 gives the plain maximum.
    sample_weight : array_like, optional
        Frequencies: a weight of w acts as w repeats.
    nan_policy : "raise" or "omit"
        What to do about NaN and nulls in `x` or in its noise.
    workers : int
        Threads for the pass, or -1 for all. The result does not depend on it.
    progress : bool
        Show a bar that counts the steps of the pass and of the search. It needs tqdm.

    Returns
    -------
    Prior
        For atoms and scales, its `gap` bounds how much more likely any other can be.

    Raises
    ------
    ValueError
        If a row is impossible, such as one with more successes than trials. It names the first.

    Warns
    -----
    FitWarning
        If the search stopped well short of the maximum, or the data is not centred on `mode`.

    See Also
    --------
    Prior.posterior : Shrunken estimates, with their uncertainty.
    fit : A mixture whose rows all have the same noise, which may be unknown.

    References
    ----------
    .. [1] J. Kiefer and J. Wolfowitz, "Consistency of the maximum likelihood estimator in the
       presence of infinitely many incidental parameters", Ann. Math. Statist. 27, 1956.
    .. [2] Y. Wang, "On fast computation of the non-parametric maximum likelihood estimate of a
       mixing distribution", J. R. Statist. Soc. B 69, 2007.
    .. [3] M. Stephens, "False discovery rates: a new deal", Biostatistics 18, 2017.
    .. [4] G. Smyth, "Linear models and empirical Bayes methods for assessing differential
       expression in microarray experiments", Stat. Appl. Genet. Mol. Biol. 3, 2004.

    Examples
    --------
    >>> import dmm, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> truth, sigma = rng.gamma(2, 1, 5000), rng.uniform(0.5, 2, 5000)
    >>> x = rng.normal(truth, sigma)
    >>> posterior = dmm.deconvolve(x, sigma=sigma, shape="smooth").posterior(x, sigma=sigma)
    >>> print(np.std(x - truth).round(1), np.std(posterior.mean - truth).round(1))
    1.3 0.9
    >>> low, high = posterior.interval(0.9)
    >>> print(np.mean((low < truth) & (truth < high)).round(1))
    0.9
    """
    noise, column = choose_noise(sigma=sigma, trials=trials, exposure=exposure)
    options = check_options(noise, shape, k, null_rows, mode)
    reader = Reader(noise, checks.omits_nan(nan_policy))
    common_df, workers = check_df(df, noise), count_workers(workers)
    with Progress(progress, "deconvolve", unit="step") as bar:
        estimate, coarse = partial(options.estimate, progress=bar), options.shape == "smooth"
        if df is None or common_df == MOST_DF:
            reader, columns = reader.columns(x, column, sample_weight)
            cells = describe(noise, Pooler(reader, workers, bar, coarse).pool(columns))
            # Each cell has at least one row.
            found, mean_weight = estimate(cells), cells.n / len(cells.m)
        else:
            rows = variances.Estimated.of(read_estimates(reader, x, column, df, sample_weight))
            pooler = Pooler(reader, workers, bar, coarse)
            centre = options.mode if options.shape == "scales" else None
            found = variances.solve(rows, centre, pooler, estimate)._replace(df=common_df)
            mean_weight = rows.weights.mean()
    # The penalty of a smooth prior, also that of the precisions, depends on the sample size.
    if mean_weight < _LEAST_MEAN_WEIGHT and (coarse or found.precisions):
        warn({Doubt.SCALED_WEIGHTS: _SCALED_WEIGHTS})
    warn(found.notes or {})
    return Prior._of(found)
