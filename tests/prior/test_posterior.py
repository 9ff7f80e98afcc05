"""Posteriors against direct sums, and the prior as an object."""

import copy
import pickle
import tracemalloc
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dmm

from . import direct
from .direct import NOISE_OF, each_model, each_noise, simulate

FIXTURES = Path(__file__).parents[1] / "fixtures"
ATOMS = {"sigma": [-2, 0, 0.5, 3], "trials": [0, 0.1, 0.35, 1], "exposure": [0, 0.5, 2, 6]}
WEIGHTS = [0.1, 0.4, 0.3, 0.2]
SCALES = dmm.Prior(WEIGHTS, [0, 0.3, 1, 4], shape="scales")


def prior_for(argument, shape="atoms"):
    atoms = dmm.Prior(WEIGHTS, ATOMS[argument], noise=NOISE_OF[argument])
    return SCALES if shape == "scales" else atoms


def summaries(posterior):
    return np.array([posterior.mean, posterior.sd, posterior.lfsr, posterior.lfdr])


@pytest.mark.filterwarnings("ignore:the prior cannot explain")
@each_noise
def test_posteriors_of_atoms(argument, simd):
    x, noise, _ = simulate(argument, 333)
    prior = prior_for(argument)
    shares, atoms = direct.shares(prior, x, noise), prior.atoms
    mean = shares @ atoms
    sd = np.sqrt((shares * (atoms - mean[:, None]) ** 2).sum(axis=1))
    lfsr = np.minimum(shares @ (atoms <= 0), shares @ (atoms >= 0))
    posterior = prior.posterior(x, **{argument: noise})
    assert_allclose(summaries(posterior), [mean, sd, lfsr, shares @ (atoms == 0)], 1e-9, 1e-14)
    ends = [atoms[(shares.cumsum(axis=1) >= level).argmax(axis=1)] for level in (0.1, 0.9)]
    assert_array_equal(posterior.interval(0.8), ends)
    assert_allclose(posterior.cdf(atoms[1]), shares[:, :2].sum(axis=1), 1e-9, 1e-14)


def test_posteriors_of_scales(simd):
    x, sigma, _ = simulate("sigma", 333)
    x[:3] = 0, 30, -30
    shares = direct.shares(SCALES, x, sigma)
    null, shares = shares[:, 0], shares[:, 1:]
    kept = SCALES.atoms[1:] ** 2 / (SCALES.atoms[1:] ** 2 + sigma[:, None] ** 2)
    parts = stats.norm(x[:, None] * kept, sigma[:, None] * np.sqrt(kept))
    mean = (shares * parts.mean()).sum(axis=1)
    sd = np.sqrt((shares * (parts.var() + parts.mean() ** 2)).sum(axis=1) - mean**2)
    lfsr = null + np.minimum((shares * parts.cdf(0)).sum(1), (shares * parts.sf(0)).sum(1))
    posterior = SCALES.posterior(x, sigma=sigma)
    assert_allclose(summaries(posterior), [mean, sd, lfsr, null], 1e-9, 1e-100)
    below = (shares * parts.cdf(x[:, None] / 2)).sum(axis=1) + null * (x >= 0)
    assert_allclose(posterior.cdf(x / 2), below, 1e-9, 1e-14)
    for end, level in zip(posterior.interval(0.9), (0.05, 0.95), strict=True):
        continuous = (shares * parts.cdf(end[:, None])).sum(axis=1)
        assert (continuous + null * (end > 0) <= level + 1e-9).all()
        assert (continuous + null * (end >= 0) >= level - 1e-9).all()


@each_model
def test_a_row_without_information_keeps_the_prior(argument, shape):
    prior, blank = prior_for(argument, shape), np.inf if argument == "sigma" else 0
    x = np.ma.array([0, np.nan, 1, 1], mask=[0, 0, 1, 0])
    posterior = prior.posterior(x, **{argument: [blank, 1, 1, np.nan]}, nan_policy="omit")
    mean = prior.weights @ prior.atoms * (shape == "atoms")
    assert_allclose(posterior.mean, mean, atol=1e-15)
    assert_allclose(posterior.sd**2, prior.weights @ prior.atoms**2 - mean**2)
    assert_allclose(posterior.lfdr, prior.weights @ (prior.atoms == 0))


def test_a_far_row_goes_to_the_nearest_atom():
    with pytest.warns(dmm.FitWarning, match="cannot explain 2 of the 2 rows.*position 0"):
        assert prior_for("sigma").posterior([-1e70, 1e30], sigma=1e-3).mean.tolist() == [-2, 3]


def test_a_row_that_the_prior_rules_out_is_an_error():
    with pytest.raises(ValueError, match="position 1 is impossible"):
        dmm.Prior([1], [0], noise="poisson").posterior([0, 2], exposure=1)


def test_posteriors_need_no_array_of_rows_by_atoms():
    prior = dmm.Prior(np.full(500, 0.002), np.linspace(-3, 3, 500))
    x = np.linspace(-4, 4, 20_000)
    tracemalloc.start()
    prior.posterior(x, sigma=1).interval()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * x.nbytes


def test_posteriors_do_not_depend_on_workers_or_chunks():
    x, sigma, _ = simulate("sigma", 150_000)
    want = summaries(SCALES.posterior(x, sigma=sigma))
    assert_array_equal(summaries(SCALES.posterior(x, sigma=sigma, workers=3)), want)
    chunked = SCALES.posterior(iter(np.split(x, 3)), sigma=iter(np.split(sigma, 3)))
    assert_array_equal(summaries(chunked), want)
    assert len(SCALES.posterior([], sigma=1).interval()[0]) == 0


def test_the_distribution_function():
    assert_allclose(prior_for("sigma").cdf([-np.inf, -2, 0.4, 3]), [0, 0.1, 0.5, 1])
    want = 0.1 + stats.norm.cdf(0.7, 0, SCALES.atoms[1:]) @ SCALES.weights[1:]
    assert_allclose(SCALES.cdf([[0.7, -0.7, 0]]), [[want, 1 - want, 0.55]])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: dmm.Prior([0.5, 0.6], [0, 1]), ValueError, "sum to 1"),
        (lambda: dmm.Prior([1], [0, 1]), ValueError, "one length"),
        (lambda: dmm.Prior([1], [2], noise="binomial"), ValueError, "from 0 to 1"),
        (lambda: dmm.Prior([1], [-1], shape="scales"), ValueError, "from 0 to"),
        (lambda: SCALES.posterior([1], trials=2), TypeError, "give sigma"),
        (lambda: SCALES.posterior([1, 2], sigma=[1, -1]), ValueError, "position 1"),
        (lambda: SCALES.posterior([1], sigma=1).interval(95), ValueError, "between 0 and 1"),
        (lambda: SCALES.cdf([0, np.nan]), ValueError, "NaN at position 1"),
        (lambda: SCALES.posterior([1], sigma=1).cdf([0, 1]), ValueError, "each of the 1 rows"),
        (lambda: SCALES.posterior([1], sigma=1).cdf(np.nan), ValueError, "t has NaN"),
        (lambda: dmm.Prior([1], [0], shape="smooth"), ValueError, "give widths"),
        (lambda: dmm.Prior([1], [0], shape="smooth", widths=0), ValueError, "must be positive"),
        (lambda: dmm.Prior([1], [0], mode=1), ValueError, "needs shape='scales'"),
        (lambda: SCALES.plot(sigma=1), TypeError, "give x too"),
        (lambda: SCALES.atoms.fill(0), ValueError, "read-only"),
    ],
)
def test_misuse(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("argument", ["sigma", "trials"])
def test_the_default_prior_warns_of_all_but_its_means(argument):
    x, noise, _ = simulate(argument, 100)
    posterior = dmm.deconvolve(x, **{argument: noise}).posterior(x, **{argument: noise})
    posterior = pickle.loads(pickle.dumps(posterior))
    assert len(posterior.mean) == len(posterior.sd) == 100
    for_null = "scales" if argument == "sigma" else "smooth"
    for read, shape in [
        (lambda: posterior.lfsr, for_null),
        (lambda: posterior.lfdr, for_null),
        (posterior.interval, "smooth"),
        (lambda: posterior.cdf(0.5), "smooth"),
    ]:
        with pytest.warns(dmm.FitWarning, match=f"shape='{shape}'") as caught:
            read()
        assert [(w.filename, w.message.doubt.value) for w in caught] == [
            (__file__, "discrete_prior")
        ]


@pytest.mark.filterwarnings("ignore:shape='scales' is symmetric")
@each_model
def test_storage_restores_a_prior_exactly(argument, shape):
    x, noise, _ = simulate(argument, 50)
    prior = dmm.deconvolve(x, **{argument: noise}, shape=shape)
    for other in (dmm.Prior.from_json(prior.to_json()), pickle.loads(pickle.dumps(prior))):
        assert other == prior and hash(other) == hash(prior)
        assert (other.log_likelihood, other.gap) == (prior.log_likelihood, prior.gap)
    assert copy.deepcopy(SCALES).gap is None


def test_files_of_version_1_open():
    text = (FIXTURES / "prior-v1.json").read_text("utf-8")
    prior = dmm.Prior.from_json(text)
    assert prior == dmm.Prior([0.5, 0.5], [0, 1], noise="binomial")
    assert prior.log_likelihood == pytest.approx(2 * np.log(0.5))
    with pytest.raises(ValueError, match="checksum"):
        dmm.Prior.from_json(text.replace("binomial", "poisson"))
    posterior = pickle.loads((FIXTURES / "posterior-v1.pickle").read_bytes())
    want = SCALES.posterior([0.5, 4], sigma=1)
    assert_allclose(summaries(posterior), summaries(want))
    assert_allclose(posterior.interval(), want.interval())


def test_files_of_version_2_open():
    prior = dmm.Prior.from_json((FIXTURES / "prior-v2.json").read_text("utf-8"))
    assert (prior.shape, prior.gap, len(prior.widths)) == ("smooth", None, len(prior.atoms))
    posterior = pickle.loads((FIXTURES / "posterior-v2.pickle").read_bytes())
    want = prior.posterior([0.5, 4], sigma=1, df=3)
    assert_allclose([posterior.mean, posterior.sd], [want.mean, want.sd])
    assert_allclose(posterior.interval(), want.interval())


@each_model
def test_the_plotted_density_follows_the_rows(argument, shape):
    x, noise, _ = simulate(argument, 5000, smooth=True)
    x *= np.resize([1, -1], len(x)) if shape == "scales" else 1
    prior = dmm.deconvolve(x, **{argument: noise}, shape=shape)
    ax = prior.plot(x, **{argument: noise})
    heights, edges, _ = ax.patches[0].get_data()
    fitted = np.interp((edges[1:] + edges[:-1]) / 2, *ax.lines[0].get_data())
    assert np.abs(fitted - heights) @ np.diff(edges) < 0.15
    stems = np.array(ax.figure.axes[1].collections[0].get_segments())
    shown = 1 if shape == "scales" else None
    assert_array_equal(stems[:, 1].T, [prior.atoms[:shown], prior.weights[:shown]])
    assert prior.plot(ax=ax) is ax
    plt.close(ax.figure)
