"""Every example in the docstrings, the manual and examples/ runs, and prints what it shows."""

import doctest
import importlib
import pkgutil
import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.image import imread

import dmm

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("[CR]*.md")), *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# What each example must print, for its text to be true.
GALLERY = {
    "plot_01_how_many": r"\n +2 .* best",
    "plot_02_clipped": r"limit: 3\.2%\. Fitted beyond it: [23]\.",
    "plot_03_threshold": r"cut at 20[3-7]\.\d mm .* 9[5-9]%",
    "plot_04_groups": r"\[0\.[34]\d* .* 0\.[67]\d*\]",
    "plot_05_parquet": r"air: \[ 4\d\. .* 3[12]\d\. 6[12]\d\.\]",
    "plot_06_scikit_learn": r"index: 0\.(8[5-9]|9)",
    "plot_07_rates": r"(?s)0\.667 +0\.2.*J Hamilton",
    "plot_08_error_bars": r"54\.6",
    "plot_09_skewed": r"LogNormal, fixed=\[0\] .* best",
    "plot_10_populations": r"(?s)megalotis.*merriami.*spectabilis",
    "plot_11_holes": r"RT +0 +\d +57\d",
}


def is_drawn(picture):
    """Empty axes are all grey."""
    return (np.ptp(imread(picture)[..., :3], axis=2) > 0.2).mean() > 0.002


def test_docstrings():
    names = ["dmm", *(found.name for found in pkgutil.walk_packages(dmm.__path__, "dmm."))]
    results = [doctest.testmod(importlib.import_module(name), optionflags=FLAGS) for name in names]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 40


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    # skl2onnx lags behind scikit-learn, and then fails to import. The rest of its page runs first.
    blocks = sorted(BLOCK.findall(page.read_text("utf-8")), key=lambda b: "skl2onnx" in b[1])
    for language, code in blocks:
        if "skl2onnx" in code:
            pytest.importorskip("skl2onnx", exc_type=ImportError)
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        session = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
        assert doctest.DocTestRunner(optionflags=FLAGS).run(session, clear_globs=False).failed == 0
        names = session.globs


def test_links_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    ]
    assert links and [link for link in links if not link.exists()] == []


def test_the_readme_for_a_package_index_has_no_relative_links():
    absolute = runpy.run_path(str(ROOT / ".ci" / "absolute_links.py"))["absolute"]
    text = absolute((ROOT / "README.md").read_text("utf-8"), "https://example.org/dmm", "abc")
    assert re.findall(r"\]\((?!https://)", text) == []
    assert "](https://example.org/dmm/raw/abc/docs/figures/fit.png)" in text
    assert "](https://example.org/dmm/blob/abc/docs/options.md)" in text
    assert "](https://arxiv.org/abs/1807.07237)" in text


def test_the_example_fit(capsys):
    names = runpy.run_path(str(ROOT / "examples" / "ten_million.py"))
    printed = dict(re.findall(r"^(\w+) .*(Mixture\(.*\))$", capsys.readouterr().out, re.MULTILINE))
    assert list(printed) == ["truth", "moments", "refined"] and len(names["x"]) == 10**7
    for text in printed.values():
        numbers = [float(number) for number in re.findall(r"-?\d[\d.e-]*", text)]
        assert numbers == pytest.approx([0.2, 0.5, 0.3, -2, 0, 2, 1], abs=0.02)


def test_the_example_picture(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["picture.py", str(tmp_path / "fit.png")])
    runpy.run_path(str(ROOT / "examples" / "picture.py"))
    assert is_drawn(tmp_path / "fit.png")


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/plot_*.py")), ids=lambda p: p.stem)
def test_gallery(script, tmp_path, capsys):
    plt.close("all")
    runpy.run_path(str(script))
    plt.savefig(tmp_path / "figure.png")
    plt.close("all")
    assert is_drawn(tmp_path / "figure.png")
    assert re.search(GALLERY[script.stem], capsys.readouterr().out)
