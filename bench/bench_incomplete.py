"""What missing cells and Student t cost, beside Gaussians on complete rows, on one thread."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
import pytest

import dmm
from dmm._multivariate.em.models import KINDS
from dmm._multivariate.em.roots import of_roots
from dmm._multivariate.native import Ascent, Rules, Table, partition

from .bench_tables import clusters
from .conftest import Record
from .effort import size

SECTION = "Tables: missing cells and Student t"
SHARES_THE_MACHINE = True
D, K = 10, 5
each_kind = pytest.mark.parametrize("kind", list(KINDS))


def cpu_ratio(ours: Callable[[], object], plain: Callable[[], object]) -> float:
    def seconds(call: Callable[[], object]) -> float:
        began = time.process_time()
        call()
        return time.process_time() - began

    return median(seconds(ours) / seconds(plain) for _ in range(size(5, 1)))


@each_kind
@pytest.mark.parametrize("n", [2000, size(50_000, 10_000)])
def bench_missing_cells(record: Record, n: int, kind: str) -> None:
    X = clusters(n, D, K)
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.1, np.nan, X)
    fit = partial(dmm.fit_multivariate, k=K, covariance_type=kind, refine=True)  # type: ignore[arg-type]
    ratio = cpu_ratio(lambda: fit(holed, nan_policy="marginalize"), lambda: fit(X))
    record(f"A fit with 10% of cells missing, n = {n:,}", ratio, at_most=5, column=kind)


@each_kind
@pytest.mark.parametrize("d", [2, D, 40])
def bench_student_pass(record: Record, d: int, kind: str) -> None:
    X, zeros = clusters(size(100_000, 5000), d, K), np.zeros(d)
    table = Table.of_blocks(lambda: [(X, None)], len(X), X[0], 1)
    start = of_roots(*dmm.fit_multivariate(X[:3000], K, covariance_type="diag")._parameters)

    def one_pass(df: float) -> Callable[[], object]:
        rules = Rules(KINDS[kind], zeros, zeros, X.var(axis=0), len(X), df=df, fits_df=df > 0)
        model = partition(table, start, rules)
        assert model is not None
        Ascent(model, rules).step(table)
        return lambda: Ascent(model, rules).step(table)

    record(
        f"A pass of Student t, d = {d}", cpu_ratio(one_pass(8), one_pass(0)), at_most=2, column=kind
    )
