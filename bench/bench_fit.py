"""One fit, large and small."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytest

import dmm
from dmm._simd import dispatch

from .baselines import numpy_lindsay
from .conftest import Call, Record
from .workloads import has_mclust, mclust, random_means, standard, tied

N = 10_000_000


@pytest.mark.parametrize(("k", "most"), [(5, 1.5), (3, 1.15)])
def bench_large(ratio: Record, k: int, most: float) -> None:
    x = standard(N, k)
    ratio(f"n=1e7 k={k}: fit / x.sum()", lambda: dmm.fit(x, k), x.sum, at_most=most)


def bench_refine(ratio: Record) -> None:
    x = standard(N)
    ratio("n=1e7: refined fit / x.sum()", lambda: dmm.fit(x, 3, refine=True), x.sum, at_most=4)


def bench_float32(ratio: Record) -> None:
    x, narrow = standard(N), standard(N).astype(np.float32)
    ratio("n=1e7: float32 / float64", lambda: dmm.fit(narrow, 3), lambda: dmm.fit(x, 3), at_most=1)


def bench_weights(ratio: Record) -> None:
    x, w = standard(N), np.random.default_rng(0).random(N)
    ratio(
        "n=1e7: weighted fit / (x.sum(), w.sum())",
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
    ratio(f"n=1e7 k={k}: {path} / {best}", fit_on(path, k), fit_on(best, k), **target)


def bench_scikit_learn(ratio: Record) -> None:
    x = standard(N)
    ratio("n=1e7: scikit-learn / fit", lambda: tied(x, 3), lambda: dmm.fit(x, 3), 3, at_least=1000)


def bench_plain_numpy(ratio: Record) -> None:
    x = standard(N)
    np.testing.assert_allclose(numpy_lindsay(x, 3).means, dmm.fit(x, 3).means, atol=1e-8)
    ratio("n=1e7: the same in NumPy / fit", lambda: numpy_lindsay(x, 3), lambda: dmm.fit(x, 3), 9)


@pytest.mark.skipif(not has_mclust(), reason="R's mclust is not installed")
@pytest.mark.parametrize(("n", "rounds"), [(10**6, 3), (1000, 21)])
def bench_mclust(benchmark: Any, record: Record, n: int, rounds: int) -> None:
    x = standard(n)
    theirs = mclust(x, 3, rounds)[1]
    benchmark(dmm.fit, x, 3, refine=True)
    ours = benchmark.stats.stats.median
    record(
        f"n={n}: mclust / refined fit", theirs / ours, f"{1e3 * theirs:.4g} / {1e3 * ours:.4g} ms"
    )


def bench_linear_time(ratio: Record) -> None:
    x = np.tile(standard(N), 10)
    ratio("fit: n=1e8 / n=1e7", lambda: dmm.fit(x, 3), lambda: dmm.fit(x[:N], 3), 11, at_most=11)


def bench_two_threads(ratio: Record) -> None:
    x = np.tile(standard(N), 10)
    ratio(
        "n=1e8 fit: one thread / two", lambda: dmm.fit(x, 3), lambda: dmm.fit(x, 3, workers=2), 11
    )


def bench_two_threads_reading(ratio: Record) -> None:
    x = np.tile(standard(N), 10)
    with ThreadPoolExecutor(2) as pool:
        ratio(
            "n=1e8 sum: one thread / two", x.sum, lambda: sum(pool.map(np.sum, np.split(x, 2))), 11
        )


def bench_small(ratio: Record) -> None:
    rows = list(standard(200_000).reshape(200, 1000))
    ratio(
        "n=1000: fit / np.std(x), 200 times",
        lambda: [dmm.fit(x, 3) for x in rows],
        lambda: [np.std(x) for x in rows],
        at_most=2,
    )


def bench_small_projected(ratio: Record) -> None:
    noise = np.random.default_rng(0).standard_normal((400, 1000))
    rows = [x for x in noise if dmm.fit(x, 3, sigma=1).info.projected][:200]
    ratio(
        "n=1000: projected fit / np.std(x), 200 times",
        lambda: [dmm.fit(x, 3, sigma=1) for x in rows],
        lambda: [np.std(x) for x in rows],
        at_most=15,
    )


def bench_small_refined(ratio: Record) -> None:
    rows = list(standard(20_000).reshape(20, 1000))
    ratio(
        "n=1000: scikit-learn / refined fit, 20 times",
        lambda: [tied(x, 3) for x in rows],
        lambda: [dmm.fit(x, 3, refine=True) for x in rows],
        11,
        at_least=5,
    )


@pytest.mark.parametrize("cov", [1, None])
def bench_multivariate(ratio: Record, cov: float | None) -> None:
    X = random_means(10, 10**6, 0)[1]
    ratio(
        f"n=1e6 d=10 cov={cov}: scikit-learn / fit_multivariate",
        lambda: tied(X, 3),
        lambda: dmm.fit_multivariate(X, 3, cov=cov),
        5,
        at_least=10,
    )


def bench_import(ratio: Record) -> None:
    def start(module: str) -> Call:
        return lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True)

    ratio("import dmm / import numpy", start("dmm"), start("numpy"), at_most=1.5)
