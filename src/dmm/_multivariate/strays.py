"""Rows and components too far out for chance to explain."""

from __future__ import annotations

import math

import numpy as np

from .._base.types import Floats
from .samples import Samples
from .space import Model, Space


def _squared_reach(samples: Samples) -> float:
    """No Gaussian puts a row of the sample beyond this Mahalanobis distance, with room to spare."""
    return (math.sqrt(samples.dimension) + 4 + math.sqrt(2 * math.log(samples.size))) ** 2


def find_stray(samples: Samples, space: Space, model: Model) -> Floats | None:
    """The whitened row farthest from all means, if it is out of their reach."""
    sphering = np.linalg.inv(np.linalg.cholesky(model.cov)).T
    means, farthest, stray = model.means @ sphering, _squared_reach(samples), None
    offsets, to_sphere = (means**2).sum(axis=1)[:, None], space.whitener @ sphering
    for block, _ in samples.blocks():
        z = block @ to_sphere
        gaps = z - means[(offsets - 2 * means @ z.T).argmin(axis=0)]
        squares = np.einsum("ij,ij->i", gaps, gaps)
        if squares.max(initial=0) > farthest:
            farthest, stray = squares.max(), block[squares.argmax()] @ space.whitener
    return stray


def has_stray_component(samples: Samples, model: Model) -> bool:
    """Whether a handful of rows, out of the reach of all others, have a component to themselves."""
    handful = min(max(0.002 * samples.size, 3.5), 10, 0.05 * samples.size)
    light = model.weights * samples.size < handful
    return bool((model.separations()[light][:, ~light] > _squared_reach(samples)).all(axis=1).any())
