"""Labels of rows, columns and groups."""

import itertools
import pickle
from collections import deque

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import dmm
from dmm.sklearn import MomentMixture

from ..helpers import allow_doubts, draw, quietly

N = 400
RNG = np.random.default_rng(0)
X = draw([0, 6], N)
FRAME = pd.DataFrame({"x": X, "y": X + RNG.normal(size=N), "w": RNG.integers(1, 4, N)})
PAIRED = {
    "fit": lambda x, w: dmm.fit(x, 2, sample_weight=w),
    "select": lambda x, w: dmm.select(x, 2, sample_weight=w),
    "update": lambda x, w: dmm.Sketch(2).update(x, w),
    "unbounded": lambda x, w: dmm.fit_unbounded(x, 2, sample_weight=w),
    "groups": lambda x, w: dmm.fit_many(x, 1, groups=w),
    "columns": lambda x, w: dmm.fit_many(as_matrix(x), 1, axis=0, sample_weight=w),
    "multivariate": lambda x, w: dmm.fit_multivariate(as_matrix(x), 1, sample_weight=w),
    "estimator": lambda x, w: MomentMixture(2).fit(as_matrix(x), sample_weight=w),
}
INDEXES = {
    "range": pd.RangeIndex(N),
    "repeated": pd.Index(np.arange(N) % 7),
    "mixed": pd.Index([None, "a", *range(N - 2)]),
    "times": pd.date_range("2020", periods=N),
    "levels": pd.MultiIndex.from_product([["a", "b"], range(N // 2)]),
}


def as_matrix(x):
    return x.to_frame() if isinstance(x, pd.Series) else x.expand_dims("column", 1)


@pytest.mark.parametrize("wrap", [pd.Series, xr.DataArray.from_series])
@pytest.mark.parametrize("entry", PAIRED)
def test_rows_in_another_order_warn_once(entry, wrap):
    x = wrap(FRAME.x)[np.argsort(X)]
    with pytest.warns(dmm.FitWarning, match="same labels.*reindex") as caught:
        PAIRED[entry](x, wrap(FRAME.w))
    assert [w.filename for w in caught] == [__file__]
    PAIRED[entry](x, wrap(FRAME.w)[np.argsort(X)])


@pytest.mark.parametrize("index", INDEXES)
def test_pairing_stays_by_position(index):
    frame = FRAME.set_axis(INDEXES[index])
    x = frame.sort_values("x").x
    with pytest.warns(dmm.FitWarning, match="same labels"):
        got = dmm.fit(x, 2, sample_weight=frame.w)
    assert got == dmm.fit(np.sort(X), 2, sample_weight=frame.w.to_numpy())
    assert got == dmm.fit(x, 2, sample_weight=frame.w.set_axis(np.arange(N) + 0.5))


def test_both_axes_of_a_weight_matrix_are_compared():
    data = FRAME[["x", "y"]]
    with pytest.warns(dmm.FitWarning, match="same labels"):
        dmm.fit_many(data, 1, axis=0, sample_weight=data[["y", "x"]].abs())
    square = xr.DataArray(X.reshape(20, 20), dims=("a", "b"))
    for weights in (abs(square).T, abs(square).sum("b")):
        with pytest.warns(dmm.FitWarning, match="dimensions in the same order"):
            dmm.fit_many(square, 1, sample_weight=weights)
    dmm.fit_many(square, 1, sample_weight=abs(square).sum("a"))


@pytest.mark.parametrize("wrap", [pd.DataFrame, pl.from_pandas, pa.table])
def test_columns_in_another_order_warn(wrap):
    fit = pickle.loads(pickle.dumps(dmm.fit_multivariate(wrap(FRAME[["x", "y"]]), 2)))
    swapped = FRAME[["y", "x"]]
    within = pd.DataFrame([[2, 1], [1, 1]], columns=["x", "y"])
    fit.logpdf(wrap(FRAME[["x", "y"]]))
    for call in (
        lambda: fit.logpdf(wrap(swapped)),
        lambda: fit.logpdf(wrap(FRAME[["w", "x"]])),
        lambda: fit.predict(swapped.iloc[0]),
        lambda: dmm.fit_multivariate(wrap(swapped), 2, cov=within),
        lambda: dmm.metrics.wasserstein(fit, dmm.fit_multivariate(swapped, 2)),
    ):
        with pytest.warns(dmm.FitWarning, match="same labels"):
            call()
    assert (quietly(fit.logpdf, swapped) == fit.logpdf(swapped.to_numpy())).all()


def test_the_parameters_of_a_mixture_are_compared():
    with pytest.warns(dmm.FitWarning, match="same labels"):
        dmm.Mixture(pd.Series({"a": 0.3, "b": 0.7}), pd.Series({"b": 0, "a": 1}), sigma=1)


def strings(missing):
    return np.array(["a", missing, "b", "a"], np.dtypes.StringDType(na_object=missing))


BIG = [2**60, None, 2**60 + 1, 2**60]
WORDS = ["a", None, "b", "a"]
LABELS_WITH_A_NULL = {
    "StringDType NaN": (strings(np.nan), ["a", "b"]),
    "StringDType None": (strings(None), ["a", "b"]),
    "StringDType NA": (strings(pd.NA), ["a", "b"]),
    "list with NaN": (["a", np.nan, "b", "a"], ["a", "b"]),
    "list with NaT": (["a", pd.NaT, "b", "a"], ["a", "b"]),
    "deque": (deque(["a", np.nan, "b", "a"]), ["a", "b"]),
    "values of a dict": (dict(enumerate(WORDS)).values(), ["a", "b"]),
    "arrow views": (pa.array(WORDS, pa.string_view()), ["a", "b"]),
    "polars Int128": (pl.Series(BIG, dtype=pl.Int128), [2**60, 2**60 + 1]),
    "pandas strings": (pd.Series(WORDS, dtype="string"), ["a", "b"]),
    "polars categorical": (pl.Series(WORDS, dtype=pl.Categorical), ["a", "b"]),
    "arrow table": (pa.table({"g": WORDS}), ["a", "b"]),
    "levels": (pd.MultiIndex.from_arrays([[0] * 4, [1, np.nan, 2, 1]]), [(0, 1), (0, 2)]),
    "tuples": (pd.Series([(0, 1), (0, np.nan), (0, 2), (0, 1)]), [(0, 1), (0, 2)]),
    "pandas frame": (pd.DataFrame({"g": pd.array(BIG)}), [2**60, 2**60 + 1]),
    "polars frame": (pl.DataFrame({"g": BIG}), [2**60, 2**60 + 1]),
    "arrow integers": (pa.table({"g": BIG}), [2**60, 2**60 + 1]),
    "categorical frame": (pd.DataFrame({"g": pd.Categorical(WORDS)}), ["a", "b"]),
}


@allow_doubts
@pytest.mark.parametrize("name", LABELS_WITH_A_NULL)
def test_a_null_label_joins_no_group(name):
    groups, labels = LABELS_WITH_A_NULL[name]
    fits = dmm.fit_many([1, 100, 7, 3], 1, groups=groups, nan_policy="omit")
    assert (fits.groups.tolist(), fits.atoms[:, 0].tolist()) == (labels, [2, 7])
    with pytest.raises(ValueError, match="missing label at position 1"):
        dmm.fit_many([1, 100, 7, 3], 1, groups=groups)


@allow_doubts
def test_a_categorical_from_parquet(tmp_path):
    pd.DataFrame({"g": pd.Categorical(WORDS)}).to_parquet(tmp_path / "g.parquet")
    groups = pq.read_table(tmp_path / "g.parquet")["g"]
    fits = dmm.fit_many([1, 100, 7, 3], 1, groups=groups, nan_policy="omit")
    assert fits.atoms[:, 0].tolist() == [2, 7]


@allow_doubts
def test_a_stream_of_records_warns():
    for records in (FRAME.x.items(), zip(X, FRAME.w, strict=True), FRAME.itertuples()):
        with pytest.warns(dmm.FitWarning, match="iterator of tuples"):
            dmm.Sketch(2).update(records)


def test_streams_of_chunks_do_not_warn():
    for chunks in (zip(X), map(tuple, X.reshape(-1, 100)), iter(X.reshape(-1, 2)), iter(X)):
        assert_allclose(dmm.fit(chunks, 2).means, dmm.fit(X, 2).means)


def test_weights_stream_beside_the_data():
    weights = FRAME.w.to_numpy()
    got = dmm.fit(iter(X.reshape(4, -1)), 2, sample_weight=iter(weights.reshape(4, -1)))
    assert_allclose(got.means, dmm.fit(X, 2, sample_weight=weights).means)
    with pytest.raises(ValueError, match="sample_weight ended"):
        dmm.fit(iter(X.reshape(4, -1)), 2, sample_weight=itertools.repeat(np.ones(100), 3))


@pytest.mark.parametrize("columns", [["x"], ["x", "y"]])
def test_the_estimator_follows_reordered_attributes(columns):
    data = FRAME[columns][(X > 3) | (np.arange(N) % 4 == 0)]
    model = MomentMixture(2, random_state=0).fit(data)
    labels, shares, scores = model.predict(data), model.predict_proba(data), model.score(data)
    model.means_, model.weights_ = model.means_[::-1], model.weights_[::-1]
    drawn, drawn_labels = model.sample(20_000)
    assert_allclose(np.bincount(drawn_labels) / 20_000, model.weights_, atol=0.02)
    assert_allclose(drawn.mean(axis=0), data.mean(), atol=0.1)
    assert (model.predict(data) == 1 - labels).all()
    assert_allclose(model.predict_proba(data), shares[:, ::-1])
    assert model.score(data) == scores


@pytest.mark.parametrize("missing", [None, pd.NA])
def test_a_stream_of_single_values_may_miss_some(missing):
    assert dmm.fit(iter([1, missing, 5]), 1, nan_policy="omit").means == [3]
    with pytest.raises(ValueError, match=r"chunk 1.*NaN"):
        dmm.fit(iter([1, missing, 5]), 1)
