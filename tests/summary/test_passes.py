"""The special passes, for batches and for small integers, against the plain one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmm
from dmm import families
from dmm._summary.native import SEGMENT_SIZE
from dmm._summary.plan import Plan
from dmm._summary.reduce import Reducer

from ..helpers import allow_doubts, draw

X = draw([-2, 0, 3], 300_000)
RARE = np.random.default_rng(1).random(len(X)) < 2e-5
COLUMNS = {
    "plain": X,
    "short": X[:70],
    "sorted": np.sort(X) + 1e6,
    "strided float32": X.astype(np.float32)[::-2],
    "wild": np.where(RARE, -1e300, X),
    "gaps": np.where(RARE, np.nan, X),
    "masked": np.ma.array(np.where(RARE, np.inf, X), mask=RARE),
    "two values": (X > 0).astype(np.int8),
    "mostly constant": np.where(RARE, X, 7.0),
}


def batch_of_each(n, count):
    """The rule of release 0.1, which fits with batches depend on."""
    rounds, seats = np.divmod(np.arange(n), count)
    mixed = rounds.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return (seats - (mixed >> np.uint64(33)).astype(np.int64)) % count


def assert_summarises(summary, x):
    assert (summary.rows, summary.low, summary.high) == (len(x), x.min(), x.max())
    assert summary.few_values == min(len(np.unique(x)), 4)
    if x.min() < x.max():
        z = np.ldexp(x - summary.mean, -summary.exponent)
        powers = np.vander(z, summary.order + 1, increasing=True)
        error = summary.moments(summary.mean, summary.exponent) - powers.mean(axis=0)
        assert (np.abs(error) <= 1e-11 * np.abs(powers).mean(axis=0)).all()


@pytest.mark.parametrize(("count", "order"), [(3, 4), (8, 10), (31, 6), (31, 20)])
@pytest.mark.parametrize("name", COLUMNS)
def test_each_batch_has_the_moments_of_its_samples(simd, name, count, order):
    column = COLUMNS[name]
    x = np.ma.filled(column.astype(float), np.nan)
    reducer = Reducer(Plan(order, 3, omit_nan=True), batches=count)
    whole, *batches = reducer.summarise(iter([column[:11], column[11:]]))
    owners = np.where(np.isnan(x), -1, batch_of_each(len(x), count))
    assert whole.rows == np.sum(owners >= 0)
    for batch in (0, 1, count - 1):
        assert_summarises(batches[batch], x[owners == batch])


@pytest.mark.parametrize(
    ("bad", "cause"), [(np.nan, "NaN"), (np.inf, "infinite"), (-1, "support"), (0.5, "support")]
)
def test_batches_name_a_bad_value_and_its_place(bad, cause):
    x = np.random.default_rng(0).poisson(9, 200_000).astype(float)
    x[[150_001, 150_002]] = bad
    with pytest.raises(ValueError, match=cause) as error:
        dmm.fit(x, 2, family=families.Poisson(), batches=31)
    assert "150001" in str(error.value)


@pytest.mark.parametrize("step", [1, -3])
@pytest.mark.parametrize("dtype", ["?", "u1", "i1", "u2", "i2", ">i2", "f2"])
def test_small_integers_are_summarised_as_their_floats(dtype, step):
    raw = np.random.default_rng(0).integers(0, 120, 1_600_006, np.uint8) * np.uint8(17)
    x = (raw > 99 if dtype == "?" else raw.view(dtype))[::step]
    x = np.nan_to_num(x) if dtype == "f2" else x
    reducer = Reducer(Plan(6, 3, 4096, track_whole=True, by_scale=True))
    (found,), (want,) = reducer.summarise(x), reducer.summarise(x.astype(float))
    assert_array_equal(found.bins(), want.bins())
    assert_array_equal(found.by_scale().bins(), want.by_scale().bins())
    assert (found.rows, found.whole, found.few_values) == (want.rows, want.whole, want.few_values)
    frame = want.mean, want.exponent
    assert_allclose(found.moments(*frame), want.moments(*frame), atol=1e-12)


def test_a_small_integer_outside_the_support_is_named():
    x = np.ones(50_000, np.int8)
    x[40_000] = -3
    with pytest.raises(ValueError, match="40000"):
        dmm.fit(x, 1, family=families.Poisson(), refine=True)


@allow_doubts
@pytest.mark.parametrize(
    ("record", "k", "options"),
    [
        (lambda x: x, 16, {}),
        (lambda x: x, 3, {"batches": 31}),
        (lambda x: x.round(1), 3, {"refine": True}),
        (lambda x: (20 * x + 128).clip(0, 255).astype(np.uint8), 3, {"refine": True}),
        (lambda x: (3000 * x).astype(np.int16), 3, {"refine": True}),
    ],
)
def test_workers_change_no_bit(record, k, options):
    x = record(np.resize(X, 2 * SEGMENT_SIZE + 12_345))
    assert dmm.fit(x, k, workers=3, **options).to_json() == dmm.fit(x, k, **options).to_json()
