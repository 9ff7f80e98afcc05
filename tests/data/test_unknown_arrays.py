"""Arrays that NumPy cannot convert, and containers that hold something else than numbers."""

import dask.dataframe as dd
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import dmm
from dmm.sklearn import GaussianMixture

from ..helpers import allow_doubts, draw, run_python

pytestmark = [allow_doubts, pytest.mark.usefixtures("synchronous")]

X = draw([0, 6], 600)
MODEL = dmm.Mixture([0.5, 0.5], [0, 6], sigma=1)
CALLS = {
    "fit": ((-1,), lambda x: dmm.fit(x, 2).means),
    "weights": ((-1,), lambda x: dmm.fit(X, 2, sample_weight=x).means),
    "groups": ((-1,), lambda x: dmm.fit_many(x, 1, groups=np.arange(600) % 3).atoms),
    "points": ((-1,), MODEL.logpdf),
    "deconvolve": ((-1,), lambda x: dmm.deconvolve(x, sigma=1).weights),
    "rows": ((6, -1), lambda x: dmm.fit_many(x, 1).atoms),
    "list of rows": ((-1,), lambda x: dmm.fit_many([x, x], 1).atoms),
    "columns": ((-1, 2), lambda x: dmm.fit_many(x, 1, axis=0).atoms),
    "multivariate": ((-1, 2), lambda x: dmm.fit_multivariate(x, 1).means),
    "estimator": ((-1, 2), lambda x: GaussianMixture().fit(x).means_),
}


class Stored:
    """Has a shape and can be indexed, and no more."""

    def __init__(self, values):
        self.values, self.shape, self.sizes = values, values.shape, []

    def __len__(self):
        return len(self.values)

    def __getitem__(self, index):
        self.sizes.append(np.size(self.values[index]))
        return self.values[index]


class Views(Stored):
    def __getitem__(self, index):
        found = super().__getitem__(index)
        return Views(found) if found.ndim else found


@pytest.mark.parametrize("sliced", [False, True])
@pytest.mark.parametrize("entry", CALLS)
def test_an_unknown_array_is_read_in_slices(entry, sliced, request):
    shape, call = CALLS[entry]
    want = call(values := abs(X).reshape(shape))
    if sliced:
        request.getfixturevalue("small_slices")
    assert_allclose(call(stored := Stored(values)), want, rtol=1e-6)
    assert stored.sizes.count(1) < 20
    assert not sliced or entry in ("points", "list of rows") or max(stored.sizes) <= 128


def test_an_array_of_views_is_refused_at_once_unless_it_is_small():
    assert dmm.fit(Views(X), 2) == dmm.fit(X, 2)
    for length in (10**5, 10**9):
        with pytest.raises(TypeError, match="cannot read a Views"):
            dmm.fit(views := Views(np.broadcast_to(1.0, length)), 2)
        assert len(views.sizes) < 20


@pytest.mark.usefixtures("small_slices")
@pytest.mark.parametrize("entry", ["fit", "groups", "rows", "columns", "multivariate"])
def test_a_variable_over_several_netcdf_files(entry, tmp_path):
    shape, call = CALLS[entry]
    values = np.ma.masked_greater(X, 7.5).reshape(shape)
    for index, part in enumerate(np.split(values, 3)):
        with netCDF4.Dataset(tmp_path / f"{index}.nc", "w", format="NETCDF4_CLASSIC") as file:
            sizes = enumerate([None, *part.shape[1:]])
            axes = [file.createDimension(f"d{axis}", size) for axis, size in sizes]
            file.createVariable("x", "f8", axes, fill_value=-999)[:] = part
    with netCDF4.MFDataset(sorted(tmp_path.glob("*.nc"))) as files:
        assert_allclose(call(files["x"]), call(values), rtol=1e-6)


def test_dask_arrays_under_query_planning():
    pytest.importorskip("dask", minversion="2025.2", reason="older ones fail under this setting")
    code = """
        import dask
        dask.config.set({"array.query-planning": True, "scheduler": "synchronous"})
        import dask.array as da, numpy as np, dmm
        from dmm._data import lazy
        lazy.SLICE_VALUES = 1000
        model = dmm.Mixture([0.5, 0.5], [0, 6], sigma=1)
        x, g = model.sample(6000, rng=0), np.arange(6000) % 3
        for call in (
            lambda of: dmm.fit(of(x), 2).means,
            lambda of: dmm.fit(of(x[:, None]), 2, sample_weight=of(g, 700)).means,
            lambda of: dmm.fit_many(of(x), 2, groups=of(g)).atoms,
            lambda of: dmm.fit_many(of(x), 2, groups=g).atoms,
            lambda of: dmm.fit_many(of(x.reshape(6, -1)), 2).atoms,
            lambda of: dmm.fit_multivariate(of(x.reshape(-1, 2)), 1).means,
            lambda of: model.logpdf(of(x)),
        ):
            got = call(lambda a, chunks=900: da.from_array(a, chunks=chunks)[:] + 1 - 1)
            print(np.allclose(got, call(lambda a, chunks=0: a)))
    """
    assert run_python(code).split() == ["True"] * 7


@pytest.mark.parametrize("dtype", [pl.Float64, pl.Int32])
def test_a_null_row_of_a_polars_array_is_missing(dtype):
    rows = np.arange(40).reshape(-1, 2) ** 2 % 17
    column = pl.Series("a", rows).cast(pl.Array(dtype, 2))
    column = pl.select(pl.when(pl.Series(np.arange(20) != 3)).then(column)).to_series()
    with pytest.raises(ValueError, match="missing value in row 3"):
        dmm.fit_multivariate(column, 1)
    got = dmm.fit_multivariate(column, 1, nan_policy="omit").means[0]
    assert_allclose(got, np.delete(rows, 3, axis=0).mean(axis=0))


@pytest.mark.parametrize(
    "wrap", [pd.DataFrame, pl.DataFrame, pa.table, lambda c: dd.from_pandas(pd.DataFrame(c), 2)]
)
@pytest.mark.parametrize("other", [["a", "b"] * 300, np.arange(600).astype("M8[ns]")])
def test_a_column_without_numbers_is_named(wrap, other):
    table, fitted = wrap({"x": X, "site": other}), dmm.fit_multivariate(X.reshape(-1, 2), 1)
    for call in (
        lambda: dmm.fit_multivariate(table, 1),
        lambda: dmm.fit_many(table, 1, axis=0),
        lambda: fitted.predict(table),
        lambda: dmm.fit(wrap({"site": other}), 1),
    ):
        with pytest.raises(TypeError, match="column 'site' must hold real numbers"):
            call()


def test_a_dictionary_of_text_views_is_not_data():
    table = pl.DataFrame({"x": X, "site": pl.Series(["a", "b"] * 300, dtype=pl.Categorical)})
    with pytest.raises(TypeError, match="column 'site' must hold real numbers"):
        dmm.fit_multivariate(pa.table(table), 1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pl.LazyFrame({"x": X, "y": X}), r"LazyFrame; call its collect\(\)"),
        (lambda: iter(X.reshape(-1, 2)), "not an iterator"),
        (lambda: (block for block in X.reshape(3, -1, 2)), "not an iterator"),
    ],
)
def test_a_table_that_is_not_yet_read_is_refused_with_a_remedy(make, message):
    fitted = GaussianMixture().fit(X.reshape(-1, 2))
    for call in (
        GaussianMixture().fit,
        GaussianMixture().fit_predict,
        fitted.predict,
        fitted.score,
        lambda table: dmm.fit_multivariate(table, 1),
        lambda table: dmm.fit_many(table, 1),
    ):
        with pytest.raises(TypeError, match=message):
            call(make())
