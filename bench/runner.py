"""Find the benchmarks, and run each in a process of its own, so that none can stop another."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO

from .report import load, save

FOLDER = Path(__file__).parent
# These start first, so that no core waits for them at the end.
SLOWEST = ("answers.tables", "answers.one_dimension", "accuracy", "uncertainty", "real_data")
# A process that takes longer is taken to hang.
MOST_SECONDS = 900


def is_pytest_file(path: Path) -> bool:
    return path.name.startswith("bench_")


def benchmarks(folder: Path = FOLDER) -> dict[str, Path]:
    """By module name. They are read and not imported, so a broken one fails only when it is run."""
    modules = sorted([*folder.glob("*.py"), *folder.glob("*/[!_]*.py")])
    studies = [path for path in modules if "\ndef figures(" in "\n" + path.read_text("utf-8")]
    paths = [*filter(is_pytest_file, modules), *studies]
    return {".".join(path.relative_to(folder).with_suffix("").parts): path for path in paths}


def named(name: str, known: dict[str, Path]) -> list[str]:
    """A package stands for its modules. "bench_" may be left out, unless that names another."""
    found = [other for other in known if name in (other, other.partition(".")[0])]
    return found or [other for other in known if other == f"bench_{name}"]


def needs_the_machine(path: Path) -> bool:
    return is_pytest_file(path) and "\nSHARES_THE_MACHINE = True\n" not in path.read_text("utf-8")


def exit_code(name: str, path: Path, output: Path, log: IO[str]) -> int:
    package = path.parents[name.count(".")]
    if is_pytest_file(path):
        command = ["pytest", str(path), f"--save={output}", "--resume"]
    else:
        command = ["bench.study", f"{package.name}.{name}", str(output)]
    settings = {"cwd": package.parent, "env": os.environ | {"TQDM_DISABLE": "1"}}
    try:
        return subprocess.call(
            [sys.executable, "-m", *command],
            stdout=log,
            stderr=log,
            timeout=MOST_SECONDS,
            **settings,
        )
    except subprocess.TimeoutExpired:
        print(f"Stopped after {MOST_SECONDS} s", file=log, flush=True)
        return 1


def run(name: str, path: Path, output: Path) -> bool:
    """Whether all went well. After a crash, a pytest file goes on from its next row."""
    began, codes, begun = time.perf_counter(), [], -1
    save([], output)
    print(f"{name} ...", flush=True)
    with output.with_suffix(".log").open("w+", encoding="utf-8", errors="replace") as log:
        while begun < (begun := len(load(output).begun)):
            codes.append(exit_code(name, path, output, log))
            if load(output).finished:
                break
        log.seek(0)
        outcome = "FAILED after" if any(codes) else "took"
        print(f"{log.read()}\n{name} {outcome} {time.perf_counter() - began:.0f} s", flush=True)
    return not any(codes)


def run_all(paths: dict[str, Path], folder: Path) -> list[str]:
    """Save the figures of each in `folder`, and return the names of those that failed."""

    def attempt(name: str) -> bool:
        return run(name, paths[name], folder / f"{name}.json")

    passed = {name: attempt(name) for name in paths if needs_the_machine(paths[name])}
    others = sorted((name for name in paths if name not in passed), key=lambda n: n not in SLOWEST)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 2)) as pool:
        passed |= dict(zip(others, pool.map(attempt, others), strict=True))
    return [name for name in paths if not passed[name]]
