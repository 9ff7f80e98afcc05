"""The numbers of a prior, for the code that evaluates or draws it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.doubts import Notes
from .._base.types import Floats
from .conjugate import Conjugate, conjugate_of
from .native import KINDS, Atoms
from .noise import Noise


class Mixing(NamedTuple):
    atoms: Floats
    weights: Floats
    noise: Noise
    shape: str = "atoms"
    # The standard deviations of a smooth prior's kernels.
    widths: Floats | None = None
    mode: float = 0.0

    @property
    def scales(self) -> bool:
        return self.shape == "scales"

    @property
    def law(self) -> Conjugate:
        return conjugate_of(self.noise)

    def compiled(self) -> Atoms:
        """Of atoms, or of scales around zero."""
        return Atoms(KINDS["scales"] if self.scales else self.noise.kind, self.atoms, self.weights)

    def kernels(self) -> tuple[Floats, Floats]:
        """Means and spreads. Atoms have them only under Gaussian noise."""
        if self.widths is not None:
            return self.atoms, self.law.spreads(self.atoms, self.widths)
        if self.scales:
            return np.full(len(self.atoms), self.mode), self.atoms**2
        return self.atoms, np.zeros(len(self.atoms))

    def cdf(self, values: Floats) -> Floats:
        if self.shape == "atoms":
            below = np.append(0, np.cumsum(self.weights))
            return np.asarray((below / below[-1])[np.searchsorted(self.atoms, values, "right")])
        total = np.zeros(values.shape)
        for weight, mean, spread in zip(self.weights, *self.kernels(), strict=True):
            total += weight * self.law.tail(values, mean, spread)
        return np.asarray(np.minimum(total, 1))

    def check_possible(self, m: Floats, b: Floats) -> None:
        """A rate of 0 or 1 allows one outcome only, so such atoms alone leave no posterior."""
        if self.noise.variance(self.atoms).any():
            return
        impossible = (b > 0) & ~np.isin(m, self.atoms)
        if impossible.any():
            raise ValueError(
                f"the row at position {impossible.argmax()} is impossible under this prior, whose "
                f"only rates are {self.atoms.tolist()}. Fit it with shape='smooth'"
            )


class Estimate(NamedTuple):
    """A prior, and what its fit found."""

    mixing: Mixing
    log_likelihood: float | None = None
    gap: float | None = None
    # Whether the fit chose the number of atoms, which makes it the NPMLE.
    nonparametric: bool = False
    # If standard errors were estimates: the prior of the true precisions, and the degrees of
    # freedom if one number was given.
    precisions: Mixing | None = None
    df: float | None = None
    # Its warnings, which are not stored.
    notes: Notes | None = None
