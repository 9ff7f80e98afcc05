"""Kinds of group label, against pandas' groupby, and the cost of groups in stored data."""

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import dmm
from dmm._data import groups, lazy
from dmm._summary import sets

from ..helpers import allow_doubts
from .test_memory import peak_of

pytestmark = allow_doubts

RNG = np.random.default_rng(0)
X, CODES = RNG.normal(size=300), RNG.integers(-1, 6, 300)
# Across the end of summer time, where the clock shows one hour twice.
TIMES = pd.date_range("2020-10-24 22:00", periods=6, freq="h", tz="UTC")[::-1]
WORDS = pd.Series(list("fbdcea")).reindex(CODES).astype(object).replace({np.nan: None}).tolist()
CATEGORIES = pl.Series(WORDS, dtype=pl.Categorical)


def spread(index):
    return index.take(CODES, allow_fill=True, fill_value=np.nan)


PANDAS = {
    "zone": spread(TIMES.tz_convert("Europe/Paris")),
    "period": spread(pd.period_range("1969-10", periods=6, freq="M")[::-1]),
    "interval": spread(pd.IntervalIndex.from_arrays([3.0, 1, 1, 0, 2, 1], [4.0, 9, 2, 9, 3, 5])),
    "levels": pd.MultiIndex.from_arrays([CODES % 2, spread(TIMES)]),
    "unsorted levels": pd.MultiIndex([list("fbdcea"), [1, 0]], [CODES, CODES % 2]),
    "many levels": pd.MultiIndex([range(1000)] * 9, [(CODES + j) % 5 * 200 for j in range(9)]),
}


def views(words):
    encoded = pa.array(words, pa.string()).dictionary_encode()
    return pa.DictionaryArray.from_arrays(encoded.indices, encoded.dictionary.cast("string_view"))


TEXT = {
    "from polars": pa.chunked_array(CATEGORIES),
    "views": views(WORDS),
    "chunks": pa.chunked_array([views(WORDS[:4]), views([]), views(["z", *WORDS[4:]])[1:]]),
    "null entry": pa.array(WORDS).dictionary_encode("encode"),
    "in pandas": pd.Series(pd.arrays.ArrowExtensionArray(views(WORDS))),
    "categorical": CATEGORIES,
    "enum": pl.Series(WORDS, dtype=pl.Enum(list("zfedcba"))),
}


def check_means(labels, plain):
    fits = dmm.fit_many(X, 1, groups=labels, nan_policy="omit")
    want = pd.Series(X, plain).groupby(level=list(range(plain.nlevels))).mean()
    want = dict(sorted(want.items()))
    assert fits.groups.tolist() == list(want)
    assert_allclose(fits.atoms[:, 0], list(want.values()))


@pytest.mark.parametrize("name", PANDAS)
def test_pandas_labels_are_not_numbered_as_objects(name, monkeypatch):
    sizes, number = [], groups.number_objects
    monkeypatch.setattr(groups, "number_objects", lambda a: sizes.append(len(a)) or number(a))
    check_means(PANDAS[name], PANDAS[name])
    assert sum(sizes) <= 6


@pytest.mark.parametrize("name", TEXT)
def test_dictionaries_of_text(name):
    check_means(TEXT[name], pd.Index(WORDS))


@pytest.mark.parametrize("dtype", [">i4", ">f8", ">M8[s]", ">U2"])
def test_big_endian_labels_give_a_frame_that_sorts(dtype):
    labels = np.arange(3).astype(dtype)
    for fits in (
        dmm.fit_many(X, 1, groups=np.tile(labels, 100).astype(dtype)),
        dmm.fit_many(xr.DataArray(X.reshape(3, -1), {"a": labels}, ("a", "b")), 1),
    ):
        assert fits.groups.dtype.isnative
        table = fits.to_frame()
        assert table.sort_values(table.columns[0], ascending=False).index.tolist() == [2, 1, 0]


@pytest.mark.parametrize("shuffled", [False, True])
def test_short_stored_groups_take_linear_work_and_little_memory(shuffled, tmp_path, monkeypatch):
    monkeypatch.setattr(lazy, "SLICE_VALUES", 4096)
    monkeypatch.setattr(sets, "_ROWS_AT_ONCE", 1024)
    rng = np.random.default_rng(0)
    x, labels = rng.normal(size=400_000), np.arange(400_000) // 100
    labels = rng.permutation(labels) if shuffled else labels
    visited, condense = [], sets._condensed
    monkeypatch.setattr(
        sets, "_condensed", lambda pool, plan: visited.append(pool.size) or condense(pool, plan)
    )
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["x"], file["g"] = x, labels
        want, loaded = peak_of(lambda: dmm.fit_many(file["x"][:], 1, groups=file["g"][:]))
        got, peak = peak_of(dmm.fit_many, file["x"], 1, groups=file["g"])
    assert (got.groups == want.groups).all() and (got.atoms == want.atoms).all()
    assert sum(visited) < 5 * len(x)
    assert peak < loaded
