"""Ways to hold an array of whole numbers, some of which may be missing."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import dask.array as da
import dask.bag as db
import dask.dataframe as dd
import h5py
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import xarray as xr
import zarr

FILL = 9999
_numbers = itertools.count()


class Container(NamedTuple):
    # Takes the values and a mask of those that are missing.
    make: Callable
    # Masked entries are always skipped; NaN and nulls follow nan_policy.
    masks: bool = False
    dimensions: tuple = (1, 2)


def nans(x, gone):
    return np.where(gone, np.nan, x)


def nones(x, gone):
    return np.where(gone, None, x.astype(int)).tolist()


def masked(x, gone):
    return np.ma.array(np.where(gone, FILL, x), mask=gone)


def chunks(x):
    return tuple(min(max(length // 3 + 1, 2), length) for length in x.shape)


def by_column(column, frame):
    def make(x, gone):
        if x.ndim == 1:
            return column(nones(x, gone))
        return frame({f"c{j}": column(nones(x[:, j], gone[:, j])) for j in range(x.shape[1])})

    return make


def pandas_of(dtype):
    return by_column(lambda values: pd.Series(values, dtype=dtype), pd.DataFrame)


def one_column(column, frame):
    return lambda x, gone: frame({"only": column(nones(x, gone))})


def mixed_frame(x, gone):
    """A categorical wherever there is a null, beside plain integers."""
    frame = pandas_of("category")(x, gone)
    return frame.astype({name: int for name in frame if frame[name].notna().all()})


def dictionary(values):
    return pa.chunked_array(
        [pa.array(v, pa.int64()).dictionary_encode() for v in (values[:5], values[5:])]
    )


def arrow_series(values):
    return pd.Series(pd.arrays.ArrowExtensionArray(dictionary(values)))


def hdf5(x, gone, **options):
    file = h5py.File(f"{next(_numbers)}.h5", "w", driver="core", backing_store=False)
    return file.create_dataset("x", data=nans(x, gone), **options)


_open_files = []


def netcdf(x, gone):
    file = netCDF4.Dataset(f"{next(_numbers)}.nc", "w", diskless=True)
    _open_files.append(file)
    axes = [file.createDimension(f"d{axis}", length) for axis, length in enumerate(x.shape)]
    variable = file.createVariable("x", "i4", axes, fill_value=FILL)
    variable[:] = masked(x, gone)
    return variable


def close_files():
    while _open_files:
        _open_files.pop().close()


def xarray_on_zarr(x, gone):
    store = zarr.storage.MemoryStore()
    xr.DataArray(nans(x, gone), name="x").to_zarr(store, consolidated=False)
    return xr.open_zarr(store, chunks=None, consolidated=False)["x"]


def dask_array(x, gone):
    return da.from_array(nans(x, gone), chunks=chunks(x))


def unknown_sizes(x, gone):
    array = dask_array(x, gone)
    return array[da.ones(len(x), dtype=bool, chunks=array.chunks[:1])]


def dask_frame(dtype):
    return lambda x, gone: dd.from_pandas(pandas_of(dtype)(x, gone), npartitions=3)


CONTAINERS = {
    "list with None": Container(nones),
    "list with NA": Container(lambda x, gone: np.where(gone, np.array(pd.NA), x).tolist()),
    "objects": Container(lambda x, gone: np.array(nones(x, gone), dtype=object)),
    "masked": Container(masked, masks=True),
    "masked objects": Container(
        lambda x, gone: np.ma.array(np.where(gone, "?", x.astype(object)), mask=gone), masks=True
    ),
    "list of masked": Container(lambda x, gone: list(masked(x, gone)), masks=True),
    "pandas": Container(pandas_of(float)),
    "pandas Int64": Container(pandas_of("Int64")),
    "pandas arrow": Container(pandas_of("int64[pyarrow]")),
    "pandas sparse": Container(pandas_of("Sparse[float]")),
    "pandas category": Container(pandas_of("category")),
    "pandas dictionary": Container(by_column(arrow_series, pd.DataFrame)),
    "pandas mixed": Container(mixed_frame, dimensions=(2,)),
    "pandas array": Container(by_column(pd.array, None), dimensions=(1,)),
    "pandas column": Container(one_column(pd.array, pd.DataFrame), dimensions=(1,)),
    "polars": Container(by_column(pl.Series, pl.DataFrame)),
    "polars column": Container(one_column(pl.Series, pl.DataFrame), dimensions=(1,)),
    "arrow": Container(by_column(pa.array, pa.record_batch)),
    "arrow dictionary": Container(by_column(dictionary, pa.table)),
    "arrow column": Container(one_column(dictionary, pa.table), dimensions=(1,)),
    "list of arrow": Container(
        lambda x, gone: [dictionary(row) for row in nones(x, gone)], dimensions=(2,)
    ),
    "h5py": Container(hdf5),
    "h5py chunked": Container(lambda x, gone: hdf5(x, gone, chunks=chunks(x))),
    "zarr": Container(lambda x, gone: zarr.array(nans(x, gone), chunks=chunks(x))),
    "netCDF4": Container(netcdf, masks=True),
    "xarray": Container(lambda x, gone: xr.DataArray(nans(x, gone))),
    "xarray on zarr": Container(xarray_on_zarr),
    "xarray on dask": Container(lambda x, gone: xr.DataArray(dask_array(x, gone))),
    "dask": Container(dask_array),
    "dask masked": Container(
        lambda x, gone: da.from_array(masked(x, gone), chunks(x), asarray=False), masks=True
    ),
    "dask unknown sizes": Container(unknown_sizes),
    "dask frame": Container(dask_frame("Int64")),
    "dask category": Container(dask_frame("category")),
    "dask bag": Container(
        lambda x, gone: db.from_sequence(nones(x, gone), npartitions=3), dimensions=(1,)
    ),
}
