"""The entry point."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from .._base import checks
from .._base.checks import check_k
from .._base.threads import count_workers
from .._base.types import ArrayLike, Floats, Seed
from .._base.underflow import allow_underflow
from .._data.arrays import read_finite
from .._data.labels import check_columns
from .._data.matrix import Rows
from .._family.base import Family
from .em.models import KINDS
from .estimate import Request, estimate, estimate_by_search
from .large.sample import draw_sample, sample_size
from .missing import check_rows_left
from .mixture import MultivariateMixture
from .native import Kind
from .paper.samples import check_width, read_samples
from .paper.space import Space
from .reading import read_family, read_policy, read_table
from .search.explore import STRATEGIES

# A turn small enough to keep the atoms in their order along the direction.
_TAU = 0.01


def _read_cov(cov: Any, rows: Rows) -> Floats | None:
    if cov is None:
        return None
    check_columns(cov, "cov", rows.names, "X")
    matrix = read_finite(cov, "cov")
    return matrix if matrix.ndim else checks.positive(matrix, "cov") * np.eye(rows.dimension)


def _read_turn(method: Any, tau: Any, rho: Any) -> tuple[float, float | None] | None:
    if checks.choice(method, "method", "spectral", "random") == "random":
        radius = None if rho is None else checks.positive(rho, "rho")
        return _TAU if tau is None else checks.positive(tau, "tau"), radius
    if tau is not None or rho is not None:
        raise ValueError("tau and rho belong to method='random'")
    return None


def _read_refine(refine: Any, needs: dict[str, bool]) -> bool:
    """`needs` says of each option whether, as given, it needs the likelihood."""
    if not any(needs.values()):
        return refine is not None and checks.flag(refine, "refine")
    if refine is not None and not checks.flag(refine, "refine"):
        option = next(option for option, does in needs.items() if does)
        raise ValueError(f"{option} needs the likelihood, so it cannot go with refine=False")
    return True


@allow_underflow
def fit_multivariate(
    X: ArrayLike,
    k: int,
    *,
    cov: ArrayLike | None = None,
    covariance_type: Literal["tied", "full", "diag", "spherical"] = "tied",
    family: Family | None = None,
    method: Literal["spectral", "random"] = "spectral",
    refine: bool | None = None,
    search: Literal["guarded", "likeliest", "none"] = "guarded",
    outliers: bool = False,
    rng: Seed = None,
    tau: float | None = None,
    rho: float | None = None,
    sample_weight: ArrayLike | None = None,
    nan_policy: Literal["raise", "omit", "marginalize"] = "raise",
    workers: int = 1,
) -> MultivariateMixture:
    """Fit a mixture of at most `k` Gaussians, or Student t, to the rows of a table.

    Parameters
    ----------
    X : array_like of shape (n, d)
        A row for each sample. Rows with a masked entry are skipped, unless marginalized.
    k : int
        An upper bound on the number of components, from 1 to 16.
    cov : float or array_like of shape (d, d), optional
        The known covariance of every component; a number is a variance in every direction. By
        default it is estimated.
    covariance_type : "tied", "full", "diag" or "spherical"
        One matrix for all components, a matrix for each, a diagonal for each, or a variance for
        each.
    family : dmm.families.StudentT, optional
        For heavy tails. The result then has `df`, and `cov` and its covariances are scale matrices.
    method : "spectral" or "random"
        ``"spectral"`` fits along the best of a dozen directions in the span of the means, and
        gets the other coordinates by regression. ``"random"`` is Algorithm 5 of the paper, which
        needs far more samples.
    refine : bool, optional
        Go on to a maximum of the likelihood. By default only if `covariance_type`, `family`,
        `outliers` or `nan_policy` needs it.
    search : "guarded", "likeliest" or "none"
        Which maximum a refined fit takes. ``"guarded"``: that of EM from k-means, unless the search
        finds a clearly better one. ``"likeliest"``: the highest that is not degenerate.
        ``"none"``: that of EM from k-means. It does not imply `refine`.
    outliers : bool
        Take a share of the rows as outliers, spread evenly over the box that holds the data. The
        share is ``info.outliers``, and the result describes the other rows.
    rng : int or numpy.random.Generator, optional
        For directions, starts and the pilot sample. The default is a fixed seed, so the same
        input gives the same result.
    tau, rho : float, optional
        For ``"random"``: the size of each turn of the direction (0.01 by default), and a bound on
        the norm of the means (by default, the range of the data).
    sample_weight : array_like of shape (n,), optional
        As for `fit`, by rows.
    nan_policy : "raise", "omit" or "marginalize"
        ``"omit"`` skips the rows that lack a cell. With ``"marginalize"`` each row counts with the
        cells it has, which is right if they are missing at random given those.
    workers : int
        Threads for the EM passes over all rows, or -1 for one a core. The result is the same.

    Returns
    -------
    MultivariateMixture
        The components, in ascending order of the first coordinate of their means.

    Warns
    -----
    FitWarning
        If the fit is doubtful. The message names the cause and the remedy.

    See Also
    --------
    dmm.sklearn.GaussianMixture : The same search, with the interface of scikit-learn.

    References
    ----------
    Wu and Yang (2020). Optimal estimation of Gaussian mixtures via denoised method of moments.
    Annals of Statistics 48(4).

    Examples
    --------
    >>> import dmm, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100_000, 2)) + rng.choice([[1, 5], [4, 2]], 100_000)
    >>> dmm.fit_multivariate(X, 2).means.round(1)
    array([[1., 5.],
           [4., 2.]])
    """
    kind = KINDS[checks.choice(covariance_type, "covariance_type", *KINDS)]
    if cov is not None and kind != Kind.TIED:
        raise ValueError("cov is shared by all components, so it needs covariance_type='tied'")
    outliers, turn = checks.flag(outliers, "outliers"), _read_turn(method, tau, rho)
    student = read_family(family)
    policy = read_policy(nan_policy, outliers)
    marginalize = policy == "marginalize"
    needs = {
        "nan_policy='marginalize'": marginalize,
        f"family={student}": student is not None,
        "outliers=True": outliers,
        f"covariance_type={kind.name.lower()!r}": kind != Kind.TIED,
    }
    refine = _read_refine(refine, needs)
    if turn is not None and (student or marginalize):
        raise ValueError("method='random' is for Gaussians on complete rows; leave it out")
    checks.choice(search, "search", *STRATEGIES)
    k, workers = check_k(k), count_workers(workers)
    has_triangles = kind in (Kind.FULL, Kind.TIED)
    rows, notes = read_table(X, sample_weight, policy, student, has_triangles and cov is None)
    if has_triangles and cov is None:
        check_rows_left(rows)
    if refine and rows.is_remote:
        rows = draw_sample(rows, sample_size(rows.dimension, k, has_triangles), k, outliers)
    request = Request(k, refine, rng, turn, kind, outliers, workers, search, student, notes)
    if turn is not None or not any(needs.values()):
        samples = read_samples(rows, full_rank=cov is None)
        return estimate(samples, Space(samples, _read_cov(cov, rows)), request)
    if has_triangles:
        check_width(rows, full_rank=cov is None)
    known = _read_cov(cov, rows)
    root = None if known is None else checks.cholesky(known, "cov", rows.dimension)
    return estimate_by_search(rows, root, request)
