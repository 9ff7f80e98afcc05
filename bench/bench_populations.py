"""The time and memory of `populations`."""

from __future__ import annotations

import sys

import numpy as np
import pytest

import dmm

from .answers.populations import ONE_PEAK, SEVERAL_PEAKS
from .bench_memory import extra_megabytes
from .conftest import Record
from .effort import size

SECTION = "Cost of counting groups"
DRAWS = ONE_PEAK | {name: draw for name, (_, draw) in SEVERAL_PEAKS.items()}


@pytest.mark.parametrize(
    "name",
    ["Gamma", "Lognormal over 8 decades", "Ages, heaped on 5 and 10", "Gaussians 4 sigma apart"],
)
def bench_time(ratio: Record, name: str) -> None:
    x = DRAWS[name](np.random.default_rng(0), size(10**7, 10**4))
    ratio(f"{name}: time / `x.sum()`", lambda: dmm.populations(x), x.sum, at_most=40)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def bench_memory(record: Record) -> None:
    record("Three Gaussians: extra megabytes", extra_megabytes("dmm.populations(x)"), at_most=10)
