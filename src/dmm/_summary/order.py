"""The paper's two rules that choose the number of components from the summary alone."""

from __future__ import annotations

import math

import numpy as np

from .native import Summary

# The paper gives the order of growth, log n / log log n, and leaves the constant open.
_AUTO_CONSTANT = 1.0
# The rule reaches this at n = 2e11 and would pass it at 3e13.
AUTO_LIMIT = 8


def automatic_order(summary: Summary) -> int:
    n = summary.size
    if n < 16:
        return 1
    return int(_AUTO_CONSTANT * math.log(n) / math.log(math.log(n)))


def screened_order(summary: Summary, k: int, threshold: float, spare_moment: bool) -> int:
    """The largest order whose standardised moments all have variance at most `threshold`.

    With `spare_moment`, as when sigma is known, the last even moment is not needed.
    """
    if summary.rows == 0 or summary.low == summary.high:
        return 1
    moments = summary.moments(summary.mean, summary.exponent)
    orders = np.arange(1, 2 * k + 1)
    with np.errstate(all="ignore"):
        variances = (moments[2 * orders] - moments[orders] ** 2) / moments[2] ** orders
    accepted = int(np.cumprod(variances / summary.size <= threshold).sum())
    return max((accepted + spare_moment) // 2, 1)
