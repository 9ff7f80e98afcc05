"""How often `populations` counts the peaks of a known density, beside counting components."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import dmm

from ..effort import size
from ..report import Figure

Floats = NDArray[np.float64]
Draw = Callable[[Generator, int], Floats]


def apart(rng: Generator, n: int, distance: float, share: float = 0.5) -> Floats:
    return rng.normal(size=n) + distance * (rng.random(n) < share)


def heaped(rng: Generator, x: Floats, *steps: int) -> Floats:
    """Whole numbers, of which 30% of those above each step are rounded to it."""
    out = x.round()
    for step in steps:
        out = np.where((x > step) & (rng.random(len(x)) < 0.3), step * (x / step).round(), out)
    return out


ONE_PEAK: dict[str, Draw] = {
    "Gamma": lambda rng, n: rng.gamma(9, 1, n),
    "Uniform": lambda rng, n: rng.random(n),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "Lognormal over 8 decades": lambda rng, n: rng.lognormal(0, 3, n),
    "Logarithms of counts": lambda rng, n: np.log1p(rng.poisson(8, n)),
    "Ages, heaped on 5 and 10": lambda rng, n: heaped(rng, rng.gamma(9, 5, n), 5, 10),
    "Amounts, heaped on 5 to 100": lambda rng, n: heaped(
        rng, rng.lognormal(4, 1, n), 5, 10, 50, 100
    ),
}
SEVERAL_PEAKS: dict[str, tuple[int, Draw]] = {
    "Gaussians 4 sigma apart": (2, lambda rng, n: apart(rng, n, 4)),
    "Gaussians 3 sigma apart": (2, lambda rng, n: apart(rng, n, 3)),
    "2% at 8 sigma": (2, lambda rng, n: apart(rng, n, 8, 0.02)),
    "Lognormals 3 decades apart": (2, lambda rng, n: np.exp(apart(rng, n, 14) / 2)),
    "Zeros and a gamma": (2, lambda rng, n: rng.gamma(5, 1, n) * (rng.random(n) < 0.7)),
    "5 sigma apart, heaped": (2, lambda rng, n: heaped(rng, 40 + 8 * apart(rng, n, 5), 5, 10)),
    "Ten peaks": (10, lambda rng, n: rng.normal(6 * rng.integers(0, 10, n))),
}
# The runs at each sample size.
RUNS = size({300: 50, 1000: 50, 30_000: 10, 10**7: 1}, {300: 1})
# The least n from which the count should be right.
DUE = {"Gaussians 4 sigma apart": 1000, "Gaussians 3 sigma apart": 30_000}
DUE |= dict.fromkeys(ONE_PEAK, 0)


def figures() -> Iterator[Figure]:
    section = "Groups counted rightly, in percent"
    for name, (k, draw) in ({n: (1, d) for n, d in ONE_PEAK.items()} | SEVERAL_PEAKS).items():
        rng = np.random.default_rng(0)
        for n, runs in RUNS.items():
            right = 100 * sum(dmm.populations(draw(rng, n)).k == k for _ in range(runs)) // runs
            least = 98 if n >= DUE.get(name, np.inf) else -np.inf
            yield Figure(name, right, at_least=least, section=section, column=f"n = {n:,}")
        chosen = dmm.select(draw(rng, size(30_000, 300)), 8, equal_variance=False).k
        yield Figure(name, chosen, section=section, column="The k of `select`, n = 30,000")
