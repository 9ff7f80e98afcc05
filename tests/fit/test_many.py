"""fit_many gives, for each row, what fit gives."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import dmm

from ..helpers import allow_doubts, draw

MATRIX = draw([-2, 0, 3], 12 * 400).reshape(12, 400)
WEIGHTS = np.random.default_rng(0).integers(0, 4, MATRIX.shape)
OPTIONS = [
    {},
    {"sigma": 1},
    {"sigma": 1, "interval": (-1, 1), "weighting": "identity"},
    {"sigma": 1, "interval": (-1, 1), "solver": "sdp"},
    {"refine": True},
    {"refine": True, "sigma": 1},
    {"refine": True, "equal_variance": False},
]


def texts(fits):
    return [fit.to_json() for fit in fits]


@allow_doubts
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_rows_and_columns(options):
    want = texts(dmm.fit(row, 3, **options) for row in MATRIX)
    assert texts(dmm.fit_many(MATRIX, 3, **options)) == want
    assert texts(dmm.fit_many(MATRIX.T.copy(), 3, axis=0, workers=3, **options)) == want


def test_weights_in_full_or_shared():
    full = (dmm.fit(x, 2, sample_weight=w) for x, w in zip(MATRIX, WEIGHTS, strict=True))
    assert texts(dmm.fit_many(MATRIX, 2, sample_weight=WEIGHTS)) == texts(full)
    shared = texts(dmm.fit(x, 2, sample_weight=WEIGHTS[0]) for x in MATRIX)
    assert texts(dmm.fit_many(MATRIX, 2, sample_weight=WEIGHTS[0])) == shared
    frame = pd.DataFrame(MATRIX.T)
    assert texts(dmm.fit_many(frame, 2, axis=0, sample_weight=WEIGHTS[0])) == shared


def test_missing_values():
    holes = np.where(WEIGHTS == 0, np.nan, MATRIX)
    want = texts(dmm.fit(row, 2, nan_policy="omit") for row in holes)
    assert texts(dmm.fit_many(holes, 2, nan_policy="omit")) == want
    assert texts(dmm.fit_many(np.ma.masked_invalid(holes), 2)) == want


@pytest.mark.parametrize(
    ("labels", "container"),
    [
        ([-1, 0, 2], np.array),
        ([-100, 5, 100], lambda g: np.array(g, np.int8)),
        ([-7, 5, 10**15], list),
        (["a", "b", "é"], np.array),
        (["a", "b", "c"], list),
        (["a", "b", "c"], pd.Series),
        (["a", "b", "c"], pl.Series),
        (["a", "b", "c"], lambda g: pl.Series(g, dtype=pl.Categorical)),
        (["a", "b", "c"], pd.CategoricalIndex),
        (["z", "b", "c"], lambda g: pd.Series(pd.Categorical(g, ["z", "unused", "b", "c"]))),
    ],
)
def test_ragged_unsorted_groups(labels, container):
    x, w = MATRIX.ravel(), WEIGHTS.ravel()
    codes = np.random.default_rng(0).choice(3, len(x), p=[0.1, 0.3, 0.6])
    fits = dmm.fit_many(x, 2, groups=container([labels[c] for c in codes]), sample_weight=w)
    assert fits.groups.tolist() == labels
    want = (dmm.fit(x[codes == c], 2, sample_weight=w[codes == c]) for c in range(3))
    assert texts(fits) == texts(want)


def test_missing_labels():
    x, groups = MATRIX[0], ["a", None, "b", "a"] * 100
    with pytest.raises(ValueError, match="missing label at position 1"):
        dmm.fit_many(x, 1, groups=groups)
    fits = dmm.fit_many(x, 1, groups=groups, nan_policy="omit")
    assert [fit.info.n for fit in fits] == [200, 100]


@pytest.mark.parametrize(
    "container",
    [
        lambda g: [np.nan if label is None else label for label in g],
        lambda g: pd.Series(g, dtype="Int64"),
        lambda g: pd.array(g, dtype="Int64"),
        pl.Series,
        pa.array,
    ],
)
def test_large_integer_labels_beside_a_null_stay_distinct(container):
    groups = container([2**60, None, 2**60 + 1, 2**60] * 100)
    fits = dmm.fit_many(MATRIX[0], 1, groups=groups, nan_policy="omit")
    assert fits.groups.tolist() == [2**60, 2**60 + 1]


def test_a_multi_index_gives_tuple_labels():
    index = pd.MultiIndex.from_arrays([["a", "b"] * 200, [1] * 400])
    assert dmm.fit_many(MATRIX[0], 1, groups=index).groups.tolist() == [("a", 1), ("b", 1)]


def test_unused_slots_have_weight_zero_and_repeat_the_last_atom():
    fits = dmm.fit_many(draw([0], 50_000).reshape(50, -1), 4, sigma=1)
    assert fits.weights.shape == fits.atoms.shape == (50, 4) and fits.sigma.shape == (50,)
    assert fits.n_components.min() < 4
    for row, used in enumerate(fits.n_components):
        assert_array_equal(fits.atoms[row, :used], fits[row].atoms)
        assert_array_equal(fits.weights[row, used:], 0)
        assert_array_equal(fits.atoms[row, used:], fits.atoms[row, used - 1])


def test_bad_rows_are_marked_and_summed_up_once():
    data = MATRIX.copy()
    data[2, 7], data[5, 0], data[9] = np.nan, np.inf, 1
    with pytest.warns(
        dmm.FitWarning, match="2 of 12 fits failed.*row 2.*1 of 12 .* doubt"
    ) as caught:
        fits = dmm.fit_many(data, 2)
    assert len(caught) == 1
    assert np.flatnonzero(~fits.ok).tolist() == [2, 5]
    assert np.flatnonzero(fits.doubtful).tolist() == [9]
    assert "position 7" in fits.reasons[2] and "constant" in fits.reasons[9] and not fits.reasons[0]
    assert fits[-1] == dmm.fit(data[-1], 2) and fits.n_components[2] == 0
    with pytest.raises(ValueError, match=r"row 5 has no fit.*infinite"):
        fits[5]


def test_a_bad_group_gives_the_position_in_the_input():
    x = MATRIX[0].copy()
    x[101] = np.nan
    with pytest.warns(dmm.FitWarning, match="group odd.*position 101"):
        dmm.fit_many(x, 2, groups=["even", "odd"] * 200)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (MATRIX[0], {}, "must be a matrix"),
        (MATRIX[:0], {}, "empty"),
        (MATRIX, {"axis": 2}, "axis"),
        (MATRIX, {"sample_weight": np.ones(12)}, "shape"),
        ([[1, 2], [3]], {}, "pass groups"),
        (MATRIX[0], {"groups": np.ones((400, 2))}, "one label for each"),
        (MATRIX[0], {"groups": [1, 2]}, "length 2"),
        (MATRIX[0], {"groups": [1, "a"] * 200}, "one sortable kind"),
    ],
)
def test_bad_arguments(data, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        dmm.fit_many(data, 2, **options)
