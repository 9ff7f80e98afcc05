"""How MomentMixture fits: one column through a sketch, and several by the spectral estimator."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .._base import checks
from .._base.doubts import Doubt, warn
from .._data.lazy import is_large
from .._data.matrix import Rows, finite_rows
from .._data.parts import Slices
from .._fit.fit import fit
from .._model.mixture import Mixture
from .._multivariate.em.rows import check_size
from .._multivariate.estimate import Request, estimate
from .._multivariate.large.sample import draw_sample, sample_size
from .._multivariate.mixture import MultivariateMixture
from .._multivariate.paper.samples import read_samples
from .._multivariate.paper.space import SingularScatterError, Space
from .._summary.plan import DEFAULT_BINS
from .._summary.sketch import Sketch
from .reading import NAN_REMEDY

# GaussianMixture's default reg_covar. Added always, it would swamp data in small units.
_RESCUE_RIDGE = 1e-6
_SINGULAR = (
    f"the covariance of X is singular, so {_RESCUE_RIDGE} was added to its diagonal. "
    "Drop constant or redundant columns, or set reg_covar"
)


def check_moment_settings(estimator: Any) -> None:
    checks.check_k(estimator.n_components, "n_components")
    checks.flag(estimator.refine, "refine")
    checks.choice(estimator.covariance_type, "covariance_type", "tied")
    if checks.real(estimator.reg_covar, "reg_covar") < 0:
        raise ValueError(f"reg_covar must not be negative, but is {estimator.reg_covar}")
    check_random_state(estimator.random_state)


def seed_of(estimator: Any) -> int:
    return int(check_random_state(estimator.random_state).randint(2**31))


def fit_column(
    estimator: Any, X: Any, sample_weight: Any, sketch: Sketch | None = None
) -> tuple[Mixture, Sketch]:
    """Adds the rows to `sketch`, or to a new one."""
    k, refine = estimator.n_components, estimator.refine
    sketch = Sketch(k, bins=DEFAULT_BINS if refine else 0) if sketch is None else sketch
    for start, (block, weights) in Slices({"X": X, "sample_weight": sample_weight}, lambda *b: b):
        if is_large(X):
            finite_rows(np.ma.filled(block, 0), start, "X", NAN_REMEDY)
        sketch.update(block, weights)
    found = fit(sketch, k, refine=refine)
    sigma = math.hypot(*np.ravel(found.sigma or 0.0), math.sqrt(estimator.reg_covar))
    sigma = sigma or math.sqrt(_RESCUE_RIDGE)
    return Mixture._trusted(found.weights, found.atoms, sigma, None, found.info), sketch


def fit_columns(estimator: Any, rows: Rows) -> MultivariateMixture:
    if rows.is_remote and estimator.refine:
        k = estimator.n_components
        rows = draw_sample(
            check_size(rows), sample_size(rows.dimension, k, True), k, False, NAN_REMEDY
        )
    samples = read_samples(rows, remedy=NAN_REMEDY)
    try:
        space = Space(samples, None, estimator.reg_covar)
    except SingularScatterError:
        warn({Doubt.SINGULAR_COVARIANCE: _SINGULAR})
        space = Space(samples, None, _RESCUE_RIDGE)
    seed = None if estimator.random_state is None else seed_of(estimator)
    request = Request(estimator.n_components, estimator.refine, seed, search="likeliest")
    return estimate(samples, space, request)


def moment_attributes(mixture: Mixture | MultivariateMixture, k: int) -> dict[str, Any]:
    means = mixture.means.reshape(len(mixture.weights), -1)
    root = np.array([[mixture.sigma]]) if isinstance(mixture, Mixture) else mixture._root_of(0)
    if not 1e-150 < root.diagonal().min() <= np.abs(root).max() < 1e150:
        raise ValueError("the covariance of X or its inverse overflows float64; rescale it")
    spare, factor = (0, k - len(means)), np.triu(np.linalg.inv(root).T)
    return {
        "weights_": np.pad(mixture.weights, spare),
        "means_": np.pad(means, (spare, (0, 0)), "edge"),
        "covariances_": root @ root.T,
        "precisions_cholesky_": factor,
        "precisions_": factor @ factor.T,
        "converged_": not mixture.info or Doubt.NOT_CONVERGED not in mixture.info.doubts,
        "mixture_": mixture,
    }
