"""The nonparametric maximum-likelihood estimate (NPMLE) of Kiefer and Wolfowitz (1956).

The search is Wang's constrained Newton method (2007): add the peaks of the gradient function as
atoms, improve the weights, and repeat.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.progress import Progress
from .._base.types import Array, Floats
from . import coarse, peaks, tilt
from .cells import Cells
from .likelihood import Likelihood
from .shapes import Locations, Scales, Shape
from .weights import BLOCK, improve

# In nats for each row: for exact rows, for cells or many atoms, and before cells are tilted.
_FINE, _COARSE, _ROUGH = 1e-8, 1e-6, 1e-3
# The same, for scales that serve only to compare modes.
ROUGH_SCALES = 1e-5
_MOST_ROUNDS = 200
# Pairs of a cell and an atom.
_MUCH_WORK, _MOST_WORK = 3e8, 3e10
# A costly search loosens its tolerance with the square of its work, up to this factor squared.
_MOST_LOOSENING = 16
# EM steps make the first weights fit for Newton's method.
_EM_STEPS = 5
# Distances, in steps of the grid, within which to try merging atoms.
_CLOSE = (0.5, 0.1, 0.02, 0.004)
# With more cells than this, the rough search runs on coarser ones.
_MANY_CELLS = 4096
# The certificate may add this many times the tolerance to the gap.
_CERTIFIED = 10
# A row known to be null has this many times the highest precision.
_KNOWN = 1e40


class Solution(NamedTuple):
    atoms: Floats
    weights: Floats
    # No prior has a higher mean log-likelihood on the exact rows.
    upper_bound: float
    # The part of the gap for each row that a longer search could close.
    slack: float


def join(atoms: Floats, weights: Floats, joined: Array) -> tuple[Floats, Floats]:
    """Replace each run of atoms by its mean. `joined[j]` ties atom j to the next."""
    firsts = np.flatnonzero(np.append(True, ~joined))
    offsets = atoms - np.repeat(atoms[firsts], np.diff(np.append(firsts, len(atoms))))
    totals = np.add.reduceat(weights, firsts)
    return atoms[firsts] + np.add.reduceat(weights * offsets, firsts) / totals, totals


def _has_many(cells: Cells) -> bool:
    return cells.moments is not None and len(cells.m) > _MANY_CELLS


class _Search:
    atoms: Floats
    weights: Floats

    def __init__(
        self, fit: Likelihood, shape: Shape, progress: Progress, start: _Search | None = None
    ) -> None:
        self.fit, self.shape, self.progress = fit, shape, progress
        self.grid, self.rounds = shape.grid(), 0
        self.atoms, self.weights = (start.atoms, start.weights) if start else shape.start()
        for _ in range(0 if start else _EM_STEPS):
            fit.set_prior(self.atoms, self.weights)
            self.weights = self.weights * fit.gradient(self.atoms)
        self._keep(self.atoms, self.weights)
        fit.set_prior(self.atoms, self.weights)

    def _keep(self, atoms: Floats, weights: Floats) -> None:
        self.atoms, self.weights = atoms[weights > 0], weights[weights > 0]

    @property
    def tolerance(self) -> float:
        """A costly search has many atoms, and so a likelihood whose last digits are noise."""
        if self.fit.cells.moments is None and len(self.atoms) < BLOCK:
            return _FINE
        return _COARSE * min(max(self.fit.sweeper.work / _MUCH_WORK, 1), _MOST_LOOSENING) ** 2

    @property
    def exhausted(self) -> bool:
        return self.rounds >= _MOST_ROUNDS or self.fit.sweeper.work > _MOST_WORK

    def maximise(self, enough: float = 0) -> tuple[Floats, Floats]:
        """Returns the last scan of the gradient."""
        while True:
            points, values = peaks.scan(self.fit, np.union1d(self.grid, self.atoms))
            if values.max() <= 1 + max(enough, self.tolerance) or self.exhausted:
                return points, values
            atoms = np.union1d(self.atoms, peaks.peaks_above(points, values, 1))
            weights = np.zeros(len(atoms))
            weights[np.searchsorted(atoms, self.atoms)] = self.weights
            self._keep(atoms, improve(self.fit, atoms, weights, self.rounds))
            self.rounds += 1
            self.progress.advance()

    def finish(self) -> float:
        """Iterate until no peak is left, and return a bound on the log of the gradient."""
        while True:
            # On many cells a round is costly, and what is left is less than the bound's own slack.
            enough = min(_CERTIFIED * self.tolerance, _ROUGH / 4) * _has_many(self.fit.cells)
            points, values = self.maximise(enough)
            # The certificate's cost grows with the inverse square root of what it may add.
            allowed = min(_CERTIFIED * self.tolerance, _ROUGH / 2)
            bound, missed = peaks.certify(self.fit, self.shape, points, values, allowed)
            if self.exhausted or not len(missed):
                return math.log(bound)
            self.grid = np.union1d(self.grid, missed)
            self.rounds += 1

    def merge_close_atoms(self) -> None:
        """The search closes in on an atom from both sides. Join such pairs, if that is free."""
        atoms, weights = self.atoms, self.weights
        least = self.fit.value - self.tolerance
        spans = np.diff(np.interp(atoms, self.grid, np.arange(len(self.grid))))
        if isinstance(self.shape, Scales) and atoms[0] == 0:
            spans[:1] = math.inf
        for limit in _CLOSE:
            if not (spans < limit).any():
                return
            joined = join(atoms, weights, spans < limit)
            if self.fit.set_prior(*joined) >= least:
                self.atoms, self.weights = joined
                return


def _approach(cells: Cells, shape: Shape, progress: Progress) -> tuple[_Search, float]:
    """A search, and what to add to the value of its likelihood."""
    scales = isinstance(shape, Scales)
    start = None
    if not scales and _has_many(cells):
        fewer = coarse.centres(cells)
        start = _Search(Likelihood(fewer, local=True), Locations(fewer), progress)
        start.maximise(_ROUGH)
    search = _Search(Likelihood(cells, scales, local=not scales), shape, progress, start)
    if cells.moments is None:
        return search, 0.0
    if start is None:
        search.maximise(_ROUGH)
    return search, tilt.bound_from_above(search.fit, search.atoms, search.weights)


def solve(cells: Cells, scales: bool, progress: Progress) -> Solution:
    search, addend = _approach(cells, Scales(cells) if scales else Locations(cells), progress)
    slack = search.finish()
    upper_bound = search.fit.value + addend + slack
    search.merge_close_atoms()
    return Solution(search.atoms, search.weights / search.weights.sum(), upper_bound, slack)


def rough_scales(cells: Cells, progress: Progress) -> tuple[float, Floats, Floats]:
    """The best scales at the centres of the cells, uncertified, after their mean log-likelihood."""
    search = _Search(Likelihood(cells._replace(moments=None), True), Scales(cells), progress)
    search.maximise(ROUGH_SCALES)
    return search.fit.value, search.atoms, search.weights


def favour_null(cells: Cells, count: float, progress: Progress) -> tuple[Floats, Floats]:
    """The best scales, had there been `count` more rows whose true values are known to be zero."""
    share = min(max(count / (cells.n + count), 1e-60), 1 - 1e-9)
    moments, extents = cells.moments, cells.extents
    if moments is not None and extents is not None:
        moments, extents = np.hstack([moments, np.eye(10, 1)]), np.hstack([extents, [[0], [0]]])
    more = cells._replace(
        m=np.append(cells.m, 0),
        b=np.append(cells.b, _KNOWN * cells.b.max()),
        shares=np.append(cells.shares * (1 - share), share),
        moments=moments,
        extents=extents,
    )
    search, _ = _approach(more, Scales(cells), progress)
    search.maximise()
    search.merge_close_atoms()
    return search.atoms, search.weights / search.weights.sum()
