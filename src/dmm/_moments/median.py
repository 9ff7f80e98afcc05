"""The median of the moments of batches."""

from __future__ import annotations

import numpy as np

from .._base.native import K_LIMIT
from .._base.types import Floats
from .._base.underflow import allow_underflow
from .._summary.native import Summary, restore_summary
from . import native


def _decorrelating_basis(moments: Floats) -> Floats:
    """Monic polynomials of each degree: products of neighbouring orthogonal polynomials.

    Powers are so correlated that their separate medians would describe no one distribution.
    """
    alphas, betas = native.recurrence(moments[: 2 * K_LIMIT + 1])
    size = len(moments)
    orthogonal = np.zeros((size // 2 + 2, size))
    orthogonal[0, 0] = 1
    for j in range(size // 2):
        orthogonal[j + 1, 1:] = orthogonal[j, :-1]
        if j < len(alphas):
            orthogonal[j + 1] -= alphas[j] * orthogonal[j] + betas[j] * orthogonal[j - 1]
    return np.array(
        [np.convolve(orthogonal[r // 2], orthogonal[r - r // 2])[:size] for r in range(size)]
    )


@allow_underflow
def median_summary(whole: Summary, batches: list[Summary], k: int) -> Summary:
    """A summary with the median moments and the median range of the batches."""
    if whole.rows == 0 or whole.few_values <= k:
        return whole
    if min(batch.weight for batch in batches) < 2 * k - 1e-9:
        raise ValueError(
            f"batches={len(batches)} leaves a batch under {2 * k} samples; use fewer batches"
        )
    low = float(np.median([batch.low for batch in batches]))
    high = float(np.median([batch.high for batch in batches]))
    centre = float(np.median([batch.mean for batch in batches]))
    exponent = sorted(batch.exponent for batch in batches)[len(batches) // 2]
    # An outlier's powers may overflow; capped, they still lose the vote.
    moments = np.array([batch.moments(centre, exponent) for batch in batches])
    moments = np.nan_to_num(moments, nan=1e200).clip(-1e200, 1e200)
    typical = moments[np.argsort(moments[:, -1], kind="stable")[len(batches) // 2]]
    basis = _decorrelating_basis(typical)
    medians = typical + np.linalg.solve(basis, np.median((moments - typical) @ basis.T, axis=0))
    return restore_summary(
        rows=whole.rows,
        low=low,
        high=high,
        centre=centre,
        exponent=exponent,
        sums=medians * whole.weight,
    )
