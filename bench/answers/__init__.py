"""The benchmark of answers: how near each fit comes to the truth, beside scikit-learn and mclust.

Each module here that defines ``figures()`` is a topic, so a new topic is one new file.
``python -m bench answers`` rewrites docs/answers.md, and ``python -m bench.answers TOPIC`` only
prints.
"""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from pathlib import Path

from ..report import Figure
from ..runner import benchmarks
from ..study import in_turn


def topics() -> list[str]:
    return [name for name in benchmarks(Path(__file__).parent) if name != "__init__"]


def figures(*names: str) -> Iterator[Figure]:
    modules = (importlib.import_module(f"{__name__}.{name}") for name in names or topics())
    return in_turn(*(module.figures for module in modules))
