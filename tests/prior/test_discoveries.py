"""The null of a prior of scales, and standard errors that are estimates."""

import pickle

import dask.array as da
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import dmm

from .direct import observe


def effects(n, share, rng):
    return rng.normal(0, 3, n) * (rng.random(n) < share)


def replicated(truth, df, rng):
    """Means and their standard errors. One row in twenty is five times as noisy."""
    noise = rng.choice([1, 5], len(truth), p=[0.95, 0.05])
    values = rng.normal(truth, noise, (df + 1, len(truth)))
    return values.mean(axis=0), stats.sem(values)


def everything(posterior, mode=0):
    ends = np.array(posterior.interval()) - mode
    return [posterior.mean - mode, posterior.sd, posterior.lfsr, posterior.lfdr, *ends]


@pytest.mark.parametrize("df", [None, 4])
def test_a_mode_shifts_everything(df):
    rng = np.random.default_rng(0)
    x, sigma = observe("sigma", effects(300, 0.3, rng), rng)
    want = dmm.deconvolve(x, sigma=sigma, shape="scales", df=df)
    got = dmm.deconvolve(x + 7, sigma=sigma, shape="scales", df=df, mode=7)
    assert (got.mode, want.mode) == (7, 0) and pickle.loads(pickle.dumps(got)) == got != want
    assert_allclose(got.cdf([6, 7]), want.cdf([-1, 0]), atol=1e-4)
    got, want = got.posterior(x + 7, sigma=sigma), want.posterior(x, sigma=sigma)
    assert_allclose(everything(got, 7), everything(want), atol=1e-3)
    assert_allclose(got.cdf(7), want.cdf(0), atol=1e-4)


@pytest.mark.parametrize(("mode", "precision"), [(0.6, 1), (-40, 1), (3, 100)])
def test_data_off_centre_warns_and_its_mode_is_found(mode, precision):
    rng = np.random.default_rng(0)
    sigma = rng.uniform(0.5, 2, 2000) / precision
    x = rng.normal(mode + effects(2000, 0.2, rng), sigma)
    with pytest.warns(dmm.FitWarning, match="mode='estimate'"):
        dmm.deconvolve(x, sigma=sigma, shape="scales")
    prior = dmm.deconvolve(x, sigma=sigma, shape="scales", mode="estimate")
    assert prior.mode == pytest.approx(mode, abs=0.1 / precision)


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_effects_of_one_sign_are_not_off_centre(share):
    rng = np.random.default_rng(0)
    x, sigma = observe("sigma", 3.0 * (rng.random(2000) < share), rng)
    assert dmm.deconvolve(x, sigma=sigma, shape="scales").mode == 0


@pytest.mark.parametrize("df", [2, 4])
@pytest.mark.parametrize(("share", "fewest_calls"), [(0, 0), (0.2, 200)])
def test_estimated_errors_make_few_false_calls(df, share, fewest_calls):
    rng = np.random.default_rng(df)
    truth = effects(3000, share, rng)
    x, sigma = replicated(truth, df, rng)
    posterior = dmm.deconvolve(x, sigma=sigma, df=df, shape="scales").posterior(x, sigma=sigma)
    called = posterior.lfsr < 0.05
    assert called.sum() >= fewest_calls
    assert np.sum(called & (np.sign(posterior.mean) != np.sign(truth))) <= 0.05 * called.sum()
    assert np.sum((posterior.mean - truth) ** 2) < 0.5 * np.sum((x - truth) ** 2)


def test_estimated_errors_under_other_shapes():
    rng = np.random.default_rng(0)
    truth = rng.normal(50, 2, 600)
    x, sigma = replicated(truth, 2, rng)
    for shape in ("atoms", "smooth"):
        prior = dmm.deconvolve(x, sigma=sigma, df=2, shape=shape)
        posterior = prior.posterior(x, sigma=sigma)
        assert np.sum((posterior.mean - truth) ** 2) < 0.9 * np.sum((x - truth) ** 2)
    low, high = posterior.interval()
    assert 0.92 < np.mean((low < truth) & (truth < high)) < 0.98
    assert prior.plot(x, sigma=sigma, df=2, ax=Figure().subplots()).patches


@pytest.mark.parametrize("df", [1, 3, 50])
def test_the_noise_is_students(df):
    x, sigma = np.array([0.3, -2, 9]), np.array([1, 0.5, 2])
    grid = np.linspace(-30, 30, 60_001)
    slab = 0.4 * stats.norm.pdf(grid, 0, 3) * stats.t.pdf(x[:, None], df, grid, sigma[:, None])
    null = 0.6 * stats.t.pdf(x, df, 0, sigma)
    total = null + np.trapezoid(slab, grid)
    posterior = dmm.Prior([0.6, 0.4], [0, 3], shape="scales").posterior(x, sigma=sigma, df=df)
    assert_allclose(posterior.lfdr, null / total, 5e-3)
    assert_allclose(posterior.mean, np.trapezoid(slab * grid, grid) / total, 5e-3)
    for end, level in zip(posterior.interval(0.9), (0.05, 0.95), strict=True):
        below = np.trapezoid(slab * (grid < end[:, None]), grid) / total
        assert (below + null / total * (end > 0) < level + 2e-3).all()
        assert (below + null / total * (end >= 0) > level - 2e-3).all()
    atoms = dmm.Prior([0.1, 0.6, 0.3], [-2, 0, 7]).posterior(x, sigma=sigma, df=df)
    shares = [0.1, 0.6, 0.3] * stats.t.pdf(x[:, None], df, [-2, 0, 7], sigma[:, None])
    below = shares.cumsum(axis=1) / shares.sum(axis=1, keepdims=True)
    ends = [np.take([-2, 0, 7], (below >= level).argmax(axis=1)) for level in (0.1, 0.9)]
    assert_allclose(atoms.interval(0.8), ends)


def test_degrees_of_freedom_for_each_row():
    rng = np.random.default_rng(0)
    x, sigma = replicated(effects(300, 0.3, rng), 3, rng)
    want = dmm.deconvolve(x, sigma=sigma, df=3, shape="scales")
    more = np.append([x, sigma, np.full(300, 3)], [[99, 99], [1, np.inf], [np.nan, 0]], axis=1)
    for wrap in (np.asarray, lambda c: iter(np.split(c, 2)), lambda c: da.from_array(c, 99)):
        columns = dict(zip(("x", "sigma", "df"), map(wrap, more), strict=True))
        got = dmm.deconvolve(**columns, shape="scales", nan_policy="omit")
        assert_allclose(got.weights, want.weights)
    posterior = got.posterior(more[0], sigma=more[1], df=more[2], nan_policy="omit")
    assert_allclose(posterior.lfdr, [*want.posterior(x, sigma=sigma).lfdr, *[got.weights[0]] * 2])
    with pytest.raises(TypeError, match="give df here too"):
        got.posterior(x, sigma=sigma)
    known = got.posterior(x, sigma=sigma, df=np.inf)
    assert_allclose(got.posterior(x, sigma=sigma, df=[np.inf] * 300).lfsr, known.lfsr, atol=1e-5)
