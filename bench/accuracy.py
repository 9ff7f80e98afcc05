"""Accuracy on simulated data, beside EM and the peers: python -m bench.accuracy."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats import wasserstein_distance
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits
from tqdm import trange

import dmm
from dmm.metrics import wasserstein

from .baselines import Estimate, Floats, converge
from .workloads import has_mclust, mclust, random_means, scikit_learn

MODELS = {
    "means -2, 0, 2": dmm.Mixture([1 / 3] * 3, [-2, 0, 2], sigma=1),
    "1% at 5": dmm.Mixture([0.99, 0.01], [0, 5], sigma=1),
    "six means 3 apart": dmm.Mixture([1 / 6] * 6, 3 * np.arange(6), sigma=1),
}


def _from_truth(x: Floats, truth: dmm.Mixture) -> Estimate:
    start = Estimate(truth.weights, truth.means, np.ones(len(truth.means)))
    return converge(x, np.ones(len(x)), start, "shared")


def one_dimension(repeats: int = 10) -> None:
    methods: dict[str, Callable[[Floats, dmm.Mixture], dmm.Mixture | Estimate]] = {
        "moments": lambda x, truth: dmm.fit(x, len(truth.means)),
        "refined": lambda x, truth: dmm.fit(x, len(truth.means), refine=True),
        "ML from the truth": _from_truth,
        "scikit-learn": lambda x, truth: scikit_learn(x, len(truth.means)),
    }
    if has_mclust():
        methods["mclust"] = lambda x, truth: mclust(x, len(truth.means))[0]
    print(f"Mean W1 at n = 2e5, sigma unknown, {repeats} repeats")
    for name, truth in MODELS.items():
        errors = []
        for seed in trange(repeats, leave=False):
            x = truth.sample(200_000, rng=seed)
            fits = (method(x, truth) for method in methods.values())
            errors.append([wasserstein((fit.means, fit.weights), truth) for fit in fits])
        means = zip(methods, np.mean(errors, axis=0), strict=True)
        print(f"  {name}: " + ", ".join(f"{method} {error:.4f}" for method, error in means))


def chosen_orders(repeats: int = 100) -> None:
    print(f"select finds the true order, means 3 apart, n = 1e4, of {repeats}")
    for k in range(1, 5):
        truth = dmm.Mixture([1 / k] * k, 3 * np.arange(k), sigma=1)
        hits = sum(dmm.select(truth.sample(10_000, rng=s), 6).k == k for s in range(repeats))
        print(f"  k = {k}: {hits}")


def continuous_mixing(repeats: int = 20) -> None:
    print(f'Mean W1 of k="auto", means uniform on [-4, 4], sigma=1, {repeats} repeats')
    rng, grid = np.random.default_rng(0), np.linspace(-4, 4, 4001)
    for n in 10 ** np.arange(2, 8):
        samples = (rng.uniform(-4, 4, n) + rng.standard_normal(n) for _ in range(repeats))
        fits = [dmm.fit(x, "auto", sigma=1) for x in samples]
        error = np.mean([wasserstein_distance(fit.atoms, grid, fit.weights) for fit in fits])
        print(f"  n = {n:.0e}: {error:.3f} with up to {max(len(fit.atoms) for fit in fits)} atoms")


def _error_per_mean(found: Floats, means: Floats) -> float:
    distances = np.linalg.norm(means[:, None] - np.resize(found, means.shape), axis=2)
    return float(distances[linear_sum_assignment(distances)].mean())


def several_dimensions(repeats: int = 9) -> None:
    print(f"Median error per mean, three of norm 2.5, n = 1e5, {repeats} repeats")
    variants = {
        "random": {"cov": 1, "method": "random"},
        "spectral": {"cov": 1},
        "cov unknown": {},
        "refined": {"cov": 1, "refine": True},
        "refined, cov unknown": {"refine": True},
    }
    for dimension in (2, 10, 50):
        errors = []
        for seed in trange(repeats, leave=False):
            means, X = random_means(dimension, 100_000, seed)
            found = [dmm.fit_multivariate(X, 3, **own).means for own in variants.values()]
            start = {"weights_init": [1 / 3] * 3, "precisions_init": np.eye(dimension)}
            em = GaussianMixture(3, covariance_type="tied", means_init=means, **start)
            found.append(em.set_params(tol=1e-8, max_iter=1000).fit(X).means_)
            errors.append([_error_per_mean(own, means) for own in found])
        medians = zip([*variants, "EM from the truth"], np.median(errors, axis=0), strict=True)
        print(f"  d = {dimension}: " + "; ".join(f"{name} {error:.4f}" for name, error in medians))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        one_dimension()
        chosen_orders()
        continuous_mixing()
        several_dimensions()
