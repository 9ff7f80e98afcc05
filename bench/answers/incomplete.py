"""Real tables with cells taken out, and real tables as Student t."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.metrics import adjusted_rand_score

import dmm

from ..baselines import Floats
from ..effort import size
from ..report import Figure
from .labelled import SET_ASIDE, TUNING, Split, split

SOURCES = size(TUNING + SET_ASIDE, TUNING[:2])
SHARE = 0.15
fit: Callable[..., dmm.MultivariateMixture] = partial(dmm.fit_multivariate, covariance_type="full")


def at_random(X: Floats, rng: np.random.Generator) -> Any:
    return rng.random(X.shape) < SHARE


def given_the_first(X: Floats, rng: np.random.Generator) -> Any:
    """The first column is whole, and the higher it is, the more of the others are missing."""
    ranks = X[:, 0].argsort().argsort() / len(X)
    missing = rng.random(X.shape) < 2 * SHARE * expit(10 * (ranks - 0.5))[:, None]
    return missing & (np.arange(X.shape[1]) > 0)


def rand_index(model: dmm.MultivariateMixture, case: Split) -> float:
    labels = model.predict(np.vstack([case.training, case.held_out]))
    return float(adjusted_rand_score(case.labels, labels))


def with_holes(case: Split, missing: Any) -> dict[str, tuple[float, float, float]]:
    """For each way that gives a fit: its Rand index, held-out score and error on the holes."""
    X = case.training
    holed = np.where(missing, np.nan, X)
    by_means = np.where(missing, np.nanmean(holed, axis=0), X)
    ways: dict[str, tuple[Floats, str]] = {
        "Before the cells were taken out": (X, "raise"),
        '`"marginalize"`': (holed, "marginalize"),
        '`"omit"`': (holed, "omit"),
        "Filled with the column's mean": (by_means, "raise"),
    }
    found = {}
    for name, (values, policy) in ways.items():
        try:
            model = fit(values, case.k, nan_policy=policy)
        except ValueError:
            continue
        filled = by_means if values is by_means else model.impute(holed)
        error = np.sqrt((((filled - X) / X.std(axis=0))[missing] ** 2).mean())
        found[name] = rand_index(model, case), np.median(model.logpdf(case.held_out)), error
    return found


def missing_cells() -> Iterator[Figure]:
    for section, draw in (("at random", at_random), ("given a column", given_the_first)):
        cases = [split(source, 1) for source in SOURCES]
        runs = [with_holes(c, draw(c.training, np.random.default_rng(0))) for c in cases]
        names = list(max(runs, key=len))
        shared = [run for run in runs if len(run) == len(names)]
        for name in names:
            rand, score, error = np.transpose([run[name] for run in shared])
            whole = [run[names[0]][1] for run in shared]
            columns = {
                "Tables fitted": sum(name in run for run in runs),
                "Rand index": round(rand.mean(), 3),
                "Held-out nats": round(np.median(score - whole), 2),
                "Error of filled cells": round(np.median(error), 2),
            }
            for column, value in columns.items():
                yield Figure(name, value, section=f"Cells missing {section}", column=column)


def heavy_tails() -> Iterator[Figure]:
    for kind in ("full", "tied", "diag"):
        gains, rands = [], []
        for case in (split(source, 1) for source in SOURCES):
            pair = [
                fit(case.training, case.k, covariance_type=kind, family=family, refine=True)
                for family in (None, dmm.families.StudentT())
            ]
            gains.append(np.diff([model.logpdf(case.held_out).mean() for model in pair])[0])
            rands.append([rand_index(model, case) for model in pair])
        columns = {
            "Tables": len(gains),
            "Likelier held out": sum(gain > 0 for gain in gains),
            "Median gain, nats a row": round(np.median(gains), 3),
            "Rand index, Gaussians": round(np.mean(rands, axis=0)[0], 3),
            "Rand index, Student t": round(np.mean(rands, axis=0)[1], 3),
        }
        for column, value in columns.items():
            yield Figure(kind, value, section="Student t on real tables", column=column)


def figures() -> Iterator[Figure]:
    yield from missing_cells()
    yield from heavy_tails()
