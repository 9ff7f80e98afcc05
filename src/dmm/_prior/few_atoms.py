"""The most likely prior of at most k atoms, from the denoised moments and from the NPMLE."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.progress import Progress
from .._base.types import Array, Floats
from .._moments import native as steps
from .cells import Cells
from .likelihood import Likelihood
from .npmle import Solution, join

_MOST_STEPS = 300
# In nats for each row.
_TOLERANCE = 1e-12
# The moment start looks for atoms within this many standard deviations of the mean.
_REACH = 6
# The line search tries these shares of a Newton step, which changes no weight by over 2 e-folds.
_LENGTHS, _LONGEST_STEP = (1, 1 / 4, 1 / 16, 1 / 64), 2
# A start keeps this share of one event, or of the range, away from a rate of 0 or 1.
_EDGE = 0.01

Candidate = tuple[Floats, Floats]


def denoised_start(cells: Cells, k: int) -> Candidate | None:
    """The paper's estimator, with each row's own noise taken out of its powers."""
    noise, order = cells.noise, 2 * k - 1
    mean = np.array([cells.shares * cells.b @ cells.m / (cells.shares @ cells.b)])
    spread = cells.shares * cells.b @ (cells.m - mean) ** 2 / (cells.shares @ cells.b)
    low = max(cells.low, mean[0] - _REACH * math.sqrt(spread))
    high = min(cells.high, mean[0] + _REACH * math.sqrt(spread))
    if not low < high:
        return None
    middle, half = (low + high) / 2, (high - low) / 2
    # Gaussian rows may be moved to [-1, 1]; the powers of counts hold only around zero.
    origin = middle if noise.low < 0 else 0.0
    with np.errstate(all="ignore"):
        if noise.low < 0:
            powers = noise.powers((cells.m - middle) / half, cells.b * half**2, order)
        else:
            powers = noise.powers(cells.m, cells.b, order) / half ** np.arange(order + 1)[:, None]
        # A noisy row says little about a high power.
        trust = 1 / (1 + noise.variance(mean) / (cells.b * spread))
        counts = cells.shares * trust ** np.arange(order + 1)[:, None] * np.isfinite(powers)
        moments = (counts * np.nan_to_num(powers)).sum(axis=1) / counts.sum(axis=1)
        # The errors of the moments around the middle, as polynomials on [-1, 1].
        errors = np.eye(order + 1)[1:]
        for r in range(order):
            moments[r + 1 :] -= (middle - origin) / half * moments[r:-1]
        errors[:, 0] -= moments[1:]
    if not np.isfinite(errors).all():
        return None
    atoms, weights, _, valid = steps.project(errors / np.abs(errors).max(), moments[1])
    found = steps.quadrature(moments) if valid else (atoms, weights)
    return found and ((middle + half * found[0]).clip(low, high), found[1])


class _Groups(NamedTuple):
    """Atoms, each with the share of the rows that it explains, and the sum of their precisions."""

    atoms: Floats
    weights: Floats
    precisions: Floats

    def joined(self, ties: Array) -> _Groups:
        """The rows of a group are likeliest at their mean by precision, not by number."""
        atoms, precisions = join(self.atoms, self.precisions, ties)
        return _Groups(atoms, join(self.atoms, self.weights, ties)[1], precisions)


def _groups(cells: Cells, best: Solution) -> _Groups:
    fit = Likelihood(cells, local=True)
    fit.set_prior(best.atoms, best.weights)
    fit.shares[: len(cells.b)] *= cells.b / cells.b.max()
    precisions = best.weights * fit.gradient(best.atoms)
    return _Groups(best.atoms, best.weights, np.maximum(precisions, 1e-300))


def _reduced(cells: Cells, groups: _Groups, k: int) -> _Groups:
    """Join the neighbours that cost least log-likelihood, until k atoms are left."""
    while len(atoms := groups.atoms) > k:
        left, right = groups.precisions[:-1], groups.precisions[1:]
        means = atoms[:-1] + np.diff(atoms) * (right / (left + right))
        divergence = cells.noise.divergence
        costs = left * divergence(atoms[:-1], means) + right * divergence(atoms[1:], means)
        ties = np.zeros(len(costs), bool)
        # While there are many, an eighth of those beyond 4 k at once.
        ties[np.argsort(costs, kind="stable")[: max((len(atoms) - 4 * k) // 8, 1)]] = True
        groups = groups.joined(ties)
    return groups


def _distinct(cells: Cells, atoms: Floats, weights: Floats) -> Candidate:
    kept = weights > 0
    atoms, owners = np.unique(atoms[kept].clip(cells.low, cells.high), return_inverse=True)
    return atoms, np.bincount(owners, weights[kept]) / weights.sum()


class _Local:
    """The first two derivatives in the logs of the weights and the atoms' natural parameters."""

    def __init__(self, fit: Likelihood, atoms: Floats, weights: Floats) -> None:
        cells, k = fit.cells, len(atoms)
        owned = fit.terms(atoms, weights)[0][:, : len(cells.m)]
        scores = cells.b * (cells.m - atoms[:, None])
        self.masses = owned @ cells.shares
        self.precisions = owned @ (cells.shares * cells.b)
        self.pulls = (owned * scores) @ cells.shares
        information = self.precisions * cells.noise.variance(atoms)
        self.unit = 1 / np.sqrt(np.maximum(np.append(self.masses, information), 1e-300))
        both = np.vstack([owned, owned * scores]) * np.sqrt(cells.shares) * self.unit[:, None]
        direct = np.diag(np.append(weights - self.masses, information))
        direct[k:, k:] -= np.diag((owned * scores**2) @ cells.shares)
        direct[:k, k:] = direct[k:, :k] = -np.diag(self.pulls)
        self.hessian = both @ both.T + direct * self.unit * self.unit[:, None]
        self.gradient = np.append(self.masses - weights, self.pulls) * self.unit

    def newton_step(self) -> Floats:
        """Uphill also at a saddle."""
        if not np.isfinite(self.hessian).all():
            return np.zeros_like(self.unit)
        values, vectors = np.linalg.eigh(self.hessian)
        along = vectors.T @ self.gradient / np.maximum(np.abs(values), 1e-10)
        return np.asarray(vectors @ along * self.unit)


def _advance(fit: Likelihood, atoms: Floats, weights: Floats) -> Candidate:
    """The better of an EM step and a Newton step. `fit` is at the prior, and follows it."""
    cells, k = fit.cells, len(atoms)
    with np.errstate(over="ignore", invalid="ignore"):
        local = _Local(fit, atoms, weights)
    shifts = local.pulls / np.maximum(local.precisions, 1e-300)
    best = _distinct(cells, atoms + shifts, local.masses)
    to_beat, step = fit.set_prior(*best), local.newton_step()
    step /= max(np.abs(step[:k]).max() / _LONGEST_STEP, 1)
    for length in _LENGTHS:
        moved = cells.noise.moved(atoms, length * step[k:])
        trial = _distinct(cells, moved, weights * np.exp(length * step[:k]))
        if fit.set_prior(*trial) > to_beat:
            return trial
    fit.set_prior(*best)
    return best


def _maximise(
    fit: Likelihood, start: Candidate, progress: Progress
) -> tuple[float, Candidate, bool]:
    """The highest value, the prior there, and whether the optimiser converged."""
    prior = _distinct(fit.cells, *start)
    value = fit.set_prior(*prior)
    for _ in range(_MOST_STEPS):
        prior, before = _advance(fit, *prior), value
        value = fit.value
        progress.advance()
        if value - before <= _TOLERANCE * max(-value, 1):
            return value, prior, True
    return value, prior, False


def _off_the_edge(cells: Cells, start: Candidate) -> Candidate:
    """An atom at a rate of 0 or 1 could never leave it, nor explain most rows."""
    margin = _EDGE * min(1 / cells.b.mean(), cells.high - cells.low)
    return start[0].clip(cells.noise.low + margin, cells.noise.high - margin), start[1]


def _starts(cells: Cells, best: Solution, k: int) -> list[Candidate]:
    # Each way to join two neighbours of k + 1 atoms leads to another maximum.
    groups = _reduced(cells, _groups(cells, best), k + 1)
    joined = (groups.joined(np.arange(k) == pair) for pair in range(k))
    starts = [denoised_start(cells, k), *((each.atoms, each.weights) for each in joined)]
    return [_off_the_edge(cells, start) for start in starts if start is not None]


def solve(cells: Cells, best: Solution, k: int, progress: Progress) -> tuple[Candidate, bool]:
    """The prior, and whether its optimiser converged."""
    if len(best.atoms) <= k:
        return (best.atoms, best.weights), True
    fit = Likelihood(cells)
    tops = (_maximise(fit, start, progress) for start in _starts(cells, best, k))
    _, prior, converged = max(tops, key=lambda top: top[0])
    if cells.moments is not None:
        _, prior, converged = _maximise(Likelihood(cells.split()), prior, progress)
    return prior, converged
