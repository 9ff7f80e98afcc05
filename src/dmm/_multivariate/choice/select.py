"""The entry point that chooses the order and the covariance type."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Literal

from ..._base import checks
from ..._base.doubts import Doubt, warn
from ..._base.threads import count_workers
from ..._base.types import ArrayLike, Seed
from ..._base.underflow import allow_underflow
from ..._data.matrix import Rows
from ..._family.base import Family
from ..em.incomplete import IncompleteRows
from ..em.models import KINDS
from ..estimate import Request, as_mixture
from ..large.fits import on_all_rows
from ..large.sample import Sample, draw_sample, sample_size
from ..missing import check_rows_left
from ..native import Kind
from ..reading import read_family, read_policy, read_table
from ..search.explore import STRATEGIES
from .scan import Scan, Scored
from .selection import MultivariateSelection, TableModel

# In score. The last component gained clearly, so another may too.
_CLEAR_GAIN = 10
_AT_LIMIT = (
    "the best order is max_k, and its last component gained much, so more may gain too. Raise "
    "max_k; if the order keeps rising, the groups are not Gaussian, and several components "
    "describe each"
)
_SCALED_WEIGHTS = (
    "BIC takes the sum of sample_weight, {:g}, as the sample size, but there are {} rows. Scale "
    "the weights to frequencies"
)


def _read_kinds(covariance_type: Any) -> list[Kind]:
    if covariance_type is None:
        return list(Kind)
    is_list = isinstance(covariance_type, Iterable) and not isinstance(covariance_type, str)
    names = list(covariance_type) if is_list else [covariance_type]
    if not names:
        raise ValueError("covariance_type must name at least one type")
    return list({KINDS[checks.choice(name, "covariance_type", *KINDS)] for name in names})


def _as_model(rows: Rows, scored: Scored) -> TableModel:
    mixture: Any = as_mixture(rows, "likelihood", scored.fit, [])
    bic = mixture.info.bic if scored.score < math.inf else math.inf
    return TableModel(scored.fit.model.k, mixture, bic, scored.score)


def _doubts(selection: Any, rows: Rows, max_k: int) -> dict[Doubt, str]:
    notes, scores = dict(selection.best.info._notes), selection.scores
    if selection.k == max_k > 2 and scores[max_k - 1] - scores[max_k] > _CLEAR_GAIN:
        notes[Doubt.ORDER_AT_LIMIT] = _AT_LIMIT
    if rows.total < rows.count / 2:
        notes[Doubt.SCALED_WEIGHTS] = _SCALED_WEIGHTS.format(rows.total, rows.count)
    return notes


@allow_underflow
def select_multivariate(
    X: ArrayLike,
    max_k: int,
    *,
    covariance_type: str | Iterable[str] | None = None,
    family: Family | None = None,
    search: Literal["guarded", "likeliest", "none"] = "guarded",
    outliers: bool = False,
    rng: Seed = None,
    sample_weight: ArrayLike | None = None,
    nan_policy: Literal["raise", "omit", "marginalize"] = "raise",
    workers: int = 1,
) -> MultivariateSelection:
    """Choose the number of components of a table, and their covariance type.

    Each model is fitted by maximum likelihood and ranked by BIC, with a correction for small
    samples. Likelihood that comes from a flat direction does not count, and a fit with a
    degenerate component cannot win.

    Parameters
    ----------
    X : array_like of shape (n, d), or Dask array or frame
        As for `fit_multivariate`.
    max_k : int
        The highest order to try, from 1 to 16.
    covariance_type : str or list of str, optional
        Those to try, of ``"tied"``, ``"full"``, ``"diag"`` and ``"spherical"``. By default, all
        that the table has rows enough for.
    family, search, outliers, rng, sample_weight, nan_policy : optional
        As for `fit_multivariate`.
    workers : int
        Threads, or -1 for one a core. The result is the same.

    Returns
    -------
    Selection
        It has `covariance_type` beside `k`, and its fits are `MultivariateMixture` objects.
        ``fits[k]`` is the best of order k, and `to_frame` lists them all.

    Warns
    -----
    FitWarning
        If the best fit is doubtful, or a higher order may be better still.

    See Also
    --------
    select : The same for one column.

    References
    ----------
    Fraley and Raftery (2002). Model-based clustering, discriminant analysis, and density
    estimation. Journal of the American Statistical Association 97(458).

    Examples
    --------
    >>> import dmm, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(1000, 2)) + rng.choice([[0, 0], [5, 0], [0, 5]], 1000)
    >>> choice = dmm.select_multivariate(X, 5)
    >>> choice.k, choice.covariance_type
    (3, 'spherical')
    """
    max_k, kinds = checks.check_k(max_k, "max_k"), _read_kinds(covariance_type)
    checks.choice(search, "search", *STRATEGIES)
    outliers, workers = checks.flag(outliers, "outliers"), count_workers(workers)
    student, policy = read_family(family), read_policy(nan_policy, outliers)
    has_triangles = bool({Kind.FULL, Kind.TIED} & set(kinds))
    table, notes = read_table(X, sample_weight, policy, student, has_triangles)
    if has_triangles and covariance_type is not None:
        check_rows_left(table)
    request = Request(max_k, True, rng, None, Kind.TIED, outliers, workers, search, student)
    if rng is not None and not isinstance(rng, int):
        # Threads must not share a generator.
        request = request._replace(rng=int(request.generator().integers(2**32)))
    rows = table
    # The few passes that follow a sample are for Gaussians on complete rows.
    if not (student or isinstance(table, IncompleteRows)):
        size = sample_size(table.dimension, max_k, has_triangles)
        rows = draw_sample(table, size, max_k, outliers)
    scan = Scan(rows, kinds, request, may_skip=covariance_type is None)
    if isinstance(rows, Sample):
        fits = on_all_rows(rows, [each.fit for each in scan.fits()], workers)
        found = [scan.scored(fit) for fit in fits]
    else:
        found = scan.with_best_converged(list(scan.fits()))
    selection: Any = MultivariateSelection._of(_as_model(rows, each) for each in found)
    warn(notes | scan.notes | _doubts(selection, table, max_k))
    return selection  # type: ignore[no-any-return]
