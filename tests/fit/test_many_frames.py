"""Fits by name, and as a table."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import dmm

from ..helpers import allow_doubts, draw


def frame():
    table = pd.DataFrame({"b": draw([0, 4], 600), "a": draw([10, 15], 600, 1).astype("f4")})
    table["whole"] = pd.array(draw([100, 900], 600, 2).round().astype(int), dtype="Int64")
    table.loc[:99, "a"], table.loc[550:, "whole"] = np.nan, pd.NA
    return table


@allow_doubts
@pytest.mark.parametrize("container", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_each_column_has_its_name_and_its_own_missing_values(container):
    table = frame()
    fits = dmm.fit_many(container(table), 2, axis=0, nan_policy="omit")
    assert fits.groups.tolist() == ["b", "a", "whole"]
    assert [fit.info.n for fit in fits] == [600, 500, 550]
    for name in table:
        assert fits[name] == dmm.fit(table[name], 2, nan_policy="omit")
    assert pickle.loads(pickle.dumps(fits)).to_frame().equals(fits.to_frame())


def test_a_failed_column_is_named_and_keeps_a_line():
    with pytest.warns(dmm.FitWarning, match="first column a: .*nan_policy='omit'"):
        table = dmm.fit_many(frame(), 2, axis=0).to_frame()
    assert table["column"].tolist() == ["b", "b", "a", "whole"]
    assert table.ok.tolist() == [True, True, False, False]
    assert table.loc[2, ["weight", "atom", "sigma", "n"]].isna().all()
    assert "position 550" in table.reason[3]


@pytest.mark.parametrize("container", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_a_column_of_text_is_named(container):
    with pytest.raises(TypeError, match="column 'site' must hold real numbers"):
        dmm.fit_many(container(frame().assign(site="north")), 2, axis=0)


@allow_doubts
def test_the_table_holds_the_used_components_of_each_fit():
    rows = draw([0, 3], 3000).reshape(10, -1)
    for options in ({"sigma": 1}, {"refine": True, "equal_variance": False}):
        fits = dmm.fit_many(rows, 4, **options)
        for (_, lines), fit in zip(fits.to_frame().groupby("row"), fits, strict=True):
            assert dmm.Mixture(lines.weight, lines.atom, sigma=lines.sigma).logpdf(1) == (
                pytest.approx(fit.logpdf(1))
            )
            assert lines.component.tolist() == list(range(len(fit.atoms)))
    counts = np.random.default_rng(0).poisson(3, (2, 100))
    assert "sigma" not in dmm.fit_many(counts, 1, family=dmm.families.Poisson()).to_frame()


def test_labels_of_rows_and_groups():
    rows = draw([0, 4], 1200).reshape(3, -1)
    fits = dmm.fit_many(pd.DataFrame(rows, index=["x", "y", "x"]), 2)
    assert fits["y"] == fits[1]
    with pytest.raises(KeyError, match="2 rows are named 'x'"):
        fits["x"]
    with pytest.raises(KeyError, match="no row is named 'z'"):
        fits["z"]
    days = pd.to_datetime(["2020-01-02", "2020-01-01"] * 200)
    by_day = dmm.fit_many(rows[0], 2, groups=days)
    assert by_day["2020-01-02"] == by_day[days[0]] == by_day[1]
    assert dmm.fit_many(rows[0], 2, groups=[1, 0] * 200)[1] == by_day[1]
