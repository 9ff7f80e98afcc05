"""From maxima on a sample to those on all the rows, in a few passes that any number of them share.

Plain EM may need hundreds of passes. But the sample's EM step differs from the table's by nearly
the same amount at all nearby models. So each pass measures that defect, and EM on the sample, with
the defect added, runs to its fixed point. This is EM with variance reduction (Chen, Zhu, Teh and
Zhang 2018), and its fixed points are those of EM on all the rows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._base.threads import map_in_order
from ..._base.types import Floats
from ..._data.matrix import Rows
from ..em.models import column_variances
from ..em.moments import Moments, Shipped
from ..em.rows import table_of
from ..native import Ascent, Gaussians, Rules, Table
from ..search.problem import Pilot
from .sample import Sample

# The reads of a Dask table that a fit may take, and the passes over any other that it is given.
MOST_READS, _MOST_PASSES = 8, 5
# Nats. A fit this near the maximum is a small part of a standard error from it.
_NATS_TO_GO = 0.01
# When the passes run out, a fit counts as converged within so many nats for each parameter.
_NEAR_ENOUGH = 0.05
# Accelerated steps on the sample after each pass, and what a correction that loses divides them by.
_MOST_CYCLES, _RETREAT = 30, 6
# SQUAREM's first bound on a step, and the factor by which it grows.
_FIRST_BOUND, _BOUND_FACTOR = 4.0, 2


def _expect(models: Sequence[Shipped], workers: int, rows: Rows) -> list[Moments | None]:
    table = table_of(rows, workers)
    return [model.expect(table, rows.total) for model in models]


def _add(ours: list[Moments | None], theirs: list[Moments | None]) -> list[Moments | None]:
    return [one and other and one.plus(other) for one, other in zip(ours, theirs, strict=True)]


def expect_all(rows: Rows, models: Sequence[Shipped], workers: int = 1) -> list[Moments | None]:
    """One pass for all the models. On Dask, each task has one thread."""
    return rows.fold(partial(_expect, models, 1 if rows.is_remote else workers), _add)


class PlainSteps:
    """As `Ascent`, for plain EM steps on the source of a sample. Each is one pass."""

    def __init__(self, start: Gaussians, rules: Rules, ridge: float, source: Rows) -> None:
        self.model, self._rules, self._ridge, self._source = start, rules, ridge, source
        self.score, self.scores, self.failed = -math.inf, list[float](), False

    def step(self, _: Table) -> None:
        moments = expect_all(self._source, [Shipped.of(self.model)])[0]
        model = moments and moments.widened(self._ridge).model(self._rules)
        if moments and model:
            self.model, self.score = model, moments.log_likelihood / self._source.total
            self.scores.append(self.score)
        self.failed = not model


def _vector(weights: Floats, outliers: float, means: Floats, covariances: Floats) -> Floats:
    return np.concatenate([weights, [outliers], means.ravel(), covariances.ravel()])


def _of_model(model: Gaussians) -> Floats:
    return _vector(model.weights, model.outliers, model.means, model.covariances)


def _of_moments(moments: Moments) -> Floats:
    shares = moments.times(1 / moments.total)
    return _vector(shares.masses, shares.outliers, moments.means, moments.covariances)


def _units(model: Gaussians) -> Floats:
    """For each entry of the vector, about the root of the information that a row has on it."""
    weights, scales = model.weights, column_variances(model) ** -0.5
    shares = np.sqrt(weights)[:, None]
    spread = (scales if len(scales) == 1 else scales * shares), scales / math.sqrt(2)
    second = (
        spread[0][:, :, None] * spread[1][:, None] if model.has_triangles else np.prod(spread, 0)
    )
    return _vector(weights**-0.5, (model.outliers or 1) ** -0.5, scales * shares, second)


class Correction:
    """One model on its way. `model` is the best that a pass has scored, and `trial` is next."""

    def __init__(self, start: Gaussians, rules: Rules, sample: Table, size: float) -> None:
        self.model, self.rules, self._sample, self._size = start, rules, sample, size
        self.trial: Gaussians | None = start
        self.log_likelihood, self.scores = -math.inf, list[float]()
        # About the nats between the model and the maximum.
        self.nats_to_go = math.inf
        self._cycles, self._defect = _MOST_CYCLES, np.empty(0)

    @property
    def is_converged(self) -> bool:
        return self.nats_to_go < _NEAR_ENOUGH * len(self._defect)

    def _build(self, vector: Floats) -> Gaussians | None:
        """None if it is no mixture, or is singular where the model is not."""
        k, d = self.model.k, self.model.d
        weights, means, covariances = np.split(vector, [k + 1, k + 1 + k * d])
        if not ((weights[:k] > 0).all() and weights[k] >= 0 and np.isfinite(vector).all()):
            return None
        weights = weights / weights.sum()
        if self.rules.fixed:
            covariances = self.model.covariances
        built = Gaussians.of_covariances(
            self.rules, weights[:k], means.reshape(k, d), covariances, weights[k]
        )
        if built is None:
            return None
        # A floor that the model is on may be met again, but no other.
        narrowing = np.abs(built.factors).max() / np.abs(self.model.factors).max()
        return None if built.raised and narrowing > 2 else built

    def _step(self, model: Gaussians | None) -> Gaussians | None:
        if model is None:
            return None
        ascent = Ascent(model, self.rules)
        ascent.step(self._sample)
        return None if ascent.failed else self._build(_of_model(ascent.model) + self._defect)

    def _fixed_point(self) -> tuple[Gaussians | None, float]:
        """By SQUAREM. Also about the gain in nats: half the first step times the whole way."""
        units, origin = _units(self.model), _of_model(self.model)
        model, bound = self._step(self.model), _FIRST_BOUND
        if model is None:
            return None, math.inf
        gradient = units * (_of_model(model) - origin)
        for _ in range(self._cycles):
            if (once := self._step(model)) is None or (twice := self._step(once)) is None:
                break
            a, b, c = map(_of_model, (model, once, twice))
            speed, bend = (np.linalg.norm(units * v) for v in (b - a, c - 2 * b + a))
            length = float(np.clip(speed / bend, 1, bound)) if bend else 1
            far = self._step(self._build(a + length * (2 * (b - a) + length * (c - 2 * b + a))))
            model, bound = far or twice, bound * _BOUND_FACTOR if far else _FIRST_BOUND
            if self._size * (length * speed) ** 2 < _NATS_TO_GO / 10:
                break
        way = units * (_of_model(model) - origin)
        return model, self._size * float(np.linalg.norm(gradient) * np.linalg.norm(way)) / 2

    def update(self, moments: Moments | None, total: float) -> None:
        """Take in the pass at `trial`, over rows of this `total` weight, and choose the next."""
        assert self.trial is not None
        if moments and moments.log_likelihood > self.log_likelihood:
            self.model, self.log_likelihood = self.trial, moments.log_likelihood
            self.scores.append(moments.log_likelihood / total)
            own = Shipped.of(self.model, self.rules).expect(self._sample, total) or moments
            self._defect = _of_moments(moments) - _of_moments(own)
        elif self._cycles and self.scores:
            self._cycles //= _RETREAT
        else:
            self.trial = None
            return
        self.trial, self.nats_to_go = self._fixed_point()
        if self.nats_to_go < _NATS_TO_GO:
            self.trial = None


def maximise(
    sample: Sample, starts: Sequence[tuple[Gaussians, Rules]], workers: int
) -> list[Correction]:
    """Take each maximum on the sample to that on its source, as far as the passes allow."""
    source, size = sample.source, max(sample.total, sample.source.count)
    table = Pilot.draw(sample, sample.count, np.random.default_rng(0)).table()
    corrections = [Correction(start, rules, table, size) for start, rules in starts]
    for _ in range(min(MOST_READS - source.reads, _MOST_PASSES)):
        trials = {each: Shipped.of(each.trial, each.rules) for each in corrections if each.trial}
        if not trials:
            break
        found = zip(trials, expect_all(source, list(trials.values()), workers), strict=True)
        list(map_in_order(lambda pair: pair[0].update(pair[1], source.total), found, workers))
    if not all(each.scores for each in corrections):
        raise ValueError("the distances between rows of X overflow float64; rescale it")
    return corrections
