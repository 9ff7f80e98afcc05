"""Random repetitions whose results do not depend on the number of threads."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._base import checks
from .._base.progress import Progress
from .._base.threads import count_workers, map_in_order
from .._base.underflow import allow_underflow

Result = TypeVar("Result")

# Repetitions that share a generator and a task.
_RUN = 8


class Replicator:
    """The arguments that `bootstrap` and `order_test` share, checked before any data is read."""

    def __init__(self, n_resamples: Any, rng: Any, workers: Any, progress: Any) -> None:
        self.count = checks.integer(n_resamples, "n_resamples", 2)
        self.workers = count_workers(workers)
        self.shown = checks.flag(progress, "progress")
        self.generator = np.random.default_rng(rng)

    def repeat(self, trial: Callable[[np.random.Generator], Result], name: str) -> list[Result]:
        cancelled = threading.Event()

        @allow_underflow
        def run(first: int) -> list[Result]:
            generator = np.random.default_rng([*entropy, first])
            size = min(_RUN, self.count - first)
            return [trial(generator) for _ in range(size) if not cancelled.is_set()]

        with Progress(self.shown, name, self.count, "resample") as bar:
            entropy = self.generator.integers(1 << 32, size=4).tolist()
            runs = map_in_order(run, range(0, self.count, _RUN), self.workers, cancelled.set)
            return [result for results in bar.over(runs, len) for result in results]
