"""Every container and layout gives the fit of its values as float64."""

import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import dmm

from ..helpers import assert_same_fit, draw, quietly

X = draw([30, 70], 20_011, sigma=6).round()
DTYPES = [np.dtype(code) for code in "efdgbhilqBHILQ"]


def misaligned(x):
    view = np.zeros(x.nbytes + 1, np.uint8)[1:].view(x.dtype)
    view[:] = x
    return view


LAYOUTS = {
    "plain": lambda x: x,
    "strided": lambda x: np.repeat(x, 3)[::3],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "swapped": lambda x: x.astype(x.dtype.newbyteorder()),
    "misaligned": misaligned,
    "column": lambda x: np.column_stack([x, x])[:, :1],
}
CONTAINERS = {
    "list": np.ndarray.tolist,
    "tuple": tuple,
    "nested": lambda x: x[:, None].tolist(),
    "objects": lambda x: [(Fraction, Decimal, int)[i % 3](v) for i, v in enumerate(x)],
    "series": pd.Series,
    "index": pd.Index,
    "nullable": lambda x: pd.Series(x).astype("Int64"),
    "arrow series": lambda x: pd.Series(x, dtype="float64[pyarrow]"),
    "frame": lambda x: pd.DataFrame({"x": x}),
    "polars": pl.Series,
    "polars frame": lambda x: pl.DataFrame({"x": x}),
    "arrow": pa.array,
    "chunked": lambda x: pa.chunked_array([x[:7], x[7:]]),
    "table": lambda x: pa.table({"x": x}),
    "memoryview": memoryview,
}
WITH_NULLS = {
    "list": list,
    "Float64": lambda v: pd.Series(v, dtype="Float64"),
    "Int64": lambda v: pd.Series(v, dtype="Int64"),
    "frame": lambda v: pd.DataFrame({"x": pd.Series(v, dtype="Int64")}),
    "polars": pl.Series,
    "arrow": pa.array,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", DTYPES, ids=lambda dtype: dtype.char)
def test_dtypes_and_layouts(simd, dtype, layout):
    data = LAYOUTS[layout](X.astype(dtype))
    data.flags.writeable = False
    assert_same_fit(dmm.fit(data, 2), dmm.fit(X, 2), 1e-12)
    assert_same_fit(dmm.fit(X, 2, sample_weight=data), dmm.fit(X, 2, sample_weight=X), 1e-12)
    assert (data.ravel() == X).all()


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers(container):
    assert dmm.fit(CONTAINERS[container](X), 2) == dmm.fit(X, 2)


@pytest.mark.parametrize("container", WITH_NULLS)
def test_nulls_are_nan(container):
    data = WITH_NULLS[container]([*X[:5].tolist(), None, *X[5:].tolist()])
    assert_same_fit(dmm.fit(data, 2, nan_policy="omit"), dmm.fit(X, 2))
    with pytest.raises(ValueError, match="missing value at position 5"):
        dmm.fit(data, 2)


def test_masked_entries_are_skipped_whatever_they_hold():
    hidden = np.arange(len(X)) % 7 == 0
    data = np.ma.array(np.where(hidden, np.inf, X), mask=hidden)
    assert_same_fit(dmm.fit(data, 2, refine=True), dmm.fit(X[~hidden], 2, refine=True))


def test_memory_map(tmp_path):
    np.save(tmp_path / "x.npy", X)
    assert dmm.fit(np.load(tmp_path / "x.npy", mmap_mode="r"), 2) == dmm.fit(X, 2)


def test_booleans_count_as_zero_and_one():
    fit = quietly(dmm.fit, np.array([True, False, True, True]), 2)
    assert (fit.atoms.tolist(), fit.weights.tolist()) == ([0, 1], [0.25, 0.75])


def test_every_half_precision_value_is_read_exactly():
    values = np.arange(2**16, dtype=np.uint16).view(np.float16)
    values = values[np.isfinite(values)]
    exact = dmm.Sketch(1, bins=2**16).update(values.astype(float))
    assert dmm.Sketch(1, bins=2**16).update(values) == exact


def test_float32_is_summed_in_float64(simd):
    x = (1e4 + draw([0, 3], 1_000_000)).astype(np.float32)
    assert_same_fit(dmm.fit(x, 2), dmm.fit(x.astype(float), 2), 1e-12)


def test_lengths_are_64_bit():
    n = 2**31 + 5
    fit = quietly(dmm.fit, np.broadcast_to(np.int8(3), n), 1, workers=-1)
    assert fit.info.n == n


def test_the_input_is_not_copied():
    x = np.arange(4_000_000, dtype=">i4")[::2]
    tracemalloc.start()
    dmm.fit(x, 2, refine=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 10


@given(st.integers(1, 20_000), st.integers(0, 64), st.sampled_from("df"), st.integers(0, 99))
def test_power_sums_match_numpy(n, order, dtype, seed):
    x = np.random.default_rng(seed).uniform(0.5, 2, n).astype(dtype)
    want = np.vander(x.astype(float), order + 1, increasing=True).mean(axis=0)
    # Shifting from the centre of the data back to zero costs digits at high orders.
    assert_allclose(dmm.moments.sample_moments(x, order), want, rtol=1e-12 * 1.25**order)
