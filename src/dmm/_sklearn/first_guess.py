"""The starts that `init_params` names, drawn as scikit-learn draws them."""

from __future__ import annotations

import numpy as np

from .._base.types import Floats
from .._multivariate import native
from .._multivariate.native import Gaussians, Kind, Rules
from .._multivariate.search.problem import Pilot
from .parameters import Given, covariances_of


def _from_kmeans(
    pilot: Pilot, rules: Rules, k: int, rng: np.random.RandomState
) -> Gaussians | None:
    from sklearn.cluster import KMeans

    kmeans = KMeans(k, n_init=1, random_state=rng)
    centres = kmeans.fit(pilot.values, sample_weight=pilot.weights).cluster_centers_
    seeds = Gaussians.of_factors(Kind.DIAG, np.ones(k), centres, np.ones(centres.shape))
    return native.partition(pilot.table(), seeds, rules)


def _of_spreads(
    rules: Rules, weights: Floats, means: Floats, spreads: Floats, ridge: float
) -> Gaussians | None:
    """`spreads` has a covariance for each component, or its diagonal if the rules need no more."""
    if rules.kind == Kind.TIED:
        spreads = np.average(spreads, axis=0, weights=weights)[None]
    elif rules.kind == Kind.SPHERICAL:
        spreads = spreads.mean(axis=1, keepdims=True).repeat(rules.d, axis=1)
    ridges = ridge * np.eye(rules.d) if spreads.ndim == 3 else ridge
    return Gaussians.of_covariances(rules, weights, means, spreads + ridges)


def first_guess(
    name: str, pilot: Pilot, rules: Rules, k: int, ridge: float, rng: np.random.RandomState
) -> Gaussians | None:
    (values, weights, _), products = pilot, rules.kind in (Kind.FULL, Kind.TIED)
    n = len(values)
    if name == "kmeans":
        return _from_kmeans(pilot, rules, k, rng)
    if name == "random":
        shares = rng.uniform(size=(n, k))
        shares *= ((1 if weights is None else weights) / shares.sum(axis=1))[:, None]
        parts = [Pilot.of(values, own).table().measure(products) for own in shares.T]
        means = np.concatenate([part.means for part in parts])
        spreads = np.concatenate([part.covariances for part in parts])
        return _of_spreads(rules, shares.sum(axis=0) / n, means, spreads, ridge)
    if name == "k-means++":
        from sklearn.cluster import kmeans_plusplus

        chosen = kmeans_plusplus(values, k, sample_weight=weights, random_state=rng)[1]
    else:
        chosen = rng.choice(
            n, k, replace=False, p=None if weights is None else weights / weights.sum()
        )
    # Each component starts on one row, and so has no width but the ridge.
    spreads = np.zeros((k, *[rules.d] * (1 + products)))
    return _of_spreads(rules, np.full(k, 1 / n), values[chosen], spreads, ridge)


def completed(given: Given, guess: Gaussians | None, kind: Kind) -> Gaussians:
    """The given parts, and those of the guess for the rest."""
    weights, means, factors = (
        getattr(guess, name) if part is None else part for name, part in given._asdict().items()
    )
    covariances = guess.covariances if guess and given.factors is None else covariances_of(factors)
    return Gaussians.of_factors(kind, weights, means, factors, covariances)
