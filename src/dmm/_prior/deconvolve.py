"""The entry point."""

from __future__ import annotations

from typing import Any, Literal

from .._base import checks
from .._base.doubts import Doubt, warn
from .._base.progress import Progress
from .._base.threads import count_workers
from .._base.types import NanPolicy
from .._base.underflow import allow_underflow
from . import few_atoms, npmle, tilt
from .cells import Cells, describe
from .likelihood import Likelihood
from .noise import choose_noise
from .prior import Prior, check_shape, fitted
from .reduce import Pooler
from .rows import Reader

# In nats for each row: a search that stops farther than this from the top gets a warning.
_DOUBTFUL_SLACK = 1e-3
_NULL_ROWS = 9.0


@allow_underflow
def deconvolve(
    x: Any,
    *,
    sigma: Any = None,
    trials: Any = None,
    exposure: Any = None,
    k: int | None = None,
    shape: Literal["atoms", "scales"] = "atoms",
    null_rows: float | None = None,
    sample_weight: Any = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: bool = False,
) -> Prior:
    """Estimate the distribution of the true values behind noisy ones, in one pass.

    By default this is the nonparametric maximum-likelihood estimate: the most likely of all
    distributions. Give exactly one of `sigma`, `trials` and `exposure`, as a number or as one for
    each row. A row with an infinite sigma, no trials or no exposure carries no information.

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
        Allow at most this many atoms, from 1 to 16. The climb starts from the denoised moments,
        and from the unrestricted estimate.
    shape : "atoms" or "scales"
        ``"scales"``, for Gaussian noise, fits a point mass at 0 and Gaussians centred on 0.
    null_rows : float, optional
        With ``shape="scales"``, fit as if this many more rows were known to be 0. Data can hardly
        tell a point mass from a narrow Gaussian, and the default of 9 settles that in favour of
        the point mass, so that `lfdr` and `lfsr` err on the safe side. 0 gives the plain maximum.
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
        Its `gap` bounds how much more likely any other prior can be.

    Raises
    ------
    ValueError
        If a row is impossible, such as one with more successes than trials. It names the first.

    Warns
    -----
    FitWarning
        If the search stopped well short of the maximum.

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

    Examples
    --------
    >>> import dmm, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> truth, sigma = rng.choice([0.0, 3.0], 5000, p=[0.8, 0.2]), rng.uniform(0.5, 2, 5000)
    >>> x = rng.normal(truth, sigma)
    >>> prior = dmm.deconvolve(x, sigma=sigma)
    >>> print(prior.cdf(1.5).round(1), prior.gap < 0.001)
    0.8 True
    >>> shrunken = prior.posterior(x, sigma=sigma).mean
    >>> print(np.std(x - truth).round(1), np.std(shrunken - truth).round(1))
    1.3 0.7
    """
    noise, column = choose_noise(sigma=sigma, trials=trials, exposure=exposure)
    scales = check_shape(shape, noise)
    if k is not None:
        k = checks.check_k(k)
        if scales:
            raise ValueError("k counts point masses, so it does not go with shape='scales'")
    null_rows = _check_null_rows(null_rows, scales)
    reader, columns = Reader(noise, checks.omits_nan(nan_policy)).columns(x, column, sample_weight)
    workers = count_workers(workers)
    with Progress(progress, "deconvolve", unit="step") as bar:
        cells = describe(noise, Pooler(reader, workers, bar).pool(columns))
        return _estimate(cells, scales, k, null_rows, bar)


def _check_null_rows(null_rows: Any, scales: bool) -> float:
    if null_rows is None:
        return _NULL_ROWS if scales else 0.0
    if not scales:
        raise ValueError("null_rows needs shape='scales'")
    count = checks.real(null_rows, "null_rows")
    if count < 0:
        raise ValueError(f"null_rows must not be negative, but is {count}")
    return count


def _estimate(cells: Cells, scales: bool, k: int | None, null_rows: float, bar: Progress) -> Prior:
    best = npmle.solve(cells, scales, bar)
    atoms, weights, converged = best.atoms, best.weights, True
    if k is not None:
        (atoms, weights), converged = few_atoms.solve(cells, best, k, bar)
    if null_rows:
        atoms, weights = npmle.favour_null(cells, null_rows, bar)
    fit = Likelihood(cells, scales, local=k is None and not scales)
    lower, estimate = tilt.evaluate(fit, atoms, weights)
    # The last term allows for rounding.
    gap = cells.n * (max(best.ceiling - lower, 0) + 1e-13 * (1 - min(lower, 0)))
    log_likelihood = cells.constant + cells.n * min(estimate, max(best.ceiling, lower))
    if not converged:
        message = "the climb did not converge, as happens when atoms are redundant. Use a smaller k"
        warn({Doubt.NOT_CONVERGED: message})
    elif k is None and best.slack > _DOUBTFUL_SLACK:
        message = (
            f"the search stopped at {len(atoms)} atoms, up to {gap:.3g} below the highest "
            "log-likelihood. That happens when many rows are far more precise than the true "
            "values are spread; such rows need no shrinking, so fit a sample of the rows"
        )
        warn({Doubt.NOT_CONVERGED: message})
    shape = "scales" if scales else "atoms"
    return fitted(Prior(weights, atoms, noise=cells.noise.name, shape=shape), log_likelihood, gap)
