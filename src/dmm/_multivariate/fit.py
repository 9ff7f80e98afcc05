"""The entry point."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._base import checks
from .._base.checks import check_k, omits_nan
from .._base.doubts import Doubt, warn
from .._base.underflow import allow_underflow
from .._data.arrays import read_finite
from .._data.labels import check_columns
from .._model.info import combine
from .coordinates import random_start
from .em import log_likelihood, step
from .mixture import MultivariateMixture
from .refine import collapsed, refine_model
from .samples import Samples, read_samples
from .space import Model, Space
from .spectral import spectral_starts
from .strays import find_stray, has_stray_component
from .subspace import candidate_directions

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._base.types import Floats, NanPolicy, Seed

_NOT_CONVERGED = "EM did not converge, which happens when components are redundant. Use a smaller k"
_COLLAPSED = (
    "the estimated covariance is singular to rounding, so it was held at a floor: the components "
    "are flat in some direction, or a million standard deviations apart. Drop discrete columns, "
    "use a smaller k, or give cov"
)
_LOST_PRECISION = (
    "the means are over a million standard deviations apart, where rounding blurs the nearer "
    "components. Check the units of cov, or fit each distant group of rows on its own"
)
_ROUGH = (
    "the fit is well short of the best: no single direction separates the components, or the "
    "data is not such a mixture. Use refine=True"
)
_STRAYS = (
    "some rows lie far from every sizeable component. If they are outliers, remove them; if they "
    "are real, the fit is sound only with refine=True and a k that counts them"
)
_OVERSIZED_COV = (
    "in some direction the data varies much less than a single component of the given cov "
    "would. Check for a constant column and that cov holds variances, or leave it out"
)


def _read_cov(cov: Any, samples: Samples) -> Floats | None:
    if cov is None:
        return None
    check_columns(cov, "cov", samples.rows.names, "X")
    matrix, dimension = read_finite(cov, "cov"), samples.dimension
    return matrix if matrix.ndim else checks.positive(matrix, "cov") * np.eye(dimension)


def _is_rough(pilot: Samples, space: Space, model: Model) -> bool:
    """Whether a few EM steps gain more than chance allows, and more than 0.02 a sample."""
    score, better = step(pilot, space, model)
    for _ in range(4):
        better = step(pilot, space, better)[1]
    chance = (model.means.size + model.cov.size + 10) / pilot.size
    return not log_likelihood(pilot, space, better) - score < 0.02 + chance


def _doubts(samples: Samples, space: Space, model: Model) -> dict[Doubt, str]:
    if not space.known:
        return {Doubt.COLLAPSED: _COLLAPSED} if collapsed(model) else {}
    # The least eigenvalue of a sample covariance is about (1 - sqrt(d / n))**2.
    expected = max(1 - (math.sqrt(samples.dimension) + 5) / math.sqrt(samples.size), 0) ** 2
    oversized = expected > 0 and np.linalg.eigvalsh(space.scatter(samples))[0] < 0.8 * expected
    notes = {Doubt.SIGMA_TOO_LARGE: _OVERSIZED_COV} if oversized else {}
    if np.abs(model.means).max() > 1e6:
        notes[Doubt.LOST_PRECISION] = _LOST_PRECISION
    return notes


def _without_copies(model: Model) -> Model:
    """Join components that have met, as EM's redundant ones do."""
    near = model.separations() < 1e-8
    groups = np.unique(near.argmax(axis=0))[:, None] == near.argmax(axis=0)
    weights = groups @ model.weights
    return Model(
        weights / weights.sum(), groups * model.weights @ model.means / weights[:, None], model.cov
    )


def estimate(
    samples: Samples,
    space: Space,
    k: int,
    refine: bool,
    rng: Seed,
    turn: tuple[float, float | None] | None = None,
) -> MultivariateMixture:
    """Fit, and warn of any doubts. `turn`, a pair (tau, rho), selects Algorithm 5."""
    generator = np.random.default_rng(0 if rng is None else rng)
    pilot = samples.pilot(min(max(400 * samples.dimension, 20_000), 100_000), generator)
    basis, directions = candidate_directions(samples, space, k, generator)
    if turn is None:
        starts, parts = spectral_starts(samples, pilot, space, directions, k)
    else:
        starts, parts = random_start(samples, space, k, *turn, generator)
    if refine:
        model, converged, stray = refine_model(samples, pilot, space, starts, basis, k, generator)
        notes = {} if converged else {Doubt.NOT_CONVERGED: _NOT_CONVERGED}
        strays = stray is not None
    else:
        model = starts[0]
        notes = {Doubt.ROUGH: _ROUGH} if _is_rough(pilot, space, model) else {}
        # Looking at every row takes a pass, so an unrefined fit asks its line and its pilot.
        dominated = any(Doubt.DOMINATED in part.doubts for part in parts)
        strays = dominated or find_stray(pilot, space, model) is not None
    notes |= _doubts(samples, space, model)
    if strays or has_stray_component(samples, model):
        notes[Doubt.STRAYS] = _STRAYS

    weights, means, cov = _without_copies(model)
    means, root = means @ space.root.T, space.root @ np.linalg.cholesky(cov)
    score = None
    if refine:
        centred = MultivariateMixture(weights, means, root, None)
        score = samples.total * float(sum(w @ centred.logpdf(b) for b, w in samples.blocks()))
    method = "spectral" if turn is None else "random"
    info = combine(parts, n=samples.total, method=method, notes=notes, log_likelihood=score)
    warn(notes)
    return MultivariateMixture(weights, means + samples.centre, root, info, samples.rows.names)


@allow_underflow
def fit_multivariate(
    X: ArrayLike,
    k: int,
    *,
    cov: ArrayLike | None = None,
    method: Literal["spectral", "random"] = "spectral",
    refine: bool = False,
    rng: Seed = None,
    tau: float | None = None,
    rho: float | None = None,
    sample_weight: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
) -> MultivariateMixture:
    """Fit a mixture of at most `k` Gaussians that share one covariance.

    Parameters
    ----------
    X : array_like of shape (n, d)
        A row for each sample. Rows with a masked entry are skipped.
    k : int
        An upper bound on the number of components, from 1 to 16.
    cov : float or array_like of shape (d, d), optional
        The known covariance; a number is a variance in every direction. By default it is
        estimated.
    method : "spectral" or "random"
        ``"spectral"`` fits along the best of a dozen directions in the span of the means, and
        gets the other coordinates by regression. ``"random"`` is Algorithm 5 of the paper, which
        needs far more samples.
    refine : bool
        Run EM to convergence, from that start and a few others.
    rng : int or numpy.random.Generator, optional
        For directions, starts and the pilot sample. The default is a fixed seed, so the same
        input gives the same result.
    tau, rho : float, optional
        For ``"random"``: the size of each turn of the direction (0.01 by default), and a bound on
        the norm of the means (by default, the range of the data).
    sample_weight, nan_policy
        As for `fit`, by rows.

    Returns
    -------
    MultivariateMixture

    Warns
    -----
    FitWarning
        If the fit is doubtful. The message names the cause and the remedy.

    Examples
    --------
    >>> import dmm, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100_000, 2)) + rng.choice([[1, 5], [4, 2]], 100_000)
    >>> dmm.fit_multivariate(X, 2).means.round(1)
    array([[1., 5.],
           [4., 2.]])
    """
    k, refine, turn = check_k(k), checks.flag(refine, "refine"), None
    if checks.choice(method, "method", "spectral", "random") == "random":
        radius = None if rho is None else checks.positive(rho, "rho")
        turn = (0.01 if tau is None else checks.positive(tau, "tau"), radius)
    elif tau is not None or rho is not None:
        raise ValueError("tau and rho belong to method='random'")
    samples = read_samples(X, sample_weight, omits_nan(nan_policy), full_rank=cov is None)
    space = Space(samples, _read_cov(cov, samples))
    return estimate(samples, space, k, refine, rng, turn)
