"""Measured figures: their record, their saved form, and their table in the terminal."""

from __future__ import annotations

import json
import math
import platform
import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.metadata import version
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "bench" / "results"
# A trial writes to its own copy of the README and the docs, here.
TRIAL = RESULTS / "trial"
LOSSES = "Where dmm loses"


class Figure(NamedTuple):
    """One cell of a table in the docs: `section` names the table, and `name` the row.

    An empty section keeps the figure out of the docs. Targets never go there.
    """

    name: str
    value: float
    detail: str = ""
    at_most: float = math.inf
    at_least: float = -math.inf
    section: str = ""
    column: str = ""

    @property
    def label(self) -> str:
        return " | ".join(filter(None, [self.section, self.name, self.column]))

    @property
    def missed(self) -> bool:
        return not self.at_least <= self.value <= self.at_most

    @property
    def verdict(self) -> str:
        if self.at_most == math.inf and self.at_least == -math.inf:
            return ""
        target = f"<= {self.at_most:g}" if self.at_most < math.inf else f">= {self.at_least:g}"
        return f"{target} {'MISSED' if self.missed else 'met'}"


def losses(name: str, ours: float, rivals: dict[str, float]) -> list[Figure]:
    """A row for the table of losses, if the lowest rival is over a tenth below `ours`."""
    best = min(rivals, key=rivals.__getitem__)
    if ours <= 1.1 * rivals[best]:
        return []
    return [
        Figure(name, ours, section=LOSSES, column="dmm"),
        Figure(name, rivals[best], best, section=LOSSES, column="The best peer"),
    ]


def number(value: float) -> str:
    """A count in full, and else three digits, with no exponent unless the value is tiny."""
    if isinstance(value, Integral):
        return f"{value:,}"
    if abs(value) >= 999.5 and math.isfinite(value):
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:.3g}"


def processor() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text("utf-8") if info.exists() else ""
    if not (found := re.search(r"model name\s*: (.*)", text)):
        return platform.processor() or platform.machine()
    widest = "AVX-512" if " avx512f" in text else "AVX2" if " avx2" in text else "no AVX2"
    return f"{found[1]} ({widest})"


@cache
def mclust_version() -> str | None:
    """None unless R and its mclust are installed."""
    if not shutil.which("Rscript"):
        return None
    command = ["Rscript", "-e", 'cat(format(packageVersion("mclust")))']
    return subprocess.run(command, capture_output=True, text=True).stdout or None


@cache
def machine() -> str:
    parts = [processor(), f"Python {platform.python_version()}"]
    parts += [f"{name} {version(name)}" for name in ("NumPy", "scikit-learn")]
    return ", ".join(parts + [f"mclust {mclust_version()}"] * bool(mclust_version()))


class SavedRun(NamedTuple):
    machine: str
    figures: list[Figure]
    # The pytest rows that have been started, and whether pytest reached its end.
    begun: list[str]
    finished: bool


def _item(value: np.generic) -> float:
    return value.item()


def save(
    figures: list[Figure], path: Path, begun: Sequence[str] = (), finished: bool = False
) -> None:
    run = SavedRun(machine(), [figure._asdict() for figure in figures], list(begun), finished)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(run._asdict(), indent=1, default=_item), "utf-8")


def load(path: Path) -> SavedRun:
    run = SavedRun(**json.loads(path.read_text("utf-8")))
    return run._replace(figures=[Figure(**fields) for fields in run.figures])


def table(figures: list[Figure], earlier: dict[str, float]) -> Iterator[str]:
    names = [" | ".join(filter(None, [figure.name, figure.column])) for figure in figures]
    width = max(map(len, names), default=0)
    for section in dict.fromkeys(figure.section for figure in figures):
        yield f"\n{section or 'Not in the docs'}"
        for name, figure in zip(names, figures, strict=True):
            if figure.section != section:
                continue
            change = ""
            if before := earlier.get(figure.label):
                change = f"was {number(before)} ({figure.value / before - 1:+.0%})"
            yield (
                f"  {name:<{width}} {number(figure.value):>9}  {figure.verdict:<15}"
                f"{change:<{24 * bool(earlier)}}{figure.detail}"
            ).rstrip()
