"""Many small fits at once."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import check_k
from .._base.doubts import Doubt, warn
from .._base.progress import Progress
from .._base.threads import count_workers, map_in_order
from .._base.types import Array, Ends, NanPolicy, ProjectorName
from .._data.labels import labels_along
from .._data.matrix import Tiles
from .._family.base import Family
from .._moments.native import Problem
from .._summary.native import SampleSets
from .._summary.plan import Plan
from .._summary.sets import group_sets, matrix_sets
from .fits import Fits
from .native import RowFitter
from .options import Options
from .solve import Form


class _Batch(NamedTuple):
    """`size` rows, columns or groups, as `unit` says, which are read in `parts`."""

    size: int
    unit: str
    labels: Array | None
    parts: Iterable[SampleSets]
    workers: int


def _open(data: Any, weights: Any, axis: Any, groups: Any, plan: Plan, workers: Any) -> _Batch:
    workers = count_workers(workers)
    if groups is None:
        axis = checks.integer(axis, "axis", -2, 1) % 2
        tiles, labels = Tiles(data, weights, axis), labels_along(data, 1 - axis)
        unit = "row" if axis else "column"
        batch = _Batch(tiles.count, unit, labels, matrix_sets(tiles, plan), workers)
    else:
        checks.integer(axis, "with groups, axis", -1, 0)
        labels, sets = group_sets(data, weights, groups, plan, workers)
        batch = _Batch(len(labels), "group", labels, [sets], workers)
    if not batch.size:
        raise ValueError("data is empty: it has no rows or groups to fit")
    return batch


def _fit_sets(fitter: RowFitter, sets: SampleSets, workers: int, bar: Progress) -> None:
    tasks = 200 * workers if bar.shown else 16 * workers if workers > 1 else 1
    step = -(-sets.count // tasks)

    def run(first: int) -> int:
        fitter.run(first, first + step)
        return min(step, sets.count - first)

    for done in map_in_order(run, range(0, sets.count, step), workers, sets.cancel):
        bar.advance(done)
    failures = fitter.columns["failures"]
    if len(rows := np.flatnonzero((failures["fault"] != 0) & (failures["position"] >= 0))):
        failures["position"][rows] = sets.locate(rows, failures["position"][rows])


def _joined(parts: list[dict[str, Array]]) -> dict[str, Array]:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _fit_batch(batch: _Batch, options: Options, progress: Any, *, selecting: bool) -> Fits:
    problem, parts, light = Problem(options, options.k), [], 0
    with Progress(progress, "select_many" if selecting else "fit_many", batch.size, "fit") as bar:
        for sets in batch.parts:
            fitter = RowFitter(sets, problem, selecting)
            _fit_sets(fitter, sets, batch.workers, bar)
            parts.append(fitter.columns)
            light += int(np.count_nonzero(fitter.light))
    if light:
        warn(
            {
                Doubt.SCALED_WEIGHTS: "BIC takes the sum of sample_weight as the sample size, but "
                f"in {light} of {batch.size} {batch.unit}s that is under half the number of "
                "values. Scale the weights to frequencies"
            }
        )
    fits = Fits(_joined(parts), Form.of(options), batch.labels, batch.unit)
    fits._warn()
    return fits


def fit_many(
    data: ArrayLike,
    k: int,
    *,
    axis: int = -1,
    groups: ArrayLike | None = None,
    sigma: float | None = None,
    family: Family | None = None,
    interval: tuple[float, float] | None = None,
    weighting: Literal["optimal", "identity"] | ArrayLike = "optimal",
    solver: ProjectorName = "auto",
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
) -> Fits:
    """Fit one mixture to each row, column or group, in one compiled loop.

    Each result equals that of `fit`, whose options apply to all alike. A row that cannot be fitted
    is marked in the result and does not stop the others.

    Parameters
    ----------
    data : array_like
        A matrix or a data frame or, with `groups`, a vector. Dask, h5py, zarr and netCDF4 data is
        read in parts.
    k : int
        An upper bound on the number of components, from 1 to 16.
    axis : int
        The axis along which one fit's samples lie: -1 fits each row, 0 each column. The fits of a
        data frame keep its names.
    groups : array_like, optional
        A label for each value, in any order: integers, strings or a pandas categorical. Long
        groups are summarised as they are read, which can change the last digits of their fits.
    sigma, family, interval, equal_variance : optional
        The kind of mixture, as for `fit`.
    weighting, solver, refine : optional
        How it is fitted, as for `fit`.
    resolution, clipped, truncated, outliers, fixed : optional
        How the data was recorded, and what is known, as for `fit`. A resolution that is not given
        is detected for each fit on its own.
    sample_weight : array_like, optional
        Frequencies in the shape of `data`, or one vector along `axis` for all fits.
    nan_policy : "raise" or "omit"
        Whether a missing value fails its fit, or is skipped by that fit alone. "omit" also skips
        values whose label is missing.
    workers : int
        The number of threads, or -1 for all cores. It changes no bit of the result.
    progress : bool
        Show a bar that counts the fits. It needs tqdm.

    Returns
    -------
    Fits
        Arrays of all results. Indexing it gives one `Mixture`.

    Warns
    -----
    FitWarning
        Once, if any fits failed or are doubtful.

    See Also
    --------
    fit : One fit.
    select_many : Choose the number of components for each.

    References
    ----------
    Y. Wu and P. Yang (2020), "Optimal estimation of Gaussian mixtures via denoised method of
    moments", Annals of Statistics 48(4), 1981-2007.

    Examples
    --------
    >>> import dmm
    >>> x = dmm.Mixture([0.5, 0.5], [0, 5], sigma=1).sample(100_000, rng=0)
    >>> fits = dmm.fit_many(x.reshape(100, 1000), 2)
    >>> fits.atoms.shape, bool(fits.ok.all())
    ((100, 2), True)
    """
    options = Options.of_call(check_k(k), locals())
    batch = _open(data, sample_weight, axis, groups, options.plan(nan_policy), workers)
    return _fit_batch(batch, options, progress, selecting=False)


def select_many(
    data: ArrayLike,
    max_k: int,
    *,
    axis: int = -1,
    groups: ArrayLike | None = None,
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
) -> Fits:
    """Choose the number of components for each row, column or group, in one compiled loop.

    Each result is the best fit of `select`, whose options apply to all alike. A row that cannot be
    fitted is marked in the result and does not stop the others.

    Parameters
    ----------
    data : array_like
        A matrix or a data frame or, with `groups`, a vector.
    max_k : int
        The highest order to try, from 1 to 16. The lowest is 1, or the number of `fixed` atoms.
    axis, groups : optional
        Which values belong to each fit, as for `fit_many`.
    sigma, family, interval, equal_variance : optional
        The kind of mixture, as for `fit`.
    refine : bool, optional
        It cannot be False, since orders are compared by their likelihoods.
    resolution, clipped, truncated, outliers, fixed : optional
        How the data was recorded, and what is known, as for `fit`.
    sample_weight, nan_policy, workers, progress : optional
        How the data is read, as for `fit_many`.

    Returns
    -------
    Fits
        The best fit of each row, with its order in ``k``, and the ``bic`` and ``scores`` of every
        order.

    Warns
    -----
    FitWarning
        Once, if any fits failed or are doubtful.

    See Also
    --------
    select : The same for one sample, with the fit of every order.
    fit_many : Fits of a given order.

    References
    ----------
    G. Schwarz (1978), "Estimating the dimension of a model", Annals of Statistics 6(2), 461-464.

    Examples
    --------
    >>> import dmm
    >>> one = dmm.Mixture([1], [0], sigma=1).sample(1000, rng=0)
    >>> two = dmm.Mixture([0.3, 0.7], [0, 4], sigma=1).sample(1000, rng=0)
    >>> fits = dmm.select_many([one, two], 4)
    >>> fits.k.tolist(), fits.bic.shape
    ([1, 2], (2, 4))
    """
    options = Options.of_comparison(check_k(max_k, "max_k"), locals())
    batch = _open(data, sample_weight, axis, groups, options.plan(nan_policy), workers)
    return _fit_batch(batch, options, progress, selecting=True)
