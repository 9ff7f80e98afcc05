"""Whether fits of each family reach the best maximum that SciPy finds from random starts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import optimize, special

import dmm

from ..baselines import Floats
from ..cache import remember
from ..effort import size
from ..report import Figure
from ..sweep import real_columns

SECTION = "Maxima of fitted shapes"
COLUMNS, STARTS, MOST_VALUES, LEAST_DISTINCT = size(30, 2), size(20, 2), 1000, 100
NEAR = 1e-4
# A component is degenerate if it holds under this count, or is this much narrower than the other.
LEAST_COUNT, LEAST_RATIO = 10, 0.05
FAMILIES = ("LogNormal", "Gamma", "Weibull", "SkewNormal", "StudentT", "Beta", "NegativeBinomial")


def log_density(name: str, x: Floats, place: Floats, spread: Floats, shape: Floats) -> Floats:
    """`place` is a location or the log or logit of one, and the others are unconstrained too."""
    scale, lgamma = np.exp(spread), special.gammaln
    size = scale**-2
    if name in ("SkewNormal", "StudentT"):
        z, df = (x - place) / scale, np.exp(shape)
        if name == "SkewNormal":
            return special.log_ndtr(np.sinh(shape) * z) - z * z / 2 - spread - np.log(np.pi / 2) / 2
        constant = lgamma(df / 2 + 0.5) - lgamma(df / 2) - np.log(np.pi * df) / 2
        return constant - spread - (df + 1) / 2 * np.log1p(z * z / df)
    if name == "Beta":
        a, b = size * special.expit(place), size * special.expit(-place)
        return (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - special.betaln(a, b)
    if name == "NegativeBinomial":
        odds = np.exp(place) / size
        ways = lgamma(x + size) - lgamma(size) - lgamma(x + 1)
        return ways + x * np.log(odds) - (x + size) * np.log1p(odds)
    u = np.log(x) - place
    if name == "Gamma":
        return size * (u - np.exp(u) + np.log(size)) - lgamma(size) - np.log(x)
    z = u / scale
    kernel = z - np.exp(z) if name == "Weibull" else -z * z / 2 - np.log(2 * np.pi) / 2
    return kernel - spread - np.log(x)


def climb(name: str, x: Floats, counts: Floats, start: Floats) -> tuple[float, Floats]:
    """The mean log-likelihood of two components, by L-BFGS-B within dmm's bounds."""

    def loss_and_slope(p: Floats) -> tuple[float, Floats]:
        # The point and its neighbours for central differences, side by side.
        points = p + 1e-6 * np.vstack([np.zeros(7), np.eye(7), -np.eye(7)])
        logs = log_density(name, x, *points[:, 1:].reshape(-1, 3, 2, 1).transpose(1, 0, 2, 3))
        logs += special.log_expit(points[:, :1, None] * np.array([[1], [-1]]))
        losses = np.nan_to_num(-np.logaddexp(logs[:, 0], logs[:, 1]) @ counts, nan=1e9, posinf=1e9)
        return losses[0], (losses[1:8] - losses[8:]) / 2e-6

    shapes = np.arcsinh([-200, 200]) if name == "SkewNormal" else np.log([0.5, 1000])
    bounds = [(-12, 12), *[(None, None)] * 2, *[(np.log(1e-3), 3)] * 2, *[tuple(shapes)] * 2]
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            loss_and_slope, start, jac=True, bounds=bounds, options={"ftol": 1e-11, "maxiter": 400}
        )
    return -found.fun, found.x


def best_of_random_starts(name: str, values: Floats) -> float:
    rng, (x, counts) = np.random.default_rng(0), np.unique(values, return_counts=True)
    keys = {"Beta": special.logit, "NegativeBinomial": np.log1p}.get(name, np.log)
    keys, best = values if name in ("SkewNormal", "StudentT") else keys(values), -np.inf
    for _ in range(STARTS):
        spreads = np.log(keys.std() * rng.uniform(0.2, 1, 2)).clip(-6, 2)
        shapes = rng.uniform(-2, 2, 2) + 2 * (name == "StudentT")
        start = np.r_[rng.normal(), rng.choice(keys, 2), spreads, shapes]
        value, p = climb(name, x, counts / len(values), start)
        narrow = name != "NegativeBinomial" and abs(p[3] - p[4]) > -np.log(LEAST_RATIO)
        if not narrow and special.expit(-abs(p[0])) * len(values) >= LEAST_COUNT:
            best = max(best, value)
    return best


def samples(name: str) -> Iterator[Floats]:
    """Real columns in the family's support, in units that SciPy's optimiser copes with."""
    for column in real_columns():
        x = column.x[:: 1 + len(column.x) // MOST_VALUES]
        if name == "NegativeBinomial":
            if x.min() >= 0 and not (x % 1).any() and len(set(x)) >= 20 and x.max() < 1e4:
                yield x
        elif len(set(x)) < LEAST_DISTINCT:
            continue
        elif name in ("SkewNormal", "StudentT"):
            yield (x - x.mean()) / x.std()
        elif x.min() > 0:
            yield x / (1.02 * x.max() if name == "Beta" else np.median(x))


def shortfalls(name: str) -> Iterator[float]:
    for x in itertools.islice(samples(name), COLUMNS):
        fit = dmm.fit(x, 2, family=getattr(dmm.families, name)(), resolution=0)
        yield remember(best_of_random_starts, name, x) - fit.info.log_likelihood / len(x)


def figures() -> Iterator[Figure]:
    for name in FAMILIES:
        behind = np.array(list(shortfalls(name)))
        yield Figure(
            name, np.mean(behind < NEAR), at_least=0.95, section=SECTION, column="Reach the best"
        )
        yield Figure(name, np.mean(behind < -NEAR), section=SECTION, column="Find a better one")
