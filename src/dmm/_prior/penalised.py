"""The penalised likelihood of a mixture of conjugate kernels, and Newton's method on it.

Plain maximum likelihood often gives a kernel no width, and then intervals that cover nothing. The
penalty is a weak prior that vanishes at a width of 0, after Chung, Rabe-Hesketh, Dorie, Gelman and
Liu, "A nondegenerate penalized likelihood estimator for variance parameters in multilevel models",
Psychometrika 78, 2013. It widens each kernel by about as much as the rows leave its width in doubt.

The parameters are an array with a column for each kernel: the log of its weight, the natural
parameter of its mean, and the log of its precision. The weights are left free, and their sum is
subtracted from the mean log-likelihood, so that it is 1 at a maximum.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .cells import Cells, weighted_quantiles
from .conjugate import Marginals, conjugate_of
from .native import normalise

WEIGHT, LOCATION, PRECISION = range(3)
# Nats for each e-fold of a narrow kernel's width. 1 would give the unbiased variance; more makes
# up for taking the prior as known. A small sample gets an extra, of which half is left at so many
# rows. Chosen for the coverage of intervals, and for the likelihood of held-out rows.
_WIDTH_BONUS, _SMALL_SAMPLE_BONUS, _SMALL_SAMPLE = 1.5, 1.5, 200
# For counts, this share of that is charged for each e-fold by which a kernel piles up at a rate of
# 0 or 1: by a shape under 1, or by a mean under one event in all. Else zeros would seem certain.
_EDGE_SHARE = 1 / 6
# The overall spread takes no row as more precise than this quantile, so that none decides it.
_MOST_PRECISE = 0.75
# One step changes no weight, precision or rate by more than this many e-folds.
_LONGEST_STEP = 2.0
_MOST_STEPS = 100
# Levenberg-Marquardt damping, beside a Hessian with a diagonal of about 1.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING, _DAMPING_FACTOR = 1e-3, 1e-9, 1e4, 8
# A kernel that accounts for fewer rows than this is dropped.
_FEWEST_ROWS = 0.05
# Beyond these, the shapes of a gamma or a beta lose their derivatives, or its mean, to rounding.
_LEAST_SHAPE, _MOST_SHAPE, _MOST_LOG_ODDS = 1e-3, 1e12, 30
# The rows of an ordinary cell scatter by under 0.2 standard errors. A cell whose rows scatter by
# more than this was widened to save memory.
_WIDENED = 0.3


class Point(NamedTuple):
    """The objective at some parameters."""

    parameters: Floats
    # Both in nats, without the rows' saturated log-likelihood.
    value: float
    log_likelihood: float
    log_densities: Floats
    # Kernels by rows: the posterior probabilities, and five arrays of derivatives.
    responsibilities: Floats
    derivatives: Floats

    def scores(self) -> Floats:
        """The derivatives of each row's log density, with a row for each parameter."""
        scores = np.empty((3, *self.responsibilities.shape))
        scores[WEIGHT] = self.responsibilities
        np.multiply(self.derivatives[:2], self.responsibilities, out=scores[LOCATION:])
        return scores.reshape(self.parameters.size, -1)


def _softplus(x: Floats) -> tuple[Floats, Floats, Floats]:
    """log(1 + exp(x)), and its first two derivatives."""
    value = np.logaddexp(0, x)
    return value, np.exp(x - value), np.exp(x - 2 * value)


class Objective:
    def __init__(self, cells: Cells) -> None:
        rows = cells.split()
        self.noise, self.law, self.n = cells.noise, conjugate_of(cells.noise), cells.n
        self.m, self.b, self.counts = rows.m, rows.b, rows.shares * cells.n
        self.marginals = Marginals(self.noise, self.m, self.b)
        self.of_counts = self.noise.low == 0
        b = np.minimum(self.b, weighted_quantiles(self.b, self.counts, _MOST_PRECISE))
        total = self.counts @ b
        # Half an event and half a failure keep the mean of counts off the ends.
        added = self.of_counts / 2
        self.mean = np.array(
            [(self.counts * b @ self.m + added) / (total + 2 * added * (self.noise.high == 1))]
        )
        unit = self.noise.variance(self.mean)
        # Of the estimates, and no less than that of their noise.
        self.variance = (self.counts * b / total) @ (self.m - self.mean) ** 2
        self.variance = float(self.variance + unit[0] * self.n / total)
        # The bonus fades for kernels wider than that; for counts, also for shapes under 1.
        self._log_overall = 2 * math.log(unit[0]) - math.log(self.variance)
        if self.of_counts:
            self._log_overall = max(self._log_overall, 0)
        self._bonus = _WIDTH_BONUS + _SMALL_SAMPLE_BONUS / (1 + self.n / _SMALL_SAMPLE)
        self._log_rare = math.log(1 / total)
        self._widened = np.zeros((2, 0))
        if cells.moments is not None:
            scatter = np.sqrt(cells.moments[3].clip(0) / cells.b)
            widened = scatter > _WIDENED * self.noise.width(cells.m, cells.b)
            self._widened = np.array([cells.m, scatter])[:, widened]

    def kernels(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Their means and spreads."""
        precisions = np.exp(parameters[PRECISION])
        return self.law.value(parameters[LOCATION]), self.law.of_precisions(precisions)

    def parameters(self, weights: Floats, means: Floats, widths: Floats) -> Floats:
        """Of kernels about as wide as this."""
        if self.of_counts:
            edge = min(0.1 / self.b.max(), 0.1)
            means = means.clip(edge, self.noise.high - max(edge, math.exp(-_MOST_LOG_ODDS)))
        precisions = np.log(self.noise.variance(means)) - 2 * np.log(widths)
        return self.bounded(np.array([np.log(weights), self.law.natural(means), precisions]))

    def _most_precise(self, parameters: Floats) -> Floats:
        """No kernel may be narrower than a widened cell, or it would fit the rows of `split`."""
        means = self.law.value(parameters[LOCATION])
        log_unit, (centres, scatter) = np.log(self.noise.variance(means)), self._widened
        # Evenly spread rows reach 1.7 times their scatter from the centre.
        inside = np.abs(means[:, None] - centres) < 2 * scatter
        with np.errstate(divide="ignore"):
            most = log_unit - 2 * np.log(3 * (inside * scatter).max(axis=1, initial=0))
        if self.of_counts:
            most = np.minimum(most, math.log(_MOST_SHAPE) - log_unit)
        return np.asarray(most)

    def bounded(self, parameters: Floats) -> Floats:
        if self.noise.high == 1:
            parameters[LOCATION] = parameters[LOCATION].clip(max=_MOST_LOG_ODDS)
        parameters[PRECISION] = np.minimum(parameters[PRECISION], self._most_precise(parameters))
        if self.of_counts:
            least = np.log(_LEAST_SHAPE / self.noise.variance(self.law.value(parameters[LOCATION])))
            parameters[PRECISION] = np.maximum(parameters[PRECISION], least)
        return parameters

    def _penalty(self, parameters: Floats) -> Floats:
        """For each kernel, what it adds to the objective, then derivatives in l, p, ll, lp, pp."""
        means = self.law.value(parameters[LOCATION])
        unit = self.noise.variance(means)
        # The log of the precision in the natural parameter, and the derivatives of log(unit).
        sharpness, slope, bend = parameters[PRECISION] + np.log(unit), 0.0 * unit, 0.0 * unit
        f, f1, f2 = -self._bonus / 2 * np.array(_softplus(sharpness - self._log_overall))
        g = g1 = g2 = 0.0 * unit
        if self.of_counts:
            slope, bend = (1 - 2 * means, -2 * unit) if self.noise.high == 1 else (slope + 1, bend)
            h, h1, h2 = _EDGE_SHARE * self._bonus * np.array(_softplus(-sharpness))
            f, f1, f2 = f - h, f1 + h1, f2 - h2
            h, h1, h2 = (
                _EDGE_SHARE * self._bonus * np.array(_softplus(self._log_rare - np.log(unit)))
            )
            g, g1, g2 = -h, h1, -h2
        in_location = (f2 + g2) * slope**2 + (f1 + g1) * bend
        return np.array([f + g, (f1 + g1) * slope, f1, in_location, f2 * slope, f2])

    def at(self, parameters: Floats) -> Point:
        fields = self.marginals.with_derivatives(*self.kernels(parameters))
        parameters[WEIGHT] -= np.logaddexp.reduce(parameters[WEIGHT])
        responsibilities = fields[0] + parameters[WEIGHT][:, None]
        log_densities = normalise(responsibilities)
        log_likelihood = float(self.counts @ log_densities)
        value = log_likelihood + float(self._penalty(parameters)[0].sum())
        return Point(parameters, value, log_likelihood, log_densities, responsibilities, fields[1:])

    def _quadratic(self, point: Point) -> tuple[Floats, Floats, Floats]:
        """The gradient and the negative Hessian in units that balance them, and those units."""
        k, scores = point.parameters.shape[1], point.scores()
        penalty, expected = self._penalty(point.parameters), self.n * np.exp(point.parameters[0])
        weighted = (scores * self.counts).reshape(3, k, -1)
        masses, in_l, in_p = weighted.sum(axis=2)
        second = np.einsum("kc,fkc->fk", weighted[WEIGHT], point.derivatives[2:]) + penalty[3:]
        outer = np.einsum("fkc,gkc->fgk", weighted[LOCATION:], point.derivatives[:2])
        (ll, lp, pp), kernel = second + outer[[0, 0, 1], [0, 1, 1]], np.arange(k)
        hessian = weighted.reshape(3 * k, -1) @ scores.T
        blocks = np.array([[masses - expected, in_l, in_p], [in_l, ll, lp], [in_p, lp, pp]])
        hessian.reshape(3, k, 3, k)[:, kernel, :, kernel] -= blocks.transpose(2, 0, 1)
        gradient = np.array([masses - expected, in_l + penalty[1], in_p + penalty[2]])
        least = np.array([[1], [math.exp(self._log_overall)], [1]])
        unit = 1 / np.sqrt(np.abs([np.maximum(masses, expected), second[0], second[2]]) + least)
        # A precision that presses against its bound stays there.
        at_bound = point.parameters[PRECISION] >= self._most_precise(point.parameters)
        unit[PRECISION, at_bound & (gradient[PRECISION] > 0)] = 0
        return (gradient * unit).ravel(), hessian * np.outer(unit, unit), unit

    def maximise(self, parameters: Floats, tolerance: float) -> Point:
        """Levenberg-Marquardt steps, until one gains under `tolerance` nats."""
        point, damping = self.at(parameters), _FIRST_DAMPING
        limited = [WEIGHT, LOCATION, PRECISION] if self.of_counts else [WEIGHT, PRECISION]
        for _ in range(_MOST_STEPS):
            with np.errstate(over="ignore", invalid="ignore"):
                gradient, hessian, unit = self._quadratic(point)
            if not np.isfinite(hessian).all():
                break
            values, vectors = np.linalg.eigh(hessian)
            along = vectors.T @ gradient
            while True:
                # Absolute values lead uphill also at a saddle.
                lengths = along / (np.abs(values) + damping)
                if along @ lengths < tolerance / 4 or damping > _MOST_DAMPING:
                    return point
                step = (vectors @ lengths).reshape(3, -1) * unit
                step /= max(np.abs(step[limited]).max() / _LONGEST_STEP, 1)
                trial = self.at(self.bounded(point.parameters + step))
                if trial.value > point.value:
                    break
                damping *= _DAMPING_FACTOR
            gain, point = trial.value - point.value, trial
            damping = max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
            kept = np.exp(point.parameters[WEIGHT]) * max(self.n, len(unit[0])) > _FEWEST_ROWS
            if not kept.all():
                point = self.at(point.parameters[:, kept])
            elif gain < tolerance and damping < _FIRST_DAMPING:
                break
        return point
