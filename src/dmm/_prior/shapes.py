"""What the atoms of a prior stand for, and so where to look for them."""

from __future__ import annotations

import math

import numpy as np

from .._base.types import Floats
from .cells import Cells
from .cubics import bound_between
from .likelihood import Likelihood

Screen = tuple[Floats, Floats, Floats]
# Ratios between neighbouring scales, in the first prior and in the scan of the gradient.
_START_RATIO, _GRID_RATIO = 3, 1.3
# No row is more precise than the centre of its cell by this factor.
_CELL_MARGIN = 1.15


def _power_of_two_below(values: Floats) -> Floats:
    return np.ldexp(0.5, np.frexp(values)[1])


class Locations:
    """Each atom is a point mass."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        # Multiples of powers of two, so that cells of like widths share their points.
        self._steps = _power_of_two_below(cells.noise.width(cells.m, cells.b))
        self._nearest = np.round(cells.m / self._steps) * self._steps

    def start(self) -> tuple[Floats, Floats]:
        nearest = self._nearest.clip(self._cells.low, self._cells.high)
        atoms, owners = np.unique(nearest, return_inverse=True)
        return atoms, np.bincount(owners, self._cells.shares).astype(np.float64)

    def grid(self) -> Floats:
        """The gradient can peak only within a standard error of some row."""
        fresh = np.append(True, (np.diff(self._nearest) != 0) | (np.diff(self._steps) != 0))
        points = self._nearest[fresh] + self._steps[fresh] * np.arange(-2, 3)[:, None]
        low, high = self._cells.low, self._cells.high
        return np.unique(np.append(points.clip(low, high), [low, high]))

    def screen(self, fit: Likelihood, points: Floats, values: Floats, level: float) -> Screen:
        """Nodes, the gradient there, and first bounds between them, which aim below `level`."""
        grid = self.grid()
        firsts = np.searchsorted(points, grid)
        tops = np.maximum(np.maximum.reduceat(values, firsts)[:-1], values[firsts[1:]])
        return bound_between(fit, grid, level - tops) if len(tops) else (points, values, tops)

    def upper_bound(self, fit: Likelihood, lows: Floats, highs: Floats, at_ends: Floats) -> Floats:
        """A bound on the gradient in each interval, given the larger of its values at the ends.

        A row's log-likelihood is concave in the natural parameter, so it lies under its tangents
        at the ends. At the middle, those exceed it by the precision times a divergence.
        """
        middles, divergence = (lows + highs) / 2, self._cells.noise.divergence
        lifts = np.maximum(divergence(lows, middles), divergence(highs, middles))
        return np.maximum(at_ends, fit.gradient(middles, lifts, lows, highs))


class Scales:
    """Each atom is the standard deviation of a Gaussian around zero."""

    def __init__(self, cells: Cells) -> None:
        # The least sigma: no row is more precise than this.
        self._unit = 1 / math.sqrt(_CELL_MARGIN * cells.b.max())
        self._widest = max(-cells.low, cells.high)

    def _geometric(self, ratio: float) -> Floats:
        least = min(self._unit / 4, self._widest)
        if not least:
            return np.zeros(1)
        count = math.ceil(math.log(self._widest / least, ratio)) + 1
        return np.append(0.0, np.geomspace(least, self._widest, count))

    def start(self) -> tuple[Floats, Floats]:
        atoms = self._geometric(_START_RATIO)
        return atoms, np.full(len(atoms), 1 / len(atoms))

    def grid(self) -> Floats:
        return self._geometric(_GRID_RATIO)

    def screen(self, fit: Likelihood, points: Floats, values: Floats, level: float) -> Screen:
        """The range of scales is short, so `upper_bound` will do."""
        return points, values, np.full(len(points) - 1, math.inf)

    def upper_bound(self, fit: Likelihood, lows: Floats, highs: Floats, at_ends: Floats) -> Floats:
        """In the log of ``atom**2 + unit**2``, each row's likelihood h has ``h'' >= -3 h / 4``."""
        span = np.log(np.hypot(highs, self._unit) / np.hypot(lows, self._unit))
        return at_ends / np.cos(np.minimum(math.sqrt(0.75) * span, math.pi / 2))


Shape = Locations | Scales
