"""The benchmarks' runner keeps what it can when a row fails, and the docs get the figures."""

import os
import re
from pathlib import Path

import pytest

from bench import charts, runner
from bench.publish import publish, tables
from bench.report import Figure, load
from bench.runner import benchmarks, named, run_all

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
    "topics/one.py": "from bench.report import Figure\ndef figures(): yield Figure('one', 1)",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    (tmp_path / "suite" / "topics").mkdir(parents=True)
    return tmp_path / "suite"


def test_a_failure_or_a_crash_loses_only_its_own_figures(folder, tmp_path):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    assert run_all(benchmarks(folder), tmp_path) == ["bench_rows", "broken", "parts"]
    saved = {path.stem: [f.name for f in load(path).figures] for path in tmp_path.glob("*.json")}
    rest = {"broken": [], "parts": ["after"], "topics.one": ["one"]}
    assert saved == {"bench_rows": ["first", "last"], **rest}


def test_a_study_that_hangs_is_stopped(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "MOST_SECONDS", 0.5)
    (folder / "hangs.py").write_text("import time\ndef figures(): return time.sleep(30) or []")
    assert run_all(benchmarks(folder), tmp_path) == ["hangs"]


def test_only_measured_tables_are_rewritten_and_no_target_is_shown(tmp_path):
    page, form = tmp_path / "page.md", "<!-- figures: {} -->\n{}\n<!-- end -->\n"
    page.write_text(form.format("A", "stale") + form.format("B", "kept"))
    figures = [Figure("fit", 1.2345, "7 ms", at_most=9, section="A"), Figure("hidden", 5)]
    assert publish(tables(figures), [page], page) == {"B"}
    table = "|  | Measured |\n|---|---|\n| fit | 1.23 (7 ms) |"
    assert page.read_text() == form.format("A", table) + form.format("B", "kept")


def test_a_shared_table_keeps_the_rows_of_other_benchmarks(tmp_path):
    (page := tmp_path / "page.md").write_text("# Appendix\n")
    for rows in ({"a": 1, "b": 2}, {"c": 3, "a": 4}):
        figures = [Figure(name, value, section="A") for name, value in rows.items()]
        publish(tables(figures), [page], page, shared={"A"})
    assert page.read_text().endswith("|---|---|\n| a | 4 |\n| b | 2 |\n| c | 3 |\n<!-- end -->\n")


def test_only_the_charts_of_measured_figures_are_drawn(tmp_path):
    cells = {"1,000": 0.1, "10,000": 0.3}
    times = [Figure("mclust", ms, section="Time against n", column=n) for n, ms in cells.items()]
    assert charts.draw(times, tmp_path) == ["time"]
    assert [path.name for path in tmp_path.iterdir()] == ["time.png"]


def test_the_commands_in_the_manual_name_benchmarks():
    known, root = benchmarks(), Path(__file__).parents[1]
    pages = [root / "CONTRIBUTING.md", *root.glob("docs/*.md")]
    text = "".join(page.read_text("utf-8") for page in pages)
    names = " ".join(re.findall(r"python -m bench((?: [a-z_.]+)+)", text)).split()
    assert names and [name for name in names if not named(name, known)] == []
