"""The benchmarks' runner keeps what it can when a row fails, and the docs get the figures."""

import os
import re
from pathlib import Path

from bench.__main__ import full_name
from bench.publish import publish, tables
from bench.report import Figure, load
from bench.runner import benchmarks, run_all

FILES = {
    "pytest.ini": "[pytest]\npython_functions = bench_*",
    "conftest.py": "from bench.conftest import *",
    "bench_rows.py": """
import os
def bench_first(record): record("first", 1)
def bench_raises(record): raise ValueError
def bench_crashes(record): os._exit(1)
def bench_last(record): record("last", 2)
""",
    "parts.py": """
from bench.report import Figure
from bench.study import in_turn
def figures(): return in_turn(lambda: [1 / 0], lambda: [Figure("after", 3)])
""",
    "broken.py": "def figures(:",
    "helper.py": "",
}


def test_a_failure_or_a_crash_loses_only_its_own_figures(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    (folder := tmp_path / "suite").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    failed = run_all(list(benchmarks(folder).values()), tmp_path)
    saved = {name: [f.name for f in load(tmp_path / f"{name}.json").figures] for name in failed}
    assert saved == {"bench_rows": ["first", "last"], "broken": [], "parts": ["after"]}


def test_only_measured_tables_are_rewritten_and_no_target_is_shown(tmp_path):
    page, form = tmp_path / "page.md", "<!-- figures: {} -->\n{}\n<!-- end -->\n"
    page.write_text(form.format("A", "stale") + form.format("B", "kept"))
    figures = [Figure("fit", 1.2345, "7 ms", at_most=9, section="A"), Figure("hidden", 5)]
    assert publish(tables(figures), [page], page) == {"B"}
    table = "|  | Measured |\n|---|---|\n| fit | 1.23 (7 ms) |"
    assert page.read_text() == form.format("A", table) + form.format("B", "kept")


def test_the_commands_in_the_manual_name_benchmarks():
    known, root = benchmarks(), Path(__file__).parents[1]
    text = "".join(page.read_text("utf-8") for page in root.glob("docs/*.md"))
    names = " ".join(re.findall(r"python -m bench((?: [a-z_]+)+)", text)).split()
    assert names and {full_name(name, known) for name in names} <= set(known)
