"""Many small fits at once."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from .._base import checks
from .._base.checks import check_k
from .._base.progress import Progress
from .._base.threads import count_workers, map_in_order
from .._data.labels import labels_along
from .._data.matrix import Tiles
from .._family.base import Family
from .._moments.problem import Problem
from .._summary.plan import Plan
from .._summary.sets import Sets, group_sets, matrix_sets
from .._summary.summary import Summary
from .fits import COLUMNS, Fits
from .options import Options
from .rows import RowFitter
from .solve import Form

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._base.types import NanPolicy, ProjectorName


def _run(fitter: RowFitter, workers: int, bar: Progress) -> None:
    count = len(fitter.sizes)
    tasks = 200 * workers if bar.shown else 16 * workers if workers > 1 else 1
    step = -(-count // tasks)

    def run(first: int) -> int:
        fitter.run(first, first + step)
        return min(step, count - first)

    for done in map_in_order(run, range(0, count, step), workers, fitter.cancel):
        bar.advance(done)


def _fit_sets(sets: Sets, plan: Plan, problem: Problem, workers: int, bar: Progress) -> RowFitter:
    fitter = RowFitter(*sets.samples, sets.starts, plan, problem)
    _run(fitter, workers, bar)
    if sets.starts is not None:
        positions = fitter.failures["position"]
        located = (fitter.failures["fault"] != 0) & (positions >= 0)
        found = positions[located]
        positions[located] = -1 if sets.positions is None else sets.positions[found]
    for row, digest in enumerate(sets.digests):
        if isinstance(digest, Summary):
            fitter.fit_summary(row, digest)
        elif digest is not None:
            fitter.fail(row, *digest)
    return fitter


def _fit_matrix(
    tiles: Tiles, plan: Plan, problem: Problem, workers: int, bar: Progress
) -> RowFitter:
    fitters = (_fit_sets(sets, plan, problem, workers, bar) for sets in matrix_sets(tiles, plan))
    if tiles.band >= tiles.count:
        return next(fitters)
    whole = RowFitter(np.empty((tiles.count, 0)), None, None, None, plan, problem)
    for first, fitter in zip(range(0, tiles.count, tiles.band), fitters, strict=True):
        for name in COLUMNS:
            getattr(whole, name)[first : first + tiles.band] = getattr(fitter, name)
    return whole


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
    refine: bool = False,
    equal_variance: bool = True,
    sample_weight: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    progress: bool = False,
) -> Fits:
    """Fit one mixture to each row, column or group, in one compiled loop.

    Each result equals that of `fit`, whose options apply to all alike. A row that cannot be fitted
    is marked in the result and does not stop the others; one `FitWarning` sums up such rows.

    Parameters
    ----------
    data : array_like
        A matrix or, with `groups`, a vector. Dask, h5py, zarr and netCDF4 data is read in parts.
    k : int
        An upper bound on the number of components, from 1 to 16.
    axis : int
        The axis along which one fit's samples lie: -1 fits each row, 0 each column.
    groups : array_like, optional
        A label for each value, in any order: integers, strings or a pandas categorical.
    sample_weight : array_like, optional
        Frequencies in the shape of `data`, or one vector along `axis` for all fits.
    progress : bool
        Show a bar that counts the fits. It needs tqdm.

    Returns
    -------
    Fits
        Arrays of all results. Indexing it gives one `Mixture`.

    Examples
    --------
    >>> import dmm
    >>> x = dmm.Mixture([0.5, 0.5], [0, 5], sigma=1).sample(100_000, rng=0)
    >>> fits = dmm.fit_many(x.reshape(100, 1000), 2)
    >>> fits.atoms.shape, bool(fits.ok.all())
    ((100, 2), True)
    """
    k = check_k(k)
    options = Options(
        k, sigma, family, interval, weighting, solver, refine, equal_variance, resolution=None
    )
    plan, workers = options.plan(nan_policy), count_workers(workers)
    if groups is None:
        axis = checks.integer(axis, "axis", -2, 1) % 2
        tiles = Tiles(data, sample_weight, axis)
        labels, unit = labels_along(data, 1 - axis), "row" if axis else "column"
        count = tiles.count
    else:
        checks.integer(axis, "with groups, axis", -1, 0)
        labels, sets = group_sets(data, sample_weight, groups, plan)
        unit, count = "group", len(labels)
    if not count:
        raise ValueError("data is empty: it has no rows or groups to fit")

    with Progress(progress, "fit_many", count, "fit") as bar:
        if groups is None:
            fitter = _fit_matrix(tiles, plan, Problem(options, k), workers, bar)
        else:
            fitter = _fit_sets(sets, plan, Problem(options, k), workers, bar)
    fits = Fits({name: getattr(fitter, name) for name in COLUMNS}, Form.of(options), labels, unit)
    fits._warn()
    return fits
