"""Projection onto the moment space as the paper's semidefinite program, with cvxpy.

The problem arrives as a curve: polynomials whose means, under the mixing distribution, are the
whitened errors of its moments. Polynomials are rows of coefficients, lowest first.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .._base.types import Floats
from .._base.underflow import allow_underflow

# Relative excess over the program's optimum at which recovered atoms still count as its solution.
_RESIDUAL_TOLERANCE = 1e-3


class _Curve:
    """The variables are the means of `rows` or, if not `whitened`, of orthonormal polynomials."""

    def __init__(self, rows: Floats, low: float, high: float, whitened: bool) -> None:
        self.rows, self.low, self.high, self.order = rows, low, high, len(rows)
        # The interval may dwarf the data, which lies within a few units of zero.
        spread = np.cos(np.linspace(0, np.pi, 200))
        nodes = np.concatenate([(low + high) / 2 + (high - low) / 2 * spread, 6 * spread])
        self.nodes = np.unique(nodes.clip(low, high))
        squares = (self.at(self.nodes) ** 2).sum(axis=0)
        self.size = float(np.sqrt(np.quantile(squares, 0.1)))
        # A measure that lives where the curve is small, as any solution must.
        self.masses = np.gradient(self.nodes) / (1 + squares / self.size**2)
        variables = rows if whitened else self.orthonormal(np.ones(1), self.order + 1)[1:]
        # Takes a polynomial to its mean, as an affine function of the variables.
        self.to_variables = np.linalg.inv(np.vstack([np.eye(1, self.order + 1), variables]))
        self.errors = np.eye(self.order + 1)[1:] if whitened else rows @ self.to_variables

    def at(self, x: Floats) -> Floats:
        return self.rows @ np.vander(x, self.order + 1, increasing=True).T

    def distance(self, atoms: Floats, weights: Floats) -> float:
        return float(np.linalg.norm(self.at(atoms) @ weights))

    def factor(self, ends: tuple[float, ...]) -> Floats:
        """The polynomial that vanishes at these ends and is positive inside the interval."""
        product = np.ones(1)
        for end in ends:
            product = np.convolve(product, [-end, 1] if end == self.low else [end, -1])
        return product

    def orthonormal(self, factor: Floats, size: int) -> Floats:
        masses = self.masses * np.abs(np.polyval(factor[::-1], self.nodes)) / self.masses.sum()
        powers = np.vander(self.nodes, size, increasing=True)
        return np.asarray(np.linalg.inv(np.linalg.qr(np.sqrt(masses)[:, None] * powers, "r")).T)

    def gram(self, factor: Floats, size: int, times_x: bool = False) -> Floats:
        """E[factor q_a q_b], as an affine function of the variables, for orthonormal q."""
        basis, products = self.orthonormal(factor, size), np.zeros((size, size, self.order + 1))
        for a, b in np.ndindex(size, size):
            product = np.convolve(np.convolve(basis[a], basis[b]), factor)
            products[a, b, times_x : times_x + len(product)] = product
        return np.asarray(products @ self.to_variables)


def _solve(curve: _Curve, scale: float) -> Floats | None:
    """1, then the variables at the optimum. The program is built anew, so threads can share it."""
    import cvxpy

    variables = cvxpy.Variable(curve.order)
    point = cvxpy.hstack([np.ones(1), scale * variables])
    constraints = []
    odd = curve.order % 2
    for ends in [(curve.low,), (curve.high,)] if odd else [(), (curve.low, curve.high)]:
        size = (curve.order - len(ends)) // 2 + 1
        gram = curve.gram(curve.factor(ends), size).reshape(size * size, -1)
        constraints.append(cvxpy.reshape(gram @ point, (size, size), order="C") >> 0)
    problem = cvxpy.Problem(cvxpy.Minimize(cvxpy.norm(curve.errors / scale @ point)), constraints)
    try:
        # Problem.solve would warn of an inaccurate solution; the residual check judges that here.
        data, chain, inverse = problem.get_problem_data(cvxpy.CLARABEL, solver_opts={})
        options = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-12}
        solution = chain.invert(chain.solve_via_data(problem, data, solver_opts=options), inverse)
    except cvxpy.SolverError:
        return None
    if solution.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
        return None
    return np.append(1.0, scale * solution.primal_vars[variables.id])


def _supports(curve: _Curve, point: Floats) -> Iterator[Floats]:
    """The atoms under each guess of the rank, and of which ends of the interval are among them.

    The optimum is on the boundary of the moment space, where quadrature at full rank is noise.
    """
    from scipy.linalg import eigvalsh

    for ends in [(), (curve.low,), (curve.high,), (curve.low, curve.high)]:
        if ends:
            yield np.array(ends)
        size = (curve.order - len(ends) + 1) // 2
        if size == 0:
            continue
        plain, shifted = (curve.gram(curve.factor(ends), size, x) @ point for x in (False, True))
        for rank in range(1, size + 1):
            try:
                inner = eigvalsh(shifted[:rank, :rank], plain[:rank, :rank])
            except np.linalg.LinAlgError:
                break
            yield np.unique(np.concatenate([inner, ends]).clip(curve.low, curve.high))


def _weigh(curve: _Curve, atoms: Floats) -> tuple[Floats, Floats]:
    from scipy.optimize import nnls

    columns = np.vstack([curve.at(atoms) / curve.size, np.ones(len(atoms))])
    norms = np.linalg.norm(columns, axis=0)
    weights = nnls(columns / norms, np.eye(curve.order + 1)[-1], maxiter=1000)[0] / norms
    return atoms[weights > 0], weights[weights > 0] / weights.sum()


def _solutions(rows: Floats, low: float, high: float) -> Iterator[tuple[_Curve, Floats]]:
    """Solve ever more carefully, for as long as the caller asks."""
    curve = _Curve(rows, low, high, whitened=True)
    scale = 1e-2 * curve.size
    # The variables are scaled by the distance, about n**-0.5, which a first solution reveals.
    for _ in range(3):
        point = _solve(curve, scale)
        if point is None:
            scale *= 1e-3
            continue
        yield curve, point
        optimum = float(np.linalg.norm(point[1:]))
        scale = max(optimum, 1e-12 * curve.size) if not 0.3 < optimum / scale < 3 else 30 * scale
    # A tight interval makes the moment space too thin a sliver in whitened variables.
    curve = _Curve(rows, low, high, whitened=False)
    if (point := _solve(curve, 1.0)) is not None:
        yield curve, point


@allow_underflow
def project(rows: Floats, low: float, high: float) -> tuple[Floats, Floats, bool] | None:
    """Atoms, weights, and whether they attain the program's optimum; None if the solver fails."""
    fits: list[tuple[Floats, Floats]] = []
    if not np.isfinite(rows).all():
        return None
    # A curve beyond the range of doubles counts as a failure of the solver.
    with (
        suppress(FloatingPointError, np.linalg.LinAlgError),
        np.errstate(all="raise", under="ignore"),
    ):
        for curve, point in _solutions(rows, low, high):
            optimum = float(np.linalg.norm(curve.errors @ point))
            fits += [_weigh(curve, atoms) for atoms in _supports(curve, point)]
            least = min(curve.distance(*fit) for fit in fits)
            if least <= optimum * (1 + 1e-7) + 1e-13 * curve.size:
                break
    if not fits:
        return None
    near = [fit for fit in fits if curve.distance(*fit) <= least * (1 + 1e-7)]
    atoms, weights = min(near, key=lambda fit: (len(fit[0]), curve.distance(*fit)))
    return atoms, weights, least <= optimum * (1 + _RESIDUAL_TOLERANCE) + 1e-10 * curve.size
