"""Algorithm 5: each coordinate of the means from a small turn of one random direction."""

from __future__ import annotations

import numpy as np

from ..._base.types import Floats
from ..._fit.options import Options
from ..._model.info import FitInfo
from ..._model.mixture import Mixture
from .lines import fit_lines
from .samples import Samples
from .space import Model, Space


def _matched_atoms(line: Mixture, first: Mixture) -> Floats:
    """Atoms pair off in order. If their number has changed, they pair off by quantile."""
    if len(line.atoms) == len(first.atoms):
        return line.atoms
    middles = np.cumsum(first.weights) - first.weights / 2
    return line.atoms[np.searchsorted(np.cumsum(line.weights)[:-1], middles)]


def random_start(
    samples: Samples,
    space: Space,
    k: int,
    tau: float,
    rho: float | None,
    rng: np.random.Generator,
) -> tuple[list[Model], list[FitInfo]]:
    basis, triangle = np.linalg.qr(rng.standard_normal((samples.dimension, samples.dimension)))
    basis = (basis * np.sign(triangle.diagonal())).T
    directions = np.vstack([basis[0], basis[0] + tau * basis])
    options = []
    for index, direction in enumerate(directions):
        sigma = np.linalg.norm(direction @ space.root) if space.known else None
        interval = None
        if rho is not None:
            reach, middle = rho + (tau if index else 0), -direction @ samples.centre
            interval = (middle - reach, middle + reach)
        options.append(Options(k, sigma, interval=interval))
    first, *turned = lines = fit_lines(samples, directions, options)
    coordinates = np.array([_matched_atoms(line, first) - first.atoms for line in turned]) / tau
    model = space.complete(samples, first.weights, coordinates.T @ basis @ space.whitener)
    return [model], [line.info for line in lines if line.info]
