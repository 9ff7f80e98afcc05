"""The climb to maximum likelihood, against published fits and scikit-learn's EM."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.mixture import GaussianMixture

import dmm
from dmm.metrics import hausdorff, wasserstein

from ..helpers import allow_doubts, assert_same_fit, assert_valid, draw, gaussians, real_column

COLUMNS = [
    ("datasets", "faithful", "eruptions"),
    ("datasets", "iris", "Petal.Length"),
    ("datasets", "quakes", "depth"),
    ("MASS", "galaxies", "dat"),
    ("MASS", "geyser", "duration"),
    ("MASS", "Boston", "crim"),
]


def em_from(start, x, kind="tied"):
    precisions = 1 / np.square(start.sigma)
    em = GaussianMixture(
        len(start.atoms),
        covariance_type=kind,
        weights_init=start.weights,
        means_init=start.atoms[:, None],
        precisions_init=np.reshape(precisions, (1, 1) if kind == "tied" else (-1, 1, 1)),
        init_params="random_from_data",
        reg_covar=0,
        tol=1e-11,
        max_iter=10_000,
    ).fit(x[:, None])
    return gaussians(em.means_.ravel(), em.weights_, np.sqrt(em.covariances_).squeeze())


def refined_score(x, k, **options):
    return dmm.fit(x, k, refine=True, resolution=0, **options).logpdf(x).sum()


def converged_score(x, k, kind):
    peer = GaussianMixture(k, covariance_type=kind, tol=1e-8, max_iter=10_000, random_state=0)
    assert peer.fit(x[:, None]).converged_
    return peer.score(x[:, None]) * len(x)


def test_old_faithful_reaches_the_published_fit(simd):
    x = real_column("datasets", "faithful", "waiting")
    fit = dmm.fit(x, 2, refine=True)
    assert_same_fit(fit, gaussians([54.614, 80.090], [0.36085, 0.63915], 5.8691), 2e-5)
    assert fit.info.log_likelihood == pytest.approx(fit.logpdf(x).sum(), abs=1e-8)
    assert fit.info.log_likelihood >= -1034.002


@pytest.mark.parametrize("n", [2000, 30_000])
def test_it_finds_the_maximum_that_em_finds_from_the_truth(simd, n):
    truth = gaussians([-3, 0, 4], [0.2, 0.5, 0.3])
    x = truth.sample(n, rng=0)
    fit = dmm.fit(x, 3, refine=True)
    assert_same_fit(fit, em_from(truth, x), 1e-4)
    # Rounding to bins of width 2**-8 moves each term by about a thousandth, either way.
    assert fit.info.log_likelihood == pytest.approx(fit.logpdf(x).sum(), abs=4e-3 * n**0.5)


def test_unequal_variances(simd):
    truth = gaussians([0, 0.5, 6], [0.3, 0.4, 0.3], sigma=[0.2, 2, 1])
    x = truth.sample(4000, rng=0)
    fit = dmm.fit(x, 3, refine=True, equal_variance=False)
    assert_same_fit(fit, em_from(truth, x, "full"), 2e-4)


def test_a_known_sigma_is_kept_and_the_rest_is_stationary():
    x = draw([-1, 2], 3000)
    fit = dmm.fit(x, 2, sigma=1.1, refine=True)
    posterior = fit.predict_proba(x)
    assert fit.sigma == 1.1
    assert_allclose(posterior.mean(axis=0), fit.weights, atol=1e-7)
    assert_allclose(x @ posterior / posterior.sum(axis=0), fit.atoms, atol=1e-7)


def test_atoms_stay_in_the_interval():
    with pytest.warns(dmm.FitWarning, match="does not describe"):
        fit = dmm.fit(draw([-3, 3], 3000), 2, sigma=1, interval=(-2, 5), refine=True)
    assert fit.atoms[0] == -2 and fit.atoms[1] == pytest.approx(3, abs=0.1)


@allow_doubts
@pytest.mark.parametrize("column", COLUMNS, ids=lambda names: names[2])
def test_real_data_is_never_below_converged_em_or_a_smaller_k(column):
    x, previous = real_column(*column), -np.inf
    for k in range(2, 7):
        ours = refined_score(x, k)
        assert ours >= max(converged_score(x, k, "tied") - 1e-4, previous - 1e-6)
        previous = ours


def test_six_separated_means_are_as_accurate_as_em_from_the_truth():
    truth = gaussians(3 * np.arange(6))
    x = truth.sample(50_000, rng=0)
    fit = dmm.fit(x, 6, refine=True)
    assert wasserstein(fit, truth) < 1.1 * wasserstein(em_from(truth, x), truth)


@pytest.mark.parametrize("sigma", [None, 1])
@pytest.mark.parametrize("far", [1e4, 1e8, -1e12])
def test_far_means_are_recovered_as_well_as_near_ones(far, sigma):
    def error(third):
        fit = dmm.fit(draw([0, 3, third], 100_000), 3, sigma=sigma, refine=True)
        return hausdorff(fit, gaussians([0, 3, third]))

    assert error(far) < error(100) + 1e-3 < 0.05


def test_narrow_peaks_on_a_broad_base_are_found():
    x = real_column("datasets", "quakes", "lat")
    assert refined_score(x, 5, equal_variance=False) > converged_score(x, 5, "full") + 35


@pytest.mark.parametrize("seed", range(3))
def test_narrow_components_on_a_very_wide_one_are_resolved(seed):
    truth = gaussians([0, 5, 10], sigma=[1, 1, 100])
    x = truth.sample(100_000, rng=seed)
    fit = dmm.fit(x, 3, refine=True, equal_variance=False)
    assert fit.logpdf(x).sum() > truth.logpdf(x).sum() - 1


def test_ties_become_a_point_mass():
    x = draw([0], 300)
    fit = dmm.fit(np.r_[x, np.full(200, 9.0)], 2, refine=True, equal_variance=False)
    assert_allclose(fit.weights, [0.6, 0.4])
    assert_allclose([*fit.atoms, *fit.sigma], [x.mean(), 9, x.std(), 0], atol=1e-8)


def test_a_collapse_onto_a_few_ties_is_held_and_reported():
    x = np.r_[draw([0], 300), np.full(6, 30.0)]
    with pytest.warns(dmm.FitWarning, match="collapsed"):
        fit = dmm.fit(x, 2, refine=True, equal_variance=False)
    assert_valid(fit, 2)
    assert fit.sigma.min() > 1e-3


def test_coarse_bins_warn():
    sketch = dmm.Sketch(2, bins=8).update(draw([0, 5], 10_000))
    with pytest.warns(dmm.FitWarning, match="bins are too coarse"):
        dmm.fit(sketch, 2, refine=True)
