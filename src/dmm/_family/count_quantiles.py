"""Quantiles of counts, by a search on their distribution function.

SciPy's own give NaN or do not return for large means.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base.types import Floats

# Doubling or halving this often crosses the whole range of float64.
_MOST_STEPS = 1024


def bisect_counts(cdf: Callable[[Floats], Floats], q: Floats, low: Floats, high: Floats) -> Floats:
    """The least whole number from `low` to `high` at which `cdf` reaches `q`."""
    for _ in range(int(np.max(high - low, initial=0)).bit_length()):
        middle = np.floor(low / 2 + high / 2)
        reached = cdf(middle) >= q
        low, high = (
            np.where(reached, low, np.minimum(middle + 1, high)),
            np.where(reached, middle, high),
        )
    return high


def search_counts(cdf: Callable[[Floats], Floats], q: Floats, guess: Floats) -> Floats:
    """The least count at which `cdf` reaches `q`, for `q` above 0. Steps from `guess` double."""
    high = np.ceil(guess).clip(0)
    below, step = high - 1, np.spacing(high).clip(1)
    for _ in range(_MOST_STEPS):
        too_high, too_low = cdf(below) >= q, cdf(high) < q
        if not (too_high | too_low).any():
            break
        below, high = (
            np.select([too_high, too_low], [below - step, high], below),
            np.select([too_high, too_low], [below, high + step], high),
        )
        step = 2 * step
    return bisect_counts(cdf, q, below + 1, high)
