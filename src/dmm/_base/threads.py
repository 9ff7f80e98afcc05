"""A thread pool that lives for one call, so it is safe across forks."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from . import checks

if TYPE_CHECKING:
    from concurrent.futures import Future

Task = TypeVar("Task")
Result = TypeVar("Result")


def count_workers(workers: Any) -> int:
    count = checks.integer(workers, "workers", -1)
    if count == 0:
        raise ValueError("workers must be a positive number of threads, or -1 for all, not 0")
    if count > 0:
        return count
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
