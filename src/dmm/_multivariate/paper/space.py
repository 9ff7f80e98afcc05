"""Whitened coordinates, in which the given covariance, or else the data's, is the identity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base import checks
from ..._base.types import Floats
from ..em.roots import of_roots
from ..native import Ascent, Gaussians, Kind, Rules
from .samples import Samples

# The least variance of a component, relative to the data's, that rounding leaves meaningful.
LEAST_VARIANCE = 1e-13
# A variance that was held at that floor is below the first, and a ridge that counts is the second.
NEAR_SINGULAR, _LEAST_RIDGE = 10 * LEAST_VARIANCE, 100 * LEAST_VARIANCE


class SingularScatterError(ValueError):
    """The data spans too few dimensions for its covariance to be estimated."""


class Model(NamedTuple):
    """A mixture in whitened coordinates."""

    weights: Floats
    means: Floats
    cov: Floats


def _root_of_scatter(scatter: Floats) -> Floats:
    remedy = "so the covariance cannot be estimated. Drop it, or give cov"
    flat = np.flatnonzero(scatter.diagonal() < 1e-290)
    if flat.size:
        raise SingularScatterError(
            f"column {flat[0]} of X is constant, or too small to square, {remedy}"
        )
    scale = np.sqrt(scatter.diagonal())
    if np.linalg.eigvalsh(scatter / scale / scale[:, None])[0] < LEAST_VARIANCE:
        raise SingularScatterError(
            "the covariance of X is singular: it has too few rows, or a column is, to rounding, "
            f"a combination of the others, {remedy}"
        )
    return np.linalg.cholesky(scatter)  # type: ignore[return-value]


class Space:
    """Whitened rows are centred rows times `whitener`, and times `root.T` they are centred again.

    `ridge` is added to the diagonal of an estimated covariance.
    """

    def __init__(self, samples: Samples, cov: Floats | None, ridge: float = 0.0) -> None:
        self.known, self.identity = cov is not None, np.eye(samples.dimension)
        # With a ridge asked for, one that rounding would swallow is raised until it counts.
        floor = _LEAST_RIDGE * samples.scatter.diagonal() * (ridge > 0)
        self._ridge = np.diag(np.maximum(ridge, floor))
        self.centre, self.has_ridge = samples.centre, ridge > 0
        variances = (samples.scatter + self._ridge).diagonal()
        floors = LEAST_VARIANCE * variances * (not self.known)
        self.rules = Rules(
            Kind.TIED, self._ridge.diagonal(), floors, variances, samples.size, self.known
        )
        if cov is None:
            self.root = _root_of_scatter(samples.scatter + self._ridge)
        else:
            self.root = checks.cholesky(cov, "cov", samples.dimension)
        scale = np.abs(self.root).max(axis=1)
        self.whitener = (np.linalg.inv(self.root / scale[:, None]) / scale).T
        with np.errstate(all="ignore"):
            if not np.abs(self.scatter(samples)).max() < 1e200:
                raise ValueError("cov is too small for the spread of X; check its units")

    def scatter(self, samples: Samples) -> Floats:
        return np.asarray(self.whitener.T @ (samples.scatter + self._ridge) @ self.whitener)

    def complete(self, samples: Samples, weights: Floats, means: Floats) -> Model:
        """Add the covariance: the given one, or the scatter that the means leave unexplained."""
        if self.known:
            return Model(weights, means, self.identity)
        variances, axes = np.linalg.eigh(self.scatter(samples) - (means.T * weights) @ means)
        return Model(weights, means, (axes * variances.clip(LEAST_VARIANCE)) @ axes.T)

    def restore(self, model: Model) -> Gaussians:
        """The model in the coordinates of the rows."""
        root = self.root @ np.linalg.cholesky(model.cov)
        return of_roots(
            Kind.TIED, model.weights, model.means @ self.root.T + self.centre, root[None]
        )

    def whole(self) -> Gaussians:
        """One Gaussian for all the data."""
        return self.restore(Model(np.ones(1), np.zeros((1, len(self.root))), self.identity))

    def score(self, samples: Samples, model: Model) -> float:
        """The mean log-likelihood."""
        ascent = Ascent(self.restore(model), self.rules)
        ascent.step(samples.table)
        return ascent.score
