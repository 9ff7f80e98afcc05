"""Fixtures that record figures and take ratios, and the options to save and compare runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from pkgutil import resolve_name
from statistics import median
from typing import Any

import pytest
from threadpoolctl import threadpool_limits

from . import report
from .effort import size
from .report import Figure, number

FIGURES = pytest.StashKey[list[Figure]]()
EARLIER = pytest.StashKey[dict[str, float]]()
BEGUN = pytest.StashKey[list[str]]()
# About how long one ratio may take. Slow calls get fewer rounds, and vary less anyway.
BUDGET_SECONDS = size(1, 0)

Call = Callable[[], object]
Record = Callable[..., None]


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--save", type=Path, help="write the figures to this JSON file")
    parser.addoption("--compare", type=Path, help="show the change since this saved run")
    parser.addoption("--resume", action="store_true", help="skip the rows that --save has begun")


def pytest_configure(config: pytest.Config) -> None:
    path = config.getoption("--compare")
    try:
        earlier = report.load(path).figures if path else []
    except (OSError, ValueError, KeyError, AttributeError, TypeError) as error:
        raise pytest.UsageError(f"{path} is not a saved run: {error}") from None
    config.stash[FIGURES], config.stash[EARLIER] = [], {f.label: f.value for f in earlier}
    config.stash[BEGUN] = []
    if config.getoption("--resume"):
        run = report.load(config.getoption("--save"))
        config.stash[FIGURES], config.stash[BEGUN] = run.figures, run.begun


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    items[:] = [item for item in items if item.nodeid not in config.stash[BEGUN]]


def save(config: pytest.Config, finished: bool = False) -> None:
    if path := config.getoption("--save"):
        report.save(config.stash[FIGURES], path, config.stash[BEGUN], finished)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item: pytest.Item) -> None:
    item.config.stash[BEGUN].append(item.nodeid)
    save(item.config)


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    save(config, finished=True)
    terminalreporter.section("figures")
    for line in report.table(config.stash[FIGURES], config.stash[EARLIER]):
        terminalreporter.line(line)


@pytest.fixture(autouse=True)
def one_thread() -> Iterator[None]:
    with threadpool_limits(1):
        yield


@pytest.fixture
def record(request: pytest.FixtureRequest) -> Record:
    """Takes the fields of a `Figure`. The section is by default the module's ``SECTION``."""
    section = getattr(request.module, "SECTION", request.path.stem)

    def add(*fields: Any, **named: Any) -> None:
        figure = Figure(*fields, **{"section": section} | named)
        request.config.stash[FIGURES].append(figure)

    return add


@pytest.fixture
def ratio(benchmark: Any, record: Record, pytestconfig: pytest.Config) -> Record:
    """Time two calls in turn, so that both meet the same noise, and record their median ratio.

    `rounds` is an upper limit. `scale` corrects for a numerator that does only part of the work.
    The other keywords are fields of a `Figure`.
    """
    clock = resolve_name(pytestconfig.getoption("benchmark_timer"))

    def seconds(call: Call) -> float:
        start = clock()
        call()
        return clock() - start

    def measure(
        name: str, top: Call, bottom: Call, rounds: int = 31, scale: float = 1, **fields: Any
    ) -> None:
        above = [seconds(top)]
        rounds = min(rounds, 1 + int(BUDGET_SECONDS / (above[0] + seconds(bottom))))

        def time_top() -> None:
            # The first call may have been cold, so it counts only if it is too slow to repeat.
            if rounds > 1:
                above.append(seconds(top))

        benchmark.pedantic(bottom, setup=time_top, rounds=rounds)
        above, below = [scale * took for took in above[-rounds:]], benchmark.stats.stats.data
        value = median(a / b for a, b in zip(above, below, strict=True))
        benchmark.extra_info[name] = value
        times = f"{number(1e3 * median(above))} / {number(1e3 * median(below))} ms"
        record(name, value, times, **fields)

    return measure
