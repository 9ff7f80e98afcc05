"""Many small fits at once."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from .. import _core
from .._base import checks
from .._base.checks import check_k
from .._base.doubts import describe_doubts, describe_fault, warn
from .._base.threads import count_workers, map_in_order
from .._data.matrix import Tiles
from .._family.base import Family, describe_support
from .._summary.plan import Plan
from .._summary.sets import Digest, Sets, group_sets, matrix_sets
from .options import Options
from .solve import assemble

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._base.types import Array, Floats, NanPolicy, Solver
    from .._model.mixture import Mixture


class Fits:
    """The result of `fit_many`. ``result[i]`` is the `Mixture` of row or group number i.

    Attributes
    ----------
    weights, atoms : ndarray of shape (m, k)
        Unused slots have weight 0 and repeat the last atom. A failed row has weights 0 and
        atoms NaN.
    sigma : ndarray or None
        Of shape (m,), or (m, k) with unequal variances. None for other families.
    n_components : ndarray of shape (m,)
        The slots in use.
    ok : ndarray of shape (m,)
        False where a row could not be fitted.
    doubtful : ndarray of shape (m,)
        True where `fit` would have warned.
    reasons : ndarray of shape (m,)
        Why each row failed or is doubtful; an empty string for the others.
    groups : ndarray or None
        The label of each group, sorted or in the order of their categories.
    """

    def __init__(self, fitter: _core.RowFitter, options: Options, groups: Array | None) -> None:
        self.weights, self.atoms, self.n_components = fitter.weights, fitter.atoms, fitter.sizes
        self.sigma: Floats | None = None
        if options.family is None:
            self.sigma = fitter.sigmas[:, 0] if options.equal_variance else fitter.sigmas
        self.ok: Array = fitter.failures[:, 0] == 0
        self.doubtful: Array = fitter.records[:, -1] != 0
        self.groups = groups
        self._sigmas, self._records, self._failures = fitter.sigmas, fitter.records, fitter.failures
        self._options = options

    def _reason(self, row: int) -> str:
        fault, position, value = self._failures[row].tolist()
        if not fault:
            return "; ".join(describe_doubts(int(self._records[row, -1])))
        support = describe_support(self._options.family)
        return describe_fault(int(fault), int(position), value, support)

    def _name(self, row: int) -> str:
        return f"row {row}" if self.groups is None else f"group {self.groups[row]}"

    @cached_property
    def reasons(self) -> Array:
        reasons = np.full(len(self), "", dtype=object)
        for row in np.flatnonzero(~self.ok | self.doubtful).tolist():
            reasons[row] = self._reason(row)
        return reasons

    def _warn(self) -> None:
        notes = []
        for flags, state in (
            (~self.ok, "failed (see .ok)"),
            (self.doubtful, "are doubtful (see .doubtful)"),
        ):
            if flags.any():
                first = int(flags.argmax())
                notes.append(
                    f"{flags.sum()} of {len(self)} fits {state}, "
                    f"first {self._name(first)}: {self._reason(first)}."
                )
        if notes:
            warn([" ".join([*notes, "The result's .reasons explains each."])])

    def __len__(self) -> int:
        return len(self.ok)

    def __getitem__(self, index: int) -> Mixture:
        row = range(len(self))[operator.index(index)]
        if not self.ok[row]:
            raise ValueError(f"{self._name(row)} has no fit: {self._reason(row)}")
        used = (row, slice(self.n_components[row]))
        weights, atoms, sigmas = (a[used].copy() for a in (self.weights, self.atoms, self._sigmas))
        return assemble(weights, atoms, sigmas, self._records[row].tolist(), self._options)

    def __iter__(self) -> Iterator[Mixture]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return (
            f"<{len(self)} fits of up to {self._options.k} components: "
            f"{(~self.ok).sum()} failed, {self.doubtful.sum()} doubtful>"
        )


def _run(fitter: _core.RowFitter, workers: int) -> None:
    count = len(fitter.sizes)
    step = count if workers == 1 else -(-count // (16 * workers))
    starts = range(0, count, step)
    list(
        map_in_order(lambda start: fitter.run(start, start + step), starts, workers, fitter.cancel)
    )


def _store(fitter: _core.RowFitter, row: int, digest: Digest, problem: _core.Problem) -> None:
    """Replace one result by that of a digest."""
    if isinstance(digest, _core.Summary):
        try:
            weights, atoms, sigmas, fitter.records[row] = _core.solve(digest, problem)
        except _core.DataError as error:
            digest = error.args
        else:
            spare = (0, fitter.weights.shape[1] - len(weights))
            fitter.weights[row], fitter.sizes[row] = np.pad(weights, spare), len(weights)
            fitter.atoms[row] = np.pad(atoms, spare, "edge")
            fitter.sigmas[row], fitter.failures[row] = np.pad(sigmas, spare, "edge"), (0, -1, 0)
            return
    fitter.weights[row], fitter.sizes[row], fitter.records[row] = 0, 0, 0
    fitter.atoms[row], fitter.sigmas[row], fitter.failures[row] = np.nan, np.nan, digest


def _fit_sets(sets: Sets, plan: Plan, problem: _core.Problem, workers: int) -> _core.RowFitter:
    fitter = _core.RowFitter(*sets.samples, sets.starts, plan, problem)
    _run(fitter, workers)
    if sets.starts is not None:
        positions = fitter.failures[:, 1]
        located = (fitter.failures[:, 0] != 0) & (positions >= 0)
        found = positions[located].astype(np.int64)
        positions[located] = -1 if sets.positions is None else sets.positions[found]
    for row, digest in enumerate(sets.digests):
        if digest is not None:
            _store(fitter, row, digest, problem)
    return fitter


def _fit_matrix(tiles: Tiles, plan: Plan, problem: _core.Problem, workers: int) -> _core.RowFitter:
    fitters = (_fit_sets(sets, plan, problem, workers) for sets in matrix_sets(tiles, plan))
    if tiles.band >= tiles.count:
        return next(fitters)
    whole = _core.RowFitter(np.empty((tiles.count, 0)), None, None, None, plan, problem)
    for first, fitter in zip(range(0, tiles.count, tiles.band), fitters, strict=True):
        for name in ("weights", "atoms", "sigmas", "sizes", "records", "failures"):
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
    solver: Solver = "auto",
    refine: bool = False,
    equal_variance: bool = True,
    sample_weight: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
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
    options = Options(k, sigma, family, interval, weighting, solver, refine, equal_variance)
    plan, workers = options.plan(nan_policy), count_workers(workers)
    if groups is None:
        labels, tiles = None, Tiles(data, sample_weight, checks.integer(axis, "axis", -2, 1))
    else:
        checks.integer(axis, "with groups, axis", -1, 0)
        labels, sets = group_sets(data, sample_weight, groups, plan)
    if not (tiles.count if labels is None else len(labels)):
        raise ValueError("data is empty: it has no rows or groups to fit")

    if labels is None:
        fitter = _fit_matrix(tiles, plan, options.problem(k), workers)
    else:
        fitter = _fit_sets(sets, plan, options.problem(k), workers)
    fits = Fits(fitter, options, labels)
    fits._warn()
    return fits
