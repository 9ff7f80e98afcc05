"""`GaussianMixture.partial_fit`: stepwise EM (Cappe and Moulines 2009).

The attributes are the running moments, and each batch's are blended into them.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base.doubts import Doubt
from .._base.types import Floats
from .._data.matrix import Rows
from .._multivariate.em.moments import Moments, Shipped
from .._multivariate.em.predict import predict_rows
from .._multivariate.large.passes import expect_all
from .._multivariate.native import Gaussians, Output, Rules
from .._multivariate.search.problem import Pilot
from .fitting import ILL_DEFINED, Outcome
from .parameters import current_model, with_covariances
from .reading import NAN_REMEDY

# Where components overlap, early batches were shared out by a poor model, and should fade. The best
# gain is 1 / (1 - EM's rate), which is about 1 plus this times the share of doubtful labels.
_GAIN_AN_OVERLAP, _MOST_GAIN = 30, 5
# The rows on which that share is measured.
_OVERLAP_ROWS = 1000
# A batch is unlike the others if, beyond chance, this share of it went to other components, or a
# column's mean moved by so many standard deviations.
_MOST_MOVED, _MOST_SHIFT = 0.25, 0.5
_UNLIKE = (
    "this batch is very unlike the earlier ones, as when rows are sorted, so the fit depends on "
    "their order and may miss clusters. Shuffle the rows, or use fit"
)


def _columns(moments: Moments) -> tuple[Floats, Floats]:
    """The mean and variance of each."""
    weights, spreads = moments.masses / moments.total, moments.covariances
    mean = weights @ moments.means
    own = spreads.diagonal(0, 1, 2) if spreads.ndim == 3 else spreads
    return mean, weights @ (own + (moments.means - mean) ** 2)


def _is_unlike(earlier: Moments, batch: Moments, fewer: float) -> bool:
    """`fewer` is the size of the batch, or of the earlier rows if that is less."""
    moved = np.abs(batch.masses / batch.total - earlier.masses / earlier.total).sum() / 2
    (old, old_variances), (new, new_variances) = _columns(earlier), _columns(batch)
    deviations = np.sqrt(np.abs(old_variances + new_variances))
    return bool(
        moved > _MOST_MOVED + 2 * math.sqrt(len(batch.masses) / fewer)
        or (np.abs(new - old) > (_MOST_SHIFT + 5 / math.sqrt(fewer)) * deviations).any()
    )


def _gain(model: Gaussians, rows: Rows) -> float:
    pilot = Pilot.draw(rows, _OVERLAP_ROWS, np.random.default_rng(0))
    sure = predict_rows(model, pilot.values, Output.POSTERIOR).max(axis=1)
    overlap = 1 - float(np.average(sure, weights=pilot.weights))
    return min(1 + _GAIN_AN_OVERLAP * overlap, _MOST_GAIN)


def take_batch(estimator: Any, rows: Rows, seen: float) -> Outcome:
    """`seen` is the weight of the earlier rows. It reads the estimator and does not change it."""
    model, ridge = with_covariances(current_model(estimator)), float(estimator.reg_covar)
    if model.k != estimator.n_components:
        raise ValueError(
            f"n_components is {estimator.n_components}, but the earlier batches were fitted with "
            f"{model.k}; use fit, or a new estimator"
        )
    weights = model.weights / model.weights.sum()
    if (batch := expect_all(rows, [Shipped.of(model)])[0]) is None:
        rows.check_finite(NAN_REMEDY)
        raise ValueError("the covariance of X overflows float64; rescale it")
    # With a gain of 1, every row so far has its own weight, however the batches are cut.
    step = -math.expm1(-_gain(model, rows) * math.log1p(rows.total / seen))
    earlier = Moments(model.kind, weights, model.means, model.covariances)
    blend = earlier.times(1 - step).plus(batch.times(step / batch.total).widened(ridge))
    ridges = np.full(model.d, ridge)
    updated = blend.model(Rules(model.kind, ridges, ridges / 2, ridges + 1, seen + rows.total))
    if updated is None:
        raise ValueError(ILL_DEFINED)
    is_unlike = _is_unlike(earlier, batch, min(rows.count, max(seen, 1)))
    notes = {Doubt.UNSTABLE: _UNLIKE} if is_unlike else {}
    return Outcome(updated, [batch.log_likelihood / rows.total], True, notes)
