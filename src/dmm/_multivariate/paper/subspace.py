"""Whitened directions along which the components are likely to be apart."""

from __future__ import annotations

import math

import numpy as np

from ..._base.types import Floats
from .samples import Samples
from .space import Space

# In a plane these are 15 degrees apart, so the best keeps 99% of any gap between means.
_DIRECTIONS = 12
# The iteration converges cubically, as FastICA does (Hyvarinen 1999).
_PURSUIT_STEPS = 8
# For each column. Fourth moments are noisy, so they need more rows than other pilots.
_PURSUIT_ROWS = 2000


def _unit(rows: Floats) -> Floats:
    rows = rows[np.abs(rows).max(axis=1) > 0]
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    return rows / np.sqrt((rows**2).sum(axis=1, keepdims=True))  # type: ignore[no-any-return]


def _leading(matrix: Floats, count: int) -> Floats:
    """As rows, the eigenvectors whose eigenvalues are largest in size."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors.T[np.argsort(-np.abs(values))[:count]]


def _spread_over(basis: Floats, rng: np.random.Generator) -> Floats:
    if len(basis) == 1:
        return basis
    if len(basis) == 2:
        angles = np.arange(_DIRECTIONS) * (math.pi / _DIRECTIONS)
        return np.asarray(np.column_stack([np.cos(angles), np.sin(angles)]) @ basis)
    return _unit(rng.standard_normal((_DIRECTIONS, len(basis))) @ basis)


def _pursue(
    y: Floats, shares: Floats, probes: Floats, rank: int, rng: np.random.Generator
) -> Floats:
    """The subspace in which whitened `y` is not Gaussian, which is the span of the means.

    The gradients of the skewness and the kurtosis along any probe lie in it.
    """
    for _ in range(_PURSUIT_STEPS):
        t = probes @ y.T
        squares = t * t * shares
        gradients = np.vstack(
            [squares @ y / math.sqrt(2), (squares * t @ y - 3 * probes) / math.sqrt(6)]
        )
        basis = _leading(gradients.T @ gradients, rank)
        probes = np.vstack([basis, _spread_over(basis, rng)])
    return basis


def candidate_directions(
    samples: Samples, space: Space, k: int, rng: np.random.Generator
) -> Floats:
    """Unit directions to try, in the span of k means."""
    rank = max(min(k - 1, samples.dimension), 1)
    if space.known:
        return _spread_over(_leading(space.scatter(samples), rank), rng)

    # Whitened by its own covariance, the data has no principal components. Those it had before
    # are good probes if the components are roughly round, and fourth moments find others.
    principal = _unit(_leading(samples.scatter, rank) @ space.root)
    y, shares = samples.pilot(_PURSUIT_ROWS, rng).gather()
    y = y @ space.whitener
    excess = ((y * y).sum(axis=1) - samples.dimension - 2) * shares
    probes = [principal, _leading((y.T * excess) @ y, rank + 2), _unit((excess @ y)[None])]
    basis = _pursue(y, shares, np.vstack(probes), rank, rng)
    return np.vstack([_spread_over(basis, rng), principal[:2]])
