"""The picture of a mixture in two of its columns: points, and an ellipse for each component."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.labels import check_columns
from .._data.matrix import Rows
from .._model.axes import GUIDES, axes_or_new, shade
from .columns import read_columns
from .em.roots import lower_root
from .em.rows import check_size
from .search.problem import Pilot

if TYPE_CHECKING:
    from .mixture import MultivariateMixture

_MOST_POINTS = 5000
# Each ellipse holds this share of its component.
_SHARE = 0.95


def _read_columns(columns: Any, names: list[Any] | None, d: int) -> list[int]:
    if d < 2:
        raise ValueError("plot needs two columns; for one, use dmm.fit and its plot")
    if isinstance(columns, str) or not hasattr(columns, "__len__") or len(columns) != 2:
        raise TypeError(f"columns must be a pair of names or positions, not {columns!r}")
    return read_columns(columns, names, d)


def _radius(mixture: MultivariateMixture, j: int) -> float:
    """The Mahalanobis distance within which a component has `_SHARE`, in two dimensions."""
    square, df = -2 * math.log1p(-_SHARE), mixture.df
    return math.sqrt(square if df is None else df[j] * math.expm1(square / df[j]))


def _draw_points(ax: Any, mixture: MultivariateMixture, points: Any, pair: list[int]) -> None:
    labels, outlying = mixture.predict(points), mixture.outlier_proba(points) > 0.5
    style = {"s": 14 if len(points) < 1000 else 5, "alpha": 0.5, "linewidths": 0}
    colours = [f"C{label}" for label in labels[~outlying]]
    ax.scatter(*points[~outlying][:, pair].T, c=colours, **style)
    if outlying.any():
        ax.scatter(*points[outlying][:, pair].T, color=shade(ax, GUIDES), label="outliers", **style)


def draw(mixture: MultivariateMixture, data: Any, ax: Any, columns: Any) -> Any:
    names = mixture._columns
    pair, points = _read_columns(columns, names, mixture.means.shape[1]), None
    if data is not None:
        check_columns(data, "data", names, "the fitted data")
        rows = check_size(Rows(data, omit_nan=True))
        points = Pilot.draw(rows, _MOST_POINTS, np.random.default_rng(0)).values
        mixture.predict(points)
    ax = axes_or_new(ax)
    if points is not None:
        _draw_points(ax, mixture, points, pair)
    angles = np.linspace(0, 2 * math.pi, 200)
    circle = np.array([np.cos(angles), np.sin(angles)])
    for j, (weight, mean) in enumerate(zip(mixture.weights, mixture.means[:, pair], strict=True)):
        root = _radius(mixture, j) * lower_root(mixture._root_of(j)[pair])
        ax.plot(*(mean[:, None] + root @ circle), color=f"C{j}", label=f"{j}: {100 * weight:.3g}%")
        ax.plot(*mean, "+", color=shade(ax))
    x, y = (str(names[column]) if names else f"column {column}" for column in pair)
    # A name is plain text, whatever dollar signs and underscores it has.
    ax.set_xlabel(x, parse_math=False, usetex=False)
    ax.set_ylabel(y, parse_math=False, usetex=False)
    ax.legend(frameon=False)
    return ax
