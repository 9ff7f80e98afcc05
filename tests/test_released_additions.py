"""What release a286fd1 added keeps working: each name, with each argument."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import dmm
from dmm.sklearn import GaussianMixture

from .helpers import assert_same_fit
from .test_released_names import (
    COUNTS,
    MODEL,
    PLANE,
    READING,
    SPOILT,
    SPOILT_OPTIONS,
    TRUTH,
    X,
    assert_signature_holds,
    assert_true_fit,
)

# The default of equal_variance is tested by its effect.
RECORDING = "resolution=None, clipped=None, truncated=None, outliers=False, fixed=()"
SHARED = f"{MODEL}, refine=None, equal_variance, {RECORDING}, {READING}, workers=1"
SOLVING = "weighting='optimal', solver='auto'"
RESAMPLING = "n_resamples=999, rng=None, progress=False"
ROWS = "axis=-1, groups=None, progress=False"
NOISE = "sigma=None, trials=None, exposure=None"
RUNNING = "workers=1, progress=False"
SIGNATURES = {
    "fit": f"data, k, *, {SHARED}",
    "select": f"data, max_k, *, {SHARED}",
    "fit_many": f"data, k, *, {SHARED}, {ROWS}",
    "select_many": f"data, max_k, *, {SHARED}, {ROWS}",
    "bootstrap": (
        f"data, k, *, {SHARED}, {SOLVING}, {RESAMPLING}, confidence_level=0.95, screen=None, "
        "batches=1"
    ),
    "order_test": f"data, k, *, {SHARED}, {RESAMPLING}",
    "fit_unbounded": f"x, k, *, refine=True, {RUNNING}",
    "fit_multivariate": "X, k, *, covariance_type='tied', refine=None, outliers=False, workers=1",
    "deconvolve": f"x, *, {NOISE}, k=None, shape='atoms', null_rows=None, {READING}, {RUNNING}",
    "Intervals": "lower, upper, counts=None",
    "Intervals.from_histogram": "counts, edges",
    "Mixture.outlier_proba": "self, x",
    "MultivariateMixture.from_json": "text",
    "MultivariateMixture.outlier_proba": "self, X",
    "MultivariateMixture.plot": "self, data=None, ax=None, *, columns=(0, 1)",
    "Posterior.interval": f"self, confidence_level=0.95, *, {RUNNING}",
    "Prior": "weights, atoms, *, noise='gaussian', shape='atoms'",
    "Prior.cdf": "self, value",
    "Prior.from_json": "text",
    "Prior.plot": f"self, x=None, *, {NOISE}, ax=None",
    "Prior.posterior": f"self, x, *, {NOISE}, nan_policy='raise', {RUNNING}",
    "sklearn.GaussianMixture": (
        "n_components=1, *, covariance_type='full', tol=1e-3, reg_covar=1e-6, max_iter=100, "
        "n_init=1, init_params='kmeans', weights_init=None, means_init=None, precisions_init=None, "
        "random_state=None, warm_start=False, verbose=0, verbose_interval=10"
    ),
    **{
        f"sklearn.GaussianMixture.{name}": signature
        for names, signature in {
            "fit fit_predict score": "self, X, y=None, sample_weight=None",
            "aic bic": "self, X, sample_weight=None",
            "predict predict_proba score_samples": "self, X",
            "sample": "self, n_samples=1",
        }.items()
        for name in names.split()
    },
}
DOUBTS = """few_values no_solution lost_precision far_apart uncertified dominated sigma_too_large
    outside_interval not_converged coarse_bins collapsed rough strays piled_up spike
    order_by_default unseen coarse_step left_out singular_covariance scaled_weights unstable
    few_resamples doubtful_rows misaligned_labels tuple_stream"""
STRAYS = np.linspace(-100, 100, 400)
RECORDED = {
    "resolution": (2 * np.round(X / 2), {"resolution": 2}),
    "detected": (2 * np.round(X / 2), {"refine": True}),
    "clipped": (X.clip(-0.5, 6), {"clipped": (-0.5, 6)}),
    "truncated": (X[X < 6], {"truncated": (None, 6)}),
    "outliers": (np.r_[X, STRAYS], {"outliers": True}),
    "fixed": (X, {"fixed": [0]}),
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_positions_and_defaults_stay(name):
    assert_signature_holds(name, SIGNATURES[name])


def test_exports():
    names = """BootstrapResult Doubt FitInfo Fits Intervals MultivariateMixture OrderTestResult
        Posterior Prior Selection bootstrap deconvolve order_test select_many"""
    assert set(names.split()) <= set(dmm.__all__) & set(dir(dmm))
    assert "GaussianMixture" in dmm.sklearn.__all__


def test_doubts():
    assert all(dmm.Doubt[value.upper()].value == value for value in DOUBTS.split())
    with pytest.warns(dmm.FitWarning) as caught:
        fit = dmm.fit([1, 2], 2)
    assert {caught[0].message.doubt} == fit.info.doubts == {dmm.Doubt.FEW_VALUES}


@pytest.mark.parametrize("case", RECORDED)
def test_recorded_data(case):
    x, options = RECORDED[case]
    for fit in (
        dmm.fit(x, 2, **options),
        dmm.select(x, 2, **options).best,
        dmm.fit_many(x[None], 2, **options)[0],
        dmm.select_many(x[None], 2, **options)[0],
        dmm.bootstrap(x, 2, n_resamples=19, confidence_level=0.9, rng=0, **options).fit,
        dmm.order_test(x, 1, n_resamples=2, rng=0, **options).alternative,
    ):
        assert_true_fit(fit)
        assert isinstance(fit.sigma, float) and isinstance(fit.info, dmm.FitInfo)
        assert fit.info.resolution == 2 * (case in ("resolution", "detected"))
        assert fit.info.outliers == pytest.approx(0.02 * (case == "outliers"), abs=0.002)
        assert fit.outlier_proba(x=50) == pytest.approx(float(case == "outliers"))


def test_point_masses_and_thresholds():
    fit = dmm.fit(np.r_[X, np.full(5000, 12)], 3, equal_variance=False)
    assert (fit.atoms[2], fit.sigma[2]) == (12, 0) and fit.pdf(12) == pytest.approx(0.2, abs=1e-3)
    assert_allclose(TRUTH.thresholds(), [2.5 + np.log(3 / 7) / 5])


def test_intervals():
    counts, edges = np.histogram(X, 12)
    data = dmm.Intervals(lower=edges[:-1], upper=edges[1:], counts=counts)
    assert data == dmm.Intervals.from_histogram(counts=counts, edges=edges) and data.n == len(X)
    assert_allclose([data.lower, data.upper, data.counts], [edges[:-1], edges[1:], counts])
    assert_true_fit(dmm.fit(data, 2))
    assert dmm.select(data, 3).k == 2 and TRUTH.plot(data, Figure().subplots()).patches


def test_select_many():
    options = {"sigma": 1, "interval": (-3, 8), "refine": True, **SPOILT_OPTIONS}
    selection = dmm.select(SPOILT, 3, **options)
    assert isinstance(selection, dmm.Selection)
    for layout in (
        {"data": SPOILT[:, None], "axis": 0},
        {"data": pd.DataFrame({"a": SPOILT}), "axis": 0},
        {"data": SPOILT, "groups": np.full(len(SPOILT), "a")},
    ):
        fits = dmm.select_many(max_k=3, workers=2, progress=True, **layout, **options)
        assert isinstance(fits, dmm.Fits) and fits.k.tolist() == [2]
        assert_same_fit(fits[0 if fits.groups is None else "a"], selection.best, 1e-5)
        assert_allclose(fits.bic[0], list(selection.bic.values()), atol=1)
        assert_allclose(fits.scores[0], list(selection.scores.values()), atol=1)
        assert_allclose(fits.to_frame()["atom"], [0, 5], atol=0.06)
    assert dmm.select_many(COUNTS[None], 3, family=dmm.families.Poisson()).k == [2]
    assert dmm.select_many(X[None], 2, equal_variance=False).sigma.shape == (1, 2)


def test_progress_and_workers(capsys):
    assert_true_fit(dmm.fit_unbounded(X, 2, workers=2, progress=True))
    assert capsys.readouterr().err
    assert_true_fit(dmm.fit_many(X[None], 2, progress=True)[0])
    assert capsys.readouterr().err


def test_bootstrap():
    options = {"n_resamples": 99, "confidence_level": 0.9, "rng": 0, "workers": 2, "progress": True}
    result = dmm.bootstrap(data=SPOILT, k=2, refine=True, **options, **SPOILT_OPTIONS)
    assert isinstance(result, dmm.BootstrapResult)
    assert (result.confidence_level, result.unstable) == (0.9, 0)
    assert_true_fit(result.fit)
    assert_allclose(result.standard_error.atoms, (40_000 * TRUTH.weights) ** -0.5, rtol=0.25)
    low, high = result.confidence_interval
    assert (low, high) == (result.confidence_interval.low, result.confidence_interval.high)
    for name in ("weights", "atoms", "sigma"):
        assert np.all(getattr(low, name) < getattr(high, name))
        assert getattr(result.bootstrap_distribution, name).shape[-1] == 99


def test_order_test():
    options = {"n_resamples": 9, "rng": 0, "workers": 2, "progress": True}
    result = dmm.order_test(data=SPOILT, k=1, **options, **SPOILT_OPTIONS)
    assert isinstance(result, dmm.OrderTestResult)
    assert result.pvalue == 0.1 and result.null_distribution.shape == (9,)
    gain = 4 * (result.alternative.logpdf(X) - result.null.logpdf(X)).sum()
    assert result.statistic == pytest.approx(gain, abs=1)


@pytest.mark.parametrize("kind", ["tied", "full", "diag", "spherical"])
def test_fit_multivariate(kind):
    table = pd.DataFrame(np.r_[PLANE[:5000], np.c_[STRAYS, np.roll(STRAYS, 99)][::8]])
    table.columns = ["a", "b"]
    fit = dmm.fit_multivariate(table, 2, covariance_type=kind, outliers=True, workers=2, rng=0)
    again = dmm.MultivariateMixture.from_json(text=fit.to_json())
    assert_allclose(again.means, [[0, 0], [5, 0]], atol=0.15)
    assert_allclose(again.covariances, [np.eye(2)] * 2, atol=0.15)
    assert_allclose(again.outlier_proba(X=[[0, 0], [50, 50]]), [0, 1], atol=0.01)
    ax = fit.plot(data=table, ax=Figure().subplots(), columns=("b", "a"))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("b", "a")


@pytest.mark.parametrize("kind", ["tied", "full", "diag", "spherical"])
def test_gaussian_mixture(kind):
    given = {"X": PLANE[:3000], "sample_weight": np.full(3000, 2)}
    model = GaussianMixture(2, covariance_type=kind, random_state=0)
    assert model.fit(y=None, **given) is model and model.converged_
    assert_allclose(np.sort(model.means_[:, 0]), [0, 5], atol=0.1)
    assert model.covariances_.shape == model.precisions_.shape == model.precisions_cholesky_.shape
    assert model.lower_bounds_[-1] == model.lower_bound_ and model.n_iter_ >= 1
    assert model.score(y=None, **given) == pytest.approx(model.lower_bound_, abs=1e-3)
    assert (model.fit_predict(y=None, **given) == model.predict_proba(given["X"]).argmax(1)).all()
    assert model.aic(**given) < model.bic(**given) and model.sample(n_samples=7)[0].shape == (7, 2)


def test_deconvolve():
    options = {"k": 2, "shape": "atoms", "workers": 2, "progress": True}
    prior = dmm.deconvolve(x=SPOILT, sigma=1, **options, **SPOILT_OPTIONS)
    assert isinstance(prior, dmm.Prior) and prior.gap >= 0
    assert_allclose([prior.atoms, prior.weights], [[0, 5], [0.3, 0.7]], atol=0.05)
    assert prior.log_likelihood == pytest.approx(2 * TRUTH.logpdf(X).sum(), abs=20)
    assert_allclose(dmm.deconvolve(COUNTS, exposure=2, k=2).atoms, [1, 6], rtol=0.03)
    successes = np.random.default_rng(0).binomial(20, [0.2, 0.7], (5000, 2)).ravel()
    assert_allclose(dmm.deconvolve(successes, trials=20, k=2).atoms, [0.2, 0.7], atol=0.01)
    scales = dmm.deconvolve(PLANE[:, 1], sigma=1, shape="scales", null_rows=10)
    assert scales.shape == "scales" and scales.cdf(0.5) - scales.cdf(-0.5) > 0.95


def test_prior_and_posterior():
    prior = dmm.Prior(weights=[0.3, 0.7], atoms=[0, 5], noise="gaussian", shape="atoms")
    assert dmm.Prior.from_json(text=prior.to_json()) == prior and prior.cdf(value=1) == 0.3
    found = prior.posterior(x=[2, np.nan], sigma=1, nan_policy="omit", workers=2, progress=True)
    null, other = [0.3, 0.7] * stats.norm([0, 5]).pdf(2)
    lfdr = np.array([null / (null + other), 0.3])
    assert isinstance(found, dmm.Posterior) and len(found) == 2
    assert_allclose([found.lfdr, found.lfsr, 1 - found.mean / 5], [lfdr] * 3)
    assert_allclose(found.sd, 5 * np.sqrt(lfdr * (1 - lfdr)))
    assert_allclose(found.interval(confidence_level=0.9, workers=2), [[0, 0], [5, 5]])
    ax = Figure().subplots()
    assert prior.plot(x=X, sigma=1, ax=ax) is ax and ax.patches
