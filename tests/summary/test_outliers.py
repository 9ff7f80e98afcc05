"""The median trick, and the warning that points to it."""

import numpy as np
import pytest

import dmm
from dmm.metrics import wasserstein

from ..helpers import assert_same_fit, draw, gaussians


def contaminated(wild=1e6, n=1_000_000):
    x = draw([-2, 2], n)
    x[np.random.default_rng(1).choice(n, 5, replace=False)] = wild
    return x


@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize("wild", [1e6, -1e300])
def test_batches_withstand_wild_values_in_any_order(wild, sigma):
    x = contaminated(wild)
    for data in (x, np.sort(x), iter(np.array_split(np.sort(x), 7))):
        assert wasserstein(dmm.fit(data, 2, sigma=sigma, batches=31), gaussians([-2, 2])) < 0.05


@pytest.mark.parametrize(("wild", "weight"), [(16, 1), (5, 10)])
def test_too_few_batches_still_warn(wild, weight):
    x = draw([-2, 2], 100_000)
    x[:wild] = 1e6
    with pytest.warns(dmm.FitWarning) as caught:
        dmm.fit(x, 2, batches=31, sample_weight=np.full(len(x), weight))
    assert any("dominate" in str(warning.message) for warning in caught)


def test_batches_are_fair_to_periodic_data():
    x = np.tile([-2, 2, 2], 100_000) + draw([0], 300_000)
    assert wasserstein(dmm.fit(x, 2, batches=3), gaussians([-2, 2], [1 / 3, 2 / 3])) < 0.02


def test_unit_weights_change_no_batch_of_a_long_sample():
    x = draw([-2, 2], 300_000)
    weighted = dmm.fit(x, 2, batches=31, sample_weight=np.ones(len(x)))
    assert_same_fit(weighted, dmm.fit(x, 2, batches=31))


def test_batches_treat_weights_as_repeats():
    values, counts = np.unique(contaminated(n=100_000).round(1), return_counts=True)
    weighted = dmm.fit(values, 2, batches=31, sample_weight=counts)
    assert_same_fit(weighted, dmm.fit(np.repeat(values, counts), 2, batches=31))


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize("wild", [1e3, -1e6, 1e100])
def test_a_dominated_fit_names_the_remedy(wild, sigma, refine):
    with pytest.warns(dmm.FitWarning) as caught:
        dmm.fit(contaminated(wild), 2, sigma=sigma, refine=refine)
    assert any("dominate" in str(w.message) and "outliers=True" in str(w.message) for w in caught)


@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize("n", [1000, 10_000, 1_000_000])
def test_a_small_real_component_does_not_warn(n, sigma):
    for seed in range(5):
        x = draw([0, 5], n, seed, weights=[0.99, 0.01])
        fit = dmm.fit(x, 2, sigma=sigma)
        assert fit.info.warnings == ()
        assert fit.atoms[1] == pytest.approx(5, abs=min(120 / n**0.5, 2))
        assert fit.weights[1] == pytest.approx(0.01, abs=0.8 / n**0.5)
