"""An EM step on a table beside BLAS, and whole fits of wide float32 tables beside scikit-learn."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pytest
from sklearn import mixture

from dmm.sklearn import GaussianMixture

from .bench_tables import KINDS, clusters, timed
from .conftest import Call, Record
from .effort import size
from .report import losses, number

SECTION = "An EM step beside BLAS"
# Enough that the first and last passes of a fit hardly count.
STEPS = 20
# Square matrices of this size are multiplied at BLAS's best rate.
SIDE = 1024
# Type, kind, rows, columns, components, and the target.
CASES = [
    (np.float32, "full", 20_000, 50, 8, 2),
    (np.float32, "full", 20_000, 128, 8, 2),
    (np.float32, "full", 8000, 512, 4, 2),
    (np.float32, "full", 50_000, 50, 64, 2),
    (np.float32, "diag", 50_000, 50, 8, 2),
    (np.float32, "diag", 50_000, 128, 64, 2),
    (np.float32, "diag", 20_000, 512, 256, 2),
    (np.float64, "full", 100_000, 10, 8, 2.5),
    (np.float64, "full", 20_000, 50, 8, 1.7),
    (np.float64, "diag", 100_000, 10, 8, 2.5),
    (np.float64, "diag", 50_000, 50, 8, 1.7),
]


def steps_from_a_fit(X: Any, kind: str, k: int) -> Call:
    model = GaussianMixture(k, covariance_type=kind, search="none", max_iter=2, random_state=0)
    return partial(model.fit(X).set_params(warm_start=True, tol=0, max_iter=STEPS).fit, X)


@pytest.mark.parametrize(("dtype", "kind", "n", "d", "k", "target"), CASES)
def bench_step(ratio: Record, dtype: Any, kind: str, n: int, d: int, k: int, target: float) -> None:
    X, square = clusters(size(n, 1000), d, k).astype(dtype), np.ones((SIDE, SIDE), dtype)
    multiply_adds = len(X) * k * (d * d + 2 * d if kind == "full" else 4 * d)
    ratio(
        f"{np.dtype(dtype)}, {kind}, n = {n:,}, d = {d}, k = {k}",
        steps_from_a_fit(X, kind, k),
        lambda: square @ square,
        scale=SIDE**3 / multiply_adds / STEPS,
        at_most=target,
    )


@pytest.mark.parametrize(("n", "d"), [(20_000, 128), (8000, 512)])
def bench_wide_float32(record: Record, n: int, d: int) -> None:
    X, name = clusters(size(n, 600), d, 4).astype(np.float32), f"float32, n = {n:,}, d = {d}, k = 4"
    for kind in KINDS:
        ours, theirs = (
            timed(model(4, covariance_type=kind, random_state=0), X)[0]
            for model in (GaussianMixture, mixture.GaussianMixture)
        )
        times = f"{number(1e3 * theirs)} / {number(1e3 * ours)} ms"
        record(name, theirs / ours, times, at_least=1, section="Tables: speed", column=kind)
        lost = f"`GaussianMixture`, {kind}, {name}: ms"
        for figure in losses(lost, 1e3 * ours, {"scikit-learn": 1e3 * theirs}):
            record(**figure._asdict())
