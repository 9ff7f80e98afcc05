"""Intervals as a container. The fits to it are tested with the likelihood."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import dmm
from dmm import Intervals

INF = np.inf
MIXED = Intervals([3, -INF, 3, 1, 3, 7, 0], [4, 1, 4, 1, 3.5, INF, 9], [2, 1, 0.5, 4, 1, 6, 0])


def test_pooling_sorts_merges_and_drops_empty_rows():
    pooled = MIXED._pooled()
    assert pooled.tolist() == [[-INF, 1, 1], [1, 1, 4], [3, 3.5, 1], [3, 4, 2.5], [7, INF, 6]]
    assert pooled.flags.c_contiguous and pooled.dtype == np.float64 and MIXED.n == 14.5


def test_from_histogram():
    counts, edges = np.histogram([0, 1, 1, 5, 9], [-INF, 0.5, 2, INF])
    assert Intervals.from_histogram(counts, edges) == Intervals(
        [-INF, 0.5, 2], [0.5, 2, INF], [1, 2, 2]
    )


@pytest.mark.parametrize("container", [list, pd.Series, pl.Series, pd.DataFrame, np.int8])
def test_containers_and_single_numbers(container):
    assert Intervals(container([1, 2]), INF) == Intervals([1, 2], [INF, INF], [1, 1])


def test_it_is_immutable():
    lower = np.array([0.0, 1])
    intervals = Intervals(lower, 2)
    lower[:] = 9
    assert_array_equal(intervals.lower, [0, 1])
    for name in ("lower", "upper", "counts"):
        with pytest.raises(ValueError, match="WRITEABLE"):
            getattr(intervals, name).flags.writeable = True


def test_labels_in_another_order_warn():
    with pytest.warns(dmm.FitWarning, match="another order"):
        Intervals(pd.Series([0, 1], ["a", "b"]), pd.Series([3, 2], ["b", "a"]))


def test_pickles():
    stored = Path(__file__).parents[1] / "fixtures" / "intervals-v1.pickle"
    assert pickle.loads(pickle.dumps(MIXED)) == MIXED == pickle.loads(stored.read_bytes())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Intervals([0, 3], [1, 2]), "position 1 they are 3.0 and 2.0"),
        (lambda: Intervals([0, None], [1, 2]), "-inf for an open end, but position 1 is nan"),
        (lambda: Intervals([0], np.ma.array([1], mask=True)), "upper .* position 0 is nan"),
        (lambda: Intervals([INF], [INF]), "lower .* position 0 is inf"),
        (lambda: Intervals([0, 1], [1, 2, 3]), "lower has 2, upper has 3"),
        (lambda: Intervals([0, 1], [1, 2], [5]), "counts has 1"),
        (lambda: Intervals([0, 1], [1, 2], [1, -1]), "counts .* position 1 is -1"),
        (lambda: Intervals([0, 1], [1, 2], [1e308, 1e308]), "overflows"),
        (lambda: Intervals([0], [1], [0]), "no data"),
        (lambda: Intervals([], []), "no data"),
        (lambda: Intervals(np.ones((2, 2)), 2), "single column"),
        (lambda: Intervals(["a"], [1]), "strings"),
        (lambda: Intervals.from_histogram([0, 1, 2], [5, 5]), r"\(counts, edges\)"),
        (lambda: Intervals.from_histogram([1, 1], [0, 2, 2]), "increasing, but position 2"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda data: dmm.fit_many(data, 2),
        lambda data: dmm.fit_many(data, 2, groups=[0] * 7),
        lambda data: dmm.fit_unbounded(data, 2),
        lambda data: dmm.fit_multivariate(data, 2),
        lambda data: dmm.fit(iter([data]), 2),
        lambda data: dmm.Sketch(2).update(data),
        lambda data: dmm.Mixture([1], [0], sigma=1).predict(data),
        lambda data: dmm.moments.sample_moments(data, 2),
    ],
)
def test_calls_that_need_values_say_so(call):
    with pytest.raises(TypeError, match="Intervals can be the data of fit"):
        call(MIXED)
