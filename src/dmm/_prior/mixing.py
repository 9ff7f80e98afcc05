"""The numbers of a prior, for the code that evaluates or draws it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .native import KINDS, Atoms
from .noise import Noise


class Mixing(NamedTuple):
    atoms: Floats
    weights: Floats
    noise: Noise
    scales: bool

    def compiled(self) -> Atoms:
        return Atoms(KINDS["scales"] if self.scales else self.noise.kind, self.atoms, self.weights)

    def cdf(self, values: Floats) -> Floats:
        if not self.scales:
            below = np.append(0, np.cumsum(self.weights))
            return np.asarray((below / below[-1])[np.searchsorted(self.atoms, values, "right")])
        from scipy.special import ndtr

        total = np.zeros(values.shape)
        with np.errstate(over="ignore"):
            for scale, weight in zip(self.atoms, self.weights, strict=True):
                total += weight * (ndtr(values / scale) if scale else values >= 0)
        return np.asarray(np.minimum(total, 1))

    def check_possible(self, m: Floats, b: Floats) -> None:
        """A rate of 0 or 1 allows one outcome only, so such atoms alone leave no posterior."""
        if self.noise.variance(self.atoms).any():
            return
        impossible = (b > 0) & ~np.isin(m, self.atoms)
        if impossible.any():
            raise ValueError(
                f"the row at position {impossible.argmax()} is impossible under this prior, whose "
                f"only rates are {self.atoms.tolist()}. Include such rows when you fit it"
            )
