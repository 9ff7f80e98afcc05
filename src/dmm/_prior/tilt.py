"""Bounds on the likelihood of the exact rows, from the moments of their cells.

A row at (u, v) in its cell has the centre's log-likelihood plus ``u s + v t``, where s and t depend
on the atom alone. Centre s and t on their posterior means under some prior, call that sum y, and
let q be half its posterior variance. Then the row's log density is the centre's, plus a linear
term, plus ``log E exp(y)``, which is q to second order.

From above: Jensen's inequality bounds a cell's mean log density under any prior by the mean of q
plus the log of a mixture of the means of ``exp(y - q)``, and Taylor's theorem bounds those.
From below: ``exp(y)`` is at least its cubic series. Both are off only in the fourth order.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .likelihood import Likelihood
from .native import EXTENTS, MEANS, SERIES, Atoms

# 1 / (i! j!) for the monomials of the second and the third order.
_SECOND = np.array([[1 / 2], [1], [1 / 2]])
_THIRD = np.array([[1 / 6], [1 / 2], [1 / 2], [1 / 6]])


class _Expansion(NamedTuple):
    """For each cell, about one prior."""

    rows: Floats  # the means of the monomials of u and v
    extents: Floats
    posterior: Floats  # the central moments of s and t, in the same order
    linear: Floats
    mean_q: Floats
    most_q: Floats


def _expand(fit: Likelihood, atoms: Floats, weights: Floats) -> _Expansion:
    """This leaves `fit` at the prior, on the centres of the cells."""
    assert fit.cells.moments is not None and fit.cells.extents is not None
    rows, extents = fit.padded(fit.cells.moments), fit.padded(fit.cells.extents)
    prior, means = Atoms(fit.kind, atoms, weights), fit.table[MEANS : MEANS + 2]
    fit.sweeper.pooled, means[:] = False, 0
    fit.set_prior(atoms, weights)
    raw = fit.sweeper.moments(prior)
    means[:] = raw[1:3] / raw[0]
    posterior = fit.sweeper.moments(prior) / raw[0]
    mean_q = (_SECOND * posterior[3:6] * rows[3:6]).sum(axis=0).clip(0)
    most_q = (np.sqrt(posterior[3:6:2]) * extents).sum(axis=0) ** 2 / 2
    return _Expansion(rows, extents, posterior, (means * rows[1:3]).sum(axis=0), mean_q, most_q)


def bound_from_above(fit: Likelihood, atoms: Floats, weights: Floats) -> float:
    """From now on, `fit.value` plus the result bounds any prior's. It is tight near this one."""
    rows, extents, posterior, linear, mean_q, most_q = _expand(fit, atoms, weights)
    # exp(-q) lies under its chord, 1 - slope q.
    most_q = np.maximum(most_q, 1e-300)
    slope, form = -np.expm1(-most_q) / most_q, _SECOND * posterior[3:6]
    series = fit.table[SERIES:]
    series[0] = 1 - slope * mean_q
    series[1] = rows[1] - slope * (form * rows[6:9]).sum(axis=0)
    series[2] = rows[2] - slope * (form * rows[7:10]).sum(axis=0)
    series[3:6], series[6:] = _SECOND * rows[3:6], _THIRD * rows[6:]
    fit.table[EXTENTS : EXTENTS + 3], fit.sweeper.pooled = [*extents, most_q], True
    fit.set_prior(atoms, weights)
    return float(fit.shares @ (linear + mean_q))


def evaluate(fit: Likelihood, atoms: Floats, weights: Floats) -> tuple[float, float]:
    """A lower bound on the prior's mean log-likelihood on the exact rows, and an estimate."""
    if fit.cells.moments is None:
        value = fit.set_prior(atoms, weights)
        return value, value
    rows, (u, v), posterior, linear, mean_q, most_q = _expand(fit, atoms, weights)
    cubic = _THIRD * posterior[6:]
    most_cubic = (np.abs(cubic) * [u * u * u, u * u * v, u * v * v, v * v * v]).sum(axis=0)
    gain = mean_q + (cubic * rows[6:]).sum(axis=0)
    # log(1 + a) is at least a - a a / 2, and the gain is never negative.
    loss = np.minimum(np.sqrt(most_q * mean_q) + most_cubic, 1e100) ** 2 / 2
    lower = (gain - loss).clip(0)
    # The series fails for a cell on the border between two distant atoms.
    estimate = np.maximum(np.minimum(gain, np.sqrt(2 * mean_q)), lower)
    base = fit.value + float(fit.shares @ linear)
    return base + float(fit.shares @ lower), base + float(fit.shares @ estimate)
