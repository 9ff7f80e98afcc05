"""Containers, weights, missing rows and bad rows."""

import itertools

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import dmm
from dmm._prior import reduce

from .direct import each_noise, simulate

CONTAINERS = {
    "list": np.ndarray.tolist,
    "strided": lambda column: np.repeat(column, 2).astype(">f8")[::2],
    "pandas": pd.Series,
    "polars": pl.Series,
    "arrow": lambda column: pa.chunked_array(np.array_split(column, 3)),
    "chunks": lambda column: iter(np.split(column, [0, 7, 100, 150])),
    "dask array": lambda column: da.from_array(column, chunks=len(column) // 3),
    "dask series": lambda column: dd.from_pandas(pd.Series(column), npartitions=3),
}


def assert_alike(got, want):
    assert got.log_likelihood == pytest.approx(want.log_likelihood, abs=min(want.gap, 1e-3))
    assert dmm.metrics.wasserstein((got.atoms, got.weights), (want.atoms, want.weights)) < 1e-2


@pytest.mark.parametrize("wrap", CONTAINERS.values(), ids=CONTAINERS)
@pytest.mark.parametrize("most_exact", [120, 8192])
def test_containers(wrap, most_exact, monkeypatch):
    monkeypatch.setattr(reduce, "MOST_EXACT", most_exact)
    x, exposure, _ = simulate("exposure", 300)
    weights = np.resize([1.0, 2.5, 0], 300)
    want = dmm.deconvolve(x, exposure=exposure, sample_weight=weights)
    got = dmm.deconvolve(wrap(x), exposure=wrap(exposure), sample_weight=wrap(weights))
    assert_alike(got, want)
    means = want.posterior(wrap(x), exposure=wrap(exposure)).mean
    assert_allclose(means, want.posterior(x, exposure=exposure).mean)


def test_dask_partitions_are_read_once():
    x, sigma, _ = simulate("sigma", 400)
    seen = []

    def read(block):
        seen.append(len(block))
        return block

    both = da.from_array(np.array([x, sigma]).T, chunks=(100, 2))
    both = both.map_blocks(read, meta=np.empty((0, 0)), name="read")
    assert_alike(dmm.deconvolve(both[:, 0], sigma=both[:, 1]), dmm.deconvolve(x, sigma=sigma))
    assert seen == [100] * 4


def test_workers_do_not_change_the_result(monkeypatch):
    monkeypatch.setattr(reduce, "_SEGMENT", 5000)
    x, sigma, _ = simulate("sigma", 30_000)
    one, three = (dmm.deconvolve(x, sigma=sigma, workers=n).to_json() for n in (1, 3))
    assert one == three


@each_noise
def test_one_number_stands_for_every_row(argument):
    x = np.random.default_rng(0).binomial(9, np.resize([0.2, 0.7], 200))
    want = dmm.deconvolve(x, **{argument: np.full(200, 9)})
    assert dmm.deconvolve(x, **{argument: 9}) == want
    assert dmm.deconvolve(iter(np.split(x, 4)), **{argument: np.float32(9)}) == want


@each_noise
@pytest.mark.parametrize("n", [200, 20_000])
def test_weights_act_as_repeats(argument, n):
    x, noise, _ = simulate(argument, n)
    counts = np.resize([2, 0, 1, 3], n)
    weighted = dmm.deconvolve(x, **{argument: noise}, sample_weight=counts)
    assert_alike(weighted, dmm.deconvolve(x.repeat(counts), **{argument: noise.repeat(counts)}))


@each_noise
@pytest.mark.parametrize("n", [200, 20_000])
def test_missing_and_blank_rows_change_nothing(argument, n):
    x, noise, _ = simulate(argument, n)
    places, blank = [0, 50, 50, n], np.inf if argument == "sigma" else 0
    more_x = np.ma.masked_equal(np.insert(x * 1.0, places, [0, np.nan, 1, -99]), -99)
    more_noise = np.insert(noise * 1.0, places, [blank, 1, np.nan, -1])
    got = dmm.deconvolve(more_x, **{argument: more_noise}, nan_policy="omit")
    assert_alike(got, dmm.deconvolve(x, **{argument: noise}))


@pytest.mark.parametrize(
    ("argument", "x", "noise", "message"),
    [
        ("sigma", 1, 0, "sigma must be positive, but is 0"),
        ("sigma", 1, -2, "sigma must be positive, but is -2"),
        ("sigma", 1, 1e-200, "sigma must be from 1e-75"),
        ("sigma", 1e200, 1, "x must be within"),
        ("sigma", np.inf, 1, "x must be finite"),
        ("sigma", np.nan, 1, "x has NaN"),
        ("sigma", 1, np.nan, "sigma has NaN"),
        ("trials", 5, 4, "more successes than trials"),
        ("trials", 1, 0, "more successes than trials"),
        ("trials", 1, 2.5, "trials must be whole"),
        ("trials", -1, 2, "whole numbers"),
        ("exposure", 0.5, 2, "whole numbers"),
        ("exposure", 1, -1, "exposure must be finite and not negative"),
        ("exposure", 1, np.inf, "exposure must be finite and not negative"),
        ("exposure", 3, 0, "3 events in an exposure of 0"),
    ],
)
@pytest.mark.parametrize("row", [3, 19_990])
def test_the_first_bad_row_is_named(argument, x, noise, message, row):
    xs, noises = (column * 1.0 for column in simulate(argument, 20_000)[:2])
    xs[[row, -1]], noises[[row, -1]] = x, noise
    with pytest.raises(ValueError, match=f"{message}.* at position {row}\\b"):
        dmm.deconvolve(xs, **{argument: noises})


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, TypeError, "exactly one .* got none"),
        ({"sigma": 1, "trials": 5}, TypeError, "got sigma and trials"),
        ({"sigma": [1, 1]}, ValueError, "length 2, but x has length 3.* position 2"),
        ({"sigma": 0}, ValueError, "sigma must be positive"),
        ({"sigma": True}, TypeError, "must be a number"),
        ({"sigma": np.inf}, ValueError, "no information"),
        ({"sigma": 1, "sample_weight": [1, -1, 1]}, ValueError, "non-negative.* position 1"),
        ({"sigma": 1, "sample_weight": [0, 0, 0]}, ValueError, "zero weight"),
        ({"sigma": 1, "k": 0}, ValueError, "k must"),
        ({"sigma": 1, "k": 2, "shape": "scales"}, ValueError, "does not go with"),
        ({"trials": 5, "shape": "scales"}, ValueError, "for Gaussian noise"),
        ({"sigma": 1, "shape": "round"}, ValueError, "shape must"),
        ({"sigma": 1, "k": 2, "shape": "smooth"}, ValueError, "does not go with"),
        ({"sigma": 1, "mode": 1}, ValueError, "needs shape='scales'"),
        ({"sigma": 1, "mode": "estimate", "shape": "smooth"}, ValueError, "needs shape='scales'"),
        ({"sigma": 1, "mode": "mean", "shape": "scales"}, ValueError, "number or 'estimate'"),
        ({"sigma": 1, "mode": np.nan, "shape": "scales"}, ValueError, "finite"),
        ({"trials": 5, "df": 4}, ValueError, "does not go with trials"),
        ({"sigma": 1, "df": 0}, ValueError, "at least 1"),
        ({"sigma": 1, "df": True}, TypeError, "must be a number"),
        ({"sigma": 1, "df": [4, np.nan, 4]}, ValueError, "at least 1.* position 1"),
        ({"sigma": 1, "df": [4, 4]}, ValueError, "df has length 2"),
        ({"sigma": np.inf, "df": 4}, ValueError, "no information"),
        ({"sigma": 1, "null_rows": 1}, ValueError, "needs shape='scales'"),
        ({"sigma": 1, "shape": "scales", "null_rows": -1}, ValueError, "not be negative"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        dmm.deconvolve([1, 2, 3], **options)


def test_series_in_another_order_get_a_warning():
    x = pd.Series([1.0, 2, 3])
    with pytest.warns(dmm.FitWarning, match="paired by position"):
        dmm.deconvolve(x, sigma=x[::-1])


def test_an_endless_stream_of_precise_rows_stops_before_memory_runs_out(monkeypatch):
    monkeypatch.setattr(reduce, "MOST_CELLS", 20_000)
    chunks = map(np.random.default_rng(0).standard_normal, itertools.repeat(5000))
    with pytest.raises(ValueError, match=r"over 20,000 cells.*shape='smooth'"):
        dmm.deconvolve(chunks, sigma=1e-9)


@pytest.mark.parametrize("dtype", ["i8", "u2", "f8", ">i8"])
@pytest.mark.parametrize("most", [40, 1023, 1024])
def test_many_rows_of_trials_fit_as_they_do_with_unit_weights(dtype, most):
    rng = np.random.default_rng(0)
    trials = rng.choice([0, 1, 7, most], 70_001)
    x, trials = rng.binomial(trials, 0.3).astype(dtype), trials.astype(dtype)
    x[-1] = trials[-1] = most
    counted = dmm.deconvolve(x, trials=trials)
    weighted = dmm.deconvolve(x, trials=trials, sample_weight=np.ones(len(x)))
    np.testing.assert_array_equal(counted.weights, weighted.weights)
    assert counted.log_likelihood == pytest.approx(weighted.log_likelihood, rel=1e-12)


@pytest.mark.parametrize("bad", [-1, 6, 2.5, np.nan, np.inf])
def test_a_bad_row_among_many_of_trials_is_named(bad):
    x = np.full(70_000, 2, type(bad))
    x[69_000] = bad
    with pytest.raises(ValueError, match="at position 69000"):
        dmm.deconvolve(x, trials=np.full(70_000, 5))
