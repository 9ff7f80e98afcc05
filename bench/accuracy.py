"""Accuracy on simulated data, beside EM and the peers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import sklearn
from scipy.stats import wasserstein_distance
from sklearn.mixture import GaussianMixture
from tqdm import tqdm

import dmm

from . import peers
from .baselines import Estimate, Floats, converge
from .cache import remember
from .effort import size
from .peers import CONVERGED, Run, run_each
from .report import Figure, losses, number
from .study import in_turn
from .workloads import draw, error, random_means

N = size(100_000, 500)
MODELS = {
    "Means -2, 0, 2": dmm.Mixture([1 / 3] * 3, [-2, 0, 2], sigma=1),
    "1% at 5, the rest at 0": dmm.Mixture([0.99, 0.01], [0, 5], sigma=1),
    "Six means, 3 apart": dmm.Mixture([1 / 6] * 6, 3 * np.arange(6), sigma=1),
}
VARIANTS = {
    "dmm, refined": {"refine": True},
    "dmm, moments": {},
    "dmm, refined, `cov` known": {"cov": 1, "refine": True},
    "dmm, moments, `cov` known": {"cov": 1},
    'dmm, `method="random"`, `cov` known': {"cov": 1, "method": "random"},
}
FROM_TRUTH = "Maximum likelihood, from the truth"


def _climb_from(samples: list[Floats], weights: Floats, means: Floats) -> Run:
    start = Estimate(weights, means, np.ones(len(means)))
    return run_each(lambda x: converge(x, np.ones(len(x)), start, "shared"), samples)


def _em_from(X: Floats, means: Floats) -> Run:
    start = {"weights_init": [1 / 3] * 3, "precisions_init": np.eye(X.shape[1])}
    em = GaussianMixture(3, covariance_type="tied", means_init=means, **start)
    em.set_params(tol=CONVERGED, max_iter=10_000, init_params="random_from_data", random_state=0)
    return run_each(lambda X: Estimate(em.fit(X).weights_, em.means_, np.empty(0)), [X])


def _column(
    section: str, column: str, errors: dict[str, float], seconds: dict[str, float]
) -> Iterator[Figure]:
    for name in errors:
        time = number(1e3 * seconds[name])
        yield Figure(name, errors[name], time, section=section, column=column)
    rivals = {peer.name: errors[peer.name] for peer in peers.installed() if peer.name in errors}
    for kind in ("refined", "moments"):
        yield from losses(f"{column}, {kind}: error", errors[f"dmm, {kind}"], rivals)


def one_dimension() -> Iterator[Figure]:
    repeats = size(5, 1)
    for column, truth in tqdm(MODELS.items(), "one dimension", leave=False):
        samples, k = [draw(truth, N, seed) for seed in range(repeats)], len(truth.means)
        runs = {
            "dmm, refined": run_each(partial(dmm.fit, k=k, refine=True), samples),
            "dmm, moments": run_each(partial(dmm.fit, k=k), samples),
            **{peer.name: peer.recall(samples, k) for peer in peers.installed()},
            FROM_TRUTH: remember(_climb_from, samples, truth.weights.copy(), truth.means.copy()),
        }
        errors = {name: np.mean([error(fit, truth) for fit in runs[name].fits]) for name in runs}
        seconds = {name: runs[name].seconds / repeats for name in runs}
        yield from _column("Accuracy in one dimension", column, errors, seconds)


def chosen_orders() -> Iterator[Figure]:
    repeats = size(50, 1)
    for k in range(1, 5):
        truth = dmm.Mixture([1 / k] * k, 3 * np.arange(k), sigma=1)
        hits = sum(dmm.select(truth.sample(10_000, rng=s), 6).k == k for s in range(repeats))
        yield Figure(f"Right, of {repeats}", hits, section="The order", column=f"k = {k}")


def continuous_mixing() -> Iterator[Figure]:
    repeats = size(10, 1)
    rng, grid = np.random.default_rng(0), np.linspace(-4, 4, 4001)
    for power in range(2, 8):
        n, cell = 10**power, {"section": "Continuous mixing", "column": f"n = 1e{power}"}
        samples = (rng.uniform(-4, 4, n) + rng.standard_normal(n) for _ in range(repeats))
        fits = [dmm.fit(x, "auto", sigma=1) for x in samples]
        errors = [wasserstein_distance(fit.atoms, grid, fit.weights) for fit in fits]
        yield Figure("Atoms", max(len(fit.atoms) for fit in fits), **cell)
        yield Figure("W1", np.mean(errors), **cell)


def _multivariate_runs(dimension: int, seed: int) -> dict[str, tuple[float, float]]:
    means, X = random_means(dimension, N, seed)
    rivals = [p for p in peers.installed() if dimension < 50 or p.function is not peers.mclust]
    runs = {
        **{n: run_each(partial(dmm.fit_multivariate, k=3, **o), [X]) for n, o in VARIANTS.items()},
        **{peer.name: peer.recall([X], 3) for peer in rivals},
        FROM_TRUTH: remember(_em_from, X, means, version=sklearn.__version__),
    }
    return {name: (error(run.fits[0], means), run.seconds) for name, run in runs.items()}


def several_dimensions() -> Iterator[Figure]:
    repeats = size(3, 1)
    for dimension in tqdm((2, 10, 50), "several dimensions", leave=False):
        found = [_multivariate_runs(dimension, seed) for seed in range(repeats)]
        errors, seconds = (
            {name: np.median([own[name][part] for own in found]) for name in found[0]}
            for part in (0, 1)
        )
        yield from _column("Accuracy in several dimensions", f"d = {dimension}", errors, seconds)


def figures() -> Iterator[Figure]:
    return in_turn(one_dimension, chosen_orders, continuous_mixing, several_dimensions)
