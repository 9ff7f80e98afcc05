"""The fitted model."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.pickles import fields_of, stored
from .._base.types import Array, ArrayLike, Floats, Seed
from .._base.underflow import allow_underflow
from .._data.labels import check_columns
from .._data.matrix import row_blocks
from .._model.info import FitInfo
from .._model.result import Result, read_only
from .em.models import KINDS
from .em.predict import predict_rows
from .em.roots import of_roots
from .native import Gaussians, Kind, Output
from .plot import draw


class MultivariateMixture(Result):
    """The immutable result of `fit_multivariate`: a mixture of Gaussians in several dimensions.

    Methods take a matrix with a row for each point, or one point as a vector. They describe the
    mixture without any outliers, except for `outlier_proba`.
    """

    __slots__ = ("_columns", "_engine", "_kind", "_means", "_roots", "_weights")
    _NAME, _VERSION = "MultivariateMixture", 2

    def __init__(
        self,
        weights: Floats,
        means: Floats,
        roots: Floats,
        info: FitInfo | None,
        names: list[Any] | None = None,
        kind: Kind = Kind.TIED,
    ) -> None:
        order = np.lexsort(means.T[::-1])
        self._weights, self._means = weights[order], means[order]
        # A covariance is root @ root.T, which would round away a narrow direction. The roots are
        # lower triangles, or their diagonals, in the shape of `Gaussians.factors`.
        self._roots = roots if kind == Kind.TIED else roots[order]
        self._info, self._columns, self._kind = info, names, kind
        self._engine: Gaussians | None = None

    @property
    def weights(self) -> Floats:
        """The probability of each component."""
        return read_only(self._weights)

    @property
    def means(self) -> Floats:
        """A row for each component, in ascending order of the first coordinate."""
        return read_only(self._means)

    def _root_of(self, j: int) -> Floats:
        root = self._roots[0 if self._kind == Kind.TIED else j]
        return root if root.ndim == 2 else np.diag(root)

    @property
    @allow_underflow
    def covariances(self) -> Floats:
        """The covariance matrix of each component: k by d by d, whatever the type."""
        roots = np.array([self._root_of(j) for j in range(len(self._weights))])
        return read_only(roots @ roots.mT)

    @property
    @allow_underflow
    def cov(self) -> Floats:
        """The covariance matrix that all components share, if the type is ``"tied"``."""
        if self._kind != Kind.TIED:
            raise AttributeError("the components share no cov; each has its own in covariances")
        return read_only(self._roots[0] @ self._roots[0].T)

    @allow_underflow
    def _evaluate(self, X: ArrayLike, output: Output) -> Any:
        check_columns(X, "X", self._columns, "the fitted data")
        if self._engine is None:
            self._engine = of_roots(self._kind, self._weights, self._means, self._roots)
        return predict_rows(self._engine, X, output)

    def logpdf(self, X: ArrayLike) -> Any:
        """The log density.

        Parameters
        ----------
        X : array_like of shape (n, d) or (d,)
            A row for each point, or one point.

        Returns
        -------
        ndarray of shape (n,), or float
            Its value at each point.
        """
        return self._evaluate(X, Output.LOG_DENSITY)

    @allow_underflow
    def pdf(self, X: ArrayLike) -> Any:
        """The density.

        Parameters
        ----------
        X : array_like of shape (n, d) or (d,)
            A row for each point, or one point.

        Returns
        -------
        ndarray of shape (n,), or float
            Its value at each point.
        """
        return np.exp(self.logpdf(X))

    def predict(self, X: ArrayLike) -> Any:
        """Label points.

        Parameters
        ----------
        X : array_like of shape (n, d) or (d,)
            A row for each point, or one point.

        Returns
        -------
        ndarray of shape (n,), or int
            The index of the likeliest component of each.
        """
        return self._evaluate(X, Output.LABEL)

    def predict_proba(self, X: ArrayLike) -> Any:
        """The posterior probabilities of the components.

        Parameters
        ----------
        X : array_like of shape (n, d) or (d,)
            A row for each point, or one point.

        Returns
        -------
        ndarray of shape (n, k) or (k,)
            Those of each point sum to 1.
        """
        return self._evaluate(X, Output.POSTERIOR)

    @allow_underflow
    def outlier_proba(self, X: ArrayLike) -> Any:
        """The posterior probability that a point is an outlier, and belongs to no component.

        The even density of the outliers is continued beyond the box of the fitted data.

        Parameters
        ----------
        X : array_like of shape (n, d) or (d,)
            A row for each point, or one point.

        Returns
        -------
        ndarray of shape (n,), or float
            All are 0 if ``info.outliers`` is 0.
        """
        logs, info = self.logpdf(X), self.info
        if not info or not info.outliers:
            return np.zeros_like(logs)[()]
        even = math.log(info.outliers) + info._outlier_log_density
        return np.exp(even - np.logaddexp(even, logs + math.log1p(-info.outliers)))

    @allow_underflow
    def sample(self, n: int, *, rng: Seed = None) -> Floats:
        """Draw points.

        Parameters
        ----------
        n : int
            How many.
        rng : int or numpy.random.Generator, optional
            A seed or a generator.

        Returns
        -------
        ndarray of shape (n, d)
            A row for each point.
        """
        generator = np.random.default_rng(rng)
        labels = generator.choice(len(self._weights), checks.integer(n, "n", 0), p=self._weights)
        points = generator.standard_normal((len(labels), self._means.shape[1]))
        for part in row_blocks(points.shape):
            block = points[part]
            if self._kind == Kind.TIED:
                block[:] = block @ self._roots[0].T + self._means[labels[part]]
                continue
            for j in range(len(self._weights)):
                own = np.flatnonzero(labels[part] == j)
                block[own] = self._place(j, block[own])
        return points

    def _place(self, j: int, normals: Floats) -> Array:
        spread = normals * self._roots[j] if self._roots.ndim == 2 else normals @ self._root_of(j).T
        return np.asarray(spread + self._means[j])

    @allow_underflow
    def plot(self, data: Any = None, ax: Any = None, *, columns: Any = (0, 1)) -> Any:
        """Draw the ellipse that holds 95% of each component. Needs the ``plot`` extra.

        Parameters
        ----------
        data : array_like of shape (n, d), optional
            Up to 5000 of its rows are drawn, in the colour of their likeliest component. Rows with
            a missing value are left out.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.
        columns : pair of int or str
            The two columns to show, by position or by their names in the fitted data.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        return draw(self, data, ax, columns)

    def _fields(self) -> dict[str, Any]:
        is_plain = all(isinstance(name, (str, int)) for name in self._columns or ())
        return {
            "covariance_type": self._kind.name.lower(),
            "weights": self._weights.tolist(),
            "means": self._means.tolist(),
            "roots": self._roots.tolist(),
            "columns": self._columns if is_plain else None,
        }

    @classmethod
    def _of_fields(cls, fields: dict[str, Any]) -> MultivariateMixture:
        return _read(fields)

    def __reduce__(self) -> tuple[Any, ...]:
        """Not as JSON, which cannot hold every name of a column."""
        state = {"version": self._VERSION, **self._document(), "columns": self._columns}
        return stored(self._NAME, state)

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> MultivariateMixture:
        return cls._of_document(fields_of(cls._NAME, state, cls._VERSION))

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        """For pickles of release 0.1, which hold the slots."""
        old = state[1]
        parts = old["_weights"], old["_means"], old["_root"][None], old["_info"], old.get("_names")
        MultivariateMixture.__init__(self, *parts)

    def _key(self) -> tuple[Any, ...]:
        return self._kind, self._means.shape, *self._weights, *self._means.flat, *self._roots.flat

    def __repr__(self) -> str:
        k, dimension = self._means.shape
        weights = ", ".join(f"{weight:.4g}" for weight in self._weights)
        kind = "" if self._kind == Kind.TIED else f"{self._kind.name.lower()} covariances and "
        return f"<{k} Gaussians in {dimension} dimensions, with {kind}weights [{weights}]>"


def _read(fields: dict[str, Any]) -> MultivariateMixture:
    weights, means, roots = (
        np.array(fields[name], float) for name in ("weights", "means", "roots")
    )
    kind, (k, d) = KINDS[fields["covariance_type"]], means.shape
    shape = {Kind.FULL: (k, d, d), Kind.TIED: (1, d, d)}.get(kind, (k, d))
    if weights.shape != (k,) or roots.shape != shape:
        raise ValueError("the shapes of weights, means and roots disagree")
    if not (d and np.isfinite(means).all() and np.isfinite(roots).all()):
        raise ValueError("means and roots must be finite, and have a column")
    if not ((weights >= 0).all() and math.isclose(weights.sum(), 1)):
        raise ValueError("weights must not be negative, and must sum to 1")
    scales = roots.diagonal(0, 1, 2) if roots.ndim == 3 else roots
    if not (scales > 0).all() or (roots.ndim == 3 and np.triu(roots, 1).any()):
        raise ValueError("roots must be lower triangles with a positive diagonal")
    if kind == Kind.SPHERICAL and (roots != roots[:, :1]).any():
        raise ValueError("spherical roots must be the same in every column")
    names = fields["columns"]
    if names is not None and not (isinstance(names, list) and len(names) == d):
        raise ValueError(f"columns must be a list of {d} names")
    return MultivariateMixture(weights, means, roots, None, names, kind)
