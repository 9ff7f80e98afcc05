"""Run the benchmarks, and rewrite their tables in the README and the docs.

A benchmark is a pytest file named bench_*.py, or a module here that defines ``figures()``.
"""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import subprocess
import sys
import time
import traceback
import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

from .publish import publish, tables
from .report import LOSSES, RESULTS, ROOT, load, save, table

FOLDER = Path(__file__).parent


def is_timed(name: str) -> bool:
    return name.startswith("bench_")


def benchmarks() -> list[str]:
    """The timed ones come first."""
    names = [found.name for found in pkgutil.iter_modules([str(FOLDER)]) if found.name[0] != "_"]
    others = [importlib.import_module(f"bench.{name}") for name in names if not is_timed(name)]
    studies = [module.__name__.split(".")[1] for module in others if hasattr(module, "figures")]
    return [*filter(is_timed, names), *studies]


def saved(name: str) -> Path:
    return RESULTS / "latest" / f"{name}.json"


def measure(name: str) -> None:
    if is_timed(name):
        command = [sys.executable, "-m", "pytest", FOLDER / f"{name}.py", f"--save={saved(name)}"]
        subprocess.run(command, check=True)
        return
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        figures = list(importlib.import_module(f"bench.{name}").figures())
    print(*table(figures, {}), sep="\n")
    save(figures, saved(name))


def attempt(name: str) -> bool:
    """A benchmark that fails keeps the figures that it reached, and does not stop the others."""
    began = time.perf_counter()
    saved(name).unlink(missing_ok=True)
    try:
        measure(name)
    except Exception:
        traceback.print_exc()
        return False
    print(f"\n{name} took {time.perf_counter() - began:.0f} s", flush=True)
    return True


def rewrite_docs(chosen: list[str], known: list[str]) -> None:
    runs = {name: load(saved(name)) for name in known if saved(name).exists()}
    figures = [figure for name in chosen if name in runs for figure in runs[name].figures]
    contents = tables([figure for figure in figures if figure.section != LOSSES])
    # These two speak for all the benchmarks, so they wait until each has been run.
    if len(runs) == len(known):
        contents |= tables([f for run in runs.values() for f in run.figures if f.section == LOSSES])
        contents["Machine"] = "\n\n".join(dict.fromkeys(f"{r.machine}." for r in runs.values()))
    pages = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    left = publish(contents, pages, ROOT / "docs" / "benchmarks.md")
    print(f"Rewrote {len(contents)} tables. Left as they were: {', '.join(sorted(left)) or 'none'}")
    for figure in figures:
        if figure.missed:
            print(f"{figure.label}: {figure.value:.3g}, {figure.verdict}")


def main() -> None:
    known = benchmarks()
    parser = argparse.ArgumentParser("python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(known)}")
    parser.add_argument("--saved", action="store_true", help="use the last figures; run nothing")
    given = parser.parse_args()
    if unknown := set(given.names) - set(known):
        parser.error(f"no benchmark is named {min(unknown)}; choose from {', '.join(known)}")
    chosen = given.names or known
    failed = [] if given.saved else [name for name in chosen if not attempt(name)]
    rewrite_docs(chosen, known)
    if failed:
        raise SystemExit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
