"""A thread pool that lives for one call, so it is safe across forks."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from . import checks
from .cores import usable_cores

if TYPE_CHECKING:
    from concurrent.futures import Future

Task = TypeVar("Task")
Result = TypeVar("Result")

# No machine has more cores, so a larger number is a mistake.
_MOST_WORKERS = 1 << 16
# Further threads would only take memory, and results do not depend on their number.
_MOST_THREADS = max(os.cpu_count() or 1, 256)


def count_workers(workers: Any) -> int:
    count = checks.integer(workers, "workers", -1)
    if count == 0 or count > _MOST_WORKERS:
        raise ValueError(
            f"workers must be a positive number of threads up to {_MOST_WORKERS}, or -1 for all "
            f"cores, not {count}"
        )
    if count == -1:
        return usable_cores()
    return min(count, _MOST_THREADS)


def joblib_workers() -> int:
    """The `n_jobs` of the enclosing `joblib.parallel_config`, or 1."""
    from joblib.parallel import get_active_backend

    # Under a hint that asks for threads, joblib would report 1 in place of `n_jobs`.
    backend, n_jobs = get_active_backend(prefer=None, require=None)
    return min(int(backend.effective_n_jobs(n_jobs)), _MOST_THREADS)


def _result(future: Future[Result]) -> Result:
    from concurrent.futures import wait

    # Not every Ctrl-C wakes a thread that waits without a limit.
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()


def map_in_order(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    workers: int,
    cancel: Callable[[], None] | None = None,
) -> Iterator[Result]:
    """Like `map`. On an error or Ctrl-C, `cancel` tells the running tasks to stop early."""
    if workers == 1:
        yield from map(function, tasks)
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(function, task))
            if len(pending) > 2 * workers:
                yield _result(pending.popleft())
        while pending:
            yield _result(pending.popleft())
    except BaseException:
        if cancel is not None:
            cancel()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
