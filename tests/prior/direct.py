"""Simulated rows, and what SciPy's densities and cvxpy say of them."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

NOISE_OF = {"sigma": "gaussian", "trials": "binomial", "exposure": "poisson"}
ATOMS = {"sigma": [-2, 0, 3], "trials": [0.1, 0.3, 0.7], "exposure": [0.5, 2, 6]}
WEIGHTS = [0.2, 0.5, 0.3]

each_noise = pytest.mark.parametrize("argument", NOISE_OF)
each_model = pytest.mark.parametrize(
    ("argument", "shape"), [*((argument, "atoms") for argument in NOISE_OF), ("sigma", "scales")]
)


def observe(argument, truth, rng):
    n = len(truth)
    if argument == "sigma":
        sigma = rng.uniform(0.5, 2, n)
        return rng.normal(truth, sigma), sigma
    if argument == "trials":
        trials = rng.integers(1, 400, n)
        return rng.binomial(trials, truth), trials
    exposure = rng.uniform(0.5, 5, n)
    return rng.poisson(exposure * truth), exposure


def simulate(argument, n, seed=0, smooth=False):
    """The rows, their noise and their true values."""
    rng = np.random.default_rng(seed)
    truth = rng.choice(ATOMS[argument], n, p=WEIGHTS) * (rng.beta(6, 1, n) if smooth else 1)
    return *observe(argument, truth, rng), truth


def log_terms(argument, shape, x, noise, atoms):
    """Rows by atoms."""
    x, noise = np.asarray(x)[:, None], np.broadcast_to(noise, len(x))[:, None]
    if shape == "scales":
        return stats.norm.logpdf(x, 0, np.hypot(noise, atoms))
    if argument == "sigma":
        return stats.norm.logpdf(x, atoms, noise)
    if argument == "trials":
        return stats.binom.logpmf(x, noise, atoms)
    return stats.poisson.logpmf(x, noise * atoms)


def log_joint(prior, x, noise):
    argument = next(name for name in NOISE_OF if NOISE_OF[name] == prior.noise)
    return log_terms(argument, prior.shape, x, noise, prior.atoms) + np.log(prior.weights)


def log_likelihood(prior, x, noise, weights=1):
    return float(np.sum(weights * logsumexp(log_joint(prior, x, noise), axis=1)))


def shares(prior, x, noise):
    return softmax(log_joint(prior, x, noise), axis=1)


def grid_for(argument, shape, x, noise, size):
    if shape == "scales":
        return np.append(0, np.geomspace(np.min(noise) / 10, np.abs(x).max(), size - 1))
    estimates = x if argument == "sigma" else x / noise
    return np.linspace(estimates.min(), estimates.max(), size)


def best_on_grid(terms):
    """The highest log-likelihood over the weights of the columns, by cvxpy."""
    tops = terms.max(axis=1)
    densities = np.exp(terms - tops[:, None])
    densities[densities < 1e-12] = 0
    weights = cp.Variable(terms.shape[1], nonneg=True)
    objective = cp.Maximize(cp.sum(cp.log(densities @ weights)))
    cp.Problem(objective, [cp.sum(weights) == 1]).solve(cp.CLARABEL)
    found = weights.value.clip(0)
    return tops.sum() + np.log(densities @ found / found.sum()).sum()
