"""The fitted model."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._base.underflow import allow_underflow
from .._data.arrays import read_real
from .._data.labels import check_columns
from .._data.matrix import finite_rows, row_blocks
from .._data.parts import Slices
from .._model.mixture import read_only

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._base.types import Array, Floats, Seed
    from .._model.info import FitInfo


class MultivariateMixture:
    """The immutable result of `fit_multivariate`: Gaussians that share one covariance.

    Methods take a matrix with a row for each point, or one point as a vector.
    """

    __slots__ = ("_info", "_means", "_names", "_root", "_weights")

    def __init__(
        self,
        weights: Floats,
        means: Floats,
        root: Floats,
        info: FitInfo | None,
        names: list[Any] | None = None,
    ) -> None:
        order = np.lexsort(means.T[::-1])
        self._weights, self._means = weights[order], means[order]
        # The covariance is root @ root.T, which would round away a narrow direction.
        self._root, self._info, self._names = root, info, names

    @property
    def weights(self) -> Floats:
        """The probability of each component."""
        return read_only(self._weights)

    @property
    def means(self) -> Floats:
        """A row for each component, in ascending order of the first coordinate."""
        return read_only(self._means)

    @property
    @allow_underflow
    def cov(self) -> Floats:
        """The covariance matrix of every component."""
        return read_only(self._root @ self._root.T)

    @property
    def info(self) -> FitInfo | None:
        """How the fit was reached."""
        return self._info

    @property
    def _columns(self) -> list[Any] | None:
        """The names of the fitted columns, which a pickle of release 0.1 lacks."""
        return getattr(self, "_names", None)

    def _read_points(self, X: Any) -> Array:
        points, dimension = read_real(X, "X"), self._means.shape[1]
        if points.ndim not in (1, 2) or points.shape[-1] != dimension:
            raise ValueError(f"X must have {dimension} columns, but has shape {points.shape}")
        return points

    @allow_underflow
    def _evaluate(self, X: ArrayLike, finish: Callable[[Floats], Array]) -> Any:
        """`finish` gets log(weight * density), with a row for each component."""
        check_columns(X, "X", self._columns, "the fitted data")
        slices, scale = Slices({"X": X}, self._read_points), np.abs(self._root).max(axis=1)
        unit = self._root / scale[:, None]
        whitener = np.linalg.inv(unit) / scale
        volume = np.linalg.slogdet(unit)[1] + np.log(scale * math.sqrt(2 * math.pi)).sum()
        bases = (np.log(self._weights) - volume)[:, None]
        centre = self._weights @ self._means
        means = (self._means - centre) @ whitener.T

        def of_block(block: Array) -> Array:
            with np.errstate(all="ignore"):
                z = whitener @ (block.astype(np.float64, copy=False) - centre).T
                gaps = (z - mean[:, None] for mean in means)
                squares = np.array([np.einsum("ij,ij->j", gap, gap) for gap in gaps])
            if not np.isfinite(squares).all():
                raise ValueError("X has a point so far out that its distance overflows float64")
            return finish(bases - 0.5 * squares)

        sample = finish(bases)
        out = np.empty((slices.length, *sample.shape[1:]), sample.dtype)
        for start, points in slices:
            if points.ndim == 1:
                return of_block(finite_rows(points[None], 0, "X"))[0]
            for part in row_blocks(points.shape):
                block = finite_rows(points[part], first := start + part.start, "X")
                out[first : first + len(block)] = of_block(block)
        return out

    def logpdf(self, X: ArrayLike) -> Any:
        """The log density of each point."""

        def add_up(terms: Floats) -> Any:
            peak = terms.max(axis=0)
            return peak + np.log(np.exp(terms - peak).sum(axis=0))

        return self._evaluate(X, add_up)

    @allow_underflow
    def pdf(self, X: ArrayLike) -> Any:
        """The density of each point."""
        return np.exp(self.logpdf(X))

    def predict(self, X: ArrayLike) -> Any:
        """The index of the likeliest component of each point."""
        return self._evaluate(X, lambda terms: terms.argmax(axis=0))

    def predict_proba(self, X: ArrayLike) -> Any:
        """The posterior probabilities: a row for each point, a column for each component."""

        def normalise(terms: Floats) -> Any:
            shares = np.exp(terms - terms.max(axis=0))
            return (shares / shares.sum(axis=0)).T

        return self._evaluate(X, normalise)

    @allow_underflow
    def sample(self, n: int, *, rng: Seed = None) -> Floats:
        """Draw `n` points, as rows. `rng` is a seed or a NumPy generator."""
        generator = np.random.default_rng(rng)
        labels = generator.choice(len(self._weights), checks.integer(n, "n", 0), p=self._weights)
        return self._place(labels, generator.standard_normal((len(labels), len(self._root))))

    def _place(self, labels: Array | int, normals: Floats) -> Floats:
        return normals @ self._root.T + self._means[labels]

    def __repr__(self) -> str:
        k, dimension = self._means.shape
        weights = ", ".join(f"{weight:.4g}" for weight in self._weights)
        return f"<{k} Gaussians in {dimension} dimensions, with weights [{weights}]>"
