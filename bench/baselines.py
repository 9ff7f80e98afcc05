"""The estimators that dmm is compared with, written plainly in NumPy and SciPy."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import herme2poly
from numpy.typing import NDArray
from scipy.linalg import eigh, hankel
from scipy.optimize import brentq, minimize
from scipy.special import softmax

Floats = NDArray[np.float64]


class Estimate(NamedTuple):
    weights: Floats
    means: Floats
    sigmas: Floats
    # Log-likelihood, or the negative of the moment discrepancy: higher is better.
    score: float = -math.inf


def random_start(x: Floats, k: int, rng: np.random.Generator, sigma: float | None) -> Estimate:
    """The paper's start: uniform means and Dirichlet weights."""
    spread = x.std()
    means = rng.uniform(x.mean() - spread, x.mean() + spread, k)
    return Estimate(rng.dirichlet(np.ones(k)), means, np.full(k, sigma or spread))


def _expect(x: Floats, counts: Floats, fit: Estimate) -> tuple[float, Floats, Floats]:
    """Log-likelihood, expected counts and standardised values, a row for each component."""
    u = (x - fit.means[:, None]) / fit.sigmas[:, None]
    terms = np.log(fit.weights / fit.sigmas / math.sqrt(2 * math.pi))[:, None] - 0.5 * u * u
    peak = terms.max(axis=0)
    shares = np.exp(terms - peak)
    total = shares.sum(axis=0)
    return float(counts @ (peak + np.log(total))), shares * (counts / total), u


def log_likelihood(x: Floats, fit: Estimate) -> float:
    """The total. Components of no width give the other values no density."""
    return _expect(x, np.ones(len(x)), fit)[0] if fit.sigmas.all() else -math.inf


def em(
    x: Floats,
    start: Estimate,
    tolerance: float,
    max_steps: int = 5000,
    sigmas: str = "shared",
    counts: Floats | None = None,
) -> Estimate:
    """EM until the total log-likelihood gains under `tolerance`.

    `sigmas` is "known", "shared" or "separate".
    """
    counts = np.ones(len(x)) if counts is None else counts
    fit, previous = start, -math.inf
    for _ in range(max_steps):
        score, shares, _ = _expect(x, counts, fit)
        if not score - previous >= tolerance:
            break
        previous, mass = score, shares.sum(axis=1) + 1e-300
        means, widths = shares @ x / mass, fit.sigmas
        if sigmas != "known":
            scatter = (shares * (x - means[:, None]) ** 2).sum(axis=1)
            pooled = np.full(len(mass), scatter.sum() / mass.sum())
            widths = np.sqrt(pooled if sigmas == "shared" else scatter / mass + 1e-200)
        fit = Estimate(mass / mass.sum(), means, widths)
    return fit._replace(score=score)


def converge(x: Floats, counts: Floats, start: Estimate, sigmas: str) -> Estimate:
    """Finish EM's slow approach to a maximum with a quasi-Newton climb."""
    k, n, unit = len(start.means), counts.sum(), start.sigmas.mean()
    free = 1 if sigmas == "shared" else k

    def unpack(p: Floats) -> Estimate:
        widths = np.broadcast_to(np.exp(p[2 * k :].clip(-30, 30)) * unit, k)
        return Estimate(softmax(p[:k]) + 1e-300, p[k : 2 * k] * unit, widths)

    def loss(p: Floats) -> tuple[float, Floats]:
        fit = unpack(p)
        score, shares, u = _expect(x, counts, fit)
        by_mean = (shares * u).sum(axis=1) * unit / fit.sigmas
        by_sigma = (shares * (u * u - 1)).sum(axis=1).reshape(free, -1).sum(axis=1)
        return -score, -np.concatenate([shares.sum(axis=1) - n * fit.weights, by_mean, by_sigma])

    first = [np.log(start.weights), start.means / unit, np.log(start.sigmas[:free] / unit)]
    options = {"ftol": 1e-13, "gtol": 1e-6, "maxiter": 2000, "maxcor": 30}
    found = minimize(loss, np.concatenate(first), jac=True, method="L-BFGS-B", options=options)
    return unpack(found.x)._replace(score=-found.fun)


def screened_order(x: Floats, k: int, threshold: float) -> int:
    """The paper's rule: the largest order whose standardised moments all vary little enough."""
    z = (x - x.mean()) / x.std()
    calm = [np.var(z**r) / len(x) <= threshold for r in range(1, 2 * k + 1)]
    return max(int(np.cumprod(calm).sum()) // 2, 1)


def _gaussian_moments(means: Floats, variance: float, order: int) -> Floats:
    rows = [np.ones_like(means), means]
    for r in range(1, order):
        rows.append(means * rows[r] + r * variance * rows[r - 1])
    return np.array(rows)


def generalised_moments(x: Floats, starts: list[Estimate], sigma: float | None) -> Estimate:
    """Two-step GMM by a generic local solver: the best over the starts, at each step."""
    k = len(starts[0].means)
    order = 2 * k - (sigma is not None)
    powers = np.vander(x, order + 1, increasing=True)[:, 1:]
    target, r = powers.mean(axis=0), np.arange(1, order + 1)[:, None]

    def loss(p: Floats, weight: Floats) -> tuple[float, Floats]:
        w, variance = p[:k], p[2 * k]
        m = _gaussian_moments(p[k : 2 * k], variance, order)
        error = m[1:] @ w - target
        pull = 2 * weight @ error
        by_variance = pull[1:] @ ((r * (r - 1) / 2)[1:] * m[:-2]) @ w
        gradient = np.concatenate([pull @ m[1:], pull @ (r * m[:-1]) * w, [by_variance]])
        return float(error @ weight @ error), gradient

    bounds = [(0, 1)] * k + [(x.min(), x.max())] * k
    bounds.append((1e-6, x.var()) if sigma is None else (sigma**2, sigma**2))
    in_simplex = np.append(np.ones(k), np.zeros(k + 1))
    total = {"type": "eq", "fun": lambda p: p @ in_simplex - 1, "jac": lambda p: in_simplex}
    points = [np.concatenate([s.weights, s.means, s.sigmas[:1] ** 2]) for s in starts]
    for weight in (np.diag(1 / powers.var(axis=0)), np.linalg.pinv(np.cov(powers.T), 1e-13)):
        runs = [
            minimize(loss, p, (len(x) * weight,), "SLSQP", True, bounds=bounds, constraints=total)
            for p in points
        ]
        best = min(runs, key=lambda run: run.fun)
        points.append(best.x)
    weights = best.x[:k].clip(0) / best.x[:k].clip(0).sum()
    return Estimate(weights, best.x[k : 2 * k], np.full(k, math.sqrt(best.x[2 * k])), -best.fun)


def _raw_moments(z: Floats, order: int) -> Floats:
    power, moments = np.ones_like(z), [1.0]
    for _ in range(order):
        power *= z
        moments.append(power.mean())
    return np.array(moments)


def _deconvolve(moments: Floats, sigma: float) -> Floats:
    def one(r: int) -> float:
        return float(herme2poly([0] * r + [1]) * sigma ** np.arange(r, -1, -1) @ moments[: r + 1])

    return np.array([one(r) for r in range(len(moments))])


def _hankel(moments: Floats, size: int) -> Floats:
    return hankel(moments[:size], moments[size - 1 : 2 * size - 1])


def classical_moments_solvable(x: Floats, k: int, sigma: float) -> bool:
    """Whether the 2k - 1 moment equations have a solution that is a distribution."""
    mixing = _deconvolve(_raw_moments(x - x.mean(), 2 * k - 1), sigma)
    return bool(np.linalg.eigvalsh(_hankel(mixing, k))[0] > 0)


def numpy_lindsay(x: Floats, k: int) -> Estimate:
    """The estimator of ``dmm.fit(x, k)``, as one would write it in NumPy."""
    centre, spread = x.mean(), x.std()
    raw = _raw_moments((x - centre) / spread, 2 * k)
    sigma = brentq(lambda s: np.linalg.eigvalsh(_hankel(_deconvolve(raw, s), k + 1))[0], 0, 1)
    mixing = _deconvolve(raw, sigma)
    atoms, vectors = eigh(_hankel(mixing[1:], k), _hankel(mixing, k))
    return Estimate(
        (mixing[:k] @ vectors) ** 2, centre + spread * atoms, np.full(k, spread * sigma)
    )
