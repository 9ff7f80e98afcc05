"""Dask on a real cluster of worker processes, on loopback."""

import os

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import dmm
from dmm.metrics import wasserstein

from ..helpers import assert_same_fit, draw, gaussians, histogram

X = draw([-2, 0, 3], 200_000)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.usefixtures("client")
class TestOnACluster:
    @pytest.mark.parametrize("options", [{}, {"sigma": 1}, {"refine": True}])
    def test_arrays_and_series(self, options):
        frame = dd.from_pandas(pd.DataFrame({"x": X}), npartitions=5)
        array = da.from_array(np.sort(X), chunks=((1, 0, 9_999) + (10_000,) * 19,))
        for data in (array, array[:, None], frame["x"], frame):
            assert_same_fit(dmm.fit(data, 3, **options), dmm.fit(X, 3, **options))

    def test_weights_sketches_and_select(self):
        data, weights = da.from_array(X, chunks=30_000), np.arange(len(X)) % 3
        sketch = dmm.Sketch(3).update(data, da.from_array(weights, chunks=70_000))
        assert histogram(sketch) == histogram(dmm.Sketch(3).update(X, weights))
        assert_same_fit(dmm.fit(sketch, 3), dmm.fit(X, 3, sample_weight=weights))
        assert dmm.select(data, 4).k == 3

    def test_partitions_of_unknown_size(self):
        data = da.from_array(X, chunks=30_000)
        assert_same_fit(dmm.fit(data[data > -3], 2), dmm.fit(X[X > -3], 2))

    def test_batches(self):
        x = draw([-2, 2], 200_000)
        x[::50_000] = 1e6
        fit = dmm.fit(da.from_array(x, chunks=30_000), 2, batches=31)
        assert wasserstein(fit, gaussians([-2, 2])) < 0.05

    def test_a_bad_value_names_its_partition(self):
        data = da.from_array(np.r_[X[:25], np.nan], chunks=10)
        with pytest.raises(ValueError, match=r"partition 2.*position 5"):
            dmm.fit(data, 1)
        assert dmm.fit(data, 1, nan_policy="omit").info.n == 25

    def test_samples_never_leave_their_worker(self):
        def unsendable(block):
            class Pinned(np.ndarray):
                def __reduce_ex__(self, protocol):
                    raise AssertionError("samples were sent over the network")

            return block.view(Pinned)

        data = da.from_array(X, chunks=10_000).map_blocks(unsendable, meta=np.empty(0))
        assert_same_fit(dmm.fit(data, 3), dmm.fit(X, 3))

    def test_a_worker_killed_mid_run(self, tmp_path):
        marker = tmp_path / "killed"

        def die_once(block, block_id=None):
            if block_id == (11,) and not marker.exists():
                marker.write_text(str(os.getpid()))
                os._exit(1)
            return block

        data = da.from_array(X, chunks=10_000).map_blocks(die_once, meta=np.empty(0))
        fit = dmm.fit(data, 3, refine=True)
        assert int(marker.read_text("utf-8")) != os.getpid()
        assert fit.info.n == len(X)
        assert_same_fit(fit, dmm.fit(X, 3, refine=True))


def test_misuse():
    data = da.from_array(X, chunks=50_000)
    with dask.config.set(scheduler="synchronous"):
        with pytest.raises(ValueError, match="single column"):
            dmm.fit(data.reshape(-1, 2), 2)
        with pytest.raises(ValueError, match="scheduler decides"):
            dmm.fit(data, 2, workers=2)
        with pytest.raises(TypeError, match="Dask array or series too"):
            dmm.fit(data, 2, sample_weight=np.ones(len(X)))
