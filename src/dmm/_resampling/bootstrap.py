"""Standard errors and confidence intervals, by resampling the cells of a summary."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np

from .._base import checks
from .._base.doubts import describe_bits, warn
from .._base.types import ArrayLike, Ends, Floats, NanPolicy, ProjectorName, Seed
from .._base.underflow import allow_underflow
from .._family.base import Family
from .._family.parameters import parameters_of
from .._fit.options import Options
from .._fit.solve import solve
from .._fit.source import workers_to_read
from .._model.mixture import Mixture
from .._summary.reduce import Reducer
from .matching import FIRST_NAMED, Matcher
from .reliability import doubt_count, doubt_intervals
from .replicates import Replicator
from .resample import Resampler, redraw
from .uncertainty import BootstrapResult, ConfidenceInterval, Parameters


@allow_underflow
def bootstrap(
    data: Any,
    k: int,
    *,
    n_resamples: int = 999,
    confidence_level: float = 0.95,
    rng: Seed = None,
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
    progress: bool = False,
) -> BootstrapResult:
    """Fit a mixture, with standard errors and confidence intervals for its parameters.

    The data is read once. Its bins are then resampled in place of its rows, so the cost of a
    resample does not grow with their number. Each interval joins the percentile interval and its
    mirror image about the estimate, which is the basic interval.

    Parameters
    ----------
    data : array_like, Sketch, Intervals, iterator of array_like, or Dask array or series
        Independent samples, as for `fit`. A Sketch must have bins.
    k : int
        The number of components, from 1 to 16.
    n_resamples : int
        How many resamples to fit.
    confidence_level : float
        The probability that each interval is meant to have, between 0 and 1.
    rng : int or numpy.random.Generator, optional
        A seed or a generator. By default, fresh entropy.
    sigma, family, interval, equal_variance : optional
        The kind of mixture, as for `fit`.
    weighting, solver, screen, batches, refine : optional
        How it is fitted, as for `fit`. `screen` chooses the order once, from the data itself.
    resolution, clipped, truncated, outliers, fixed : optional
        How the data was recorded, and what is known, as for `fit`.
    sample_weight, nan_policy : optional
        How the data is read, as for `fit`. The sum of the weights is the size of a resample.
    workers : int
        Threads, or -1 for all. The result does not depend on it.
    progress : bool
        Show a bar. Needs the ``progress`` extra.

    Returns
    -------
    BootstrapResult
        With `fit`, `standard_error` and `confidence_interval`.

    Warns
    -----
    FitWarning
        If the fit is doubtful, or its components are too weakly separated for the intervals to
        be trusted, or they swap or vanish in over 10% of the resamples.

    See Also
    --------
    fit : The estimate alone.
    order_test : Whether another component is needed.

    References
    ----------
    B. Efron (1979), "Bootstrap methods: another look at the jackknife", Annals of Statistics
    7(1), 1-26.

    Examples
    --------
    >>> import dmm
    >>> x = dmm.Mixture([0.3, 0.7], [10, 14], sigma=1).sample(1000, rng=0)
    >>> result = dmm.bootstrap(x, 2, refine=True, rng=0)
    >>> result.standard_error.atoms.round(2)
    array([0.07, 0.04])
    >>> low, high = result.confidence_interval
    >>> low.sigma < 1 < high.sigma
    True
    """
    k = checks.check_k(k)
    replicator = Replicator(n_resamples, rng, workers, progress)
    level = checks.real(confidence_level, "confidence_level")
    if not 0 < level < 1:
        raise ValueError(f"confidence_level must lie between 0 and 1, as 0.95 does, not {level}")
    options = Options.of_call(k, locals(), data)
    plan = options.plan(nan_policy)
    reducer = Reducer(plan, family, workers_to_read(data, replicator.workers), options.batches)
    resampler = Resampler(data, sample_weight, reducer, options)
    k = options.order_to_fit(resampler.original, k)
    fit, doubts = solve(resampler.original, options, k)
    resampler.settle(fit)
    notes = {**describe_bits(doubts), **resampler.doubts(fit)}
    tables, unstable = _refit_resamples(fit, resampler, replicator)
    notes |= doubt_intervals(fit, k, tables, unstable, resampler.whole, options)
    warn({**notes, **doubt_count(replicator.count, level)})
    return _conclude(fit, tables, level, unstable, options)


def _refit_resamples(
    fit: Mixture, resampler: Resampler, replicator: Replicator
) -> tuple[Floats, float]:
    """The matched parameters, with a last axis over the resamples, and the unstable share."""
    matcher = Matcher(fit)

    def trial(generator: np.random.Generator) -> tuple[Floats, bool]:
        return matcher.match(resampler.refit(fit, partial(redraw, rng=generator)))

    found, kept = zip(*replicator.repeat(trial, "bootstrap"), strict=True)
    tables = np.stack(found, axis=-1)
    # Bins, or a step that is held, move every refit about as much as that of the data itself.
    centre, alike = matcher.match(resampler.refit(fit, np.copy))
    if alike:
        tables = matcher.move(tables, centre, resampler.options.interval)
    return tables, kept.count(False) / len(kept)


def _conclude(
    fit: Mixture, tables: Floats, level: float, unstable: float, options: Options
) -> BootstrapResult:
    matcher = Matcher(fit)

    def in_scipy(table: Floats) -> dict[str, Floats]:
        if matcher.shaped:
            return dict(zip(matcher.names, table[FIRST_NAMED:], strict=True))
        means = table[1] * options.law.mean_per_atom
        return parameters_of(options.law, np.stack([means, table[2], 0 * table[2]], axis=-1))

    def named(table: Floats, parameters: dict[str, Floats]) -> Parameters:
        weights, atoms, sigma = table[:FIRST_NAMED]
        if not isinstance(fit.sigma, np.ndarray):
            sigma = sigma[0] if sigma.ndim > 1 else float(sigma[0])
        return Parameters(weights, atoms, None if fit.family else sigma, parameters)

    ends = _ends(matcher, tables, level, options)
    # A parameter may fall as the atom rises.
    both = {name: np.sort(pair, axis=-1) for name, pair in in_scipy(np.stack(ends, -1)).items()}
    low, high = (named(ends[i], {name: v[:, i] for name, v in both.items()}) for i in (0, 1))
    drawn = named(tables, in_scipy(tables))
    errors = named(_deviation(tables), {n: _deviation(v) for n, v in drawn.parameters.items()})
    return BootstrapResult(fit, errors, ConfidenceInterval(low, high), level, drawn, unstable)


def _mirror_parameter(name: str, estimate: Floats, ends: Floats, signed: bool) -> Floats:
    """A shape may run far towards a limit, so it is mirrored by at most a factor of about 2."""
    mirrored: Floats
    if name == "loc":
        mirrored = estimate + (estimate - ends)
    elif signed:
        centre = np.arcsinh(estimate)
        mirrored = np.sinh(centre + (centre - np.arcsinh(ends)).clip(-np.log(2), np.log(2)))
    else:
        near = ends.clip(estimate / 2, estimate * 2)
        mirrored = estimate * np.divide(estimate, near, out=near, where=near > 0)
    mirrored = np.where(ends == estimate, estimate, mirrored)
    return mirrored.clip(max=1) if name == "p" else mirrored


def _ends(
    matcher: Matcher, tables: Floats, level: float, options: Options
) -> tuple[Floats, Floats]:
    """Of the shortest intervals that hold both the percentile and the basic interval.

    The percentile interval alone counts an estimator's bias twice, and covers too seldom.
    """
    # Of B resamples, the j-th smallest has on average j / (B + 1) of the distribution below it.
    ends = np.quantile(tables, [(1 - level) / 2, (1 + level) / 2], axis=-1, method="weibull")
    estimates = matcher.original
    sigmas = estimates[2]
    mirrored = estimates + (estimates - ends)
    mirrored[:, 0] = mirrored[:, 0].clip(0, 1)
    mirrored[:, 1] = mirrored[:, 1].clip(*options.interval or matcher.domain)
    for row, name in enumerate(matcher.names, FIRST_NAMED):
        signed = matcher.signed[row]
        mirrored[:, row] = _mirror_parameter(name, estimates[row], ends[:, row], signed)
    # Sigma errs by a factor. One that collapsed in the resamples is mirrored as if it had halved.
    floored = np.maximum(ends[:, 2], sigmas / 2)
    mirrored[:, 2] = sigmas * np.divide(sigmas, floored, out=floored, where=floored > 0)
    points = np.array([*ends, *mirrored, estimates])
    return points.min(axis=0), points.max(axis=0)


def _deviation(tables: Floats) -> Floats:
    """The standard deviation: exactly 0 for a constant, and safe where squares would overflow."""
    gaps = tables / 2 - tables[..., :1] / 2
    unit = np.abs(gaps).max(axis=-1)
    scaled = gaps / np.where(unit > 0, unit, 1)[..., None]
    deviation: Floats = 2 * scaled.std(axis=-1, ddof=1) * unit
    return deviation
