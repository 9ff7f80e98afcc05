"""Run the benchmarks, and rewrite their tables and charts in the README and the docs.

A benchmark is a pytest file named bench_*.py, or a module here that defines ``figures()``.
"""

from __future__ import annotations

import argparse
import os
import shutil
import time
from pathlib import Path

from . import charts, effort
from .publish import APPENDIX, publish, tables
from .report import LOSSES, RESULTS, ROOT, TRIAL, SavedRun, load, machine
from .runner import benchmarks, named, run_all

# Several benchmarks add rows to these, so a run of some keeps the rows of the others.
SHARED = {"Memory"}


def begin_trial() -> None:
    os.environ[effort.VARIABLE] = "1"
    os.environ["XDG_CACHE_HOME"] = str(TRIAL)
    shutil.copytree(ROOT / "docs", TRIAL / "docs", dirs_exist_ok=True)
    shutil.copy(ROOT / "README.md", TRIAL)


def rewrite_docs(runs: dict[str, SavedRun], chosen: list[str], whole: bool, root: Path) -> None:
    """Write each table that a chosen benchmark adds to, with the rows that others have saved."""
    sections = {f.section for name in chosen if name in runs for f in runs[name].figures}
    # The losses and the machine speak for all the benchmarks, so they wait until each has run.
    sections = sections | {LOSSES} if whole else sections - {LOSSES}
    figures = [f for run in runs.values() for f in run.figures if f.section in sections]
    contents = tables(figures)
    if whole:
        contents["Machine"] = "\n\n".join(dict.fromkeys(f"{r.machine}." for r in runs.values()))
    docs = root / "docs"
    pages = [root / "README.md", *sorted(docs.glob("*.md"))]
    left = ", ".join(sorted(publish(contents, pages, docs / APPENDIX, () if whole else SHARED)))
    print(f"\nRewrote {len(contents)} tables under {root}. Left as they were: {left or 'none'}")
    print(f"Charts drawn: {', '.join(charts.draw(figures, docs / 'figures')) or 'none'}")


def main() -> None:
    known = benchmarks()
    parser = argparse.ArgumentParser("python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(known)}")
    parser.add_argument("--saved", action="store_true", help="use the last figures; run nothing")
    parser.add_argument("--trial", action="store_true", help="small sizes, on a copy of the docs")
    given = parser.parse_args()
    names = [found for name in given.names for found in named(name, known)]
    if unknown := [name for name in given.names if not named(name, known)]:
        parser.error(f"no benchmark is named {min(unknown)}; choose from {', '.join(known)}")
    if given.trial:
        begin_trial()
    chosen, began = names or list(known), time.perf_counter()
    folder = (TRIAL if given.trial else RESULTS) / "latest"
    print(machine(), flush=True)
    failed = [] if given.saved else run_all({name: known[name] for name in chosen}, folder)
    runs = {name: load(path) for name in known if (path := folder / f"{name}.json").exists()}
    rewrite_docs(runs, chosen, len(runs) == len(known), TRIAL if given.trial else ROOT)
    for figure in (f for name in chosen if name in runs for f in runs[name].figures):
        if figure.missed and not given.trial:
            print(f"{figure.label}: {figure.value:.3g}, {figure.verdict}")
    print(f"It all took {time.perf_counter() - began:.0f} s")
    if failed:
        raise SystemExit(f"Rows failed, and are missing from the tables, in: {' '.join(failed)}")


if __name__ == "__main__":
    main()
