"""GaussianMixture's arguments and attributes, checked and turned to and from the engine's form.

Where scikit-learn's tests match the text of an error, the text is the same.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_array, check_random_state

from .._base import checks
from .._base.types import Array, Floats
from .._multivariate.em.models import KINDS
from .._multivariate.native import Gaussians, Kind
from .._multivariate.search.explore import STRATEGIES


class ParameterError(ValueError, TypeError):
    """Either kind catches it, as with scikit-learn's own."""


class Given(NamedTuple):
    """The parts of a start that the user gave."""

    weights: Floats | None
    means: Floats | None
    factors: Floats | None


def check_settings(estimator: Any) -> None:
    try:
        for name, least in {
            "n_components": 1,
            "max_iter": 0,
            "n_init": 1,
            "verbose_interval": 1,
        }.items():
            checks.integer(getattr(estimator, name), name, least)
        for name in ("tol", "reg_covar"):
            if checks.real(getattr(estimator, name), name) < 0:
                raise ValueError(f"{name} must not be negative, but is {getattr(estimator, name)}")
        checks.choice(estimator.covariance_type, "covariance_type", *KINDS)
        starts = ("kmeans", "k-means++", "random", "random_from_data")
        checks.choice(estimator.init_params, "init_params", *starts)
        checks.choice(estimator.search, "search", *STRATEGIES)
        checks.flag(estimator.warm_start, "warm_start")
        if not isinstance(estimator.verbose, (bool, np.bool_)):
            checks.integer(estimator.verbose, "verbose", 0)
        if isinstance(estimator.random_state, (int, np.integer)):
            checks.integer(int(estimator.random_state), "random_state", 0, 2**32 - 1)
        else:
            check_random_state(estimator.random_state)
    except (TypeError, ValueError) as error:
        raise ParameterError(str(error)) from None


def shape_of(kind: Kind, k: int, d: int) -> tuple[int, ...]:
    """Of the covariances, the precisions and their factors."""
    return {Kind.FULL: (k, d, d), Kind.TIED: (d, d), Kind.DIAG: (k, d), Kind.SPHERICAL: (k,)}[kind]


def _read(value: Any, name: str, shape: tuple[int, ...]) -> Floats:
    array = np.asarray(value)
    if array.dtype.kind != "f" or not np.isfinite(array).all():
        array = check_array(value, ensure_2d=False, allow_nd=True, input_name=name)
    if array.shape != shape:
        raise ValueError(
            f"The parameter '{name}' should have the shape of {shape}, but got {array.shape}"
        )
    return array.astype(np.float64)


def _read_weights(value: Any, k: int) -> Floats:
    weights = _read(value, "weights", (k,))
    if weights.min() < 0 or weights.max() > 1:
        raise ValueError(
            "The parameter 'weights' should be in the range [0, 1], but got max value "
            f"{weights.min():.5f}, min value {weights.max():.5f}"
        )
    if abs(weights.sum() - 1) > 1e-6:
        raise ValueError(
            "The parameter 'weights' should be normalized, but got sum(weights) = "
            f"{weights.sum():.5f}"
        )
    return weights


def stacked(values: Floats, kind: Kind, d: int) -> Floats:
    """In the engine's shape."""
    if kind == Kind.SPHERICAL:
        return values[:, None].repeat(d, axis=1)
    return values[None] if kind == Kind.TIED else values


def _factors_of(precisions: Floats, name: str) -> Floats:
    """Lower triangles W, or scales, with W'W the stacked precisions."""
    if precisions.ndim == 2:
        if not (precisions > 0).all():
            raise ValueError(f"'{name}' should be positive")
        return np.sqrt(precisions)
    try:
        if np.allclose(precisions, precisions.mT):
            return np.linalg.cholesky(precisions[:, ::-1, ::-1])[:, ::-1, ::-1].mT  # type: ignore[return-value]
    except np.linalg.LinAlgError:
        pass
    raise ValueError(f"'{name}' should be symmetric, positive-definite")


def read_given(estimator: Any, d: int) -> Given:
    k, kind = estimator.n_components, KINDS[estimator.covariance_type]
    weights, means, factors = (
        estimator.weights_init,
        estimator.means_init,
        estimator.precisions_init,
    )
    weights = None if weights is None else _read_weights(weights, k)
    means = None if means is None else _read(means, "means", (k, d))
    if factors is not None:
        name = f"{estimator.covariance_type} precision"
        factors = _factors_of(stacked(_read(factors, name, shape_of(kind, k, d)), kind, d), name)
    return Given(weights, means, factors)


def _inverse(matrices: Array) -> Floats:
    return np.linalg.inv(matrices) if matrices.ndim == 3 else 1 / matrices


def covariances_of(factors: Floats) -> Floats:
    roots = _inverse(factors)
    return roots @ roots.mT if roots.ndim == 3 else roots * roots


def with_covariances(model: Gaussians) -> Gaussians:
    """A model of the attributes has only factors."""
    arrays = model.weights, model.means, model.factors
    return Gaussians.of_factors(model.kind, *arrays, covariances_of(model.factors))


def _read_factors(estimator: Any, kind: Kind, k: int, d: int) -> Floats:
    """From the first of the three attributes that is set."""
    names = ("precisions_cholesky_", "precisions_", "covariances_")
    name = next((name for name in names if hasattr(estimator, name)), names[0])
    values = stacked(_read(getattr(estimator, name), name, shape_of(kind, k, d)), kind, d)
    if name == "precisions_":
        return _factors_of(values, name)
    if name == "covariances_":
        _factors_of(values, name)
        return np.tril(_inverse(np.linalg.cholesky(values))) if values.ndim == 3 else values**-0.5
    if values.ndim == 3 and np.tril(values, -1).any():
        # Users often set the lower factor of the precision, which describes the same Gaussian.
        return _factors_of(values @ values.mT, name)
    if not ((values.diagonal(0, 1, 2) if values.ndim == 3 else values) > 0).all():
        raise ValueError(f"'{name}' should have a positive diagonal")
    return values.mT if values.ndim == 3 else values


def _read_places(estimator: Any) -> tuple[Kind, Floats, Floats]:
    kind = KINDS[checks.choice(estimator.covariance_type, "covariance_type", *KINDS)]
    if np.ndim(estimator.means_) != 2:
        raise ValueError("means_ must have a row for each component")
    means = _read(estimator.means_, "means_", np.shape(estimator.means_))
    weights = _read(estimator.weights_, "weights_", (len(means),))
    if weights.min() < 0 or not weights.any():
        raise ValueError("weights_ must not be negative, or all 0")
    return kind, weights, means


def current_model(estimator: Any) -> Gaussians:
    """The model of the attributes as they are now, which the user may have set."""
    kind, weights, means = _read_places(estimator)
    return Gaussians.of_factors(kind, weights, means, _read_factors(estimator, kind, *means.shape))


def current_parts(estimator: Any) -> tuple[Floats, Floats, Floats]:
    """For sampling, which prefers `covariances_`: a weight, mean and covariance a component."""
    kind, weights, means = _read_places(estimator)
    k, d = means.shape
    if hasattr(estimator, "covariances_"):
        covariances = _read(estimator.covariances_, "covariances_", shape_of(kind, k, d))
        covariances = stacked(covariances, kind, d)
    else:
        covariances = covariances_of(_read_factors(estimator, kind, k, d))
    return weights, means, np.broadcast_to(covariances, (k, *covariances.shape[1:]))


def attributes_of(model: Gaussians, dtype: Any, ordered: bool) -> dict[str, Array]:
    """Weights, means, covariances, precisions and their factors, in scikit-learn's shapes.

    If `ordered`, the components ascend by their first coordinate.
    """
    order: Any = np.lexsort(model.means.T[::-1]) if ordered else slice(None)
    part: Any = {Kind.TIED: 0, Kind.SPHERICAL: (order, 0)}.get(model.kind, order)
    # scikit-learn's factors are upper triangles.
    factors = model.factors.mT if model.has_triangles else model.factors
    with np.errstate(over="ignore"):
        precisions = factors @ factors.mT if model.has_triangles else factors * factors
        spreads = (values[part] for values in (model.covariances, precisions, factors))
        arrays = model.weights[order], model.means[order], *spreads
        found = [np.ascontiguousarray(array, dtype) for array in arrays]
    if not all(np.isfinite(array).all() for array in found):
        raise ValueError(
            f"the covariance of X or its inverse overflows {dtype.__name__}; rescale X"
        )
    names = ("weights_", "means_", "covariances_", "precisions_", "precisions_cholesky_")
    return dict(zip(names, found, strict=True))
