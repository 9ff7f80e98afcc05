"""The table of figures, and its saved form."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    detail: str = ""
    at_most: float = math.inf
    at_least: float = -math.inf

    @property
    def verdict(self) -> str:
        if self.at_most == math.inf and self.at_least == -math.inf:
            return ""
        target = f"<= {self.at_most:g}" if self.at_most < math.inf else f">= {self.at_least:g}"
        return f"{target} {'met' if self.at_least <= self.value <= self.at_most else 'MISSED'}"


def save(figures: list[Figure], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({figure.name: figure.value for figure in figures}, indent=1))


def load(path: Path) -> dict[str, float]:
    return {name: float(value) for name, value in json.loads(path.read_text()).items()}


def table(figures: list[Figure], earlier: dict[str, float]) -> Iterator[str]:
    width = max(len(figure.name) for figure in figures)
    for figure in figures:
        change = ""
        if before := earlier.get(figure.name):
            change = f"was {before:.2f} ({figure.value / before - 1:+.0%})"
        yield (
            f"{figure.name:<{width}} {figure.value:>9.2f}  {figure.verdict:<15}"
            f"{change:<{24 * bool(earlier)}}{figure.detail}"
        )
