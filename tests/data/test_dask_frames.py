"""Columns of one Dask frame stay in step, and each partition is read once."""

from collections import Counter

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dmm
from dmm._data import dask as reader
from dmm.sklearn import MomentMixture

from ..helpers import assert_same_fit, draw, quietly

N = 4000
RNG = np.random.default_rng(0)
X = draw([0, 6], N)
FRAME = pd.DataFrame(
    {
        "x": X,
        "y": X / 2 + RNG.normal(size=N),
        "w": np.where(X > 3, 1.0, 4.0),
        "v": RNG.integers(1, 3, N),
        "g": np.where(X + RNG.normal(0, 3, N) > 3, "high", "low"),
        "key": RNG.integers(0, 50, N),
    }
)
KEYS = pd.DataFrame({"key": np.arange(50), "extra": 1.0})
STEPS = {
    "plain": lambda d: d,
    "set_index": lambda d: d.set_index("key"),
    "shuffle": lambda d: d.shuffle("key", ignore_index=True),
    "sort_values": lambda d: d.sort_values("key"),
    "merge": lambda d: d.merge(dd.from_pandas(KEYS, npartitions=3), on="key", broadcast=False),
    "filter": lambda d: (s := d.shuffle("key"))[s.y > -99].assign(w=lambda f: f.w + 0 * f.v),
}


@pytest.fixture(scope="module")
def parquet(tmp_path_factory):
    path = tmp_path_factory.mktemp("parquet")
    dd.from_pandas(FRAME, npartitions=16).to_parquet(path)
    return path


@pytest.mark.parametrize("step", STEPS)
def test_columns_stay_in_step(parquet, step):
    frame = dd.read_parquet(parquet)
    s = STEPS[step](frame if step == "plain" else frame.repartition(npartitions=4))
    weights = FRAME.w * FRAME.v
    assert_same_fit(dmm.fit(s.x, 2, sample_weight=s.w * s.v), dmm.fit(X, 2, sample_weight=weights))

    got = quietly(dmm.fit_many, s.x, 1, sigma=1, groups=s.g, sample_weight=s.w)
    want = [np.average(part.x, weights=part.w) for _, part in FRAME.groupby("g")]
    assert got.groups.tolist() == ["high", "low"]
    assert_allclose(got.atoms[:, 0], want)

    want = np.average(FRAME[["x", "y"]], axis=0, weights=FRAME.w)
    assert_allclose(dmm.fit_multivariate(s[["x", "y"]], 1, sample_weight=s.w).means[0], want)
    assert_allclose(MomentMixture().fit(s[["x", "y"]], sample_weight=s.w).means_[0], want)


def test_columns_stay_in_step_without_the_optimiser(monkeypatch):
    monkeypatch.setattr(reader, "_stays_whole", lambda joined: False)
    s = STEPS["shuffle"](dd.from_pandas(FRAME, npartitions=4))
    assert_same_fit(dmm.fit(s.x, 2, sample_weight=s.w), dmm.fit(X, 2, sample_weight=FRAME.w))


def test_columns_read_apart_from_the_same_files(parquet):
    x, rest = dd.read_parquet(parquet, columns=["x"]), dd.read_parquet(parquet)
    want = dmm.fit(X, 2, sample_weight=FRAME.w * FRAME.v)
    assert_same_fit(dmm.fit(x.x, 2, sample_weight=rest.w * rest.v), want)


@pytest.mark.usefixtures("synchronous")
@pytest.mark.parametrize(
    "call",
    [
        lambda s: dmm.fit(s.x, 2, sample_weight=s.w * s.v),
        lambda s: dmm.fit_many(s.x, 2, groups=s.v, sample_weight=s.w),
        lambda s: dmm.fit_multivariate(s[["x", "y"]], 2, sample_weight=s.w),
    ],
)
def test_each_partition_is_read_once(call):
    reads = Counter()

    def load(index):
        reads[index] += 1
        return FRAME.iloc[index * 1000 : (index + 1) * 1000]

    call(dd.from_map(load, range(4), meta=FRAME.iloc[:0]))
    assert reads == dict.fromkeys(range(4), 1)


@pytest.mark.usefixtures("synchronous")
def test_arrays_of_one_source_read_it_once():
    reads = []

    def load(block):
        reads.append(len(block))
        return block

    both = da.from_array(FRAME[["x", "w"]].to_numpy(), chunks=(1000, 2))
    both = both.map_blocks(load, meta=np.empty((0, 2)))
    got = dmm.fit(both[:, 0], 2, sample_weight=both[:, 1])
    assert_same_fit(got, dmm.fit(X, 2, sample_weight=FRAME.w))
    assert reads == [1000] * 4


@pytest.mark.usefixtures("small_slices")
@pytest.mark.parametrize("known", [False, True])
def test_categorical_groups(known):
    frame = dd.from_pandas(FRAME.sort_values("g", ignore_index=True), npartitions=4)
    labels = frame.g.astype(pd.CategoricalDtype(["low", "none", "high"]) if known else "category")
    fits = dmm.fit_many(frame.x, 1, sigma=1, groups=labels)
    assert fits.groups.tolist() == (["low", "high"] if known else ["high", "low"])
    assert_allclose(fits.atoms[:, 0], FRAME.groupby("g").x.mean()[fits.groups])


def test_groups_cut_elsewhere_than_the_data():
    x, labels = dd.from_pandas(FRAME.x, npartitions=4), dd.from_pandas(FRAME.g, npartitions=3)
    fits = dmm.fit_many(x, 1, sigma=1, groups=labels)
    assert_allclose(fits.atoms[:, 0], FRAME.groupby("g").x.mean())
    with pytest.raises(ValueError, match="partitions of the data"):
        dmm.fit(x, 2, sample_weight=dd.from_pandas(FRAME.w, npartitions=3))


def test_frames_in_different_orders_warn():
    x = dd.from_pandas(FRAME.sort_values("x").x, npartitions=4, sort=False)
    with pytest.warns(dmm.FitWarning, match="same labels"):
        dmm.fit(x, 1, sample_weight=dd.from_pandas(FRAME.w, npartitions=4))


def test_a_delayed_value_is_refused():
    with pytest.raises(TypeError, match="not Delayed"):
        dmm.fit(dask.delayed(X), 2)


@pytest.mark.parametrize("step", ["set_index", "shuffle", "sort_values", "merge"])
def test_arrays_from_separate_shuffles_warn(step):
    s = STEPS[step](dd.from_pandas(FRAME, npartitions=3))
    for call in (
        lambda: dmm.fit(s.x.values, 1, sample_weight=s.w.values),
        lambda: dmm.fit_multivariate(s[["x", "y"]], 1, sample_weight=s.w.values),
    ):
        with pytest.raises(dmm.FitWarning, match="separate Dask shuffles"):
            call()
    both = s[["x", "w"]].values
    got = dmm.fit(both[:, 0], 2, sample_weight=both[:, 1])
    assert_same_fit(got, dmm.fit(X, 2, sample_weight=FRAME.w))


@pytest.mark.usefixtures("small_slices")
def test_a_shuffled_array_is_shuffled_once():
    reads = []

    def load(index):
        reads.append(index)
        return FRAME.iloc[index * 1000 : (index + 1) * 1000]

    rows = dd.from_map(load, range(4), meta=FRAME.iloc[:0]).shuffle("key")[["x", "y"]].values
    assert_allclose(dmm.fit_multivariate(rows, 1).means[0], FRAME[["x", "y"]].mean())
    assert sorted(reads) == [0, 1, 2, 3]
