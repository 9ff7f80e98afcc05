"""Every way of recording, in every family with a fitted shape, against scipy.stats."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import dmm
from dmm import families

from ..helpers import quietly

# The family, its true parameters, a step, and limits that cut off a good part of it.
KINDS = {
    "t": (
        families.StudentT(),
        {"df": [3, 5], "loc": [0, 7], "scale": [1, 1.4]},
        0.5,
        (-1.75, 9.75),
    ),
    "skewnorm": (
        families.SkewNormal(),
        {"a": [3, -2], "loc": [0, 9], "scale": [1.5, 2]},
        0.5,
        (-0.25, 9.25),
    ),
    "lognorm": (families.LogNormal(), {"s": [0.6, 0.25], "scale": [1, 9]}, 0.5, (0.25, 12.25)),
    "gamma": (families.Gamma(), {"a": [1.5, 15], "scale": [0.7, 0.6]}, 0.5, (0.25, 12.25)),
    "weibull_min": (families.Weibull(), {"c": [1.3, 4], "scale": [1, 9]}, 0.5, (0.25, 11.25)),
    "beta": (families.Beta(), {"a": [1.5, 9], "b": [9, 2]}, 0.05, (0.025, 0.925)),
    "nbinom": (families.NegativeBinomial(), {"n": [3, 12], "p": [0.4, 0.25]}, 0, (1, 50)),
}
WAYS = ["", "rounded", "clipped", "truncated", "outliers", "fixed", "censored"]
WAYS += ["rounded clipped", "rounded truncated", "rounded outliers", "rounded fixed"]
CASES = [(name, ways) for name in KINDS for ways in WAYS if KINDS[name][2] or "rounded" not in ways]
SIGNED = ("loc", "a")


def record(name, ways):
    family, truth, step, limits = KINDS[name]
    rng, parts = np.random.default_rng(0), getattr(stats, name)(**truth)
    x = parts.rvs((2000, 2), rng)[np.arange(2000), np.arange(2000) % 5 // 3 ^ 1].astype(float)
    options = {"family": family, "resolution": 0}
    if "outliers" in ways:
        far = rng.uniform(0, 1, 150) if name == "beta" else rng.integers(1, 30 * limits[1], 150)
        x, options["outliers"] = np.r_[x, far], True
    if "truncated" in ways:
        x, options["truncated"] = x[(limits[0] <= x) & (x <= limits[1])], limits
    if "rounded" in ways:
        x, options["resolution"] = np.round(x / step) * step, step
    if "clipped" in ways:
        x, options["clipped"] = x.clip(*limits), limits
    if "fixed" in ways:
        options["fixed"] = [parts.mean()[0]]
    ends = rng.uniform(*limits, len(x)).round(name == "beta") + limits[1] / 2
    is_open = (x > ends) & ("censored" in ways)
    return np.where(is_open, ends, x), is_open, options


def log_likelihood(name, x, is_open, options, weight, parameters, outliers):
    parts, step, below = getattr(stats, name)(**parameters), options["resolution"], name == "nbinom"

    def mixed(method, at):
        return getattr(parts, method)(np.reshape(at, (-1, 1))) @ [weight, 1 - weight]

    value, reach = mixed("pmf" if below else "pdf", x), np.ptp(x) + below
    if step:
        low, high = (x + np.array([[-step], [step]]) / 2).clip(*np.array(parts.support())[:, 0])
        value, reach = (
            (mixed("cdf", high) - mixed("cdf", low)) / (high - low),
            high.max() - low.min(),
        )
    if "clipped" in options:
        low, high = options["clipped"]
        value = np.where(x == low, mixed("cdf", low), value)
        value = np.where(x == high, mixed("sf", high - below), value)
    if "truncated" in options:
        low, high = options["truncated"]
        value /= mixed("cdf", high) - mixed("cdf", low - below)
    value[is_open] = mixed("sf", x[is_open] - below)
    return np.log((1 - outliers) * value + outliers / reach).sum()


@pytest.mark.parametrize(("name", "ways"), CASES)
def test_the_fit_is_a_maximum_of_the_stated_likelihood(name, ways):
    x, is_open, options = record(name, ways)
    data = dmm.Intervals(x, np.where(is_open, np.inf, x)) if is_open.any() else x
    fit = quietly(dmm.fit, data, 2, **options)
    found = fit.parameters

    def moved(step):
        steps = dict(zip(found, step[2:].reshape(-1, 2), strict=True))
        adds = {key for key in SIGNED if name in ("t", "skewnorm")}
        parameters = {
            key: value + steps[key] if key in adds else value * np.exp(steps[key])
            for key, value in found.items()
        }
        weight = special.expit(special.logit(fit.weights[0]) + step[0])
        outliers = fit.info.outliers * np.exp(step[1])
        return log_likelihood(name, x, is_open, options, weight, parameters, outliers)

    still = np.zeros(2 + 2 * len(found))
    assert fit.info.log_likelihood == pytest.approx(moved(still), abs=1e-3)
    slope = optimize.approx_fprime(still, lambda step: moved(step) - moved(-step), 1e-5)
    if "fixed" in ways:
        # Its parameters can move only together, so that the mean stays.
        assert fit.atoms[0] == options["fixed"][0]
        slope[2::2] = 0
    assert np.abs(slope).max() < 0.1
    truth = 0.4, KINDS[name][1], fit.info.outliers
    assert fit.info.log_likelihood > log_likelihood(name, x, is_open, options, *truth)
