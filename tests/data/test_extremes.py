"""Valid calls under strict error states, and odd input that must work or be refused clearly."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_equal

import dmm
from dmm import families, metrics, moments
from dmm.sklearn import MomentMixture

from ..helpers import allow_doubts, draw, gaussians

X = draw([0, 100], 600)
ROWS = np.column_stack([X, draw([0], 600, seed=1)])
FAR = [-1000.0, 1e-310, 1000.0]
LINE, COUNTS = gaussians([0, 100]), dmm.Mixture([0.5, 0.5], [1, 900], family=families.Poisson())
TINY = np.r_[1e-320, np.ones(599)]
SMALLEST = X * 1e-308
VALID = {
    **{
        name: lambda name=name: getattr(LINE, name)(FAR)
        for name in ("pdf", "logpdf", "cdf", "sf", "predict_proba", "posterior_mean")
    },
    "ppf": lambda: LINE.ppf([1e-300, 0.4]),
    "pmf": lambda: (COUNTS.pmf([0, 5000]), COUNTS.predict_proba([0, 5000])),
    "tiny": lambda: repr(dmm.Mixture([1e-320, 0.9999], [5e-324, 1], sigma=1)),
    "sample": lambda: gaussians([0], sigma=1e-308).sample(9, rng=0),
    "plot": lambda: len(LINE.plot(X).lines),
    "fit": lambda: dmm.fit(X * 1e-300, 2, refine=True),
    "auto": lambda: dmm.fit(X * 1e-300, "auto", screen=0.5),
    "sdp": lambda: dmm.fit(X, 3, sigma=1.5, solver="sdp"),
    "weighting": lambda: dmm.fit(X, 2, sigma=1, weighting=np.eye(3) * 1e-300 + 1e-320),
    "batches": lambda: dmm.fit(X * 1e-300, 2, batches=3, sample_weight=TINY),
    "select": lambda: dmm.select(X, 3).bic,
    "many": lambda: dmm.fit_many(X * 1e-300, 2, groups=X > 0).atoms,
    "unbounded": lambda: dmm.fit_unbounded(SMALLEST, 2),
    "multivariate": lambda: dmm.fit_multivariate(ROWS, 2, refine=True).pdf([[1000, 0]]),
    "estimator": lambda: MomentMixture(2).fit(ROWS).predict_proba(ROWS),
    "score": lambda: MomentMixture(2).fit(ROWS, sample_weight=TINY).score(ROWS, sample_weight=TINY),
    "metrics": lambda: (
        metrics.total_variation(LINE, gaussians([50])),
        metrics.wasserstein(([5e-324], [1]), ([0], [1])),
    ),
    "moments": lambda: (
        moments.sample_moments(X * 1e-200, 4),
        moments.project([1, 1e-200, -1e-300], (0, 1e-100)),
        moments.matching_pair([0, 1e-200, 2e-200, 1]),
    ),
}


@pytest.fixture(autouse=True)
def _figures():
    yield
    plt.close("all")


@allow_doubts
@pytest.mark.parametrize("name", VALID)
def test_strict_error_states_change_nothing(name):
    want = VALID[name]()
    with np.errstate(all="raise"):
        got = VALID[name]()
        assert np.geterr()["under"] == "raise"
    assert_equal(got, want)


@allow_doubts
@pytest.mark.parametrize("data", [X * 1e-320, 1e17 + X, np.full(3, 1.7e308)])
def test_a_plot_beyond_float64_is_refused(data):
    with pytest.raises(ValueError, match="too narrow or too wide"):
        dmm.fit(data, 2).plot(data)
    assert not plt.get_fignums()


@pytest.mark.parametrize("data", [np.tile([0, 5e-324], 50), np.r_[0, 5e-324, X], 1e17 + X])
def test_such_data_is_drawn_under_a_wider_mixture(data):
    heights, edges, _ = LINE.plot(data).patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("depth", [400, 900, 1000, 100_000])
@pytest.mark.parametrize("kind", [dmm.Mixture, dmm.Sketch])
def test_deeply_nested_json_is_refused(kind, depth):
    nest = "[" * depth + "]" * depth
    for text in (nest, f'{{"format": "dmm.{kind.__name__}", "version": 1, "x": {nest}}}'):
        with pytest.raises(ValueError, match=r"damaged|is not a"):
            kind.from_json(text)


@pytest.mark.parametrize("rows", [[[1], [None], [2]], [[1, 2], [None, 1], [2, 5]]])
def test_the_estimator_names_no_option_that_it_lacks(rows):
    with pytest.raises(ValueError, match="NaN") as caught:
        MomentMixture().fit(rows)
    assert "nan_policy" not in str(caught.value)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("column", [np.arange(3).astype("M8[ns]"), ["1", "2", "3"]])
def test_times_and_strings_beside_numbers_are_refused(frame, column):
    with pytest.raises(TypeError, match="real numbers"):
        dmm.fit_many(frame({"a": [1, 2, 4], "b": column}), 1, axis=0)


def test_durations_among_objects_are_refused():
    with pytest.raises(TypeError, match="timedelta64"):
        dmm.fit([np.timedelta64(3, "ns"), None, 5], 1, nan_policy="omit")


def test_a_lazy_frame_is_refused_with_advice_that_works():
    frame = pl.LazyFrame({"x": X})
    with pytest.raises(TypeError, match="collect"):
        dmm.fit(frame, 2)
    assert dmm.fit(frame.collect(), 2) == dmm.fit(X, 2)
