"""The calls that people wait on: refined fits, unequal variances, `select` and groups."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pytest

import dmm
from dmm._simd import dispatch

from .baselines import Floats
from .conftest import Call, Record
from .cost import cost, needs_glibc, record_growth
from .effort import size
from .workloads import varied, varied_rows

SECTION = "Everyday calls"
N, ROWS, GROUPS, MIXTURES = size((10**7, 1000, 10_000, 3), (10**5, 10, 100, 1))


@cache
def column(seed: int, scale: int) -> Floats:
    return varied(scale * N, seed)


@cache
def matrix(scale: int) -> Floats:
    return varied_rows(scale * ROWS)


@pytest.fixture(scope="module", autouse=True)
def release_data() -> Iterator[None]:
    yield
    column.cache_clear()
    matrix.cache_clear()


class Job(NamedTuple):
    """A call that still takes `workers`, and its yardstick."""

    call: Callable[..., Any]
    yardstick: Call


def on_rows(function: str, k: int, seed: int, scale: int, **options: Any) -> Job:
    X = matrix(scale)
    return Job(partial(getattr(dmm, function), X, k, **options), partial(X.std, axis=1))


def on_column(function: str, k: int, seed: int, scale: int, **options: Any) -> Job:
    x = column(seed, scale)
    return Job(partial(getattr(dmm, function), x, k, **options), x.sum)


def on_groups(seed: int, scale: int) -> Job:
    x = column(seed, scale)
    labels = np.random.default_rng(seed).integers(0, scale * GROUPS, len(x))
    return Job(partial(dmm.fit_many, x, 3, groups=labels), partial(np.bincount, labels, x))


def on_recorded(record_as: Callable[[Floats], Any], seed: int, scale: int) -> Job:
    x, refined = column(seed, scale), partial(dmm.fit, k=3, refine=True)
    return Job(partial(refined, record_as(x)), partial(refined, x))


def pixels(x: Floats) -> Any:
    return ((x - x.min()) * (255 / np.ptp(x))).round().astype(np.uint8)


class Row(NamedTuple):
    call: str
    yardstick: str
    target: float
    job: Callable[[int, int], Job]

    @property
    def seeds(self) -> range:
        """The rows of a matrix are varied already."""
        return range(1 if self.yardstick == STD else MIXTURES)


STD, SUM, REFINED = "`X.std(axis=1)`", "`x.sum()`", "the refined fit of `x`"
TABLE = {
    "many_refined": Row(
        "`fit_many(X, 3, refine=True)`", STD, 25, partial(on_rows, "fit_many", 3, refine=True)
    ),
    "many_unequal": Row(
        "`fit_many(X, 3, refine=True, equal_variance=False)`",
        STD,
        120,
        partial(on_rows, "fit_many", 3, refine=True, equal_variance=False),
    ),
    "select_many": Row("`select_many(X, 4)`", STD, 100, partial(on_rows, "select_many", 4)),
    "select_equal": Row("`select(x, 8)`", SUM, 6, partial(on_column, "select", 8)),
    "select_unequal": Row(
        "`select(x, 8, equal_variance=False)`",
        SUM,
        15,
        partial(on_column, "select", 8, equal_variance=False),
    ),
    "groups": Row("`fit_many(x, 3, groups=labels)`", "`np.bincount(labels, x)`", 4, on_groups),
    "sixteen": Row("`fit(x, 16)`", SUM, 6, partial(on_column, "fit", 16)),
    "batches": Row("`fit(x, 3, batches=31)`", SUM, 2.5, partial(on_column, "fit", 3, batches=31)),
    "unbounded": Row("`fit_unbounded(x, 3)`", SUM, 8, partial(on_column, "fit_unbounded", 3)),
    "pixels": Row("Refined fit of uint8 pixels", REFINED, 1, partial(on_recorded, pixels)),
    "rounded": Row(
        "Refined fit of `x.round(1)`", REFINED, 1.3, partial(on_recorded, lambda x: x.round(1))
    ),
}
WITH_AVX2 = [
    Row(f"`fit(x, {k})` with AVX2 only", SUM, target, partial(on_column, "fit", k))
    for k, target in ((3, 1.15), (5, 1.5))
]
each_row = pytest.mark.parametrize("row", TABLE.values(), ids=TABLE)


def beside_yardstick(ratio: Record, row: Row) -> None:
    jobs = [row.job(seed, 1) for seed in row.seeds]
    ratio(
        f"{row.call} / {row.yardstick}",
        lambda: [job.call() for job in jobs],
        lambda: [job.yardstick() for job in jobs],
        at_most=row.target,
    )


@each_row
def bench_time(ratio: Record, row: Row) -> None:
    beside_yardstick(ratio, row)


@pytest.mark.skipif("avx2" not in dispatch.simd_paths(), reason="needs AVX2")
@pytest.mark.parametrize("row", WITH_AVX2)
def bench_time_with_avx2(ratio: Record, row: Row) -> None:
    dispatch.use_simd("avx2")
    try:
        beside_yardstick(ratio, row)
    finally:
        dispatch.use_simd(dispatch.simd_paths()[0])


@each_row
def bench_workers(ratio: Record, row: Row) -> None:
    call = row.job(0, 1).call
    cell = {"section": "Scaling", "column": "One thread / two"}
    ratio(row.call, call, partial(call, workers=2), 11, at_least=1.5, **cell)


@needs_glibc
@each_row
def bench_growth(record: Record, row: Row) -> None:
    small, large = (cost(row.job(0, scale).call, 0.5) for scale in (1, 10))
    record_growth(partial(record, row.call, section="Scaling"), small, large, 11)
