"""EM in plain NumPy and SciPy: the slow twin of the compiled engine."""

import numpy as np
from scipy import special, stats

KINDS = ("full", "tied", "diag", "spherical")


def blobs(n, d, k, seed=0, apart=3.0):
    """Rows from k components with covariances of their own, and the component of each."""
    rng = np.random.default_rng([n, d, k, seed])
    labels, means = rng.integers(k, size=n), apart * rng.standard_normal((k, d))
    roots = 0.6 * np.eye(d) + 0.5 * rng.standard_normal((k, d, d)) / np.sqrt(d)
    return means[labels] + np.einsum("nab,nb->na", roots[labels], rng.normal(size=(n, d))), labels


def log_terms(X, weights, means, covariances):
    """log(weight * density), n by k."""
    parts = zip(means, covariances, strict=True)
    logs = [stats.multivariate_normal(mean, cov).logpdf(X).reshape(-1) for mean, cov in parts]
    return np.column_stack(logs) + np.log(weights)


def maximise(X, shares, kind, ridge=0.0):
    """Weights, means and k by d by d covariances, from the n by k weighted posteriors."""
    masses, identity = shares.sum(axis=0), np.eye(X.shape[1])
    means = shares.T @ X / masses[:, None]
    covs = np.array([np.atleast_2d(np.cov(X.T, aweights=own, ddof=0)) for own in shares.T])
    if kind == "tied":
        covs[:] = np.average(covs, axis=0, weights=masses)
    elif kind == "diag":
        covs *= identity
    elif kind == "spherical":
        covs = np.trace(covs, axis1=1, axis2=2)[:, None, None] / len(identity) * identity
    return masses / masses.sum(), means, covs + ridge * identity


def step(X, counts, model, kind, ridge=0.0):
    """The mean log density of `model`, and the model after one step."""
    terms = log_terms(X, *model)
    score = np.average(special.logsumexp(terms, axis=1), weights=counts)
    return score, maximise(X, special.softmax(terms, axis=1) * counts[:, None], kind, ridge)


def from_labels(X, labels, kind, steps=100):
    """The total log-likelihood and the model that EM reaches from a partition."""
    model, before = maximise(X, np.eye(labels.max() + 1)[labels], kind), -np.inf
    for _ in range(steps):
        score, model = step(X, np.ones(len(X)), model, kind)
        if score - before < 1e-9:
            break
        before = score
    return score * len(X), model
