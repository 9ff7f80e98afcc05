"""The methods, the plot and the stored forms of fits to data that was not recorded exactly."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmm
from dmm import families

from ..helpers import draw

TWO = draw([0, 4], 40_000)
STRAYS = np.linspace(-60, 60, 2000)
COUNTS = dmm.Mixture([0.5, 0.5], [1.5, 8], family=families.Poisson()).sample(40_000, rng=0)
WAITS = dmm.Mixture([0.5, 0.5], [2, 12], family=families.Exponential()).sample(40_000, rng=0)
CASES = {
    "rounded": (np.round(TWO), 2, {"refine": True}),
    "clipped": (TWO.clip(0.5, 5), 2, {"clipped": (0.5, 5)}),
    "rounded and clipped": (TWO.round(1).clip(0.5), 2, {"clipped": (0.5, None)}),
    "truncated": (TWO[(TWO > 0) & (TWO < 5)], 2, {"truncated": (0, 5)}),
    "both limits": (
        TWO[TWO > 0].clip(max=4.5),
        2,
        {"truncated": (0, None), "clipped": (None, 4.5)},
    ),
    "strays": (np.append(TWO, STRAYS), 2, {"outliers": True}),
    "truncated strays": (
        np.append(TWO[TWO > 0], np.abs(STRAYS)),
        2,
        {"outliers": True, "truncated": (0, None)},
    ),
    "point mass": (np.append(TWO, np.full(9000, 1.5)), 3, {"equal_variance": False}),
    "truncated point mass": (
        np.append(TWO[TWO > 0], np.full(9000, 1.5)),
        3,
        {"equal_variance": False, "truncated": (0, None)},
    ),
    "rounded point mass": (
        np.append(TWO, np.full(9000, 1.5)).round(1),
        3,
        {"equal_variance": False},
    ),
    "fixed": (TWO, 2, {"fixed": [0]}),
    "intervals": (dmm.Intervals.from_histogram(*np.histogram(TWO, 25)), 2, {}),
    "counts": (
        COUNTS[COUNTS > 0].clip(max=10),
        2,
        {"family": families.Poisson(), "truncated": (1, None), "clipped": (None, 10)},
    ),
    "waits": (WAITS.clip(max=20), 2, {"family": families.Exponential(), "clipped": (None, 20)}),
}


@pytest.fixture(params=CASES, scope="module")
def case(request):
    data, k, options = CASES[request.param]
    return data, dmm.fit(data, k, **options)


def test_the_methods_describe_the_underlying_mixture(case):
    fit = case[1]
    plain = dmm.Mixture(fit.weights, fit.atoms, sigma=fit.sigma, family=fit.family)
    x = np.append(plain.sample(200, rng=0), fit.atoms.round(1) if fit.family is None else [])
    density = "logpmf" if fit.family == families.Poisson() else "logpdf"
    for name in (density, "cdf", "sf", "predict", "predict_proba", "posterior_mean"):
        assert_allclose(getattr(fit, name)(x), getattr(plain, name)(x), equal_nan=False)
    assert (fit.cdf(fit.ppf([0.1, 0.5, 0.9])) > [0.0999, 0.4999, 0.8999]).all()
    assert fit.sample(20_000, rng=0).mean() == pytest.approx(fit.moment(1), rel=0.04)
    regions = np.digitize(x, fit.thresholds())
    assert len(set(zip(regions, fit.predict(x), strict=True))) == len(set(regions))


def test_the_posteriors_of_strays_add_up_to_their_share():
    for name in ("strays", "truncated strays"):
        x, k, options = CASES[name]
        fit = dmm.fit(x, k, **options)
        assert fit.outlier_proba(x).mean() == pytest.approx(fit.info.outliers, rel=0.005)


def test_the_bars_meet_the_curve(case):
    data, fit = case
    ax = fit.plot(data)
    plt.close(ax.figure)
    heights, edges, _ = ax.patches[0].get_data()
    expected = np.diff(fit.cdf(edges))
    if np.ndim(fit.sigma):
        expected -= np.diff(edges[:, None] >= fit.atoms, axis=0) @ (fit.weights * (fit.sigma == 0))
    expected *= 1 - fit.info.outliers
    seen = heights > 0
    assert expected[seen].sum() > 0.4
    assert_allclose((heights * np.diff(edges))[seen], expected[seen], atol=0.005)


def test_the_plot_names_the_limits():
    x, k, options = CASES["both limits"]
    ax = dmm.fit(x, k, **options).plot(x)
    plt.close(ax.figure)
    clipped, truncated = ax.get_legend_handles_labels()[1][-2:]
    assert truncated == "truncated at 0" and clipped.endswith("% clipped at 4.5")
    assert float(clipped.partition("%")[0]) == pytest.approx(100 * np.mean(TWO > 4.5), abs=1)


def test_the_stored_forms_keep_everything(case):
    fit = case[1]
    for copy in (dmm.Mixture.from_json(fit.to_json()), pickle.loads(pickle.dumps(fit))):
        assert copy == fit and copy.info == fit.info == pickle.loads(pickle.dumps(fit.info))
        assert_array_equal(copy.outlier_proba([1, 8, 30]), fit.outlier_proba([1, 8, 30]))
