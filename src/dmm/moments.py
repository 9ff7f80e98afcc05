"""The steps of the method, one at a time.

A moment vector is ``(m0, m1, ..., mr)`` with ``m0 = 1``. `dmm.fit` centres and scales the data
before these steps; do the same, because raw moments far from the origin lose their digits.

>>> from dmm import moments
>>> mixing = moments.hermite([1, 0, 5, 0], sigma=1)
>>> moments.quadrature(moments.project(mixing, (-3, 3)))
(array([-2.,  2.]), array([0.5, 0.5]))
"""

from __future__ import annotations

import math
import numbers
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import checks
from ._base.doubts import Doubt, describe, warn
from ._base.faults import describe_fault
from ._base.native import K_LIMIT, ORDER_LIMIT, Fault
from ._base.types import Floats
from ._base.underflow import allow_underflow
from ._data.arrays import read_finite
from ._moments import native, precise, sdp
from ._summary.plan import Plan
from ._summary.reduce import Reducer

__all__ = ["hermite", "lindsay", "matching_pair", "project", "quadrature", "sample_moments"]

_LONGEST_COMPILED = 2 * K_LIMIT + 1
# Relative error up to which float moments count as those of a distribution.
_FLOAT_MISFIT = 1e-9


def _read_moments(m: Any, least: int, most: int | None = None) -> Floats:
    values = read_finite(m, "m")
    if values.ndim != 1:
        raise ValueError(f"m must be a vector of moments, not of shape {values.shape}")
    checks.integer(len(values), "the length of m", least, most)
    if abs(values[0] - 1) > 1e-9:
        raise ValueError(f"a moment vector starts with m0 = 1, not {values[0]}")
    return values


def _exact(m: Any) -> list[Fraction] | None:
    """The moments as fractions, if none was given as a float."""
    if all(isinstance(value, numbers.Rational) for value in m):
        return [Fraction(int(value.numerator), int(value.denominator)) for value in m]
    return None


def _finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise ValueError("the moments overflow float64; rescale the data or lower the order")
    return values


@allow_underflow
def sample_moments(x: Any, order: int) -> Floats:
    """The means of ``x**r`` for r from 0 to `order`, in one pass.

    Parameters
    ----------
    x : array_like or iterator
        The samples, in any container that `dmm.fit` reads.
    order : int
        The highest power, at most 64.

    Returns
    -------
    ndarray of shape (order + 1,)
        The raw moments.
    """
    order = checks.integer(order, "order", 0, ORDER_LIMIT)
    (summary,) = Reducer(Plan(max(order, 2))).summarise(x)
    if summary.rows == 0:
        raise ValueError(describe_fault(Fault.NO_DATA, -1, 0))
    exponent = math.frexp(max(-summary.low, summary.high))[1]
    scaled = summary.moments(0.0, exponent)[: order + 1]
    with np.errstate(over="ignore"):
        return _finite(np.ldexp(scaled, exponent * np.arange(order + 1)))


def hermite(m: ArrayLike, sigma: float) -> Floats:
    """Remove Gaussian noise of standard deviation `sigma` from moments.

    From sample moments this gives unbiased estimates of those of the mixing distribution.

    Parameters
    ----------
    m : array_like
        The moments ``(m0, ..., mr)``, with ``m0 = 1``.
    sigma : float
        The standard deviation of the noise.

    Returns
    -------
    ndarray of shape (r + 1,)
        The moments without the noise. They may belong to no distribution; see `project`.
    """
    sigma = checks.real(sigma, "sigma")
    if sigma < 0:
        raise ValueError(f"sigma must not be negative, but is {sigma}")
    return _finite(native.hermite(_read_moments(m, 1, ORDER_LIMIT + 1), sigma * sigma))


@allow_underflow
def project(m: ArrayLike, interval: tuple[float, float], weight: ArrayLike | None = None) -> Floats:
    """The moments nearest `m` that some distribution on `interval` has.

    Parameters
    ----------
    m : array_like
        The moments ``(m0, ..., mr)``, with ``m0 = 1``. The order r is odd or even, and at most 32.
    interval : (float, float)
        The bounds on the atoms.
    weight : array_like of shape (r, r), optional
        Positive definite. The distance is ``d @ weight @ d`` for the difference d in
        ``(m1, ..., mr)``, and Euclidean by default.

    Returns
    -------
    ndarray of shape (r + 1,)
        Valid moments. A valid `m` comes back unchanged.
    """
    target = _read_moments(m, 2, _LONGEST_COMPILED)
    low, high = checks.interval(interval)
    order, middle, half = len(target) - 1, low / 2 + high / 2, high / 2 - low / 2
    # The errors of the moments, as polynomials on [-1, 1].
    rows = np.eye(order + 1)
    with np.errstate(all="ignore"):
        for r in range(order):
            rows[r + 1] = np.convolve(rows[r], [middle, half])[:-1]
        rows[:, 0] -= target
        rows = rows[1:]
        if weight is not None:
            rows = checks.cholesky(read_finite(weight, "weight"), "weight", order).T @ rows
        rows = _finite(rows / np.abs(rows).max())
    atoms, weights, certified, valid = native.project(rows, (target[1] - middle) / half)
    if valid:
        return target
    if not certified:
        atoms, weights, certified = sdp.project(rows, -1.0, 1.0) or (atoms, weights, False)
    if not certified:
        warn(describe(Doubt.UNCERTIFIED))
    nearest: Floats = weights @ np.vander((middle + half * atoms).clip(low, high), order + 1, True)
    nearest[0] = 1
    return nearest


def _checked_rule(values: Floats, exact: list[Fraction] | None) -> precise.Rule:
    rule = precise.quadrature(exact or values.tolist(), 0 if exact else math.ulp(1.0))
    if rule.misfit > (1e-30 if exact else _FLOAT_MISFIT):
        raise ValueError(
            "no distribution has these moments: their Hankel matrix is not that of a valid "
            "sequence. dmm.moments.project gives the nearest valid ones"
        )
    return rule


@allow_underflow
def lindsay(m: ArrayLike) -> tuple[Floats, float]:
    """Split ``(m0, ..., m_2k)`` into a mixing distribution of k atoms and Gaussian noise.

    This is Algorithm 3 of the paper, short of its quadrature.

    Parameters
    ----------
    m : array_like
        The moments ``(m0, ..., mr)``, with ``m0 = 1``. The order r is 2k.

    Returns
    -------
    mixing : ndarray
        The moments of the mixing distribution.
    sigma : float
        The smallest at which the Hankel matrix of `mixing` is singular.
    """
    values, exact = _read_moments(m, 3), _exact(m)
    if len(values) % 2 == 0:
        raise ValueError(f"m must end with an even moment, but ends with m{len(values) - 1}")
    if exact is None and len(values) <= _LONGEST_COMPILED and (found := native.lindsay(values)):
        return found[0], math.sqrt(found[1])
    _checked_rule(values, exact)
    mixing, sigma = precise.lindsay(exact or values.tolist())
    if precise.quadrature(mixing.tolist(), math.ulp(1.0)).misfit > 1e-6:
        message = "no mixture of k Gaussians with one sigma has these moments; use fewer of them"
        warn({Doubt.NO_SOLUTION: message})
    return mixing, sigma


@allow_underflow
def quadrature(m: ArrayLike) -> tuple[Floats, Floats]:
    """The atoms, ascending, and weights of the k-atomic distribution with moments to ``m_(2k-1)``.

    This is Algorithm 1 of the paper. Moments of fewer than k atoms give those fewer. A last even
    moment is checked but not matched. `Fraction` and integer moments are taken as exact, and
    ill-conditioned ones are solved in as many digits as they need.

    Parameters
    ----------
    m : array_like
        The moments ``(m0, ..., mr)``, with ``m0 = 1``.

    Returns
    -------
    atoms, weights : ndarray
        At most ``(r + 1) // 2`` of each.

    Raises
    ------
    ValueError
        If no distribution has these moments.
    """
    values, exact = _read_moments(m, 2), _exact(m)
    if exact is None and len(values) <= _LONGEST_COMPILED and (found := native.quadrature(values)):
        return found
    rule = _checked_rule(values, exact)
    if rule.exhausted:
        count = len(rule.atoms)
        message = f"rounding leaves these moments only {count} atoms; pass exact Fractions for more"
        warn({Doubt.LOST_PRECISION: message})
    return rule.atoms, rule.weights


@allow_underflow
def matching_pair(points: ArrayLike) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
    """Two distributions of k atoms each that share their first ``2k - 2`` moments.

    Such pairs are the hardest to tell apart, and give the paper's lower bounds.

    Parameters
    ----------
    points : array_like
        2k distinct numbers, which the two take alternately as their atoms.

    Returns
    -------
    first, second : (ndarray, ndarray)
        The atoms and the weights of each.

    Examples
    --------
    >>> matching_pair([-3, -1, 1, 3])
    ((array([-3.,  1.]), array([0.25, 0.75])), (array([-1.,  3.]), array([0.75, 0.25])))
    """
    atoms = read_finite(points, "points")
    if atoms.ndim != 1 or len(atoms) % 2 or not len(atoms):
        raise ValueError(f"points must be a vector of even length, not of shape {atoms.shape}")
    atoms.sort()
    if (atoms[1:] == atoms[:-1]).any():
        raise ValueError("points must be distinct")
    # The weights of the highest divided difference, which annihilates all lower powers.
    gaps = np.abs(atoms[:, None] / 2 - atoms / 2) / (atoms[-1] / 2 - atoms[0] / 2)
    logs = -np.log(gaps + np.eye(len(atoms))).sum(axis=1)
    even, odd = np.exp(logs - logs.max()).reshape(-1, 2).T
    return (atoms[::2].copy(), even / even.sum()), (atoms[1::2].copy(), odd / odd.sum())
