"""Every way of recording, in every family, against likelihoods written with scipy.stats."""

import itertools

import numpy as np
import pytest
from scipy import optimize, special, stats

import dmm
from dmm import families

from ..helpers import quietly

# The family, its true atoms, its components, and limits that cut off a good part of them.
KINDS = {
    "shared": (None, [0, 4], stats.norm, (-0.25, 5.25)),
    "separate": (None, [0, 4], stats.norm, (-0.25, 5.25)),
    "exponential": (families.Exponential(), [1, 12], lambda a: stats.expon(0, a), (0.25, 20.25)),
    "gamma": (families.Gamma(3), [3, 12], lambda a: stats.gamma(3, 0, a / 3), (1.25, 16.25)),
    "scales": (families.NormalScale(), [1, 25], lambda a: stats.norm(0, a**0.5), (-5.25, 7.25)),
    "poisson": (families.Poisson(), [2, 9], stats.poisson, (1, 11)),
    "binomial": (families.Binomial(20), [0.15, 0.6], lambda a: stats.binom(20, a), (2, 14)),
    "negative": (
        families.NegativeBinomial(8),
        [3, 20],
        lambda a: stats.nbinom(8, 8 / (8 + a)),
        (1, 25),
    ),
}
COUNTS = ("poisson", "binomial", "negative")
WAYS = ["rounded", "clipped", "truncated", "outliers", "fixed"]
CASES = [
    (kind, ways)
    for kind in KINDS
    for size in (1, 2, 3)
    for ways in itertools.combinations(WAYS, size)
    if not {"clipped", "truncated"} <= set(ways)
    and not (kind in COUNTS and "rounded" in ways)
    and not ("outliers" in ways and (kind not in ("shared", "separate", "poisson") or size == 3))
    and not ("outliers" in ways and {"clipped", "truncated"} & set(ways))
    and (size < 3 or kind == "separate")
]
STEP = 0.5


def components(kind, atoms, sigmas):
    family, _, make, _ = KINDS[kind]
    return [make(a) for a in atoms] if family else list(map(make, atoms, sigmas))


def record(kind, ways):
    family, atoms, _, limits = KINDS[kind]
    rng = np.random.default_rng(0)
    parts = components(kind, atoms, [1, 1.4 if kind == "separate" else 1])
    x = np.concatenate([part.rvs(n, rng) for part, n in zip(parts, (600, 900), strict=True)])
    options = {"family": family, "equal_variance": kind != "separate", "resolution": 0}
    if "outliers" in ways:
        x, options["outliers"] = np.r_[x, rng.integers(0, 80, 60)], True
    if "truncated" in ways:
        x, options["truncated"] = x[(limits[0] <= x) & (x <= limits[1])], limits
    if "rounded" in ways:
        x, options["resolution"] = np.round(x / STEP) * STEP, STEP
    if "clipped" in ways:
        x, options["clipped"] = x.clip(*limits), limits
    if "fixed" in ways:
        options["fixed"] = [atoms[0]]
    return x.astype(float), options


def log_likelihood(kind, x, options, weights, atoms, sigmas, strays):
    x, counts = np.unique(x, return_counts=True)
    parts, step, below = components(kind, atoms, sigmas), options["resolution"], kind in COUNTS

    def mixed(method, at):
        return sum(w * getattr(p, method)(at) for w, p in zip(weights, parts, strict=True))

    if step:
        low = np.maximum(x - step / 2, parts[0].support()[0])
        value = (mixed("sf", low) - mixed("sf", x + step / 2)) / (x + step / 2 - low)
    else:
        value = mixed("pmf" if below else "pdf", x)
    if "clipped" in options:
        low, high = options["clipped"]
        value = np.where(x == low, mixed("cdf", low), value)
        value = np.where(x == high, mixed("sf", high - below), value)
    if "truncated" in options:
        low, high = options["truncated"]
        value /= mixed("cdf", high) - mixed("cdf", low - below)
    return counts @ np.log((1 - strays) * value + strays / (np.ptp(x) + max(step, below)))


@pytest.mark.parametrize(("kind", "ways"), CASES, ids=lambda v: v if v in KINDS else "+".join(v))
def test_the_fit_is_a_maximum_of_the_stated_likelihood(kind, ways):
    x, options = record(kind, ways)
    fit = quietly(dmm.fit, x, 2, refine=True, **options)
    sigmas = np.broadcast_to(1 if fit.sigma is None else fit.sigma, 2)

    def moved(step):
        weight = special.expit(special.logit(fit.weights[0]) + step[0])
        shift = step[1:3] * ["fixed" not in ways, 1] * (fit.atoms if fit.family else 1)
        widths = sigmas * np.exp(step[3:5] if kind == "separate" else step[3])
        strays = fit.info.outliers * np.exp(step[5])
        return log_likelihood(
            kind, x, options, [weight, 1 - weight], fit.atoms + shift, widths, strays
        )

    assert fit.info.log_likelihood == pytest.approx(moved(np.zeros(6)), abs=1e-4)
    slope = optimize.approx_fprime(np.zeros(6), lambda step: moved(step) - moved(-step), 1e-5)
    assert np.abs(slope).max() < 0.02
    truth = [0.4, 0.6], KINDS[kind][1], [1, 1.4 if kind == "separate" else 1], fit.info.outliers
    assert fit.info.log_likelihood > log_likelihood(kind, x, options, *truth)


def test_intervals_of_every_shape_reach_the_maximum_that_scipy_finds():
    rng = np.random.default_rng(0)
    x = rng.normal(rng.choice([0, 4], 400), 1)
    lower, upper = x - rng.exponential(size=400), x + rng.exponential(size=400)
    lower[:40], upper[40:80], lower[80:200], upper[80:200] = -np.inf, np.inf, x[80:200], x[80:200]

    def loss(p):
        parts = stats.norm(p[1:3, None], p[3])
        value = np.where(lower == upper, parts.pdf(x), parts.cdf(upper) - parts.cdf(lower))
        return -np.log([p[0], 1 - p[0]] @ value).sum()

    best = optimize.minimize(loss, [0.5, 0, 4, 1], bounds=[(0.1, 0.9)] + [(-1, 5)] * 2 + [(0.5, 2)])
    fit = dmm.fit(dmm.Intervals(lower, upper), 2)
    assert [fit.weights[0], *fit.atoms, fit.sigma] == pytest.approx(best.x, abs=1e-3)
    assert fit.info.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
