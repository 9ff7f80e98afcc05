"""Quadrature and Lindsay's root in mpmath, for moments too ill-conditioned for doubles.

The precision doubles until the answer stops changing. That removes the error of the algorithm,
but not the rounding already in the moments.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats
from .._base.underflow import allow_underflow

_DIGITS = (30, 60, 120, 240, 480, 960, 1920)
# A pivot at the level of rounding is a true zero if the one before stood this far above its own.
_ABRUPT = 1e5


class Recurrence(NamedTuple):
    """Pivots run up to the first that is not positive; alphas stop before it."""

    alphas: list[Any]
    pivots: list[Any]
    # For each pivot, the sum of the sizes of the terms that cancel in it.
    sizes: list[Any]


class Rule(NamedTuple):
    atoms: Floats
    weights: Floats
    # The largest relative error in a given moment: small if some distribution has them all.
    misfit: float
    # Whether rounding in the moments, and not their true rank, limited the number of atoms.
    exhausted: bool


def _chebyshev(moments: list[Any]) -> Recurrence:
    alphas: list[Any] = []
    pivots: list[Any] = []
    sizes: list[Any] = []
    current, previous, last_ratio = moments, [0] * len(moments), 0
    size, previous_size = [abs(m) for m in moments], previous
    while 2 * len(pivots) < len(moments):
        j = len(pivots)
        pivots.append(current[j])
        sizes.append(size[j])
        if current[j] <= 0 or 2 * j + 1 == len(moments):
            break
        ratio, beta = current[j + 1] / current[j], pivots[j] / pivots[j - 1] if j else 0
        alpha, last_ratio = ratio - last_ratio, ratio
        alphas.append(alpha)
        span = range(len(current) - 1)
        current, previous = (
            [current[r + 1] - alpha * current[r] - beta * previous[r] for r in span],
            current,
        )
        size, previous_size = (
            [size[r + 1] + abs(alpha) * size[r] + beta * previous_size[r] for r in span],
            size,
        )
    return Recurrence(alphas, pivots, sizes)


def _gauss_rule(ctx: Any, rule: Recurrence, k: int) -> tuple[list[Any], list[Any]]:
    jacobi = ctx.diag(rule.alphas[:k])
    for j in range(1, k):
        jacobi[j, j - 1] = jacobi[j - 1, j] = ctx.sqrt(rule.pivots[j] / rule.pivots[j - 1])
    atoms, vectors = ctx.eigsy(jacobi)
    return [atoms[j] for j in range(k)], [vectors[0, j] ** 2 for j in range(k)]


def _deconvolve(
    moments: list[Any], constant: Any, linear: Any = 0, quadratic: Any = 0
) -> list[Any]:
    out, current, previous, gain = moments[:1], moments, [0] * len(moments), 1
    for j in range(len(moments) - 1):
        coupling = j * (1 + (j - 1) * quadratic) * constant
        current, previous = (
            [
                current[i + 1] - j * linear * current[i] - coupling * previous[i]
                for i in range(len(current) - 1)
            ],
            current,
        )
        gain *= 1 + j * quadratic
        out.append(current[0] / gain)
    return out


def _lindsay_root(ctx: Any, moments: list[Any]) -> Any:
    """Bisect on positive definiteness, with Illinois steps once the last pivot changes sign."""

    def last_pivot(variance: Any) -> Any:
        pivots = _chebyshev(_deconvolve(moments, variance)).pivots
        return pivots[-1] if 2 * len(pivots) > len(moments) else None

    ends, last_side = [ctx.zero, moments[2] - moments[1] ** 2], None
    values: list[Any] = [last_pivot(0), None]
    if values[0] is None or values[0] <= 0:
        return ctx.zero
    for step in range(2 * ctx.prec):
        if ends[1] - ends[0] <= ends[1] * ctx.eps**0.8:
            break
        secant = values[1] is not None and step % 8 != 7
        guess = ends[0] + (ends[1] - ends[0]) * (
            values[0] / (values[0] - values[1]) if secant else 0.5
        )
        value = last_pivot(guess)
        if value == 0:
            return guess
        side = int(value is None or value < 0)
        if side == last_side and values[1 - side] is not None:
            values[1 - side] /= 2
        ends[side], values[side], last_side = guess, value, side
    return ends[0]


def _floats(values: Iterable[Any]) -> Floats:
    return np.array([float(value) for value in values])


def _stabilise(
    moments: Sequence[Any], compute: Callable[[Any, list[Any]], tuple[Any, ...]]
) -> tuple[tuple[Any, ...], int]:
    """Run `compute` at rising precision until two results, tuples of arrays, agree."""
    import mpmath

    # A context of our own: mpmath's global precision belongs to the user.
    ctx = mpmath.MPContext()
    exact = [Fraction(m) for m in moments]
    earlier = None
    for ctx.dps in _DIGITS:
        result = compute(ctx, [ctx.mpf(m.numerator) / m.denominator for m in exact])
        if earlier is not None and all(
            np.shape(a) == np.shape(b)
            and np.allclose(a, b, 1e-14, 1e-18 * np.abs(b).max(initial=0))
            for a, b in zip(earlier[:2], result[:2], strict=True)
        ):
            return result, ctx.dps
        earlier = result
    raise ValueError(f"the moments are too ill-conditioned to solve with {ctx.dps} digits")


def _quadrature(ctx: Any, moments: list[Any], rounding: float) -> Rule:
    rule, k, exhausted = _chebyshev(moments), len(moments) // 2, False
    unit = max(8 * rounding, ctx.eps**0.75)
    for j in range(1, min(k, len(rule.pivots))):
        abrupt = rule.pivots[j - 1] > _ABRUPT * unit * rule.sizes[j - 1]
        if rule.pivots[j] <= (unit * rule.sizes[j] if abrupt else 0):
            k, exhausted = j, not abrupt
            break
    atoms, weights = _gauss_rule(ctx, rule, k)
    misfit = 0
    for r, given in enumerate(moments):
        terms = [w * x**r for x, w in zip(atoms, weights, strict=True)]
        error = given - ctx.fsum(terms)
        # Quadrature has the least last even moment of all distributions that share the rest.
        if error and not (r == 2 * k == len(moments) - 1 and error > 0):
            misfit = max(misfit, abs(error) / (abs(given) + ctx.fsum(terms, absolute=True)))
    return Rule(_floats(atoms), _floats(weights), float(misfit), exhausted)


def quadrature(moments: Sequence[Any], rounding: float) -> Rule:
    """Algorithm 1. `rounding` is the relative error of the moments: 0 if they are exact."""
    return Rule(*_stabilise(moments, lambda ctx, m: _quadrature(ctx, m, rounding))[0])


def lindsay(moments: Sequence[Any]) -> tuple[Floats, float]:
    """The deconvolved moments and sigma."""

    def compute(ctx: Any, m: list[Any]) -> tuple[Any, ...]:
        variance = _lindsay_root(ctx, m)
        # What the root's own error leaves of a moment that should vanish.
        floor = [ctx.eps**0.7 * variance ** (r / 2) for r in range(len(m))]
        pairs = zip(_deconvolve(m, variance), floor, strict=True)
        return _floats(ctx.chop(value, tol) if tol else value for value, tol in pairs), float(
            ctx.sqrt(variance)
        )

    (deconvolved, sigma), _ = _stabilise(moments, compute)
    return deconvolved, sigma


@allow_underflow
def solve(
    raw: Floats, variance: tuple[float, float, float] | None
) -> tuple[Floats, Floats, float, int] | None:
    """For the compiled solver: atoms, weights, the constant of the variance, and digits used.

    `variance` is a quadratic in the mean, or None if it is an unknown constant. The result is
    None if the deconvolved moments turn out invalid.
    """
    k = len(raw) // 2

    def compute(ctx: Any, m: list[Any]) -> tuple[Any, ...]:
        law = [_lindsay_root(ctx, m)] if variance is None else [ctx.mpf(c) for c in variance]
        rule = _chebyshev(_deconvolve(m, *law)[: 2 * k])
        atoms, weights = _gauss_rule(ctx, rule, k) if len(rule.alphas) == k else ([], [])
        return _floats(atoms), _floats(weights), float(law[0])

    (atoms, weights, constant), digits = _stabilise(raw.tolist(), compute)
    return (atoms, weights, constant, digits) if len(atoms) else None
