"""Run one module's ``figures()``, saving each figure as it comes: ``bench.study MODULE FILE``."""

from __future__ import annotations

import importlib
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from threadpoolctl import threadpool_limits

from .report import Figure, save, table


def in_turn(*parts: Callable[[], Iterable[Figure]]) -> Iterator[Figure]:
    """The figures of each part. Errors wait until the other parts are done."""
    errors = []
    for part in parts:
        try:
            yield from part()
        except Exception as error:
            errors.append(error)
    if errors:
        raise ExceptionGroup("parts of the study failed", errors)


def main(name: str, output: str) -> None:
    module, figures = importlib.import_module(name), []
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        for figure in module.figures():
            figures.append(figure)
            save(figures, Path(output))
    print(*table(figures, {}), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
