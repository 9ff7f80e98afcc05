"""How hard the benchmarks work. A trial only shows that every row runs; its figures mean little."""

from __future__ import annotations

import os
from typing import TypeVar

T = TypeVar("T")
# In the environment, so that it reaches each benchmark's own process.
VARIABLE = "DMM_BENCH_TRIAL"


def size(full: T, trial: T) -> T:
    return trial if os.environ.get(VARIABLE) else full
