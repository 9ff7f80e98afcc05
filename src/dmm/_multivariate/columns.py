"""The distribution of some columns of a mixture: alone, or given the values of the others."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.types import Floats
from .em.predict import predict_rows
from .em.roots import lower_root, of_roots
from .native import Kind, Output


class Parameters(NamedTuple):
    """As `of_roots` takes them."""

    kind: Kind
    weights: Floats
    means: Floats
    roots: Floats
    df: Floats | None


def read_columns(columns: Iterable[Any], names: list[Any] | None, d: int) -> list[int]:
    """Positions, from names or positions. An integer is a name only if it is no position."""
    positions = []
    for column in columns:
        is_integer = isinstance(column, (int, np.integer))
        if names and column in names and not (is_integer and -d <= column < d):
            if names.count(column) > 1:
                raise ValueError(f"several columns are named {column!r}; give a position")
            positions.append(names.index(column))
        elif is_integer:
            positions.append(checks.integer(column, "each of columns", -d, d - 1) % d)
        else:
            known = f"it has {names}" if names else "it has no names, so give a position"
            raise ValueError(f"the mixture has no column named {column!r}; {known}")
    if len(set(positions)) < len(positions):
        raise ValueError(f"columns must be different ones, but have the positions {positions}")
    return positions


def marginal_of(whole: Parameters, kept: list[int]) -> Parameters:
    roots = whole.roots[:, kept]
    if roots.ndim == 3:
        roots = np.array([lower_root(root) for root in roots])
    return whole._replace(means=whole.means[:, kept], roots=roots)


def conditional_of(
    whole: Parameters, given: list[int], values: Floats, rest: list[int]
) -> Parameters:
    """With the given columns first, a Cholesky factor holds the regression and what it leaves."""
    weights = predict_rows(of_roots(*marginal_of(whole, given)), values, Output.POSTERIOR)
    kind, _, means, roots, df = marginal_of(whole, given + rest)
    p = len(given)
    gaps, means = values - means[:, :p], means[:, p:]
    if roots.ndim == 2:
        white, roots = gaps / roots[:, :p], roots[:, p:]
    else:
        # In units of each column's own spread, lest the solver's pivoting depend on them.
        units = np.abs(roots[:, :p]).max(axis=2, keepdims=True)
        white = np.linalg.solve(roots[:, :p, :p] / units, gaps[:, :, None] / units)[:, :, 0]
        means, roots = means + (roots[:, p:, :p] @ white[:, :, None])[:, :, 0], roots[:, p:, p:]
    if df is None:
        return Parameters(kind, weights, means, roots, None)
    # A far value widens a Student t, and each value adds a degree of freedom (Ding 2016).
    widths = np.sqrt((df + (white * white).sum(axis=1)) / (df + p))
    roots = roots * widths.reshape(-1, *[1] * (roots.ndim - 1))
    return Parameters(Kind.FULL if kind == Kind.TIED else kind, weights, means, roots, df + p)
