"""The projection: always valid, optimal by an independent check, and equal to the SDP."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmm
from bench.projection import TOLERANCE, compare
from dmm import moments
from dmm._moments import native as steps
from dmm.metrics import wasserstein

from .. import oracle
from ..helpers import assert_valid, draw, quietly, run_python


def random_weight(size, seed=0):
    factor = np.random.default_rng(seed).normal(size=(size, size))
    return factor @ factor.T + np.eye(size)


@pytest.mark.parametrize("sigma", [1, None])
@pytest.mark.parametrize("interval", [None, (-1, 1), (-0.1, 0.3)])
@pytest.mark.parametrize("k", range(2, 9))
def test_excess_components_give_a_valid_mixture(k, interval, sigma):
    errors = []
    for seed in range(24):
        x = draw([0], 10 ** (2 + seed % 4), seed)
        fit = quietly(dmm.fit, x, k, sigma=sigma, interval=interval)
        assert sigma is None or fit.info.warnings == ()
        assert_valid(fit, k, *(interval or (x.min(), x.max())))
        assert fit.info.solver != "sdp"
        mean = np.clip(x.mean(), *interval) if interval else x.mean()
        errors.append(np.abs([fit.moment(1) - mean, fit.moment(2) - np.mean(x**2)]) * len(x) ** 0.5)
    # In these units the true N(0, 1) is typically off by 0.7 and 1, so the fit follows the sample.
    assert (np.median(errors, axis=0) < [0.03, 0.7 if sigma else 0.05]).all()
    assert (np.max(errors, axis=0) < [0.5, 4 if sigma else 1.2]).all()


def test_an_unknown_sigma_takes_up_what_the_interval_forbids():
    fit = dmm.fit(draw([0], 2000), 6, interval=(-0.1, 0.1))
    assert fit.sigma == pytest.approx(1, abs=0.05)
    fit = dmm.fit(draw([-2, 2], 20_000), 3, interval=(-2, 2))
    assert fit.sigma == pytest.approx(1, abs=0.03) and wasserstein(fit, ([-2, 2], [0.5] * 2)) < 0.1


def test_the_papers_failure_case_needs_projection_at_least_half_the_time():
    fits = [dmm.fit(draw([0], 10_000, seed), 2, sigma=1) for seed in range(200)]
    assert 0.45 < np.mean([fit.info.projected for fit in fits]) < 0.8
    assert np.mean([wasserstein(fit, ([0], [1])) for fit in fits]) < 0.1


@pytest.mark.parametrize("solver", ["auto", "sdp"])
@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_fit_is_the_nearest_valid_mixture(k, given, solver):
    weight = random_weight(2 * k - 1) if given else np.eye(2 * k - 1)
    options = {"weighting": weight if given else "identity", "solver": solver}
    checked = 0
    for seed in range(6):
        x = draw([0], 500, seed)
        fit = dmm.fit(x, k, sigma=1, interval=(-2, 2), **options)
        target = np.array(oracle.hermite(oracle.sample_moments(x / 2, 2 * k - 1), 0.25), float)
        assert_valid(fit, k, -2, 2)
        if not fit.info.projected:
            powers = np.vander(fit.atoms / 2, 2 * k, increasing=True)
            assert_allclose(fit.weights @ powers, target, rtol=0, atol=1e-10)
        else:
            gap = oracle.optimality_gap(fit.atoms / 2, fit.weights, target[1:], weight, (-1, 1))
            assert gap < (1e-2 if solver == "sdp" else 1e-5)
            assert fit.info.solver == ("sdp" if solver == "sdp" else "compiled")
            checked += 1
    assert checked >= (3 if k == 2 else 6)


def estimate_covariance(atoms, weights, variance, order):
    """Of the Hermite estimates of the moments under a mixture, by Gauss-Hermite quadrature."""
    nodes, masses = np.polynomial.hermite_e.hermegauss(40)
    x = (np.asarray(atoms)[:, None] + np.sqrt(variance) * nodes).ravel()
    values = np.polynomial.hermite_e.hermevander(x, order)[:, 1:]
    return np.cov(values.T, aweights=np.outer(weights, masses).ravel(), ddof=0)


@pytest.mark.parametrize("seed", range(8))
def test_optimal_weighting_is_the_two_step_inverse_covariance(seed):
    x, options = draw([0], 2000, seed), {"sigma": 1, "interval": (-1, 1)}
    weight = np.linalg.inv(estimate_covariance([x.mean()], [1], max(x.var(), 1), 5))
    first = dmm.fit(x, 3, weighting=weight, **options)
    weight = np.linalg.inv(estimate_covariance(first.atoms, first.weights, 1, 5))
    second = dmm.fit(x, 3, weighting=weight, **options)
    assert second.info.projected and wasserstein(dmm.fit(x, 3, **options), second) < 1e-6


@pytest.mark.parametrize("interval", [None, (-1, 1)])
@pytest.mark.parametrize("n", [100, 10_000, 1_000_000])
@pytest.mark.parametrize("k", [2, 3, 5, 8])
def test_the_compiled_solver_matches_the_sdp(k, n, interval):
    x = draw([0], n, seed=k)
    compiled, sdp = (dmm.fit(x, k, sigma=1, interval=interval, solver=s) for s in ("auto", "sdp"))
    assert_valid(sdp, k, *(interval or (x.min(), x.max())))
    assert wasserstein(compiled, sdp) < 2e-3
    if k > 2:
        assert (compiled.info.solver, sdp.info.solver) == ("compiled", "sdp")


def test_the_compiled_solver_is_certified_and_never_farther_than_the_sdp():
    projected = {seed: outcome for seed in range(42) if (outcome := compare(seed)).projected}
    assert len(projected) >= 38
    for seed, outcome in projected.items():
        assert outcome.certified and outcome.excess < TOLERANCE, seed


@pytest.mark.parametrize("certified", [True, False])
@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("order", range(1, 9))
def test_project_at_odd_and_even_orders(order, given, certified, monkeypatch):
    if not certified:
        monkeypatch.setattr(steps, "project", lambda *_: (np.zeros(1), np.ones(1), False, False))
    target = np.r_[1, np.random.default_rng(order).normal(size=order) - 2]
    weight = random_weight(order) if given else np.eye(order)
    nearest = moments.project(target, (-1, 1.5), weight if given else None)
    atoms, _ = moments.quadrature(nearest)
    assert atoms[0] >= -1 - 1e-6 and atoms[-1] <= 1.5 + 1e-6
    grid = np.vander(np.linspace(-1, 1.5, 20_001), order + 1, increasing=True)
    pull = weight @ (nearest - target)[1:]
    gap = ((nearest - grid)[:, 1:] @ pull).max() / ((nearest - target)[1:] @ pull)
    assert abs(gap) < (1e-6 if certified else 1e-3)


def test_project_leaves_valid_moments_alone():
    uniform = 1 / np.arange(1, 8)
    assert_allclose(moments.project(uniform, (0, 1)), uniform, rtol=0, atol=0)


def test_a_failed_solver_warns_and_still_gives_a_valid_mixture(monkeypatch):
    monkeypatch.setattr(dmm._moments.sdp, "_solve", lambda *_: None)
    with pytest.warns(dmm.FitWarning, match="could not be shown optimal"):
        fit = dmm.fit(draw([0], 1000), 4, sigma=1, interval=(-1, 1), solver="sdp")
    assert_valid(fit, 4, -1, 1)


def test_the_common_case_imports_nothing_heavy():
    code = """
        import sys, numpy as np, dmm
        x = np.random.default_rng(0).normal(size=5000)
        assert dmm.fit(x, 4, sigma=1).info.projected
        dmm.fit(x, 2, refine=True).predict_proba(x)
        print(sorted({"cvxpy", "scipy", "mpmath", "sklearn", "dask"} & set(sys.modules)))
    """
    assert run_python(code) == "[]"
