"""Fixtures that take a ratio side by side, and the options to save and compare runs."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import pytest
from threadpoolctl import threadpool_limits

from . import report
from .report import Figure

FIGURES = pytest.StashKey[list[Figure]]()
EARLIER = pytest.StashKey[dict[str, float]]()

Call = Callable[[], object]
Record = Callable[..., None]


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--save", type=Path, help="write the figures to this JSON file")
    parser.addoption("--compare", type=Path, help="show the change since this saved run")


def pytest_configure(config: pytest.Config) -> None:
    path = config.getoption("--compare")
    try:
        config.stash[FIGURES], config.stash[EARLIER] = [], report.load(path) if path else {}
    except (OSError, ValueError, AttributeError, TypeError) as error:
        raise pytest.UsageError(f"{path} is not a saved run: {error}") from None


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    if figures := config.stash[FIGURES]:
        terminalreporter.section("figures")
        for line in report.table(figures, config.stash[EARLIER]):
            terminalreporter.line(line)
        if path := config.getoption("--save"):
            report.save(figures, path)


@pytest.fixture(autouse=True)
def one_thread() -> Iterator[None]:
    with threadpool_limits(1):
        yield


@pytest.fixture
def record(request: pytest.FixtureRequest) -> Record:
    return lambda *args, **kwargs: request.config.stash[FIGURES].append(Figure(*args, **kwargs))


def seconds(call: Call) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


@pytest.fixture
def ratio(benchmark: Any, record: Record) -> Record:
    """Time two calls in turn, so that both meet the same noise, and record their median ratio.

    `scale` corrects for a numerator that does only part of the work.
    """

    def measure(
        name: str, top: Call, bottom: Call, rounds: int = 31, scale: float = 1, **target: float
    ) -> None:
        above: list[float] = []
        bottom()
        benchmark.pedantic(bottom, setup=lambda: above.append(scale * seconds(top)), rounds=rounds)
        below = benchmark.stats.stats.data
        value = median(a / b for a, b in zip(above, below, strict=True))
        benchmark.extra_info[name] = value
        record(name, value, f"{1e3 * median(above):.4g} / {1e3 * median(below):.4g} ms", **target)

    return measure
