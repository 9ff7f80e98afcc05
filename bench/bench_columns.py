"""Calls on real columns, resampled to size, beside the same calls on simulated mixtures."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np
import pytest

import dmm

from .baselines import Floats
from .columns import chosen, resampled
from .conftest import Call, Record
from .cost import cost, needs_glibc
from .effort import size
from .workloads import varied, varied_rows

READS, OTHERS = "Real columns, in reads", "Real columns, other costs"
LONG, ROWS, SHORT, SMALL = size((10**7, (200, 1000), 25_000, 1000), (10**5, (4, 1000), 2000, 200))
MIXTURES = size(3, 1)
# A call is repeated, up to five times, until it has had this long.
BUDGET_SECONDS = size(0.1, 0)
# The fewest samples that reach the 5% level exactly, and the default.
SIMULATIONS, DEFAULT_SIMULATIONS = 19, 999

Shape = int | tuple[int, int]
Measure = Callable[[Call, Floats], float]


def seconds(call: Call, clock: Callable[[], float] = time.process_time) -> float:
    times: list[float] = []
    while not times or (len(times) < 5 and sum(times) < BUDGET_SECONDS):
        began = clock()
        call()
        times.append(clock() - began)
    return median(times)


def reads(call: Call, x: Floats) -> float:
    return seconds(call) / seconds(x.sum if x.ndim == 1 else partial(x.std, axis=1))


def speed_up(call: Callable[..., object], x: Floats) -> float:
    return seconds(call, time.perf_counter) / seconds(partial(call, workers=2), time.perf_counter)


class Row(NamedTuple):
    name: str
    call: Callable[..., object]
    shape: Shape
    # The most that is allowed of the median, the 90th percentile and the worst.
    targets: tuple[float, float, float] = (math.inf,) * 3
    measure: Measure = reads


unequal_select = partial(dmm.select, equal_variance=False)
TABLE = {
    "moments": Row("`fit(x, 3)`", partial(dmm.fit, k=3), LONG),
    "refined": Row("`fit(x, 3, refine=True)`", partial(dmm.fit, k=3, refine=True), LONG),
    "outliers": Row(
        "`fit(x, 3, outliers=True)`",
        partial(dmm.fit, k=3, outliers=True),
        LONG,
        (math.inf, math.inf, 20),
    ),
    "select": Row(
        "`select(x, 8, equal_variance=False)`",
        lambda x: unequal_select(x, 8),
        LONG,
        (15, 40, math.inf),
    ),
    "many": Row(
        "`fit_many(X, 3, refine=True)`",
        partial(dmm.fit_many, k=3, refine=True),
        ROWS,
        (30, 50, math.inf),
    ),
    "many_unequal": Row(
        "`fit_many(X, 3, refine=True, equal_variance=False)`",
        partial(dmm.fit_many, k=3, refine=True, equal_variance=False),
        ROWS,
        (150, 400, math.inf),
    ),
    "select_many": Row(
        "`select_many(X, 4)`", lambda X: dmm.select_many(X, 4), ROWS, (80, 150, math.inf)
    ),
    "sixteen": Row(
        "`select(x, 16, equal_variance=False)` of 25,000: seconds",
        lambda x: unequal_select(x, 16),
        SHORT,
        (0.225, math.inf, math.inf),
        lambda call, x: seconds(call),
    ),
    "order_test": Row(
        "`order_test(x, 3, equal_variance=False)` of 1000: seconds",
        partial(dmm.order_test, k=3, equal_variance=False, n_resamples=SIMULATIONS, rng=0),
        SMALL,
        (6.25, math.inf, math.inf),
        lambda call, x: seconds(call) * (DEFAULT_SIMULATIONS + 1) / (SIMULATIONS + 1),
    ),
}
AUTO = Row(
    '`select(x, 3, family="auto")` of 1e7: extra MB',
    lambda x: dmm.select(x, 3, family="auto"),
    LONG,
    (math.inf, math.inf, 10),
    lambda call, x: cost(call, 1e-9).megabytes,
)
WORKERS = Row(
    "`select(x, 8, equal_variance=False)` of 1e7: one thread / two",
    lambda x, **options: unequal_select(x, 8, **options),
    LONG,
    measure=speed_up,
)


def figures_of(row: Row) -> tuple[float, dict[str, float]]:
    """The median over simulated mixtures, and the figure of each real column."""

    def measure(x: Floats) -> float:
        return row.measure(partial(row.call, x), x)

    if isinstance(row.shape, tuple):
        simulated = [varied_rows(row.shape[0])]
    else:
        simulated = [varied(row.shape, seed) for seed in range(MIXTURES)]
    # The first call imports what it needs.
    row.call(simulated[0])
    real = {column.name: measure(resampled(column, row.shape)) for column in chosen()}
    return median(map(measure, simulated)), real


def record_row(record: Record, row: Row) -> None:
    simulated, real = figures_of(row)
    cell = partial(record, row.name, section=READS if row.measure is reads else OTHERS)
    cell(simulated, column="Simulated")
    columns = {"Real, median": 50, "90th percentile": 90, "Worst": 100}
    for (column, percent), most in zip(columns.items(), row.targets, strict=True):
        cell(np.percentile(list(real.values()), percent), at_most=most, column=column)
    for name in sorted(real, key=real.__getitem__, reverse=True)[:3]:
        record(row.name, real[name], section="", column=name)


@pytest.mark.parametrize("row", TABLE.values(), ids=TABLE)
def bench_time(record: Record, row: Row) -> None:
    record_row(record, row)


@needs_glibc
def bench_memory(record: Record) -> None:
    record_row(record, AUTO)


def bench_workers(record: Record) -> None:
    simulated, real = figures_of(WORKERS)
    cell, gains = partial(record, WORKERS.name, section=OTHERS), list(real.values())
    cell(simulated, at_least=1.5, column="Simulated")
    cell(median(gains), at_least=1.5, column="Real, median")
    # Here the low end is the bad one.
    cell(np.percentile(gains, 10), column="90th percentile")
    cell(min(gains), column="Worst")
