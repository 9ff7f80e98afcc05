"""Tables that stay on the workers. A small `SLICE_VALUES` makes a few thousand rows large."""

import os

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import dmm
from dmm._data import lazy
from dmm.sklearn import GaussianMixture, MomentMixture

N, PARTS = 30_000, 5
_rng = np.random.default_rng(0)
# Sorted, so that a partition lacks some components altogether.
Y = np.sort(_rng.choice(3, N, p=[0.5, 0.3, 0.2]))
X = _rng.normal(size=(N, 3)) + np.array([[0, 0, 0], [3, 1, 0], [6, 0, 40]])[Y]
WEIGHTS = _rng.integers(0, 4, N)
TABLE = pd.DataFrame(X, columns=list("abc")).assign(w=WEIGHTS)


@pytest.fixture(autouse=True)
def small_sample(monkeypatch):
    monkeypatch.setattr(lazy, "SLICE_VALUES", 12_000)


class Counted:
    def __init__(self, values=X):
        self.calls = []
        array = da.from_array(values, (N // PARTS, -1))
        self.array = array.map_blocks(self._note, meta=values[:0], name=f"counted-{id(self)}")

    def _note(self, block):
        self.calls.append(1)
        return block

    @property
    def reads(self):
        return len(self.calls) / PARTS


def assert_same_maximum(found, expected):
    assert found.info.log_likelihood == pytest.approx(expected.info.log_likelihood, abs=0.05)
    np.testing.assert_allclose(found.means, expected.means, atol=0.005)
    assert (found.info.n, found.info.doubts) == (expected.info.n, expected.info.doubts)


@pytest.mark.usefixtures("synchronous")
class TestAgreesWithMemory:
    @pytest.mark.parametrize(
        "options",
        [
            *({"covariance_type": kind} for kind in ("tied", "full", "diag", "spherical")),
            {"cov": 1.0},
            {"outliers": True},
            {"covariance_type": "full", "sample_weight": WEIGHTS},
        ],
    )
    def test_refined(self, options):
        table = Counted()
        found = dmm.fit_multivariate(table.array, 3, refine=True, **options)
        assert_same_maximum(found, dmm.fit_multivariate(X, 3, refine=True, **options))
        assert 4 <= table.reads <= 8

    @pytest.mark.filterwarnings("ignore::dmm.FitWarning")
    @pytest.mark.parametrize("options", [{}, {"method": "random"}, {"sample_weight": WEIGHTS}])
    def test_the_papers_estimator(self, options):
        table = Counted()
        found, expected = (dmm.fit_multivariate(x, 3, **options) for x in (table.array, X))
        np.testing.assert_allclose(found.means, expected.means, atol=1e-3)
        assert table.reads <= 8

    def test_frames_with_empty_partitions_gaps_and_weights(self):
        table = TABLE.assign(a=TABLE.a.mask(TABLE.index % 7 == 0), row=np.arange(N))
        frame = dd.from_pandas(table, npartitions=10)
        frame, table = (t[(t.row < 3000) | (t.row >= 9000)] for t in (frame, table))
        options = {"covariance_type": "full", "nan_policy": "omit"}
        expected = dmm.fit_multivariate(table[list("abc")], 3, sample_weight=table.w, **options)
        for weights in (frame.w, table.w.to_numpy()):
            found = dmm.fit_multivariate(frame[list("abc")], 3, sample_weight=weights, **options)
            assert_same_maximum(found, expected)
        assert found.marginal(["c"]).means.shape == (3, 1)

    def test_a_group_too_rare_for_the_sample(self):
        rare = X.copy()
        rare[100:112] += [0, 0, 20]
        found, expected = (
            dmm.fit_multivariate(x, 4, refine=True) for x in (Counted(rare).array, rare)
        )
        assert_same_maximum(found, expected)
        assert found.weights.min() == pytest.approx(12 / N)

    def test_select(self):
        table = Counted()
        found = dmm.select_multivariate(table.array, 4)
        assert (found.k, table.reads <= 8) == (3, True)
        options = {"covariance_type": found.covariance_type, "refine": True}
        assert_same_maximum(found.best, dmm.fit_multivariate(X, 3, **options))

    def test_estimators(self):
        for model in (GaussianMixture(3, random_state=0), MomentMixture(3)):
            table, expected = Counted(), model.fit(X).score(X)
            assert model.fit(table.array).score(X) == pytest.approx(expected, abs=1e-4)
            assert table.reads <= 8
            assert model.bic(table.array, WEIGHTS) == pytest.approx(model.bic(X, WEIGHTS))
            assert type(model.predict(table.array)) is np.ndarray

    @pytest.mark.parametrize("kind", ["full", "tied", "diag", "spherical"])
    def test_plain_steps(self, kind):
        start = GaussianMixture(3, covariance_type=kind, random_state=0).fit(X[::100])
        given = {
            f"{name}_init": getattr(start, f"{name}_")
            for name in ("weights", "means", "precisions")
        }
        found, expected = (
            GaussianMixture(3, covariance_type=kind, reg_covar=0.01, **given).fit(x)
            for x in (Counted().array, X)
        )
        np.testing.assert_allclose(found.covariances_, expected.covariances_, atol=1e-9)
        np.testing.assert_allclose(found.lower_bounds_, expected.lower_bounds_)

    @pytest.mark.parametrize("refine", [False, True])
    def test_errors_name_the_row(self, refine):
        bad = X.copy()
        bad[20_001, 2] = np.nan
        with pytest.raises(ValueError, match="row 20001, column 2"):
            dmm.fit_multivariate(Counted(bad).array, 3, refine=refine)
        with pytest.raises(ValueError, match="column 1 of X is constant"):
            dmm.fit_multivariate(Counted(X * [1, 0, 1]).array, 3, refine=refine)

    @pytest.mark.parametrize(
        "options", [{"family": dmm.families.StudentT()}, {"nan_policy": "marginalize"}]
    )
    def test_options_that_need_memory(self, options):
        for call in (dmm.fit_multivariate, dmm.select_multivariate):
            with pytest.raises(ValueError, match="does not run on Dask workers"):
                call(Counted().array, 3, **options)


def test_on_a_cluster_that_loses_a_worker(tmp_path):
    client_id = os.getpid()

    def read(block, block_id=None):
        assert os.getpid() != client_id
        if block_id[0] == 2:
            with (tmp_path / "reads").open("a") as log:
                log.write("x")
            # In the first pass of EM.
            if (tmp_path / "reads").stat().st_size == 4:
                os._exit(1)
        return block

    array = da.from_array(X, (N // PARTS, -1)).map_blocks(read, meta=X[:0])
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    # The others would wait half a minute for the dead worker's results.
    quick = dask.config.set({"distributed.comm.timeouts.connect": "5s"})
    with quick, LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster):
        found = dmm.fit_multivariate(array, 3, covariance_type="full")
        frame = dd.from_pandas(TABLE, npartitions=PARTS)
        model = GaussianMixture(3, random_state=0).fit(frame[list("abc")], sample_weight=frame.w)
        assert model.score(frame[list("abc")]) == pytest.approx(model.score(TABLE[list("abc")]))
        moments = dmm.fit_multivariate(frame[["c"]], 2)
    assert (tmp_path / "reads").stat().st_size > 4
    assert_same_maximum(found, dmm.fit_multivariate(X, 3, covariance_type="full"))
    with dask.config.set(scheduler="synchronous"):
        assert moments == dmm.fit_multivariate(frame[["c"]], 2)
