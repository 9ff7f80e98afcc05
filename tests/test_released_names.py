"""A program written against release 600dc0d keeps working: each name, with each argument.

test_released_additions.py does the same for what release a286fd1 added.
"""

import copy
import inspect
import math
import operator

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import dmm
import dmm.sklearn
from dmm import families, metrics, moments

from .helpers import assert_same_fit, draw

TRUTH = dmm.Mixture([0.3, 0.7], [0, 5], sigma=1)
X = draw([0, 5], 20_000, weights=[0.3, 0.7])
# Only a call that honours both sample_weight and nan_policy gets the truth from these.
SPOILT = np.r_[X, np.nan, np.full(5000, 2.5)]
SPOILT_OPTIONS = {"sample_weight": np.r_[np.full(20_001, 2), np.zeros(5000)], "nan_policy": "omit"}
PLANE = np.c_[X, np.random.default_rng(1).normal(size=len(X))]
COUNTS = np.random.default_rng(2).poisson([2, 12], (10_000, 2)).ravel()

READING = "sample_weight=None, nan_policy='raise'"
MODEL = "sigma=None, family=None, interval=None"
SOLVING = f"{MODEL}, weighting='optimal', solver='auto', equal_variance=True, {READING}, workers=1"
SIGNATURES = {
    # The default of refine is tested by its effect.
    "fit": f"data, k, *, {SOLVING}, screen=None, batches=1",
    "fit_many": f"data, k, *, {SOLVING}, axis=-1, groups=None",
    "select": f"data, max_k, *, {MODEL}, equal_variance=True, {READING}, workers=1",
    "fit_unbounded": f"x, k, *, sigma=None, L=None, tau=0.001, n_prime=10000, {READING}",
    "fit_multivariate": (
        f"X, k, *, cov=None, method='spectral', rng=None, tau=None, rho=None, {READING}"
    ),
    "Mixture": "weights, atoms, *, sigma=None, family=None",
    "Mixture.plot": "self, data=None, ax=None",
    "Mixture.sample": "self, n, *, rng=None",
    "Sketch": "max_k, *, bins=4096",
    "Sketch.update": "self, x, sample_weight=None, *, nan_policy='raise', workers=1",
    "metrics.hausdorff": "a, b",
    "metrics.total_variation": "a, b",
    "metrics.wasserstein": "a, b",
    "moments.hermite": "m, sigma",
    "moments.project": "m, interval, weight=None",
    "moments.sample_moments": "x, order",
    "sklearn.MomentMixture": (
        "n_components=1, *, refine=True, covariance_type='tied', reg_covar=0.0, random_state=None"
    ),
    **{
        f"sklearn.MomentMixture.{name}": "self, X, y=None, sample_weight=None"
        for name in ("fit", "fit_predict", "score")
    },
    "sklearn.MomentMixture.aic": "self, X, sample_weight=None",
    "sklearn.MomentMixture.bic": "self, X, sample_weight=None",
    "sklearn.MomentMixture.sample": "self, n_samples=1",
}


def assert_true_fit(fit):
    assert_allclose(fit.atoms, [0, 5], atol=0.06)
    assert_allclose(fit.weights, [0.3, 0.7], atol=0.015)
    assert_allclose(fit.sigma, 1, atol=0.03)


def assert_signature_holds(name, signature):
    now = inspect.signature(operator.attrgetter(name)(dmm)).parameters
    released = inspect.signature(eval(f"lambda {signature}: 0")).parameters
    for position, (key, parameter) in enumerate(released.items()):
        # None means True for every family that the releases had.
        default = True if key == "equal_variance" and now[key].default is None else now[key].default
        assert default == parameter.default or parameter.default is parameter.empty
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            assert list(now)[position] == key and now[key].kind is parameter.kind


@pytest.mark.parametrize("name", SIGNATURES)
def test_positions_and_defaults_stay(name):
    assert_signature_holds(name, SIGNATURES[name])


@pytest.mark.parametrize(
    ("module", "names"),
    [
        (dmm, "FitWarning Mixture Sketch families metrics moments select"),
        (dmm, "fit fit_many fit_multivariate fit_unbounded"),
        (families, "Binomial Exponential Gamma NegativeBinomial NormalScale Poisson"),
        (metrics, "hausdorff total_variation wasserstein"),
        (moments, "hermite lindsay matching_pair project quadrature sample_moments"),
        (dmm.sklearn, "MomentMixture"),
    ],
)
def test_exports(module, names):
    assert set(names.split()) <= set(module.__all__) & set(dir(module))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sigma": 1, "family": None, "interval": (-3, 8), "weighting": "optimal", "solver": "auto"},
        {"sigma": 1, "weighting": "identity", "solver": "sdp"},
        {"sigma": 1, "weighting": np.eye(3)},
        {"refine": False, "equal_variance": True, "workers": -1},
        {"refine": True, "equal_variance": False, "workers": 2},
    ],
)
def test_fit_and_fit_many(options):
    fit = dmm.fit(data=SPOILT, k=2, **options, **SPOILT_OPTIONS)
    assert_true_fit(fit)
    assert fit.info.n == 40_000
    assert (fit.info.log_likelihood is not None) == options.get("refine", False)
    for layout in (
        {"data": SPOILT[None], "axis": -1},
        {"data": SPOILT[:, None], "axis": 0},
        {"data": SPOILT, "groups": np.zeros(len(SPOILT), int)},
    ):
        (row,) = dmm.fit_many(k=2, **layout, **options, **SPOILT_OPTIONS)
        assert_same_fit(row, fit, 1e-6)


def test_the_default_fit_is_the_moment_fit():
    fit = dmm.fit(X, 2)
    assert_allclose([fit.moment(r) for r in range(5)], [np.mean(X**r) for r in range(5)], 1e-9)


def test_options_of_fit_alone():
    assert_true_fit(dmm.fit(np.r_[X, 1e6], 2, batches=5))
    assert len(dmm.fit(X, 6, sigma=1, screen=1e-9).atoms) == 1
    assert metrics.wasserstein(dmm.fit(X, "auto", sigma=1), TRUTH) < 0.2
    assert_true_fit(dmm.fit(iter(np.split(X, 4)), 2))


def test_select():
    options = {"sigma": 1, "interval": (-3, 8), "equal_variance": True, "workers": 2}
    selection = dmm.select(data=SPOILT, max_k=2, **options, **SPOILT_OPTIONS)
    assert selection.k == 2 and selection.best is selection.fits[2]
    assert_true_fit(selection.best)
    bic = 3 * math.log(40_000) - 4 * selection.best.logpdf(X).sum()
    assert selection.bic[2] == pytest.approx(bic, abs=1)
    assert dmm.select(X, 3, equal_variance=False).best.sigma.shape == (2,)
    assert dmm.select(COUNTS, 3, family=families.Poisson()).k == 2


@pytest.mark.parametrize("refine", [False, True])
def test_fit_unbounded(refine):
    options = {"sigma": 1, "L": 7, "tau": 0.01, "n_prime": 500, "refine": refine}
    assert_true_fit(dmm.fit_unbounded(x=SPOILT, k=2, **options, **SPOILT_OPTIONS))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "spectral", "refine": True, "rng": np.random.default_rng(0)},
        {"cov": np.eye(2), "refine": False},
        {"cov": 1, "method": "random", "tau": 0.02, "rho": 10, "rng": 0, "refine": True},
    ],
)
def test_fit_multivariate(options):
    spoilt = np.c_[SPOILT, np.resize(PLANE[:, 1], len(SPOILT))]
    fit = dmm.fit_multivariate(X=spoilt, k=2, **options, **SPOILT_OPTIONS)
    assert_allclose(fit.means, [[0, 0], [5, 0]], atol=0.15)
    assert_allclose(fit.cov, np.eye(2), atol=0.05)
    assert fit.info.method == options.get("method", "spectral")
    point = [0.0, 0.0]
    density = fit.weights @ [stats.multivariate_normal(m, fit.cov).pdf(point) for m in fit.means]
    assert_allclose([fit.pdf(X=point), np.exp(fit.logpdf(X=point))], density)
    assert fit.predict(X=point) == 0 and fit.predict_proba(X=point)[0] > 0.99
    assert_allclose(fit.sample(n=5000, rng=0).mean(axis=0), [3.5, 0], atol=0.2)


def test_mixture():
    mixture = dmm.Mixture(weights=[0.7, 0.3], atoms=[5, 0], sigma=1, family=None)
    parts = [0.3, 0.7] * stats.norm([0, 5]).pdf(2)
    below = stats.norm([0, 5]).cdf(2) @ [0.3, 0.7]
    assert_allclose([mixture.pdf(x=2), np.exp(mixture.logpdf(x=2))], parts.sum())
    assert_allclose([mixture.cdf(x=2), 1 - mixture.sf(x=2), mixture.to_scipy().cdf(2)], below)
    assert_allclose([mixture.ppf(q=below), mixture.moment(order=2)], [2, 18.5])
    assert_allclose(mixture.predict_proba(x=2), parts / parts.sum())
    assert_allclose(mixture.posterior_mean(x=2), 5 * parts[1] / parts.sum())
    assert mixture.predict(x=2) == 0 and mixture.info is None
    assert mixture.sample(n=5000, rng=0).mean() == pytest.approx(3.5, abs=0.15)
    assert dmm.Mixture.from_json(text=mixture.to_json()) == mixture == TRUTH
    ax = Figure().subplots()
    assert mixture.plot(data=X, ax=ax) is ax and ax.lines


@pytest.mark.parametrize(
    ("family", "atom", "peer"),
    [
        (families.Poisson(), 3, stats.poisson(3)),
        (families.Binomial(trials=9), 0.25, stats.binom(9, 0.25)),
        (families.NegativeBinomial(size=2), 6, stats.nbinom(2, 0.25)),
        (families.Exponential(), 3, stats.expon(scale=3)),
        (families.Gamma(shape=2), 6, stats.gamma(2, scale=3)),
        (families.NormalScale(), 9, stats.norm(scale=3)),
    ],
)
def test_families(family, atom, peer):
    mixture = dmm.Mixture([1], [atom], family=family)
    for name in ("pmf", "logpmf") if hasattr(peer, "pmf") else ("pdf", "logpdf"):
        assert_allclose(getattr(mixture, name)(x=2), getattr(peer, name)(2))
    x = peer.rvs(5000, random_state=0)
    assert_allclose(dmm.fit(x, 1, family=family).atoms, [atom], rtol=0.06)
    assert_allclose(dmm.fit_many(x[None], 1, family=family).atoms, [[atom]], rtol=0.06)


def test_sketch():
    sketch = dmm.Sketch(max_k=2, bins=512)
    assert sketch.update(x=SPOILT, workers=2, **SPOILT_OPTIONS) is sketch
    total = sum([sketch, copy.copy(sketch)]) + dmm.Sketch.from_json(text=sketch.to_json())
    assert (total.max_k, total.bins, total.n) == (2, 512, 120_000)
    assert_true_fit(dmm.fit(total, 2, refine=True))


def test_fit_warning():
    with pytest.warns(dmm.FitWarning) as caught:
        fit = dmm.fit([1, 2], 2)
    assert fit.info.warnings == (str(caught[0].message),)
    own = dmm.FitWarning("a program's own")
    assert isinstance(own, UserWarning) and str(own) == "a program's own"


def test_metrics():
    a, b = dmm.Mixture([1], [0], sigma=1), dmm.Mixture([1], [2], sigma=1)
    assert metrics.wasserstein(a=a, b=TRUTH) == pytest.approx(3.5)
    assert metrics.hausdorff(a=a, b=TRUTH) == 5
    assert metrics.total_variation(a=a, b=b) == pytest.approx(math.erf(0.5**0.5))


def test_moments():
    assert_allclose(moments.sample_moments(x=[1, 3], order=2), [1, 2, 5])
    assert_allclose(moments.hermite(m=[1, 0, 5], sigma=2), [1, 0, 1])
    assert_allclose(moments.project(m=[1, 3], interval=(0, 1), weight=[[2]]), [1, 1], atol=1e-7)
    assert_allclose(moments.quadrature(m=[1, 2, 5, 14]), [[1, 3], [0.5, 0.5]])
    mixing, sigma = moments.lindsay(m=[1, 1, 5])
    assert_allclose([*mixing[:2], sigma], [1, 1, 2])
    first, second = moments.matching_pair(points=[-3, -1, 1, 3])
    assert_allclose([first, second], [[[-3, 1], [0.25, 0.75]], [[-1, 3], [0.75, 0.25]]])


@pytest.mark.parametrize("data", [X[:, None], PLANE], ids=["line", "plane"])
def test_estimator(data):
    estimator = dmm.sklearn.MomentMixture(
        n_components=2, refine=True, covariance_type="tied", reg_covar=1e-6, random_state=0
    )
    given = {"X": data, "sample_weight": np.full(len(data), 2)}
    assert estimator.fit(y=None, **given) is estimator and estimator.converged_
    assert_allclose(estimator.means_[:, 0], [0, 5], atol=0.06)
    labels = estimator.fit_predict(y=None, **given)
    assert (labels == estimator.predict(X=data)).all()
    assert (labels == estimator.predict_proba(X=data).argmax(axis=1)).all()
    score, d = estimator.score_samples(X=data).mean(), data.shape[1]
    free = 1 + 2 * d + d * (d + 1) // 2
    assert_allclose(estimator.score(y=None, **given), score)
    assert_allclose(estimator.aic(**given), 2 * free - 80_000 * score)
    assert_allclose(estimator.bic(**given), math.log(40_000) * free - 80_000 * score)
    assert estimator.sample(n_samples=7)[0].shape == (7, d)


def test_partial_fit():
    estimator = dmm.sklearn.MomentMixture(2, refine=False)
    for chunk in np.split(X[:, None], 2):
        estimator.partial_fit(X=chunk, y=None, sample_weight=np.ones(len(chunk)))
    assert_same_fit(estimator.mixture_, dmm.fit(X, 2))
