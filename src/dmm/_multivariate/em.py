"""EM for a shared covariance, accelerated by squared extrapolation (SQUAREM)."""

from __future__ import annotations

import math

import numpy as np

from .samples import Samples
from .space import Model, Space


def step(samples: Samples, space: Space, model: Model) -> tuple[float, Model]:
    """The mean log-likelihood of `model`, up to a constant, and the model after one EM step.

    With one covariance the posteriors depend on linear scores alone, and the scatter gives the
    quadratic term, so a step costs O(n k d).
    """
    variances, axes = np.linalg.eigh(model.cov)
    if not variances[0] > 0:
        return -math.inf, model
    precision = (axes / variances) @ axes.T
    pulls = model.means @ precision
    offsets = (np.log(model.weights) - 0.5 * (pulls * model.means).sum(axis=1))[:, None]
    pulls = pulls @ space.whitener.T
    score = -0.5 * (np.log(variances).sum() + (precision * space.scatter(samples)).sum())
    masses, sums = np.zeros(len(pulls)), np.zeros(pulls.shape)
    for block, shares in samples.blocks():
        terms = pulls @ block.T + offsets
        peak = terms.max(axis=0)
        terms -= peak
        # Far below the peak, exp and the products that follow are slow for no gain.
        np.exp(terms.clip(-200, out=terms), out=terms)
        total = terms.sum(axis=0)
        score += shares @ (peak + np.log(total))
        terms *= shares / total
        masses += terms.sum(axis=1)
        sums += terms @ block
    held = masses > 1e-30
    means = sums[held] @ space.whitener / masses[held, None]
    return float(score), space.complete(samples, masses[held] / masses[held].sum(), means)


def log_likelihood(samples: Samples, space: Space, model: Model) -> float:
    return step(samples, space, model)[0]


def _extrapolate(models: tuple[Model, Model, Model], longest: float) -> tuple[Model, float]:
    """Follow the parabola through three successive models. Also returns the step length."""
    paths = [
        (a, b - a, c - 2 * b + a)
        for a, b, c in zip(*(m._replace(weights=np.log(m.weights)) for m in models), strict=True)
    ]
    speed, bend = (sum(float((path[i] ** 2).sum()) for path in paths) for i in (1, 2))
    length = min(max(math.sqrt(speed / bend), 1), longest) if bend else 1
    logs, means, cov = (a + 2 * length * r + length**2 * v for a, r, v in paths)
    weights = np.exp((logs - logs.max()).clip(-60))
    return Model(weights / weights.sum(), means, cov), length


def climb(
    samples: Samples, space: Space, model: Model, tolerance: float, cycles: int
) -> tuple[float, Model, bool]:
    """The score, the model, and whether two cycles running gained under `tolerance` a sample."""
    score, first = step(samples, space, model)
    longest, quiet = 1.0, 0
    for _ in range(cycles):
        reached, second = step(samples, space, first)
        best = (reached, first, second)
        if len(second.weights) == len(model.weights):
            leap, length = _extrapolate((model, first, second), longest)
            leap = step(samples, space, leap)[1]
            leap_score, after = step(samples, space, leap)
            if leap_score >= reached:
                best = (leap_score, leap, after)
                longest *= 4 if length == longest else 1
            else:
                longest = max(length / 4, 1)
        quiet = quiet + 1 if best[0] - score <= tolerance else 0
        score, model, first = best
        if quiet == 2:
            return score, first, True
    return score, first, False
