"""Groups too large to copy give what `fit` gives for each, in little memory."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmm
from dmm import families

from ..helpers import allow_doubts, draw

N = 1_200_000
RNG = np.random.default_rng(0)
X = draw([0, 3, 7], N)
EVEN = RNG.integers(0, 1200, N)
# A few groups that are added up in buffers, many with running sums, and many held whole.
SKEWED = np.choose(RNG.choice(3, N, p=[0.2, 0.7, 0.1]), [EVEN % 2, 2 + EVEN, 1500 + EVEN])
SOME = [0, 1, 2, 700, 1199, -1]


def assert_as_fit(x, groups, k, weights=None, rtol=1e-7, **options):
    fits = dmm.fit_many(x, k, groups=groups, sample_weight=weights, **options)
    assert_array_equal(fits.groups, np.unique(groups))
    for row in SOME:
        ours = groups == fits.groups[row]
        want = dmm.fit(
            x[ours], k, sample_weight=None if weights is None else weights[ours], **options
        )
        assert fits[row].info.n == pytest.approx(want.info.n, rel=1e-12)
        # That doubt comes from a sample, which is drawn differently.
        assert fits[row].info.doubts ^ want.info.doubts <= {dmm.Doubt.ROUGH}
        assert_allclose(fits[row].atoms, want.atoms, rtol, rtol * np.ptp(want.atoms))
        assert_allclose(fits[row].weights, want.weights, rtol)
    shared = dmm.fit_many(x, k, groups=groups, sample_weight=weights, workers=3, **options)
    assert_array_equal(shared.atoms, fits.atoms)
    assert_array_equal(shared.reasons, fits.reasons)


@allow_doubts
@pytest.mark.parametrize(
    "groups",
    [EVEN, SKEWED, np.sort(EVEN), EVEN.astype("u2"), (EVEN - 600).astype("i2"), EVEN * 900],
)
def test_any_layout_of_labels(groups):
    assert_as_fit(X, groups, 3)
    assert_as_fit(X.astype("f4")[::-1], groups[::-1], 2, sigma=1)


@allow_doubts
@pytest.mark.parametrize("x", [X * 1e200, X * 1e-200, X * 1e25, X + 1e7, X.round(), X > 2])
def test_any_scale_and_few_values(x):
    assert_as_fit(x, EVEN, 3)


@allow_doubts
def test_weights_families_and_missing_values():
    assert_as_fit(X, SKEWED, 3, weights=RNG.integers(0, 3, N))
    assert_as_fit(RNG.poisson(np.where(X > 2, 9, 2)), EVEN, 2, family=families.Poisson())
    assert_as_fit(np.where(EVEN[::-1] < 300, np.nan, X), SKEWED, 3, nan_policy="omit")
    assert_as_fit(np.ma.array(X, mask=EVEN[::-1] < 300), EVEN, 5)


def test_long_refined_groups():
    fits = dmm.fit_many(np.tile(X, 2), 3, groups=np.tile(EVEN < 20, 2), refine=True)
    for fit, ours in zip(fits, [EVEN >= 20, EVEN < 20], strict=True):
        want = dmm.fit(np.tile(X[ours], 2), 3, refine=True)
        assert_allclose(fit.atoms, want.atoms, atol=1e-4)
        assert fit.info.log_likelihood == pytest.approx(want.info.log_likelihood, rel=1e-7)


@pytest.mark.parametrize(
    ("bad", "cause"), [(np.nan, "NaN"), (np.inf, "inf"), (-1, "support"), (0.5, "support")]
)
def test_a_bad_value_fails_its_group_alone_and_is_located(bad, cause):
    x = np.ma.array(RNG.poisson(np.where(X > 2, 9, 2)).astype(float), mask=EVEN[::-1] < 100)
    spoiled = {row: np.flatnonzero((row == SKEWED) & ~x.mask)[-5] for row in (1, 700, 1600)}
    x[list(spoiled.values())] = bad
    x[SKEWED == 5] = np.ma.masked
    with pytest.warns(dmm.FitWarning, match="4 of 2402 fits failed"):
        fits = dmm.fit_many(x, 2, groups=SKEWED, family=families.Poisson(), workers=2)
    assert fits.groups[~fits.ok].tolist() == [1, 5, 700, 1600]
    for label, position in spoiled.items():
        (reason,) = fits.reasons[fits.groups == label]
        assert cause in reason and f"position {position}" in reason


def test_the_sample_that_checks_a_fit_is_spread_over_its_group():
    """Each group alternates between two components, until the third begins."""
    z = RNG.standard_normal((1200, 1024))
    x = z + np.where(np.arange(1024) < 768, 5 * (np.arange(1024) % 2), 10)
    with warnings.catch_warnings(action="error"):
        fits = dmm.fit_many(x.T.ravel(), 3, groups=np.tile(np.arange(1200), 1024))
    assert_allclose(fits.atoms.mean(axis=0), [0, 5, 10], atol=0.05)


@allow_doubts
@pytest.mark.parametrize("count", [3, 300])
def test_memory_does_not_grow_with_the_values(count):
    x, groups = np.tile(X, 5), np.tile(EVEN % count, 5)
    tracemalloc.start()
    dmm.fit_many(x, 3, groups=groups)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 4


NUMBERS = np.random.default_rng(1).integers(0, 700, 20_000)
WORDS = np.array([f"gene {number}" for number in NUMBERS])


@allow_doubts
@pytest.mark.parametrize(
    "groups",
    [
        NUMBERS * 10**12,
        (NUMBERS * 90).astype(">u2"),
        np.where(NUMBERS < 9, -0.0, NUMBERS / 8) * (-1) ** np.arange(20_000),
        NUMBERS.astype("datetime64[D]"),
        WORDS[::-1],
        WORDS.astype("S9"),
        WORDS.astype(object),
        WORDS.astype("T"),
    ],
)
def test_labels_are_numbered_as_numpy_does(groups):
    labels, codes = np.unique(groups, return_inverse=True)
    fits = dmm.fit_many(X[:20_000], 1, groups=groups)
    assert fits.groups.tolist() == labels.tolist()
    assert_allclose(fits.atoms[:, 0], np.bincount(codes, X[:20_000]) / np.bincount(codes))


@pytest.mark.parametrize(
    "container",
    [
        lambda words: pd.Series(words, dtype="string[python]"),
        lambda words: pd.Index(words, dtype="string[pyarrow]"),
        lambda words: pd.array(words, dtype="string"),
        lambda words: pl.Series(words, dtype=pl.String),
        lambda words: pa.array(words, pa.large_string()),
        lambda words: pa.chunked_array([words[:3], words[3:]], pa.string()),
    ],
)
def test_columns_of_text_with_nulls(container):
    words, x = ["b", None, "", "é", "b", "", "é", None], np.arange(8.0)
    fits = dmm.fit_many(x, 1, groups=container(words), nan_policy="omit")
    assert fits.groups.tolist() == ["", "b", "é"]
    assert_allclose(fits.atoms[:, 0], [3.5, 2, 4.5])
    with pytest.raises(ValueError, match="missing label at position 1"):
        dmm.fit_many(x, 1, groups=container(words))
    with pytest.raises(ValueError, match="no rows or groups"):
        dmm.fit_many(x, 1, groups=container([None] * 8), nan_policy="omit")
