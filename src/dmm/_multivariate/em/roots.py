"""Between the engine's factors and their inverses, the roots of the covariances."""

from __future__ import annotations

import numpy as np

from ..._base.types import Floats
from ..native import Gaussians, Kind


def _invert(triangles: Floats) -> Floats:
    """Of lower triangles whose rows may be in any units."""
    scale = np.abs(triangles).max(axis=2, keepdims=True)
    inverse: Floats = np.tril(np.linalg.inv(triangles / scale) / scale.mT)
    return inverse


def lower_root(root: Floats) -> Floats:
    """The Cholesky factor of ``root @ root.T``, without rounding that product."""
    lower = np.asarray(np.linalg.qr(root.T, mode="r"), np.float64).T
    return lower * np.copysign(1, lower.diagonal())


def of_roots(
    kind: Kind, weights: Floats, means: Floats, roots: Floats, df: Floats | None = None
) -> Gaussians:
    """`roots` has the shape of `Gaussians.factors`."""
    with np.errstate(over="ignore"):
        if roots.ndim == 2:
            return Gaussians.of_factors(kind, weights, means, 1 / roots, roots * roots, df)
        return Gaussians.of_factors(kind, weights, means, _invert(roots), roots @ roots.mT, df)


def roots_of(model: Gaussians) -> Floats:
    if not model.has_triangles:
        return 1 / model.factors
    # Reversed and transposed, a factor is a lower triangle with its units in its rows.
    return _invert(model.factors.mT[:, ::-1, ::-1])[:, ::-1, ::-1].mT
