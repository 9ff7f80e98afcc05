"""The cost of resampling, beside that of one fit."""

from __future__ import annotations

import math

import pytest

import dmm

from .conftest import Record
from .effort import size
from .workloads import standard

SECTION = "Cost of resampling"


@pytest.mark.parametrize("n", [1000, 10_000_000])
def bench_bootstrap(ratio: Record, n: int) -> None:
    x = standard(size(n, n // 10))
    ratio(
        "`bootstrap`, 999 resamples / one refined fit, k = 3",
        lambda: dmm.bootstrap(x, 3, refine=True, rng=0),
        lambda: dmm.fit(x, 3, refine=True),
        at_most=100 if n > 1000 else math.inf,
        column=f"n = {n:,}",
    )


@pytest.mark.parametrize("n", [1000, 10_000_000])
def bench_order_test(ratio: Record, n: int) -> None:
    x = standard(size(n, n // 10))
    ratio(
        "`order_test`, 199 samples / one refined fit, k = 3",
        lambda: dmm.order_test(x, 3, n_resamples=199, rng=0),
        lambda: dmm.fit(x, 3, refine=True),
        column=f"n = {n:,}",
    )
