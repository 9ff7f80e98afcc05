"""What the names in the rows of bench_calls.py stand for, at some multiple of the base size."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

import dmm

from .effort import size
from .workloads import random_means, spaced, varied, varied_rows

BASE = size(10**6, 10**4)
MODULES = (dmm, dmm.families, dmm.metrics, dmm.moments, dmm.sklearn)
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}


def rng() -> np.random.Generator:
    return np.random.default_rng(0)


def atoms(n: int) -> Any:
    return rng().choice([1.0, 4.0, 12.0], n)


DATA: dict[str, Callable[[int], Any]] = {
    "x": lambda n: varied(n, 0) - varied(1000, 0).mean(),
    "z": lambda n: rng().standard_normal(n),
    "w": lambda n: rng().random(n),
    "gaps": lambda n: np.where(np.arange(n) % 100, value("x", n), np.nan),
    "rounded": lambda n: np.round(2 * value("x", n)) / 2,
    "clipped": lambda n: value("x", n).clip(-4, 4),
    "inside": lambda n: value("x", n)[np.abs(value("x", n)) < 4],
    "counts": lambda n: rng().poisson(atoms(n)).clip(max=40),
    "waits": lambda n: rng().exponential(atoms(n)),
    "shares": lambda n: rng().beta(atoms(n), 4),
    "labels": lambda n: rng().integers(0, n // 1000, n),
    "X": lambda n: varied_rows(n // 10**4),
    "Y": lambda n: random_means(10, n // 50, 0)[1],
    "n": lambda n: n // 10,
    "t": lambda n: value("x", n)[: n // 10],
    "c": lambda n: value("counts", n)[: n // 10],
    "errors": lambda n: rng().uniform(0.5, 1.5, n // 10),
    "q": lambda n: rng().random(n // 500),
}
RESULTS: dict[str, Callable[[], Any]] = {
    "mixture": lambda: dmm.fit(value("x"), 3, refine=True),
    "robust": lambda: dmm.fit(np.r_[value("x"), 99], 3, outliers=True),
    "selection": lambda: dmm.select(value("x"), 5),
    "found": lambda: dmm.populations(value("x")),
    "other": spaced,
    "poisson": lambda: dmm.fit(value("counts"), 3, family=dmm.families.Poisson()),
    "joint": lambda: dmm.fit_multivariate(value("Y"), 3),
    "estimator": lambda: dmm.sklearn.MomentMixture(3).fit(value("Y")),
    "gaussian": lambda: dmm.sklearn.GaussianMixture(3, random_state=0).fit(value("Y")),
    "sketch": lambda: dmm.Sketch(3).update(value("x")),
    "histogram": lambda: np.histogram(value("x"), 100),
    "fits": lambda: dmm.fit_many(value("X"), 3),
    "prior": lambda: dmm.deconvolve(value("t"), sigma=value("errors")),
    "m": lambda: np.array([spaced().moment(order) for order in range(7)]),
}


@cache
def _made(name: str, n: int) -> Any:
    return DATA[name](n) if name in DATA else RESULTS[name]()


def value(name: str, n: int = BASE) -> Any:
    return _made(name, n)


def names_in(code: str) -> set[str]:
    """Not those of attributes and keywords."""
    return set(re.findall(r"(?<![.\w])\w+\b(?!=)", code))


def prepare(code: str, scale: int = 1) -> Callable[[], Any]:
    """`code` as a call, with its inputs made beforehand."""
    names = names_in(code)
    scope = {name: value(name, scale * BASE) for name in names & set(DATA)}
    scope |= {name: value(name) for name in names & set(RESULTS)}
    return partial(eval, compile(code, "row", "eval"), PUBLIC | scope)
