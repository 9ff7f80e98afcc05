"""Large data is read in slices, and awkward data takes no more room than plain data."""

import tracemalloc

import dask.array as da
import h5py
import numpy as np
import polars as pl
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose

import dmm
from dmm._data import lazy
from dmm._summary import sets
from dmm.sklearn import MomentMixture

from ..helpers import allow_doubts, draw

pytestmark = [allow_doubts, pytest.mark.usefixtures("synchronous")]

X = draw([0, 6], 2_000_000)
CALLS = {
    "fit": ((-1,), lambda x: dmm.fit(x, 2).means),
    "weights": ((-1,), lambda x: dmm.fit(x, 2, sample_weight=np.broadcast_to(2, len(X))).means),
    "groups": ((-1,), lambda x: dmm.fit_many(x, 2, groups=LABELS).atoms),
    "rows": ((2000, -1), lambda x: dmm.fit_many(x, 2).atoms),
    "columns": ((-1, 4), lambda x: dmm.fit_many(x, 2, axis=0).atoms),
    "multivariate": ((-1, 2), lambda x: dmm.fit_multivariate(x, 1, cov=1).means),
    "estimator": ((-1, 1), lambda x: MomentMixture(2, refine=False).fit(x).means_),
}
LABELS = (np.arange(len(X)) % 3).astype(np.int8)


def peak_of(function, *args, **kwargs):
    tracemalloc.start()
    try:
        return function(*args, **kwargs), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("store", ["h5py", "zarr", "xarray"])
@pytest.mark.parametrize("entry", CALLS)
def test_stored_data_is_read_in_slices(entry, store, tmp_path, monkeypatch):
    # A tenth of 160 MB, in slices to scale.
    monkeypatch.setattr(lazy, "SLICE_VALUES", lazy.SLICE_VALUES // 10)
    monkeypatch.setattr(sets, "_ROWS_AT_ONCE", sets._ROWS_AT_ONCE // 10)
    shape, call = CALLS[entry]
    plain = X.reshape(shape)
    want, chunks = call(plain), (len(plain) // 40, *plain.shape[1:])
    with h5py.File(tmp_path / "x.h5", "w") as file:
        if store == "zarr":
            stored = zarr.create_array({}, data=plain, chunks=chunks, compressors=None)
        else:
            stored = file.create_dataset("x", data=plain)
        if store == "xarray":
            stored = xr.DataArray(da.from_array(stored, chunks))
            # Dask imports much on first use.
            dmm.fit(da.arange(9), 1)
        got, peak = peak_of(call, stored)
    assert_allclose(got, want, rtol=1e-7, atol=1e-9)
    # The pilot sample of a multivariate fit takes 8 MB at any size.
    assert peak < X.nbytes / 4 + (8e6 if entry == "multivariate" else 0)


@pytest.mark.usefixtures("small_slices")
def test_errors_give_the_position_in_the_whole():
    x = X[:1000].copy()
    x[901] = np.nan
    with pytest.raises(ValueError, match="position 901"):
        dmm.fit(zarr.array(x, chunks=50), 2)
    with pytest.raises(ValueError, match="row 450, column 1"):
        dmm.fit_multivariate(zarr.array(x.reshape(-1, 2), chunks=(50, 2)), 2)
    fits = dmm.fit_many(zarr.array(x.reshape(-1, 2), chunks=(50, 2)), 2, axis=0)
    assert fits.ok.tolist() == [True, False] and "position 450" in fits.reasons[1]
    with pytest.raises(ValueError, match="sample_weight has length 1001"):
        dmm.fit(zarr.array(x, chunks=50), 2, sample_weight=np.ones(1001))


@pytest.mark.parametrize("weighted", [False, True])
def test_a_missing_row_costs_no_memory(weighted):
    data = X.reshape(-1, 2).copy()
    data[5, 1] = np.nan
    rest, weights = np.delete(data, 5, axis=0), np.ones(len(data)) if weighted else None
    kept = weights[1:] if weighted else None
    want, plain = peak_of(dmm.fit_multivariate, rest, 2, cov=1, sample_weight=kept)
    got, peak = peak_of(
        dmm.fit_multivariate, data, 2, cov=1, sample_weight=weights, nan_policy="omit"
    )
    assert peak < 1.5 * plain
    assert got.info.n == want.info.n


@pytest.mark.parametrize("wrap", [list, pl.Series])
def test_one_long_label_pads_no_other(wrap):
    labels = wrap(["a", "b"] * 10_000 + ["c" * 2000])
    fits, peak = peak_of(dmm.fit_many, X[:20_001], 1, groups=labels)
    assert len(fits) == 3
    assert peak < 4e6


@pytest.mark.parametrize(
    "call",
    [
        lambda data: dmm.fit_multivariate(data, 2),
        lambda data: dmm.fit_multivariate(data, 2, cov=1),
        lambda data: MomentMixture(2).fit(data),
    ],
)
def test_a_transposed_matrix_is_refused(call):
    with pytest.raises(ValueError, match=r"2 rows and 1000000 columns.*X\.T"):
        call(X.reshape(2, -1))
