"""Each remedy in docs/warnings.md clears its doubt, in every call that raises it."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dmm
from dmm import Doubt
from dmm.sklearn import GaussianMixture, MomentMixture

from .helpers import draw, real_column

ONE, TWO, FAR = draw([0], 1000), draw([0, 5], 2000), draw([0, 3, 1e6], 20_000)
STRAYS = np.append(TWO, np.linspace(-40, 40, 100))
PLANE = np.column_stack([TWO, draw([0], 2000, 1)])
# Each row lacks one of the last two columns.
HOLED = np.column_stack(
    [TWO, np.where(np.arange(2000)[:, None] % 2 == [0, 1], PLANE[:, 1:], np.nan)]
)
SERIES = pd.Series(TWO)


def caught_by(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(*arguments, **options)
    return result, {getattr(warning.message, "doubt", None) for warning in caught}


def doubts_of(call, data, k, **options):
    if call in (dmm.fit_many, dmm.select_many):
        fits, _ = caught_by(call, [data], k, **options)
        return caught_by(fits.__getitem__, 0)[0].info.doubts
    if call is dmm.bootstrap:
        options = {"n_resamples": 4, "confidence_level": 0.5, "rng": 0, **options}
    return caught_by(call, data, k, **options)[1]


MOMENTS = [dmm.fit, dmm.fit_many, dmm.bootstrap]
ORDERS = [dmm.select, dmm.select_many]
ALL = MOMENTS + ORDERS
UNEQUAL = {"equal_variance": False}
# For each doubt: the calls that raise it, their arguments, and the changes that each clear it.
CASES = [
    (
        Doubt.ORDER_AT_LIMIT,
        [dmm.select],
        {"data": np.random.default_rng(0).gamma(9, 1, 5000), "k": 3},
        [{"k": 8}, {"family": "auto"}],
    ),
    (Doubt.FEW_VALUES, MOMENTS, {"data": [1, 1, 2, 2, 2], "k": 2}, [{"k": 1}, {"data": TWO}]),
    (
        Doubt.DOMINATED,
        ALL,
        {"data": np.append(TWO, 1e4), "k": 2},
        [{"data": TWO}, {"outliers": True}],
    ),
    (Doubt.STRAYS, ALL, {"data": STRAYS, "k": 2}, [{"data": TWO}, {"outliers": True}]),
    (
        Doubt.POOR_FIT,
        MOMENTS,
        {"data": np.exp(ONE), "k": 1, "refine": True},
        [{"family": dmm.families.LogNormal()}, {"k": 4, **UNEQUAL}],
    ),
    (
        Doubt.PILED_UP,
        ALL,
        {"data": TWO.clip(max=5.5), "k": 2},
        [{"clipped": (None, 5.5)}, {"k": 3, **UNEQUAL}],
    ),
    (
        Doubt.SPIKE,
        MOMENTS,
        {"data": np.append(TWO, [1.0] * 400), "k": 2, "refine": True},
        [{"k": 3, **UNEQUAL}, {"data": TWO}],
    ),
    (
        Doubt.COARSE_STEP,
        MOMENTS,
        {"data": (ONE / 2).round().clip(-1, 1), "k": 2, "resolution": 1},
        [{"k": 1}, {"data": (ONE / 2).round(1), "resolution": 0.1}],
    ),
    (
        Doubt.UNSEEN,
        MOMENTS,
        {"data": draw([0, 9], 2000).clip(max=5), "k": 2, "clipped": (None, 5)},
        [{"k": 1}, {"interval": (-1, 6)}],
    ),
    (
        Doubt.SIGMA_TOO_LARGE,
        ALL,
        {"data": TWO, "k": 2, "sigma": 9},
        [{"sigma": 1}, {"sigma": None}],
    ),
    (
        Doubt.OUTSIDE_INTERVAL,
        ALL,
        {"data": TWO, "k": 2, "sigma": 1, "interval": (20, 30)},
        [{"interval": (-5, 30)}, {"interval": None}],
    ),
    (
        Doubt.ROUGH,
        MOMENTS,
        {"data": real_column("AER", "Affairs", "affairs"), "k": 5},
        [{"refine": True}],
    ),
    (
        Doubt.NO_SOLUTION,
        MOMENTS,
        {"data": [-(7**0.5), 0, 0, 0, 0, 0, 7**0.5], "k": 2},
        [{"k": 1}, {"refine": True}],
    ),
    (
        Doubt.FAR_APART,
        MOMENTS,
        {"data": draw([0, 3, 1000], 20_000), "k": 3, "sigma": 1},
        [{"refine": True}, {"call": dmm.fit_unbounded}],
    ),
    (
        Doubt.LOST_PRECISION,
        MOMENTS,
        {"data": FAR, "k": 3},
        [{"refine": True}, {"call": dmm.fit_unbounded}, {"k": 2}],
    ),
    (
        Doubt.COLLAPSED,
        MOMENTS,
        {"data": np.repeat([0, 1, 2, 7.5], 200), "k": 3, "resolution": 0, **UNEQUAL},
        [{"k": 1}, {"equal_variance": True}],
    ),
    (
        Doubt.ORDER_BY_DEFAULT,
        ORDERS,
        {"data": np.repeat([0, 1, 2, 7], 200), "k": 4, "resolution": 0, **UNEQUAL},
        [{"resolution": 1}, {"k": 3, "equal_variance": True}],
    ),
    (
        Doubt.COARSE_BINS,
        [dmm.fit],
        {"data": dmm.Sketch(2, bins=8).update(TWO), "k": 2, "refine": True},
        [{"data": dmm.Sketch(2, bins=512).update(TWO)}],
    ),
    (
        Doubt.SCALED_WEIGHTS,
        [dmm.select, dmm.bootstrap],
        {"data": TWO, "k": 2, "sample_weight": np.full(2000, 0.01)},
        [{"sample_weight": np.ones(2000)}],
    ),
    (
        Doubt.MISALIGNED_LABELS,
        [dmm.fit, dmm.select, dmm.bootstrap],
        {"data": SERIES, "k": 2, "sample_weight": (SERIES**0)[::-1]},
        [{"sample_weight": (SERIES**0)[::-1].reindex(SERIES.index)}, {"data": SERIES.to_numpy()}],
    ),
    (
        Doubt.LEFT_OUT,
        [dmm.fit_unbounded],
        {"data": np.append(ONE, ONE + 1e6), "k": 1, "sigma": 1},
        [{"k": 2}],
    ),
    (
        Doubt.LEFT_OUT,
        [dmm.fit_unbounded],
        {"data": np.append(TWO, 1e6), "k": 3, "sigma": 1},
        [{"tau": 1e-4}],
    ),
    (
        Doubt.UNSTABLE,
        [dmm.bootstrap],
        {"data": TWO[:200], "k": 4, "refine": True, "n_resamples": 99},
        [{"k": 2}],
    ),
    (
        Doubt.FEW_RESAMPLES,
        [dmm.bootstrap],
        {"data": TWO[:200], "k": 2, "confidence_level": 0.95},
        [{"n_resamples": 999}],
    ),
    (
        Doubt.SIGMA_TOO_LARGE,
        [dmm.fit_multivariate],
        {"data": PLANE, "k": 2, "cov": 81},
        [{"cov": 1}, {"cov": None}],
    ),
    (
        Doubt.STRAYS,
        [dmm.fit_multivariate],
        {"data": np.vstack([PLANE, [[300, -500]]]), "k": 2},
        [{"outliers": True}, {"data": PLANE}],
    ),
    (
        Doubt.COLLAPSED,
        [dmm.fit_multivariate],
        {"data": np.column_stack([TWO, TWO > 2.5]), "k": 2, "refine": True},
        [{"k": 1}, {"cov": 0.1}],
    ),
    (
        Doubt.MOSTLY_OMITTED,
        [dmm.fit_multivariate],
        {"data": np.vstack([PLANE[:300], PLANE[300:] * [1, np.nan]]), "k": 2, "nan_policy": "omit"},
        [{"nan_policy": "marginalize"}],
    ),
    (
        Doubt.UNPAIRED_COLUMNS,
        [dmm.fit_multivariate],
        {"data": HOLED, "k": 2, "nan_policy": "marginalize"},
        [{"data": HOLED[:, :2]}, {"covariance_type": "diag"}],
    ),
]
# These have tests of their own, below.
OTHERS = {Doubt.TUPLE_STREAM, Doubt.DOUBTFUL_ROWS, Doubt.SINGULAR_COVARIANCE}
OTHERS |= {Doubt.UNCERTIFIED, Doubt.NOT_CONVERGED}
OTHERS |= {Doubt.DISCRETE_PRIOR, Doubt.NO_NULL, Doubt.OFF_CENTRE, Doubt.UNEXPLAINED_ROWS}


def test_the_page_and_the_tests_have_every_doubt():
    page = (Path(__file__).parents[1] / "docs" / "warnings.md").read_text("utf-8")
    assert set(re.findall(r"^\| `([A-Z_]+)` \|", page, re.MULTILINE)) == set(Doubt.__members__)
    assert {case[0] for case in CASES} | OTHERS == set(Doubt)


@pytest.mark.parametrize(
    ("doubt", "call", "arguments", "remedies"),
    [
        pytest.param(doubt, call, *rest, id=f"{doubt.value}-{call.__name__}")
        for doubt, calls, *rest in CASES
        for call in calls
    ],
)
def test_remedies(doubt, call, arguments, remedies):
    assert doubt in doubts_of(call, **arguments)
    for remedy in remedies:
        assert doubt not in doubts_of(**{"call": call, **arguments, **remedy}), remedy


def test_weights_leave_a_stream_of_tuples():
    assert Doubt.TUPLE_STREAM in doubts_of(dmm.fit, zip(TWO, TWO**0, strict=True), 2)
    assert not doubts_of(dmm.fit, TWO, 2, sample_weight=TWO**0)


def test_doubtful_rows_can_be_dropped():
    rows = np.array([TWO, TWO * 0, TWO * np.nan])
    fits, doubts = caught_by(dmm.fit_many, rows, 2)
    assert doubts == {Doubt.DOUBTFUL_ROWS}
    assert len(dmm.fit_many(rows[fits.ok & ~fits.doubtful], 2)) == 1


def test_a_singular_covariance_needs_fewer_columns_or_a_ridge():
    X = np.column_stack([PLANE, PLANE.sum(axis=1)])
    assert Doubt.SINGULAR_COVARIANCE in caught_by(MomentMixture(2).fit, X)[1]
    assert not caught_by(MomentMixture(2).fit, X[:, :2])[1]
    assert not caught_by(MomentMixture(2, reg_covar=1e-6).fit, X)[1]


def test_an_uncertified_projection_needs_a_smaller_order(monkeypatch):
    monkeypatch.setattr("dmm._moments.sdp._solve", lambda *_: None)
    options = {"sigma": 1, "interval": (-1, 1), "solver": "sdp"}
    assert Doubt.UNCERTIFIED in doubts_of(dmm.fit, ONE, 4, **options)
    assert not doubts_of(dmm.fit, ONE, 1, **options)


def test_a_ridge_that_swamps_a_column_needs_standardised_columns():
    X = PLANE * [1, 1e-5]
    assert Doubt.SINGULAR_COVARIANCE in caught_by(GaussianMixture(2).fit, X)[1]
    assert not caught_by(GaussianMixture(2).fit, X / X.std(axis=0))[1]


def test_a_climb_that_runs_out_of_steps_needs_a_smaller_order(monkeypatch):
    monkeypatch.setattr("dmm._multivariate.refine._MOST_PASSES", 5)
    assert Doubt.NOT_CONVERGED in doubts_of(dmm.fit_multivariate, PLANE, 8, refine=True)
    assert not doubts_of(dmm.fit_multivariate, PLANE, 2, refine=True)


@pytest.mark.parametrize(
    ("doubt", "arguments", "remedies"),
    [
        (Doubt.DISCRETE_PRIOR, {"read": "lfsr"}, [{"shape": "scales"}, {"shape": "smooth"}]),
        (Doubt.NO_NULL, {"read": "lfdr", "shape": "smooth"}, [{"shape": "scales"}]),
        (
            Doubt.OFF_CENTRE,
            {"x": ONE + 5, "shape": "scales"},
            [{"mode": "estimate"}, {"shape": "smooth"}],
        ),
        (Doubt.UNEXPLAINED_ROWS, {"new": [9]}, [{"x": np.append(ONE, 9), "shape": "smooth"}]),
    ],
)
def test_remedies_in_deconvolution(doubt, arguments, remedies):
    def use(x=ONE, new=None, read="mean", **options):
        prior = dmm.deconvolve(x, sigma=1, **options)
        return getattr(prior.posterior(x if new is None else new, sigma=1), read)

    assert caught_by(use, **arguments)[1] == {doubt}
    for remedy in remedies:
        assert not caught_by(use, **{**arguments, **remedy})[1], remedy
