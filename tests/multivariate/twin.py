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


def log_terms(X, weights, means, covariances, df=None):
    """log(weight * density), n by k."""
    law = stats.multivariate_normal if df is None else stats.multivariate_t
    parts = zip(means, covariances, *([] if df is None else [df]), strict=True)
    logs = [law(*part).logpdf(X).reshape(-1) for part in parts]
    return np.column_stack(logs) + np.log(weights)


def constrain(covs, masses, kind):
    identity = np.eye(covs.shape[1])
    if kind == "tied":
        return np.broadcast_to(np.average(covs, axis=0, weights=masses), covs.shape)
    if kind == "spherical":
        return np.trace(covs, axis1=1, axis2=2)[:, None, None] / len(identity) * identity
    return covs * identity if kind == "diag" else covs


def maximise(X, shares, kind, ridge=0.0):
    """Weights, means and k by d by d covariances, from the n by k weighted posteriors."""
    masses, identity = shares.sum(axis=0), np.eye(X.shape[1])
    means = shares.T @ X / masses[:, None]
    covs = np.array([np.atleast_2d(np.cov(X.T, aweights=own, ddof=0)) for own in shares.T])
    return masses / masses.sum(), means, constrain(covs, masses, kind) + ridge * identity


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


def patterns(X):
    """The rows that have each set of columns, and that set."""
    seen = ~np.isnan(X)
    for o in np.unique(seen, axis=0):
        yield np.flatnonzero((seen == o).all(axis=1)), o


def marginal_terms(X, weights, means, covariances, df=None):
    terms = np.tile(np.log(weights), (len(X), 1))
    for rows, o in patterns(X):
        if o.any():
            own = covariances[:, o][:, :, o]
            terms[rows] = log_terms(X[rows][:, o], weights, means[:, o], own, df)
    return terms


def log_likelihood(X, *model):
    return special.logsumexp(marginal_terms(X, *model), axis=1).sum()


def condition(X, weights, means, covariances):
    """The terms; and for each component, the filled rows and the covariance of each one's gaps."""
    (n, d), k = X.shape, len(weights)
    filled, left = np.empty((k, n, d)), np.empty((k, n, d, d))
    for rows, o in patterns(X):
        for j, (mean, cov) in enumerate(zip(means, covariances, strict=True)):
            slopes = np.linalg.solve(cov[o][:, o], cov[o])
            filled[j, rows] = mean + (X[rows][:, o] - mean[o]) @ slopes
            left[j, rows] = cov - cov[:, o] @ slopes
    return marginal_terms(X, weights, means, covariances), filled, left


def incomplete_step(X, counts, model, kind):
    """As `step`, for rows with NaN."""
    terms, filled, left = condition(X, *model)
    shares = special.softmax(terms, axis=1) * counts[:, None]
    masses = shares.sum(axis=0)
    means = np.einsum("nk,knd->kd", shares / masses, filled)
    gaps = filled - means[:, None]
    covs = np.einsum("nk,knab->kab", shares / masses, left + gaps[..., None] * gaps[:, :, None])
    score = np.average(special.logsumexp(terms, axis=1), weights=counts)
    return score, (masses / masses.sum(), means, constrain(covs, masses, kind))
