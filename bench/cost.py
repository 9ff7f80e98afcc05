"""The CPU time and the memory of one call."""

from __future__ import annotations

import ctypes
import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pytest

from .effort import size

needs_glibc = pytest.mark.skipif(
    platform.libc_ver()[0] != "glibc", reason="needs /proc and malloc_trim"
)


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def resident(field: str) -> float:
    status = Path("/proc/self/status").read_text("utf-8")
    return 1024e-6 * int(status.split(field)[1].split()[0])


def cost(call: Callable[[], object], budget: float) -> Cost:
    """The least time of up to five calls that begin within `budget`, and what the first adds."""
    # Memory that malloc has kept from earlier calls would otherwise be used unseen.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5", "utf-8")
    before, times, peaks = resident("VmRSS:"), [], []
    while len(times) < size(5, 1) and sum(times) < budget:
        began = time.process_time()
        call()
        times.append(time.process_time() - began)
        peaks.append(resident("VmHWM:"))
    return Cost(min(times), max(peaks[0] - before, 0.0))


def record_growth(record: Callable[..., None], small: Cost, large: Cost, most: float) -> None:
    """Record the cells of a row, for a call on some data and on ten times as much."""
    record(1e3 * small.seconds, column="ms")
    record(large.seconds / small.seconds, at_most=most, column="Times as long at 10n")
    record(round(small.megabytes, 1), column="MB")
    # Under a megabyte, the peak is mostly noise.
    record(round(large.megabytes, 1), at_most=most * max(small.megabytes, 1), column="MB at 10n")
