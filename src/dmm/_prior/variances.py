"""Standard errors that are themselves estimates, on `df` degrees of freedom.

The true precisions get a prior of their own, as in Smyth, "Linear models and empirical Bayes
methods for assessing differential expression in microarray experiments", 2004. Given its precision,
``df * sigma**2 / 2`` is a gamma variable, whose likelihood is that of ``df / 2`` Poisson events in
that exposure. So the smooth prior for rates fits it: one gamma kernel is Smyth's scaled inverse
chi-squared, and more are added if the rows call for them.

A row's noise is then Student's t, taken as a mixture of Gaussians on a grid of precisions.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.progress import Progress
from .._base.types import Floats
from . import coarse, smooth
from .cells import Cells, describe, no_rows, weighted_quantiles
from .conjugate import log_gamma_peak
from .mixing import Estimate, Mixing
from .native import normalise
from .noise import GAUSSIAN, NOISES
from .reduce import Pooler
from .rows import MOST_DF
from .updated import log_joint, update

_POISSON = NOISES["poisson"]
# Nodes for each gamma posterior. They reach to where its density has fallen by so many nats, so
# the tails are Student's out to a probability of about 1e-8.
NODES, _REACH = 20, 18.0
# Nodes with less of a row's posterior are left out of the next fit.
_LEAST_SHARE = 1e-5
_MOST_ROUNDS = 12
# EM stops when a round gains under so many nats, or so many a row.
_TOLERANCE, _TOLERANCE_A_ROW = 0.1, 1e-4
# Triples of a row, a node and a kernel in memory at once.
_AT_ONCE = 1 << 19


class Estimated(NamedTuple):
    """Informative rows: the value, 1 / sigma**2, the degrees of freedom and the weight."""

    m: Floats
    b: Floats
    df: Floats
    weights: Floats

    @classmethod
    def of(cls, estimates: Floats) -> Estimated:
        """From `read_estimates`, with or without weights."""
        rows = estimates[:, estimates[1] > 0]
        if not rows.size:
            raise no_rows(GAUSSIAN)
        return cls(rows[0], rows[1], rows[2], rows[3] if len(rows) > 3 else np.ones(len(rows[0])))

    def blocks(self, size: int) -> Iterator[Estimated]:
        for start in range(0, len(self.m), size):
            yield Estimated(*(column[start : start + size] for column in self))


def fit_precisions(rows: Estimated, progress: Progress) -> Mixing | None:
    """The prior of the true precisions, unless all are known."""
    _, b, df, weights = (column[rows.df < MOST_DF] for column in rows)
    if not len(b):
        return None
    cells = describe(_POISSON, coarse.of_estimates(_POISSON, b, df / (2 * b), weights))
    return smooth.solve(cells, progress, defensive=False)[0]


def _ends(shapes: Floats) -> Floats:
    """Both roots of ``shape * (exp(u) - 1 - u) = _REACH``, by Newton's method from outside."""
    fall = _REACH / shapes
    u = np.array([-np.sqrt(2 * fall) - fall, np.log1p(np.sqrt(2 * fall) + fall)])
    for _ in range(3):
        u -= 1 - (u + fall) / np.expm1(u)
    return u


def _moderated(precisions: Mixing | None, b: Floats, df: Floats) -> tuple[Floats, Floats, Floats]:
    """Kernels by rows: the shares, means and shapes of the gamma posteriors of the precision."""
    if precisions is None:
        return np.ones((1, len(b))), b[None], df[None] / 2
    _, shares, means, rates = update(precisions, b, df / (2 * b))
    known = df >= MOST_DF
    return shares, np.where(known, b, means), np.where(known, df / 2, means * rates)


def nodes(precisions: Mixing | None, b: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Nodes by rows: each row's possible precisions, and the logs of their weights.

    A weight is the chance of the precision given sigma, times the peak of its Gaussian density.
    This is the trapezoidal rule in the log of the precision, which converges geometrically.
    """
    blank = b == 0
    shares, means, shapes = _moderated(precisions, np.where(blank, 1, b), np.where(blank, 1, df))
    # The peak of the Gaussian density adds a half to the shape.
    low, high = _ends(shapes + 0.5)
    u = low + (high - low) * np.linspace(0, 1, NODES)[:, None, None] + np.log1p(0.5 / shapes)
    with np.errstate(divide="ignore"):
        logs = np.log(shares * (high - low) / (NODES - 1)) + log_gamma_peak(shapes)
    found = means * np.exp(u)
    logs = logs + shapes * (u - np.expm1(u)) + GAUSSIAN.log_normaliser(found)
    return (found * ~blank).reshape(-1, len(b)), logs.reshape(-1, len(b))


def typical(precisions: Mixing | None, b: Floats, df: Floats, count: int = 1000) -> Floats:
    """Evenly spaced quantiles of the true precisions of rows like these."""
    some = np.argsort(b)[:: max(len(b) // count, 1)]
    found, logs = nodes(precisions, b[some], df[some])
    chances = np.exp(logs - GAUSSIAN.log_normaliser(found))
    return weighted_quantiles(found.ravel(), chances.ravel(), (np.arange(count) + 0.5) / count)


def node_count(precisions: Mixing | None) -> int:
    return NODES * (1 if precisions is None else len(precisions.atoms))


def _same_tail_area(rows: Estimated, precisions: Mixing | None, centre: float) -> Floats:
    """The precision at which a Gaussian has the tail area of the row's moderated t statistic."""
    from scipy.special import ndtri, stdtr

    shares, means, shapes = _moderated(precisions, rows.b, rows.df)
    # The ratio has a limit at the centre.
    distances = np.maximum(np.abs(rows.m - centre), 1e-3 / np.sqrt(means.min(axis=0)))
    areas = (shares * stdtr(2 * shapes, -distances * np.sqrt(means))).sum(axis=0)
    return np.asarray((ndtri(np.maximum(areas, 1e-300)) / distances) ** 2)


def _expected(
    rows: Estimated, precisions: Mixing | None, prior: Mixing, totals: list[float]
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """The E step: x, sigma and a weight for each row at each of its nodes.

    It appends the log-likelihood of each block to `totals`.
    """
    size = max(_AT_ONCE // (node_count(precisions) * len(prior.atoms)), 1)
    for block in rows.blocks(size):
        b, logs = nodes(precisions, block.b, block.df)
        joint = log_joint(prior, block.m, b, logs).reshape(-1, len(block.m))
        totals.append(float(block.weights @ normalise(joint)))
        shares = joint.reshape(-1, *b.shape).sum(axis=0)
        kept = shares > _LEAST_SHARE
        x = np.broadcast_to(block.m, b.shape)
        yield x[kept], b[kept] ** -0.5, (shares * block.weights)[kept]


def solve(
    rows: Estimated, centre: float | None, pooler: Pooler, estimate: Callable[[Cells], Estimate]
) -> Estimate:
    """EM, in which the precisions are the missing data and `estimate` is the M step.

    From a prior that is too wide, EM would be slow to hand the far rows back to the noise. So it
    starts from the fit in which each t statistic about `centre` is a z of the same tail area.
    """
    assert pooler.progress is not None
    precisions = fit_precisions(rows, pooler.progress)
    if centre is None:
        centre = float(weighted_quantiles(rows.m, rows.weights, 0.5))
    pool = pooler.of_blocks(
        (block.m, _same_tail_area(block, precisions, centre) ** -0.5, block.weights)
        for block in rows.blocks(_AT_ONCE)
    )
    tolerance, value = max(_TOLERANCE, _TOLERANCE_A_ROW * rows.weights.sum()), -math.inf
    for _ in range(_MOST_ROUNDS):
        found, totals = estimate(describe(GAUSSIAN, pool)), list[float]()
        pool = pooler.of_blocks(_expected(rows, precisions, found.mixing, totals))
        before, value = value, sum(totals)
        if value - before < tolerance:
            break
    return found._replace(log_likelihood=value, gap=None, precisions=precisions)
