"""select_many is a loop over select, and both batch calls take the options of fit."""

import pickle
import warnings
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmm
from dmm import families

from ..helpers import allow_doubts, draw

FIXTURES = Path(__file__).parents[1] / "fixtures"
MEANS = [[0], [0, 4], [-4, 0, 5], [0, 5]]
ROWS = np.array([draw(means, 400, seed) for seed, means in enumerate(MEANS)])
STRAYED = np.where(np.arange(400) < 6, 30 * ROWS[0], ROWS)
CASES = {
    "plain": (ROWS, {}),
    "sigma": (ROWS, {"sigma": 1, "interval": (-3, 9)}),
    "unequal": (ROWS, {"equal_variance": False}),
    "point mass": (np.maximum(ROWS, 0), {"equal_variance": False}),
    "detected": (
        np.array([(x / s).round() * s for x, s in zip(ROWS, [1, 0.5, 2, 0.1], strict=True)]),
        {},
    ),
    "resolution": (ROWS.round(), {"resolution": 1}),
    "exact": (ROWS.round(), {"resolution": 0}),
    "clipped": (ROWS.clip(-1, 5), {"clipped": (-1, 5)}),
    "truncated": (
        np.where(ROWS > -1, ROWS, np.nan),
        {"truncated": (-1, None), "nan_policy": "omit"},
    ),
    "outliers": (STRAYED, {"outliers": True}),
    "fixed": (ROWS, {"fixed": [0, 4]}),
    "counts": (np.random.default_rng(0).poisson(np.abs(ROWS) * 3), {"family": families.Poisson()}),
    "few values": (ROWS > 1, {}),
}


def table(selections, name):
    return [[getattr(s, name).get(k, np.inf) for k in (1, 2, 3)] for s in selections]


@allow_doubts
@pytest.mark.parametrize(("data", "options"), CASES.values(), ids=CASES)
def test_a_loop_over_select(data, options):
    want = [dmm.select(row, 3, **options) for row in data]
    groups = np.tile(np.arange(4), 400)
    for got in (
        dmm.select_many(data, 3, **options),
        dmm.select_many(data.T.ravel(), 3, groups=groups, workers=2, **options),
    ):
        assert got.k.tolist() == [s.k for s in want]
        assert_array_equal(got.bic, table(want, "bic"))
        assert_array_equal(got.scores, table(want, "scores"))
        assert [fit.to_json() for fit in got] == [s.best.to_json() for s in want]


@allow_doubts
@pytest.mark.parametrize(("data", "options"), CASES.values(), ids=CASES)
def test_fit_many_takes_the_options_of_fit(data, options):
    for refine in (None, True):
        fits = dmm.fit_many(data, 3, refine=refine, **options)
        want = [dmm.fit(row, 3, refine=refine, **options).to_json() for row in data]
        assert [fit.to_json() for fit in fits] == want
        assert fits.k is fits.bic is fits.scores is None


def test_the_true_orders_by_name():
    fits = dmm.select_many(pd.DataFrame(ROWS.T, columns=list("abcd")), 5, axis=0)
    assert fits.k.tolist() == [1, 2, 3, 2]
    assert_allclose(fits["c"].atoms, MEANS[2], atol=0.3)
    lines = fits.to_frame()
    assert lines.groupby("column").size().tolist() == [1, 2, 3, 2]
    assert_allclose(lines.bic, 2 * lines.k * np.log(400) - 2 * lines.log_likelihood)


def test_bad_rows_do_not_stop_the_others():
    data = np.vstack([ROWS[1], ROWS[1], ROWS[1], np.full(400, 20), ROWS[1]])
    data[0, 7], data[2, 9] = np.nan, 25
    with pytest.warns(dmm.FitWarning, match="3 of 5 fits failed") as caught:
        fits = dmm.select_many(data, 3, clipped=(None, 20))
    assert len(caught) == 1 and caught[0].filename == __file__
    assert fits.k.tolist() == [0, 2, 0, 0, 2] and fits[1] == fits[4]
    assert_array_equal(np.isnan(fits.bic).all(axis=1), ~fits.ok)
    assert "position 7" in fits.reasons[0] and "every value is clipped" in fits.reasons[3]
    assert fits.reasons[2].endswith("clipped or truncated: 25.0")
    assert fits.to_frame().bic.isna().tolist() == [True, False, False, True, True, False, False]


def test_weights_that_are_no_frequencies():
    with warnings.catch_warnings(record=True, action="always") as caught:
        dmm.select_many(ROWS, 2, sample_weight=np.outer([1, 0.2, 1, 2], np.ones(400)))
    (message,) = (str(w.message) for w in caught if w.message.doubt is dmm.Doubt.SCALED_WEIGHTS)
    assert "1 of 4 rows" in message


def test_lazy_groups():
    x, groups = np.tile(ROWS.T.ravel(), 100), np.tile(np.arange(4), 40_000)
    x += np.random.default_rng(0).normal(0, 2, len(x))
    with warnings.catch_warnings(action="ignore", category=dmm.FitWarning):
        lazy = dmm.select_many(
            da.from_array(x, 150_000), 2, groups=da.from_array(groups, 150_000), workers=2
        )
        want = dmm.select_many(x, 2, groups=groups)
    assert_allclose(lazy.bic, want.bic, rtol=1e-6)


def test_progress(capsys):
    assert_array_equal(dmm.select_many(ROWS, 3, progress=True).bic, dmm.select_many(ROWS, 3).bic)
    assert "select_many: 100%" in capsys.readouterr().err


def test_pickles():
    fits = dmm.select_many(pd.DataFrame(ROWS.T, columns=list("abcd")), 3, axis=0)
    assert pickle.loads(pickle.dumps(fits)).to_frame().equals(fits.to_frame())
    stored = pickle.loads((FIXTURES / "fits-v2.pickle").read_bytes())
    pd.testing.assert_frame_equal(stored.to_frame(), fits.to_frame(), atol=1e-3)
    assert_allclose(stored.scores[:, :2], fits.scores[:, :2], rtol=0.01)
    released = pickle.loads((FIXTURES / "600dc0d" / "many-groups.pickle").read_bytes())
    assert released.k is None and set(released.to_frame()["group"]) == set(released.groups)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dmm.select_many(ROWS, 17), "max_k"),
        (lambda: dmm.select_many(ROWS, 2, refine=False), "refine cannot be False"),
        (lambda: dmm.select_many(ROWS[0], 2), "must be a matrix"),
        (lambda: dmm.select_many(ROWS, 1, fixed=[0, 1]), "fixed atoms count"),
        (lambda: dmm.select_many(dmm.Intervals([0], [1]), 1), "Intervals"),
        (lambda: dmm.fit_many(ROWS, 2, refine=False, outliers=True), "needs refine=True"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
