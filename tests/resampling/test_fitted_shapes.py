"""The bootstrap and the order test for fitted shapes and point masses."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmm
from dmm import families as f

from ..helpers import quietly

of = dmm.Mixture.from_parameters
MIXTURES = {
    "lognormal": of([0.6, 0.4], f.LogNormal(), s=[0.5, 0.3], scale=[1, 8]),
    "gamma": of([0.6, 0.4], f.Gamma(), a=[3, 30], scale=[0.5, 0.4]),
    "weibull": of([0.6, 0.4], f.Weibull(), c=[1.5, 6], scale=[1, 7]),
    "beta": of([0.6, 0.4], f.Beta(), a=[2, 14], b=[14, 3]),
    "t": of([0.6, 0.4], f.StudentT(), df=4, loc=[0, 12], scale=1),
    "skew": of([0.6, 0.4], f.SkewNormal(), a=[3, -2], loc=[0, 9], scale=1),
    "counts": of([0.6, 0.4], f.NegativeBinomial(), n=[3, 20], p=[0.5, 0.3]),
    "zeros": of([0.3, 0.7], f.Gamma(), a=3, scale=[0, 2]),
    "zeros and ones": of([0.2, 0.7, 0.1], f.Beta(), a=2, b=3, loc=[0, 0, 1], scale=[0, 1, 0]),
}


def options_of(truth):
    return {"family": truth.family, "fixed": truth.atoms[truth._components.is_spike]}


@pytest.mark.parametrize("name", MIXTURES)
def test_errors_have_the_size_of_the_distance_from_the_truth(name):
    truth = MIXTURES[name]
    x, k = truth.sample(1500, rng=0), len(truth.atoms)
    result = dmm.bootstrap(x, k, n_resamples=39, rng=0, **options_of(truth))
    low, high = result.confidence_interval
    smooth = ~truth._components.is_spike
    assert list(result.standard_error.parameters) == list(result.fit.parameters)
    for key, estimate in result.fit.parameters.items():
        error = result.standard_error.parameters[key]
        assert (abs(estimate - truth.parameters[key]) <= 4 * error)[smooth].all(), key
        assert (low.parameters[key] <= estimate).all() and (estimate <= high.parameters[key]).all()
        assert result.bootstrap_distribution.parameters[key].shape == (k, 39)
        assert not error[~smooth].any()
        assert [f"{key}[{j}]" in repr(result) for j in range(k)] == (error > 0).tolist()
    binomial = np.sqrt(truth.weights * (1 - truth.weights) / len(x))
    assert_allclose(result.standard_error.weights, binomial, rtol=0.4)


@pytest.mark.parametrize("n", [1000, 100_000])
def test_the_errors_of_one_lognormal_are_those_of_theory(n):
    x = np.random.default_rng(0).lognormal(1, 0.7, n)
    errors = dmm.bootstrap(x, 1, family=f.LogNormal(), n_resamples=199, rng=0).standard_error
    expected = [0.7 / np.sqrt(2 * n), 0.7 * np.e / np.sqrt(n)]
    assert_allclose([errors.parameters["s"][0], errors.parameters["scale"][0]], expected, rtol=0.15)


def test_other_families_have_parameters_too():
    x = dmm.Mixture([0.5, 0.5], [0, 6], sigma=1).sample(500, rng=0)
    errors = dmm.bootstrap(x, 2, n_resamples=39, rng=0).standard_error
    assert_allclose(
        [errors.parameters["loc"], errors.parameters["scale"]], [errors.atoms, [errors.sigma] * 2]
    )
    counts = np.random.default_rng(0).negative_binomial(3, 0.4, 500)
    low, high = dmm.bootstrap(counts, 1, family=f.NegativeBinomial(3), rng=0).confidence_interval
    assert_allclose(low.parameters["p"], 3 / (3 + high.atoms))


def test_a_mass_that_vanishes_stays_in_its_place():
    x = np.append(np.random.default_rng(0).gamma(3, 1, 300), 0)
    options = {"family": f.Gamma(), "fixed": [0], "n_resamples": 39, "rng": 0}
    drawn = quietly(dmm.bootstrap, x, 2, **options).bootstrap_distribution
    assert drawn.weights[0].min() == 0 and not drawn.atoms[0].any()
    assert len(dmm.bootstrap(x[:-1], 2, **options).fit.atoms) == 1


def test_stored_results_keep_their_parameters():
    stored = pickle.loads((Path(__file__).parents[1] / "fixtures/bootstrap-v2.pickle").read_bytes())
    assert stored.bootstrap_distribution.parameters["s"].shape == (1, 39)
    assert "scale[0]" in repr(stored) == repr(pickle.loads(pickle.dumps(stored)))


@pytest.mark.parametrize("name", list(MIXTURES)[:7])
def test_the_order_test_finds_a_second_component(name):
    truth = MIXTURES[name]
    result = quietly(
        dmm.order_test, truth.sample(200, rng=0), 1, family=truth.family, n_resamples=9, rng=0
    )
    assert result.statistic > 30 > result.null_distribution.max() and result.pvalue == 0.1


@pytest.mark.parametrize("name", ["zeros", "zeros and ones"])
@pytest.mark.parametrize(("n", "step"), [(300, None), (300, 0.1), (100_000, None), (100_000, 0.1)])
def test_the_order_test_keeps_a_true_model_with_masses(name, n, step):
    truth = MIXTURES[name]
    x = truth.sample(n, rng=0).round(1 if step else 15)
    options = {"resolution": step, "n_resamples": 9, "rng": 0, **options_of(truth)}
    result = dmm.order_test(x, len(truth.atoms), **options)
    assert len(result.null_distribution) == 9 and 0 < result.null_distribution.max() < 25
    assert result.statistic < 15
