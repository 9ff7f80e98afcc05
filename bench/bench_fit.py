"""One fit, large and small."""

from __future__ import annotations

import math
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dmm
from dmm._simd import dispatch

from .baselines import numpy_lindsay
from .conftest import Call, Record
from .effort import size
from .peers import tied
from .workloads import standard

SECTION, SMALL = "One large fit", "Small fits"
N = size(10**7, 10**5)


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("k", [3, 5, 8, 16])
def bench_large(ratio: Record, k: int, refine: bool) -> None:
    x, targets = standard(N, k), {3: 4} if refine else {3: 1.15, 5: 1.5}
    ratio(
        "Refined" if refine else "Moments",
        lambda: dmm.fit(x, k, refine=refine),
        x.sum,
        at_most=targets.get(k, math.inf),
        section="Beside one read",
        column=f"k = {k}",
    )


def bench_float32(ratio: Record) -> None:
    x, narrow = standard(N), standard(N).astype(np.float32)
    ratio("float32 / float64", lambda: dmm.fit(narrow, 3), lambda: dmm.fit(x, 3), at_most=1)


def bench_weights(ratio: Record) -> None:
    x, w = standard(N), np.random.default_rng(0).random(N)
    ratio(
        "Weighted / summing both arrays",
        lambda: dmm.fit(x, 3, sample_weight=w),
        lambda: (x.sum(), w.sum()),
        at_most=1.3,
    )


@pytest.fixture
def restore_simd() -> Iterator[None]:
    yield
    dispatch.use_simd(dispatch.simd_paths()[0])


def fit_on(path: str, k: int) -> Call:
    x = standard(N, k)
    return lambda: (dispatch.use_simd(path), dmm.fit(x, k))


@pytest.mark.usefixtures("restore_simd")
@pytest.mark.parametrize("path", dispatch.simd_paths()[1:])
@pytest.mark.parametrize("k", [5, 3])
def bench_instruction_sets(ratio: Record, k: int, path: str) -> None:
    best = dispatch.simd_paths()[0]
    target = {"at_most": 1.3} if path == "avx2" else {}
    ratio(f"Instruction sets: {path} / {best}, k = {k}", fit_on(path, k), fit_on(best, k), **target)


def bench_plain_numpy(ratio: Record) -> None:
    x = standard(N)
    np.testing.assert_allclose(numpy_lindsay(x, 3).means, dmm.fit(x, 3).means, atol=1e-8)
    ratio(
        "The same estimator in NumPy / dmm", lambda: numpy_lindsay(x, 3), lambda: dmm.fit(x, 3), 9
    )


def bench_linear_time(ratio: Record) -> None:
    x = np.tile(standard(N), 10)
    ratio("n = 1e8 / n = 1e7", lambda: dmm.fit(x, 3), lambda: dmm.fit(x[:N], 3), 11, at_most=11)


def bench_two_threads(ratio: Record) -> None:
    x = np.tile(standard(N), 10)
    ratio("One thread / two, n = 1e8", lambda: dmm.fit(x, 3), lambda: dmm.fit(x, 3, workers=2), 11)


def bench_two_threads_reading(ratio: Record) -> None:
    x = np.tile(standard(N), 10)
    with ThreadPoolExecutor(2) as pool:
        ratio("The same for a plain sum", x.sum, lambda: sum(pool.map(np.sum, np.split(x, 2))), 11)


def bench_small(ratio: Record) -> None:
    rows = list(standard(200_000).reshape(200, 1000))
    ratio(
        "Moments / `np.std(x)`, 200 times",
        lambda: [dmm.fit(x, 3) for x in rows],
        lambda: [np.std(x) for x in rows],
        at_most=1,
        section=SMALL,
    )


def bench_small_projected(ratio: Record) -> None:
    noise = np.random.default_rng(0).standard_normal((400, 1000))
    rows = [x for x in noise if dmm.fit(x, 3, sigma=1).info.projected][:200]
    ratio(
        "Projected moments / `np.std(x)`, 200 times",
        lambda: [dmm.fit(x, 3, sigma=1) for x in rows],
        lambda: [np.std(x) for x in rows],
        at_most=15,
        section=SMALL,
    )


def bench_small_refined(ratio: Record) -> None:
    rows = list(standard(20_000).reshape(20, 1000))
    ratio(
        "Default scikit-learn / refined, 20 times",
        lambda: [tied(x, 3) for x in rows],
        lambda: [dmm.fit(x, 3, refine=True) for x in rows],
        11,
        at_least=5,
        section=SMALL,
    )


def bench_import(ratio: Record) -> None:
    def start(module: str) -> Call:
        return lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True)

    ratio(
        "`import dmm` / `import numpy`, as whole processes",
        start("dmm"),
        start("numpy"),
        at_most=1.5,
    )
