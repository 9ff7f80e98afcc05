"""Between dmm's fit and scikit-learn's class, whose own steps run if the user has changed one."""

from __future__ import annotations

import math
import warnings
from typing import Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._base.doubts import warn
from .._base.types import Array, ArrayLike, Floats
from .._base.underflow import allow_underflow
from .._data.arrays import read_weights
from .._data.matrix import Rows
from .._multivariate.em.rows import check_size
from .._multivariate.native import Output
from .base import MixtureEstimator
from .fitting import Fitting
from .overrides import FITTING, PREDICTION, overridden
from .parameters import attributes_of, check_settings, current_parts
from .reading import float_type, read_again, read_rows, remote_again
from .stepwise import take_batch

_NOT_CONVERGED = (
    "Best performing initialization did not converge. Try different init parameters, or increase "
    "max_iter, tol, or check for degenerate data."
)


_THEIRS = {
    Output.LABEL: GaussianMixture.predict,
    Output.POSTERIOR: GaussianMixture.predict_proba,
    Output.LOG_DENSITY: GaussianMixture.score_samples,
}


class DropIn(MixtureEstimator, GaussianMixture):  # type: ignore[misc]
    def __setstate__(self, state: dict[str, Any]) -> None:
        """Releases without `search` had only the one."""
        super().__setstate__({"search": "likeliest", **state})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support = False
        return tags

    def _fit(self, X: ArrayLike, sample_weight: Any) -> Self:
        check_settings(self)
        if step := overridden(self, FITTING):
            if sample_weight is not None:
                raise ValueError(
                    f"{step} is overridden, so scikit-learn's EM runs, which has no sample_weight"
                )
            GaussianMixture.fit_predict(self, X)
            return self
        rows, dtype = read_rows(X, sample_weight, self, fewest=2)
        if check_size(rows).count < self.n_components:
            raise ValueError(
                "Expected n_samples >= n_components but got "
                f"n_components = {self.n_components}, n_samples = {rows.count}"
            )
        fitting = Fitting(self, rows, dtype)
        best = fitting.best()
        attributes = attributes_of(best.model, dtype, ordered=fitting.is_free)
        warn(best.notes)
        if best.scores and not best.converged:
            warnings.warn(_NOT_CONVERGED, ConvergenceWarning, stacklevel=4)
        scores = [dtype(score) for score in best.scores]
        record = {"converged_": bool(best.converged), "n_iter_": len(scores)}
        bounds = {"lower_bounds_": scores, "lower_bound_": scores[-1] if scores else -math.inf}
        return self._adopt(X, attributes | record | bounds | {"_weight_seen": rows.total})

    def _partial_fit(self, X: ArrayLike, sample_weight: Any) -> Self:
        if step := overridden(self, FITTING):
            raise ValueError(f"{step} is overridden, but partial_fit would not call it; use fit")
        if not hasattr(self, "means_"):
            return self._fit(X, sample_weight)
        check_settings(self)
        rows = remote_again(X, sample_weight, self) or Rows(*read_again(X, sample_weight, self))
        # Attributes set by hand, or by an earlier release, count as one batch.
        seen, dtype = getattr(self, "_weight_seen", check_size(rows).total), float_type(self.means_)
        found = take_batch(self, rows, seen)
        attributes = attributes_of(found.model, dtype, ordered=False)
        warn(found.notes)
        score = dtype(found.scores[0])
        record = {"converged_": getattr(self, "converged_", False), "n_iter_": 1}
        bounds = {"lower_bounds_": [score], "lower_bound_": score}
        return self._adopt(X, attributes | record | bounds | {"_weight_seen": seen + rows.total})

    def _evaluate(self, X: ArrayLike, output: Output) -> Array:
        if overridden(self, PREDICTION):
            return np.asarray(_THEIRS[output](self, X))
        return super()._evaluate(X, output)

    def _total_score(self, X: ArrayLike, sample_weight: Any) -> tuple[float, float]:
        is_ours = type(self).score_samples is MixtureEstimator.score_samples
        if is_ours and not overridden(self, PREDICTION):
            return super()._total_score(X, sample_weight)
        scores = self.score_samples(X)
        weights = read_weights(sample_weight, len(scores))
        n = len(scores) if weights is None else float(weights.sum())
        return n * float(np.average(scores, weights=weights)), n

    @allow_underflow
    def sample(self, n_samples: int = 1) -> tuple[Floats, Array]:
        """Draw rows. The same attributes and `random_state` give scikit-learn's draws.

        Parameters
        ----------
        n_samples : int
            How many.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The rows, grouped by component.
        y : ndarray of shape (n_samples,)
            The component of each.
        """
        check_is_fitted(self)
        if n_samples < 1:
            raise ValueError(f"Invalid value for 'n_samples': {n_samples}. It must be at least 1")
        weights, means, covariances = current_parts(self)
        rng = check_random_state(self.random_state)
        counts = rng.multinomial(n_samples, weights / weights.sum())
        parts = [
            rng.multivariate_normal(mean, cov, count)
            if cov.ndim == 2
            else mean + np.sqrt(cov) * rng.standard_normal((count, len(mean)))
            for mean, cov, count in zip(means, covariances, counts, strict=True)
        ]
        return np.concatenate(parts), np.arange(len(counts), dtype=np.int64).repeat(counts)
