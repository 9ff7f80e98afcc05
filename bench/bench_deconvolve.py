"""`deconvolve`: its time and memory, and how well its priors shrink."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import dmm

from .baselines import Floats
from .conftest import Record
from .effort import size

SECTION = "Deconvolution: cost"
PRECISE_SECTION = "Deconvolution: precise rows"
NOISES = {"sigma": "gaussian", "trials": "binomial", "exposure": "poisson"}
THREE = "Three atoms"
WEIGHTS = [0.2, 0.5, 0.3]
ATOMS = {"sigma": [-2, 0, 3], "trials": [0.1, 0.3, 0.7], "exposure": [0.5, 2, 6]}
LAWS = {
    "Smooth": {"sigma": stats.norm(0, 2), "trials": stats.beta(3, 5), "exposure": stats.gamma(3)},
    "Heavy-tailed": {"sigma": stats.t(3), "trials": stats.beta(0.3, 3), "exposure": stats.lomax(3)},
}
PRECISE = {
    "Clicks, beta": stats.beta(2, 60),
    "Clicks, logit-normal": stats.norm(-3, 0.8),
    "Measurements, Gaussian": stats.norm(),
    "Measurements, t(3)": stats.t(3),
    "Measurements, uniform": stats.uniform(0, 4),
}
ROWS = size(200_000, 10_000)

each_noise = pytest.mark.parametrize("argument", NOISES)


def observe(argument: str, truth: Floats, rng: np.random.Generator) -> tuple[Any, Any]:
    if argument == "sigma":
        sigma = rng.uniform(0.5, 2, len(truth))
        return rng.normal(truth, sigma), sigma
    if argument == "trials":
        trials = rng.integers(1, 200, len(truth))
        return rng.binomial(trials, truth), trials
    exposure = rng.uniform(0.5, 5, len(truth))
    return rng.poisson(exposure * truth), exposure


def simulate(argument: str, law: str, n: int) -> tuple[Any, Any, Floats]:
    """The rows, their noise and their true values."""
    rng = np.random.default_rng(14)
    if law == THREE:
        truth = rng.choice(ATOMS[argument], n, p=WEIGHTS)
    else:
        truth = LAWS[law][argument].rvs(n, random_state=rng)
    return *observe(argument, truth, rng), truth


def true_prior(argument: str, law: str) -> dmm.Prior:
    """A continuous law stands on 1000 atoms, which reach far into its tails."""
    if law == THREE:
        return dmm.Prior(WEIGHTS, ATOMS[argument], noise=NOISES[argument])
    levels = expit(np.linspace(-15, 15, 1000))
    weights = levels * (1 - levels)
    atoms = LAWS[law][argument].ppf(levels)
    return dmm.Prior(weights / weights.sum(), atoms, noise=NOISES[argument])


@each_noise
@pytest.mark.parametrize("law", [THREE, "Smooth"])
def bench_many_rows(ratio: Record, record: Record, argument: str, law: str) -> None:
    x, noise, _ = simulate(argument, law, size(10**7, 10**5))
    name, cell = (
        f"1e7 rows with `{argument}`, {law.lower()}",
        {"column": "Time / summing both arrays"},
    )
    fit = partial(dmm.deconvolve, x, **{argument: noise})
    ratio(name, fit, lambda: x.sum() + noise.sum(), at_most=10, **cell)
    record(name, megabytes(fit), at_most=50, column="MB")


def megabytes(fit: Callable[[], object]) -> float:
    """All its memory comes from NumPy, which reports to tracemalloc."""
    tracemalloc.start()
    fit()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def precise_rows(kind: str, n: int) -> dict[str, Any]:
    rng, law = np.random.default_rng(22), PRECISE[kind]
    truth = expit(law.rvs(n, rng)) if "logit" in kind else law.rvs(n, rng)
    if kind.startswith("Clicks"):
        trials = np.ceil(rng.lognormal(5, 2, n)).astype(np.int64)
        return {"x": rng.binomial(trials, truth), "trials": trials}
    sigma = rng.uniform(0.005, 0.02, n)
    return {"x": rng.normal(truth, sigma), "sigma": sigma}


@pytest.mark.parametrize("kind", PRECISE)
def bench_smooth_beside_default(ratio: Record, kind: str) -> None:
    rows, column = precise_rows(kind, size(200_000, 500)), "2e5 rows: smooth / default"
    smooth, default = (partial(dmm.deconvolve, **rows, shape=s) for s in ("smooth", "atoms"))
    smooth()
    ratio(kind, smooth, default, at_most=0.1, section=PRECISE_SECTION, column=column)


@pytest.mark.parametrize("kind", PRECISE)
def bench_many_precise_rows(ratio: Record, record: Record, kind: str) -> None:
    rows = precise_rows(kind, size(10**7, 10**5))
    smooth, (x, noise) = partial(dmm.deconvolve, **rows, shape="smooth"), rows.values()
    cell = {"section": PRECISE_SECTION, "column": "1e7 rows: smooth / summing both arrays"}
    ratio(kind, smooth, lambda: x.sum() + noise.sum(), at_most=20, **cell)
    record(kind, megabytes(smooth), at_most=50, section=PRECISE_SECTION, column="MB")


def on_a_grid(x: Floats, sigma: Floats) -> None:
    densities = stats.norm.pdf(x[:, None], np.linspace(x.min(), x.max(), 300), sigma[:, None])
    # Clarabel is faster, and fails less often, without the negligible entries.
    densities[densities < 1e-12] = 0
    weights = cp.Variable(300, nonneg=True)
    objective = cp.Maximize(cp.sum(cp.log(densities @ weights)))
    cp.Problem(objective, [cp.sum(weights) == 1]).solve(cp.CLARABEL)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def bench_beside_cvxpy(ratio: Record) -> None:
    x, sigma, _ = simulate("sigma", THREE, size(1000, 100))
    fit = partial(dmm.deconvolve, x, sigma=sigma)
    fit()
    name, rival = "1000 rows with `sigma`, three atoms", partial(on_a_grid, x, sigma)
    ratio(name, fit, rival, at_most=0.1, column="Time / cvxpy on a grid of 300")


@each_noise
@pytest.mark.parametrize("law", [THREE, *LAWS])
def bench_shrinkage(record: Record, argument: str, law: str) -> None:
    x, noise, truth = simulate(argument, law, ROWS)
    rows = {argument: noise}
    fitted, best = (
        np.mean((prior.posterior(x, **rows).mean - truth) ** 2)
        for prior in (dmm.deconvolve(x, **rows), true_prior(argument, law))
    )
    raw = np.mean(((x if argument == "sigma" else x / noise) - truth) ** 2)
    cell = {"section": "Deconvolution: error", "column": f"`{argument}`"}
    target = 1 if law == THREE else np.inf
    record(law, 100 * (fitted / best - 1), f"{100 * (raw / best - 1):.0f}", target, **cell)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("null", [0, 0.8])
def bench_signs(record: Record, law: str, null: float) -> None:
    rng = np.random.default_rng(14)
    truth = LAWS[law]["sigma"].rvs(ROWS, random_state=rng) * (rng.random(ROWS) >= null)
    x, sigma = observe("sigma", truth, rng)
    posterior = dmm.deconvolve(x, sigma=sigma, shape="scales").posterior(x, sigma=sigma)
    called, (low, high) = posterior.lfsr < 0.05, posterior.interval()
    wrong = np.sign(posterior.mean[called]) != np.sign(truth[called])
    cell = partial(record, f"{law}, {null:.0%} zeros", section="Deconvolution: signs")
    cell(100 * called.mean(), column="% with `lfsr < 0.05`")
    cell(100 * wrong.mean(), at_most=5, column="% of those with the wrong sign")
    cell(100 * np.mean((low <= truth) & (truth <= high)), column="% within the 95% interval")
