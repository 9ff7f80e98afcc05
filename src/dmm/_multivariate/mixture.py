"""The fitted model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.pickles import fields_of, stored
from .._base.types import Array, ArrayLike, Floats, Seed
from .._base.underflow import allow_underflow
from .._data.arrays import read_finite, read_real
from .._data.labels import check_columns, column_names
from .._data.matrix import row_blocks
from .._model.info import FitInfo
from .._model.mixture import read_probabilities
from .._model.result import Result, read_only
from .columns import Parameters, conditional_of, marginal_of, read_columns
from .em.models import KINDS
from .em.predict import predict_rows
from .em.roots import of_roots
from .native import Gaussians, Kind, Output
from .plot import draw

# With very few degrees of freedom a draw can underflow, which would put its point at infinity.
_LEAST_CHI_SQUARED = 1e-300
# Beyond these, a Student t's constant overflows or is lost to rounding.
_LEAST_DF, _MOST_DF = 0.01, 1e7


class MultivariateMixture(Result):
    """The immutable result of `fit_multivariate`: Gaussians or Student t in several dimensions.

    Methods take a matrix with a row for each point, or one point as a vector. A row with missing
    cells counts with those it has. They describe the mixture without any outliers, except for
    `outlier_proba`.
    """

    __slots__ = ("_columns", "_df", "_engine", "_kind", "_means", "_roots", "_weights")
    _NAME, _VERSION = "MultivariateMixture", 2

    def __init__(
        self,
        weights: Floats,
        means: Floats,
        roots: Floats,
        info: FitInfo | None,
        names: list[Any] | None = None,
        kind: Kind = Kind.TIED,
        df: Floats | None = None,
        sort: bool = True,
    ) -> None:
        order = np.lexsort(means.T[::-1]) if sort else np.arange(len(means))
        self._df = None if df is None else df[order]
        self._weights, self._means = weights[order], means[order]
        # A covariance is root @ root.T, which would round away a narrow direction. The roots are
        # lower triangles, or their diagonals, in the shape of `Gaussians.factors`.
        self._roots = roots if kind == Kind.TIED else roots[order]
        self._info, self._columns, self._kind = info, names, kind
        self._engine: Gaussians | None = None

    @classmethod
    @allow_underflow
    def from_parameters(
        cls,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        df: ArrayLike | None = None,
    ) -> MultivariateMixture:
        """A mixture made by hand.

        Parameters
        ----------
        weights : array_like of shape (k,)
            Non-negative, with sum 1. Components of weight 0 are dropped.
        means : array_like of shape (k, d)
            If it is a frame, its columns name those of the mixture.
        covariances : array_like of shape (k, d, d) or (d, d)
            A positive definite matrix for each component, or one for all. With `df`, they are
            scale matrices.
        df : float or array_like of shape (k,), optional
            The degrees of freedom of Student t components. By default they are Gaussians.

        Returns
        -------
        MultivariateMixture
            With its components in ascending order of the first coordinate of their means.

        Examples
        --------
        >>> import dmm
        >>> cov = [[1, 0.5], [0.5, 1]]
        >>> mixture = dmm.MultivariateMixture.from_parameters([0.5, 0.5], [[0, 0], [4, 4]], cov)
        >>> mixture.conditional({0: 2}).means
        array([[1.],
               [3.]])
        """
        centres, matrices = read_finite(means, "means"), read_finite(covariances, "covariances")
        if centres.ndim != 2 or not centres.size or np.shape(weights) != centres.shape[:1]:
            raise ValueError(
                "means must be a matrix with a row for each weight, but their shapes are "
                f"{centres.shape} and {np.shape(weights)}"
            )
        (k, d), masses = centres.shape, read_probabilities(weights, len(centres))
        if matrices.shape not in ((d, d), (k, d, d)):
            raise ValueError(
                f"covariances must have shape {(k, d, d)} or {(d, d)}, not {matrices.shape}"
            )
        names, kept, tails = column_names(means), masses > 0, _read_df(df, k)
        check_columns(covariances, "covariances", names, "means")
        matrices = np.broadcast_to(matrices, (k, d, d))[kept]
        kind = Kind.TIED if (matrices == matrices[0]).all() else Kind.FULL
        distinct = matrices[:1] if kind == Kind.TIED else matrices
        roots = np.array([checks.cholesky(one, "each of covariances", d) for one in distinct])
        tails = None if tails is None else tails[kept]
        return cls(masses[kept], centres[kept], roots, None, names, kind, tails)

    @property
    def weights(self) -> Floats:
        """The probability of each component."""
        return read_only(self._weights)

    @property
    def means(self) -> Floats:
        """A row for each component; in a fit, in ascending order of the first coordinate."""
        return read_only(self._means)

    @property
    def df(self) -> Floats | None:
        """The degrees of freedom of each Student t component; None for Gaussians."""
        return None if self._df is None else read_only(self._df)

    @property
    def _parameters(self) -> Parameters:
        return Parameters(self._kind, self._weights, self._means, self._roots, self._df)

    def _root_of(self, j: int) -> Floats:
        root = self._roots[0 if self._kind == Kind.TIED else j]
        return root if root.ndim == 2 else np.diag(root)

    @property
    @allow_underflow
    def covariances(self) -> Floats:
        """Each component's covariance, or for Student t its scale matrix: always k by d by d."""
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
            self._engine = of_roots(*self._parameters)
        return predict_rows(self._engine, X, output, marginalize=True)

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

    def impute(self, X: ArrayLike) -> Any:
        """Fill each missing cell with its expected value, given the other cells of its row.

        Filled cells vary less than real ones. To draw them, sample from `conditional`.

        Parameters
        ----------
        X : array_like of shape (n, d) or (d,)
            A row for each point, or one point. A missing cell is NaN, null or masked.

        Returns
        -------
        ndarray of shape (n, d) or (d,)
            A copy in float64, with the other cells as they were.
        """
        return self._evaluate(X, Output.IMPUTED)

    def _of_columns(self, parameters: Parameters, columns: list[int]) -> MultivariateMixture:
        kind, weights, means, roots, df = parameters
        names = self._columns and [self._columns[column] for column in columns]
        return MultivariateMixture(weights, means, roots, None, names, kind, df, sort=False)

    @allow_underflow
    def marginal(self, columns: Any) -> MultivariateMixture:
        """The distribution of some columns.

        Parameters
        ----------
        columns : int, str or a sequence of them
            By position or by name, in the order that the result is to have.

        Returns
        -------
        MultivariateMixture
            With its components in the order of this one's, and no `info`.
        """
        is_one = isinstance(columns, str) or not isinstance(columns, Iterable)
        kept = read_columns([columns] if is_one else columns, self._columns, self._means.shape[1])
        if not kept:
            raise ValueError("columns must name at least one column")
        return self._of_columns(marginal_of(self._parameters, kept), kept)

    @allow_underflow
    def conditional(self, given: Mapping[Any, float]) -> MultivariateMixture:
        """The distribution of the other columns, given the values of some.

        Parameters
        ----------
        given : mapping or pandas.Series
            A value for each of some columns, by position or by name.

        Returns
        -------
        MultivariateMixture
            With its components in the order of this one's, and no `info`. Its
            ``weights @ means`` is the regression on the given columns.
        """
        if not hasattr(given, "items"):
            raise TypeError(f"given must map columns to values, as {{0: 1.5}} does, not {given!r}")
        pairs, d = list(given.items()), self._means.shape[1]
        known = read_columns([column for column, _ in pairs], self._columns, d)
        values = read_finite([value for _, value in pairs], "each given value")
        if values.ndim != 1:
            raise ValueError("each given value must be one number; for many rows, use impute")
        if not (rest := [column for column in range(d) if column not in known]):
            raise ValueError("every column is given, so none is left to have a distribution")
        if not known:
            return self.marginal(rest)
        return self._of_columns(conditional_of(self._parameters, known, values, rest), rest)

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
        if np.isnan(read_real(X, "X")).any():
            raise ValueError(
                "X has a missing value, but outliers have a density only in all columns"
            )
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
            if self._df is not None:
                df = self._df[labels[part], None]
                block *= np.sqrt(df / generator.chisquare(df).clip(_LEAST_CHI_SQUARED))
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
            "df": None if self._df is None else self._df.tolist(),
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
        """The order of the components does not count."""
        k = len(self._weights)
        roots = np.broadcast_to(self._roots, (k, *self._roots.shape[1:])).reshape(k, -1)
        df = np.zeros(k) if self._df is None else self._df
        rows = np.column_stack([self._weights, df, self._means, roots]).tolist()
        return self._kind, *sorted(map(tuple, rows))

    def __repr__(self) -> str:
        k, dimension = self._means.shape
        weights = ", ".join(f"{weight:.4g}" for weight in self._weights)
        kind = "" if self._kind == Kind.TIED else f"{self._kind.name.lower()} covariances and "
        family = "Gaussians" if self._df is None else "Student t"
        return f"<{k} {family} in {dimension} dimensions, with {kind}weights [{weights}]>"


def _read_df(df: Any, k: int) -> Floats | None:
    if df is None:
        return None
    values = read_finite(df, "df")
    if values.shape not in ((), (k,)):
        raise ValueError("df must be one number, or one for each component")
    if not ((values >= _LEAST_DF) & (values <= _MOST_DF)).all():
        raise ValueError(f"df must be from {_LEAST_DF} to {_MOST_DF:g}, or None for Gaussians")
    return np.array(np.broadcast_to(values, k))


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
    df = _read_df(fields.get("df"), k)
    return MultivariateMixture(weights, means, roots, None, names, kind, df, sort=False)
