"""A continuous prior: a mixture of conjugate kernels, grown a kernel at a time while AIC improves.

This is the greedy search of Verbeek, Vlassis and Kroese, "Efficient greedy learning of Gaussian
mixture models", Neural Computation 15, 2003, with candidates ranked by Rao's score test. Each
kernel has a width of its own, so a sharp peak does not make the rest of the prior rough.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._base.progress import Progress
from .._base.types import Floats
from . import coarse
from .cells import Cells, weighted_quantiles
from .mixing import Mixing
from .native import normalise
from .penalised import WEIGHT, Objective, Point

# A step of Newton's method costs the square of this.
_MOST_KERNELS = 40
# What a kernel must gain in penalised log-likelihood: in nats, as the penalty charges the rest of
# AIC's three, and in nats a row, under which no posterior changes visibly.
_LEAST_GAIN, _LEAST_GAIN_A_ROW = 1.0, 1e-4
# The optimiser stops when a step gains less than this share of that.
_TOLERANCE = 0.1
# The candidates span the halves, the quarters and so on of the rows, down to this many parts.
_MOST_PARTS = 32
# The search ends when this many candidates in a row have failed.
_TRIES = 2
# Keeps sums of squared likelihood ratios finite.
_MOST_LOG_RATIO = 100
# Candidates in the tails go down to a quarter to this power of the rows.
_DEEPEST_TAIL = 12
# In standard errors: the narrowest candidate. Newton's method can narrow it further.
_NARROWEST = 1 / 3
# A kernel for outliers starts with the weight of the rows that it makes this much likelier.
_MUCH_LIKELIER = 10


def _spanning(fit: Objective) -> Floats:
    """Candidate kernels at all scales and places, as parameters."""
    # A noisy row says little of where the true values are.
    trust = fit.counts / (1 + fit.noise.variance(fit.mean) / (fit.b * fit.variance))
    parts = 2 ** np.arange(1, int(math.log2(min(max(fit.n, 2), _MOST_PARTS))) + 1)
    starts = np.concatenate([np.arange(count) / count for count in parts])
    ranks = np.array([starts, starts + 1 / np.repeat(parts, parts)])
    # In each tail, a quarter as many rows at a time.
    rare = 0.25 ** np.arange(2, min(math.log(max(fit.n, 1), 4), _DEEPEST_TAIL) + 1)
    ranks = np.hstack([ranks, [rare / 4, rare], [1 - rare, 1 - rare / 4], [[0], [1]]])
    low, high = np.unique(weighted_quantiles(fit.m, trust, ranks), axis=1)
    means = (low + high) / 2
    finest = fit.noise.width(means, weighted_quantiles(fit.b, trust, 0.5)) * _NARROWEST
    widths = np.maximum((high - low) / 2, finest)
    wide = math.sqrt(fit.variance) * np.array([1, 3])
    means, widths = np.append(means, np.repeat(fit.mean, 2)), np.append(widths, wide)
    return fit.parameters(np.ones(len(means)), means, widths)


class _Candidates:
    def __init__(self, fit: Objective) -> None:
        self.fit, self.parameters = fit, _spanning(fit)
        self.terms = fit.marginals.logs(*fit.kernels(self.parameters))
        self.log_totals = normalise(self.terms)

    def _ranked(self, point: Point) -> tuple[Floats, Floats]:
        """The weight and the gain of each, were the other parameters to follow to first order."""
        counts, scores = self.fit.counts, point.scores()
        factors = np.exp(np.minimum(self.log_totals - point.log_densities, _MOST_LOG_RATIO))
        slopes = self.terms @ (factors * counts) - self.fit.n
        squares = np.einsum("dc,dc,c->d", self.terms, self.terms, factors**2 * counts)
        scores /= np.sqrt(scores**2 @ counts + 1e-300)[:, None]
        shared = self.terms @ (scores * (factors * counts)).T
        information = (scores * counts) @ scores.T + 1e-8 * np.eye(len(scores))
        explained = (shared * np.linalg.solve(information, shared.T).T).sum(axis=1)
        bends = np.maximum(squares - explained, 1e-300)
        weights = slopes.clip(0, bends / 2) / bends
        return weights, weights * (slopes - weights * bends / 2)

    def _for_outliers(self, point: Point) -> tuple[Floats, float]:
        """A kernel at the row that the prior explains worst, which the score test underrates."""
        fit = self.fit
        row = [np.argmin(point.log_densities * np.minimum(fit.counts, 1))]
        means, _ = fit.kernels(point.parameters)
        distance = np.abs(fit.m[row] - means).min()
        width = np.maximum(distance / 2, fit.noise.width(fit.m[row], fit.b[row]))
        kernel = fit.parameters(np.ones(1), fit.m[row], width)
        ratios = fit.marginals.logs(*fit.kernels(kernel))[0] - point.log_densities
        share = min(max(fit.counts[ratios > math.log(_MUCH_LIKELIER)].sum(), 1) / fit.n, 0.5)
        kernel[WEIGHT] = math.log(share)
        return kernel, fit.counts @ np.logaddexp(math.log1p(-share), kernel[WEIGHT] + ratios)

    def starts(self, point: Point, least_gain: float) -> Iterator[Floats]:
        """The mixture with one more kernel, in the most promising ways."""
        with np.errstate(over="ignore", invalid="ignore"):
            weights, gains = np.nan_to_num(self._ranked(point))
        found = [self._for_outliers(point)]
        for best in np.argsort(-gains, kind="stable")[:_TRIES]:
            kernel = self.parameters[:, [best]]
            kernel[WEIGHT] = math.log(min(max(weights[best], 1 / self.fit.n), 0.5))
            found.append((kernel, gains[best]))
        found.sort(key=lambda candidate: -candidate[1])
        for kernel, gain in found[:_TRIES]:
            if gain > least_gain / 2:
                kernel[WEIGHT] -= np.log1p(-np.exp(kernel[WEIGHT]))
                yield np.hstack([point.parameters, kernel])


def _grow(fit: Objective, least_gain: float, progress: Progress) -> Point:
    tolerance = _TOLERANCE * least_gain
    start = fit.parameters(np.ones(1), fit.mean, np.sqrt([fit.variance]))
    point, candidates = fit.maximise(start, tolerance / 100), _Candidates(fit)
    for _ in range(_MOST_KERNELS - 1):
        progress.advance()
        tops = (fit.maximise(start, tolerance) for start in candidates.starts(point, least_gain))
        better = next((top for top in tops if top.value > point.value + least_gain), None)
        if better is None:
            break
        point = better
    return point


def _with_defensive_kernel(fit: Objective, parameters: Floats) -> Floats:
    """Add a wide kernel with the weight of half a row: the next true value may be unlike these.

    It costs at most half a nat. Without it, the thin tail of some kernel would pull such a row far
    from its own estimate.
    """
    means, spreads = fit.kernels(parameters)
    widths = fit.law.widths(means, spreads)
    low, high = (means - 2 * widths).min(), (means + 2 * widths).max()
    mean, width = np.array([(low + high) / 2]), np.array([high - low])
    if fit.of_counts:
        mean = np.array([(max(low, 0) + min(high, fit.noise.high)) / 2])
        # No wider than a shape of a half, as in Jeffreys's prior.
        width = np.minimum(width, math.sqrt(2) * fit.noise.variance(mean))
    return np.hstack([parameters, fit.parameters(np.array([0.5 / max(fit.n, 1)]), mean, width)])


def solve(cells: Cells, progress: Progress, defensive: bool = True) -> tuple[Mixing, float]:
    """The prior, and its log-likelihood."""
    fit, outline = Objective(cells), coarse.outline(cells)
    least_gain = max(_LEAST_GAIN, _LEAST_GAIN_A_ROW * fit.n)
    point = _grow(fit if outline is cells else Objective(outline), least_gain, progress)
    if outline is not cells:
        point = fit.maximise(fit.bounded(point.parameters), _TOLERANCE * least_gain)
    if defensive:
        point = fit.at(_with_defensive_kernel(fit, point.parameters))
    means, spreads = fit.kernels(point.parameters)
    weights, widths = np.exp(point.parameters[WEIGHT]), fit.law.widths(means, spreads)
    log_likelihood = point.log_likelihood + float(fit.counts @ fit.law.saturated(fit.m, fit.b))
    return Mixing(means, weights, cells.noise, "smooth", widths), log_likelihood
