"""What the two estimators share: all that follows from the fitted attributes."""

from __future__ import annotations

import math
import operator
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._base.types import Array, ArrayLike
from .._base.underflow import allow_underflow
from .._data.matrix import Rows
from .._multivariate.em.models import KINDS, count_parameters
from .._multivariate.em.moments import Shipped
from .._multivariate.em.predict import label_unmasked, predict_rows, total_log_density
from .._multivariate.em.rows import check_size
from .._multivariate.native import Output
from .few_rows import predict_few
from .parameters import current_model
from .reading import NAN_REMEDY, float_type, header_of, read_again, remote_again


def _total(shipped: Shipped, rows: Rows) -> float:
    return total_log_density(shipped.model(), rows, NAN_REMEDY)


class MixtureEstimator(DensityMixin, BaseEstimator):  # type: ignore[misc]
    """Predicts from the attributes as they are now, which users reorder and set by hand."""

    def _adopt(self, X: Any, attributes: dict[str, Any]) -> Self:
        """The only step that changes the estimator, so a failed fit leaves it as it was."""
        validate_data(self, header_of(X), skip_check_array=True)
        for name, value in attributes.items():
            setattr(self, name, value)
        return self

    def fit_predict(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Array:
        """Fit, and label the rows.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            The likeliest component of each row. If some rows have a masked entry, it is a masked
            array, with -1 under the mask.
        """
        self.fit(X, y, sample_weight)
        values = read_again(X, None, self)[0]
        if type(values) is np.ndarray:
            return self.predict(X)
        return label_unmasked(current_model(self), values)

    @allow_underflow
    def _evaluate(self, X: ArrayLike, output: Output) -> Array:
        check_is_fitted(self)
        values = read_again(X, None, self)[0]
        dtype = np.result_type(float_type(values), float_type(self.means_))
        if (found := predict_few(self, values, output, dtype)) is not None:
            return found
        return np.asarray(predict_rows(current_model(self), values, output, dtype))

    def predict(self, X: ArrayLike) -> Array:
        """Label rows.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            The likeliest component of each.
        """
        return self._evaluate(X, Output.LABEL)

    def predict_proba(self, X: ArrayLike) -> Array:
        """The posterior probabilities of the components.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            Each row sums to 1.
        """
        return self._evaluate(X, Output.POSTERIOR)

    def score_samples(self, X: ArrayLike) -> Array:
        """The log density of the mixture.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            Its value at each row.
        """
        return self._evaluate(X, Output.LOG_DENSITY)

    @allow_underflow
    def _total_score(self, X: ArrayLike, sample_weight: Any) -> tuple[float, float]:
        """The log-likelihood and the sample size, of the rows that `fit` would use."""
        check_is_fitted(self)
        if rows := remote_again(X, sample_weight, self):
            task = partial(_total, Shipped.of(current_model(self)))
            return check_size(rows).fold(task, operator.add), rows.total
        values, weights = read_again(X, sample_weight, self)
        scores = predict_few(self, values, Output.LOG_DENSITY, float) if weights is None else None
        if scores is not None:
            return float(scores.sum()), len(scores)
        rows = check_size(Rows(values, weights))
        return total_log_density(current_model(self), rows, NAN_REMEDY), rows.total

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """The mean log density.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.

        Returns
        -------
        float
            Higher is better.
        """
        if sample_weight is None and type(X) is np.ndarray and X.dtype == np.float32:
            # Users compare it with the mean that they take themselves, in single precision.
            return float(self.score_samples(X).mean())
        total, n = self._total_score(X, sample_weight)
        return total / n

    def _n_parameters(self) -> int:
        """The number of free parameters, under scikit-learn's name, which users call."""
        k, d = np.shape(self.means_)
        return count_parameters(KINDS[self.covariance_type], k, d)

    def aic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Akaike's information criterion.

        Parameters
        ----------
        X, sample_weight
            As for `fit`.

        Returns
        -------
        float
            Lower is better.
        """
        return -2 * self._total_score(X, sample_weight)[0] + 2 * self._n_parameters()

    def bic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The Bayesian information criterion.

        Parameters
        ----------
        X, sample_weight
            As for `fit`.

        Returns
        -------
        float
            Lower is better.
        """
        total, n = self._total_score(X, sample_weight)
        return -2 * total + self._n_parameters() * math.log(n)
