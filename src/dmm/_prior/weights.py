"""Newton's method for the weights of given atoms, by non-negative least squares (Wang 2007).

It maximises the mean log-likelihood minus the sum of the weights, whose maximum has a sum of 1.
"""

from __future__ import annotations

import numpy as np

from .._base.types import Floats
from .likelihood import Likelihood

# More atoms than this take their steps in blocks of neighbours, which share most of their cells.
BLOCK = 128
# The quadratic model would give up rare cells too cheaply.
_DEEPEST_FALL = 0.9
# An atom that explains no cell would get a step so long that rounding hides all the others.
_LEAST_CURVATURE = 1e-6
# Added in turn to a Hessian of unit diagonal, until it can be factored.
_RIDGES = (1e-12, 1e-8, 1e-4, 1.0)
# Armijo's rule: a step is halved until it gains this share of what its slope promises.
_SUFFICIENT, _MOST_HALVINGS = 1 / 4, 30
# Blocks shift by the golden section, so that their borders never repeat.
_SHIFT = 0.382
_CELLS_AT_ONCE = 512
# Cells that add less than this to an atom's gradient, which is about 1, stay out of its Hessian.
_NEGLIGIBLE = 1e-14


def _hessian(terms: Floats, shares: Floats) -> Floats:
    total = np.zeros((len(terms), len(terms)))
    for first in range(0, len(shares), _CELLS_AT_ONCE):
        cells = slice(first, first + _CELLS_AT_ONCE)
        # Neighbouring cells reach only a run of the atoms.
        reached = np.flatnonzero(terms[:, cells] @ shares[cells] > _NEGLIGIBLE)
        if len(reached):
            run = slice(reached[0], reached[-1] + 1)
            scaled = terms[run, cells] * np.sqrt(shares[cells])
            total[run, run] += scaled @ scaled.T
    return total


def _target(terms: Floats, shares: Floats, weights: Floats) -> Floats:
    """The non-negative weights at the maximum of the quadratic model."""
    from scipy.linalg.lapack import dpotrf, dtrtrs
    from scipy.optimize import nnls

    hessian = _hessian(terms, shares)
    np.fill_diagonal(hessian, np.maximum(hessian.diagonal(), _LEAST_CURVATURE))
    unit = 1 / np.sqrt(hessian.diagonal())
    hessian *= np.outer(unit, unit)
    gradient = (terms @ shares - 1) * unit
    for ridge in _RIDGES:
        root, failed = dpotrf(hessian + ridge * np.eye(len(unit)))
        if failed:
            continue
        aim = root @ (weights / unit) + dtrtrs(root, gradient, trans=1)[0]
        try:
            return np.asarray(nnls(root, aim, maxiter=30 * len(aim))[0] * unit)
        except RuntimeError:
            continue
    return weights


def _step(fit: Likelihood, atoms: Floats, weights: Floats) -> Floats:
    terms, reached = fit.terms(atoms)
    shares = fit.shares[reached]
    step = _target(terms, shares, weights) - weights
    change, cost = step @ terms, step.sum()
    slope = shares @ change - cost
    length = _DEEPEST_FALL / max(-change.min(initial=0), _DEEPEST_FALL)
    for _ in range(_MOST_HALVINGS):
        gains = np.log1p(length * change)
        # Rounding hides what a step gains for a cell of tiny share.
        least = _SUFFICIENT * length * slope - 1e-16 * np.abs(step).sum()
        if shares @ gains - length * cost >= least:
            fit.offsets[reached] -= gains
            return np.asarray(weights + length * step)
        length /= 2
    return weights


def improve(fit: Likelihood, atoms: Floats, weights: Floats, turn: int) -> Floats:
    """One step for every weight. `fit` is at this prior, and follows it."""
    weights = weights.copy()
    # The borders between blocks move from turn to turn.
    first = 0 if len(atoms) <= BLOCK else -int(BLOCK * (turn * _SHIFT % 1))
    for start in range(first, len(atoms), BLOCK):
        block = slice(max(start, 0), start + BLOCK)
        weights[block] = _step(fit, atoms[block], weights[block])
    fit.offsets += np.log(weights.sum())
    return np.asarray(weights / weights.sum())
