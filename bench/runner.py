"""Find the benchmarks, and run each in a process of its own, so that none can stop another."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .report import load, save

FOLDER = Path(__file__).parent
# These start first, so that no core waits for them at the end.
SLOWEST = (
    "answers",
    "real_data",
    "accuracy",
    "experiments",
    "uncertainty",
    "bench_peers",
    "bench_matched",
)


def source_of(path: Path) -> str:
    return (path / "__init__.py" if path.is_dir() else path).read_text("utf-8")


def is_pytest_file(path: Path) -> bool:
    return path.name.startswith("bench_")


def benchmarks(folder: Path = FOLDER) -> dict[str, Path]:
    """By name. They are read and not imported, so a broken one fails only when it is run."""
    modules = sorted([*folder.glob("*.py"), *(p.parent for p in folder.glob("*/__init__.py"))])
    offers_figures = re.compile(r"^(def figures\(|from \S+ import figures$)", re.MULTILINE)
    studies = [path for path in modules if offers_figures.search(source_of(path))]
    return {path.stem: path for path in [*filter(is_pytest_file, modules), *studies]}


def needs_the_machine(path: Path) -> bool:
    return is_pytest_file(path) and "\nSHARES_THE_MACHINE = True\n" not in source_of(path)


def command(path: Path, output: Path) -> list[str]:
    if is_pytest_file(path):
        return [sys.executable, "-m", "pytest", str(path), f"--save={output}", "--resume"]
    return [sys.executable, "-m", "bench.study", f"{path.parent.name}.{path.stem}", str(output)]


def run(path: Path, output: Path) -> bool:
    """Whether all went well. After a crash, a pytest file goes on from its next row."""
    began, codes, begun = time.perf_counter(), [], -1
    quiet = os.environ | {"TQDM_DISABLE": "1"}
    save([], output)
    print(f"{path.stem} ...", flush=True)
    with output.with_suffix(".log").open("w+", encoding="utf-8", errors="replace") as log:
        while begun < (begun := len(load(output).begun)):
            arguments = {"stdout": log, "stderr": log, "cwd": path.parents[1], "env": quiet}
            codes.append(subprocess.run(command(path, output), **arguments).returncode)
            if load(output).finished:
                break
        log.seek(0)
        outcome = "FAILED after" if any(codes) else "took"
        print(
            f"{log.read()}\n{path.stem} {outcome} {time.perf_counter() - began:.0f} s", flush=True
        )
    return not any(codes)


def run_all(paths: list[Path], folder: Path) -> list[str]:
    """Save the figures of each in `folder`, and return the names of those that failed."""

    def attempt(path: Path) -> bool:
        return run(path, folder / f"{path.stem}.json")

    passed = {path: attempt(path) for path in paths if needs_the_machine(path)}
    others = sorted((p for p in paths if p not in passed), key=lambda p: p.stem not in SLOWEST)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 2)) as pool:
        passed |= dict(zip(others, pool.map(attempt, others), strict=True))
    return [path.stem for path in paths if not passed[path]]
