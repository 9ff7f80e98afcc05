"""Bad data and bad options are refused, with the cause."""

import numpy as np
import pandas as pd
import pytest

import dmm
from dmm.families import Poisson

from ..helpers import draw

X = draw([0, 4], 100)


@pytest.mark.parametrize(
    ("data", "error", "cause"),
    [
        ([], ValueError, "empty"),
        (iter([]), ValueError, "empty"),
        (np.ma.masked_all(5), ValueError, "empty"),
        ([1, np.nan, 2], ValueError, "NaN .* position 1; pass nan_policy"),
        ([1, 2, -np.inf], ValueError, "-inf at position 2"),
        ([1, 10**400], ValueError, "too large .* position 1"),
        (["1", "2"], TypeError, "strings"),
        (pd.Series([1.5, "a"]), TypeError, "position 1 holds a str"),
        ("data.csv", TypeError, "strings"),
        ([1j, 2], TypeError, "complex"),
        (np.array([1, 2j], object), TypeError, "position 1 holds a complex"),
        (np.arange(3).astype("datetime64[D]"), TypeError, "datetime"),
        (None, TypeError, "NoneType"),
        ({1.0, 2.0}, TypeError, "set"),
        (np.ones((9, 2)), ValueError, "single column.*fit_many.*fit_multivariate"),
        ([X[:9], X[9:]], ValueError, r"iter\(chunks\)"),
        (iter([X, [1, np.nan]]), ValueError, "chunk 1.*position 1"),
    ],
)
def test_bad_data(data, error, cause):
    with pytest.raises(error, match=cause):
        dmm.fit(data, 2)


@pytest.mark.parametrize("dtype", "df")
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_bad_value_is_found_wherever_it_is(simd, bad, dtype):
    for position in (0, 7, 8191, 8192, 12_345, 20_002):
        x = draw([0], 20_003).astype(dtype)
        x[position] = bad
        with pytest.raises(ValueError, match=rf"position {position}\b"):
            dmm.fit(x, 2)


def test_threads_report_the_first_bad_position():
    x = np.zeros(7_000_000)
    x[[4_500_000, 6_900_000]] = np.nan
    with pytest.raises(ValueError, match="position 4500000"):
        dmm.fit(x, 2, workers=3)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"k": 0}, ValueError, "k must be from 1 to 16"),
        ({"k": 17}, ValueError, "k must be from 1 to 16"),
        ({"k": 2.0}, TypeError, "k must be an integer"),
        ({"k": True}, TypeError, "k must be an integer"),
        ({"k": "best"}, ValueError, "'auto'"),
        ({"sigma": 0}, ValueError, "sigma must be positive"),
        ({"sigma": -1}, ValueError, "sigma must be positive"),
        ({"sigma": np.nan}, ValueError, "sigma must be finite"),
        ({"sigma": [1, 2]}, TypeError, "sigma must be one real"),
        ({"interval": (3, 1)}, ValueError, "low < high"),
        ({"interval": 3}, TypeError, "pair"),
        ({"interval": (0, np.inf)}, ValueError, "finite"),
        ({"weighting": "best"}, ValueError, "'optimal' or 'identity'"),
        ({"weighting": np.eye(4)}, ValueError, "3 by 3"),
        ({"weighting": np.ones((3, 3))}, ValueError, "positive definite"),
        ({"weighting": np.tri(3)}, ValueError, "symmetric"),
        ({"weighting": np.eye(3), "k": "auto"}, ValueError, "cannot be 'auto'"),
        ({"solver": "em"}, ValueError, "solver must be"),
        ({"nan_policy": "propagate"}, ValueError, "nan_policy must be"),
        ({"workers": 0}, ValueError, "workers"),
        ({"workers": -2}, ValueError, "workers"),
        ({"sample_weight": -np.ones(100)}, ValueError, "non-negative.* position 0"),
        ({"sample_weight": np.r_[np.ones(99), np.nan]}, ValueError, "finite.* position 99"),
        ({"sample_weight": np.r_[np.inf, np.ones(99)]}, ValueError, "finite.* position 0"),
        ({"sample_weight": np.zeros(100)}, ValueError, "zero weight"),
        ({"sample_weight": np.full(100, 1e300)}, ValueError, "rescale"),
        ({"sample_weight": [1, 2]}, ValueError, "length 2"),
        ({"refine": "yes"}, TypeError, "True or False"),
        ({"equal_variance": False, "refine": False}, ValueError, "needs refine=True"),
        ({"equal_variance": False, "refine": True, "sigma": 1}, ValueError, "no sigma"),
        ({"batches": 0}, ValueError, "batches"),
        ({"batches": 31}, ValueError, "fewer batches"),
        ({"batches": 3, "refine": True}, ValueError, "batches cannot go with refine"),
        ({"screen": 0}, ValueError, "screen must be positive"),
        ({"screen": 1, "family": Poisson()}, ValueError, "screen is for Gaussian"),
        ({"sigma": 1, "family": Poisson()}, ValueError, "sigma is for Gaussian"),
        ({"family": Poisson}, TypeError, "instance"),
        ({"family": "poisson"}, TypeError, "dmm.families"),
    ],
)
def test_bad_options(options, error, cause):
    with pytest.raises(error, match=cause):
        dmm.fit(X, **{"k": 2, **options})
