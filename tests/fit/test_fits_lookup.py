"""Finding one of many fits by its label."""

import datetime

import numpy as np
import pandas as pd
import pytest

import dmm

from ..helpers import draw

X = draw([0], 300) + np.repeat([0, 10, 20], 100)


def fits_named(labels):
    return dmm.fit_many(X, 1, groups=np.repeat(labels, 100))


@pytest.mark.parametrize(("dtype", "scalar"), [("M8[ns]", pd.Timestamp), ("m8[ns]", pd.Timedelta)])
def test_nanoseconds_tell_groups_apart(dtype, scalar):
    fits = fits_named(np.array([0, 1, 1000], dtype))
    assert [round(fits[scalar(ns)].atoms[0]) for ns in (0, 1, 1000)] == [0, 10, 20]
    assert scalar(1) in fits and scalar(2) not in fits
    with pytest.raises(KeyError, match="no group"):
        fits[scalar(1001)]


@pytest.mark.filterwarnings("error::DeprecationWarning:dmm")
def test_a_time_is_found_in_any_unit_that_holds_it():
    fits = fits_named(np.array(["2020-01-01", "2020-01-02", "2020-01-03"], "M8[s]"))
    for key in ("2020-01-02", datetime.date(2020, 1, 2), pd.Timestamp("2020-01-02").as_unit("ns")):
        assert key in fits and fits[key] == fits[1]
    for key in (pd.Timestamp("2020-01-02") + pd.Timedelta(1), "soon", pd.NaT, None, 1.5):
        assert key not in fits
        with pytest.raises(KeyError):
            fits[key]


def test_membership_agrees_with_indexing():
    fits = fits_named(["a", "b", "c"])
    assert all(key in fits for key in ("a", np.str_("c"), 0, -3, fits[1]))
    assert not any(key in fits for key in ("d", 3, ["a"], dmm.Mixture([1], [0], sigma=1)))
    assert "a" not in dmm.fit_many(X.reshape(3, -1), 1)
