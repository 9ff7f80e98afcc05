"""The bar behind progress=True."""

import pytest

import dmm
from dmm._base.progress import Progress

from ..helpers import draw

X = draw([0, 5], 7000)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("data", "options"), [(X.reshape(7, -1), {}), (X, {"groups": [*range(7)] * 1000})]
)
def test_fit_many_counts_its_fits_and_gives_the_same(data, options, workers, capsys):
    want = list(dmm.fit_many(data, 2, **options))
    assert capsys.readouterr() == ("", "")
    assert list(dmm.fit_many(data, 2, **options, workers=workers, progress=True)) == want
    out, err = capsys.readouterr()
    assert not out and "fit_many: 100%" in err and "7/7" in err


def test_fit_unbounded_reaches_the_end(capsys):
    assert dmm.fit_unbounded(X, 2, progress=True) == dmm.fit_unbounded(X, 2)
    assert "fit_unbounded: 100%" in capsys.readouterr().err.split("\r")[-1]


def test_an_error_closes_the_bar_where_it_stood(capsys):
    with pytest.raises(ZeroDivisionError), Progress(True) as bar:
        bar.expect(9)
        [1 / item for item in bar.over([2, 3, 0, 4], size=abs)]
    last = capsys.readouterr().err.split("\r")[-1]
    assert "5/9" in last and last.endswith("\n")


def test_progress_must_be_a_flag():
    with pytest.raises(TypeError, match="progress"):
        dmm.fit_many(X.reshape(7, -1), 2, progress="yes")


def test_a_late_total_resizes_the_widget_of_a_notebook(monkeypatch):
    pytest.importorskip("ipywidgets")
    from tqdm import auto, notebook

    monkeypatch.setattr(auto, "tqdm", notebook.tqdm)
    with Progress(True) as bar:
        widget = bar._bar.container.children[1]
        bar.advance(2)
        bar.expect(50)
        bar.advance(8)
        bar._bar.refresh()
        assert (widget.value, widget.max, widget.layout.width) == (10, 50, None)
