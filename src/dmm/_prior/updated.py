"""Posteriors that are mixtures of conjugate kernels, for a block of rows.

They serve smooth priors, and any prior under estimated errors. The others have compiled loops.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.types import Array, Floats
from .conjugate import Conjugate, Marginals
from .mixing import Mixing
from .native import normalise

# Components with less than this share of the tail's mass do not move the end of an interval.
_NEGLIGIBLE = 1e-10
# In the log of the tail's mass. One more Newton step follows, which squares it.
_TOLERANCE = 1e-5
# Enough to halve any bracket down to rounding.
_MOST_STEPS = 200


class Updated(NamedTuple):
    """Arrays of components by rows, with the methods of `native.Rows`, and a mode of 0."""

    law: Conjugate
    shares: Floats
    means: Floats
    spreads: Floats

    def summarise(self, out: Floats) -> None:
        mean = (self.shares * self.means).sum(axis=0)
        squares = self.law.widths(self.means, self.spreads) ** 2 + (self.means - mean) ** 2
        out[0], out[1] = mean, np.sqrt((self.shares * squares).sum(axis=0))
        out[2:] = 0
        if self.law.noise.low < 0:
            mode = np.zeros(1)
            out[2] = np.minimum(self._tail(mode), self._tail(mode, upper=True))
            null = (self.spreads == 0) & (self.means == mode)
            out[3] = np.minimum((self.shares * null).sum(axis=0), 1)

    def _tail(self, at: Floats, upper: bool = False) -> Floats:
        masses = self.law.tail(at, self.means, self.spreads, upper)
        return np.asarray(np.minimum((self.shares * masses).sum(axis=0), 1))

    def cdf(self, limits: Floats, out: Floats) -> None:
        out[0] = self._tail(limits)

    def interval(self, tail: float, z: float, out: Floats) -> None:
        for end, upper in enumerate((False, True)):
            if self.spreads.any():
                out[end] = self._solve(tail, z, upper)
            else:
                # Point masses, in ascending order.
                shares, means = (a[:: -1 if upper else 1] for a in (self.shares, self.means))
                out[end] = means[(shares.cumsum(axis=0) >= tail).argmax(axis=0), 0]

    def _start(self, z: float, upper: bool) -> tuple[Floats, Floats, Floats]:
        """A first guess at the end in the natural parameter, and a bracket around it."""
        law, n = self.law, self.shares.shape[1]
        widths = law.widths(self.means, self.spreads)
        mean = (self.shares * self.means).sum(axis=0)
        sd = np.sqrt((self.shares * (widths**2 + (self.means - mean) ** 2)).sum(axis=0))
        z = z if upper else -z
        if law.noise.low == 0:
            low, high = np.full(n, law.ends[0]), np.full(n, law.ends[1])
        else:
            low, high = (self.means + z * widths).min(axis=0), (self.means + z * widths).max(axis=0)
        guess = law.natural(mean) + z * sd / law.noise.variance(mean)
        return np.nan_to_num(guess).clip(low, high), low, high

    @np.errstate(all="ignore")
    def _solve(self, tail: float, z: float, upper: bool) -> Floats:
        """Newton's method on the log of the tail's mass, within a bracket."""
        law, (at, low, high), n = self.law, self._start(z, upper), self.shares.shape[1]
        open_: Array = np.ones(n, bool)
        if not self.spreads.all():
            # An end may fall on the point mass at the mode.
            most = self._tail(np.zeros(1), upper)
            open_ = (most < tail) | (most - (self.shares * (self.spreads == 0)).sum(axis=0) > tail)
            at[~open_] = 0
        counted = self.shares > _NEGLIGIBLE * tail
        owners: Array = np.nonzero(counted)[1]
        parts = np.array([self.shares[counted], self.means[counted], self.spreads[counted]])
        for _ in range(_MOST_STEPS):
            if not open_.any():
                break
            needed = open_[owners]
            owners, parts = owners[needed], parts[:, needed]
            (shares, means, spreads), values = parts, law.value(at)[owners]
            mass = np.bincount(owners, shares * law.tail(values, means, spreads, upper), n)
            heights = np.nan_to_num(np.exp(law.log_density(values, means, spreads)))
            excess = np.log(mass / tail)
            step = (1 if upper else -1) * excess * mass / np.bincount(owners, shares * heights, n)
            rises = (excess > 0) == upper
            low, high = np.where(rises, at, low), np.where(rises, high, at)
            inside, close = (low < at + step) & (at + step < high), np.abs(excess) < _TOLERANCE
            moved = np.where(inside, at + step, np.where(close, at, (low + high) / 2))
            at, open_ = np.where(open_, moved, at), open_ & ~close & (moved != at)
        return law.value(at)


def update(mixing: Mixing, m: Floats, b: Floats, log_chances: Floats | float = 0.0) -> Updated:
    """`b` may have several precisions for each row, one above the other, with their chances."""
    b, (means, spreads) = np.atleast_2d(b), mixing.kernels()
    logs = log_joint(mixing, m, b, log_chances).reshape(-1, len(m))
    normalise(logs)
    moved = mixing.law.update(means[:, None, None], spreads[:, None, None], m, b)
    means, spreads = (np.reshape(a, logs.shape) for a in moved)
    return Updated(mixing.law, logs, means, spreads)


def log_joint(mixing: Mixing, m: Floats, b: Floats, log_chances: Floats | float) -> Floats:
    """Kernels by precisions by rows, without the saturated log-likelihood."""
    marginals = Marginals(mixing.noise, np.tile(m, len(b)), b.ravel())
    logs = marginals.logs(*mixing.kernels()) + np.log(mixing.weights)[:, None]
    return np.asarray(logs.reshape(-1, *b.shape) + log_chances)
