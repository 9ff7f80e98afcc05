"""Where a prior of scales is centred."""

from __future__ import annotations

import math

import numpy as np

from .._base.doubts import Doubt, Notes
from .._base.progress import Progress
from .._base.types import Floats
from . import npmle
from .cells import Cells, weighted_quantiles
from .conjugate import Marginals
from .native import normalise
from .shapes import Scales

_MOST_ROUNDS, _EM_STEPS = 20, 10
# In nats.
_TOLERANCE = 0.01
# Data is plainly off centre if another mode gains this many nats, and this many a row, as a shift
# of a fifth of a standard error does.
_PLAIN_GAIN, _PLAIN_GAIN_A_ROW = 10, 0.02
# Effects of one sign among many nulls gain less than this a row, though their mode is right.
_SKEW_GAIN_A_ROW = 0.3
# EM steps for the skewed prior, which needs only a rough fit.
_SKEW_STEPS = 100
# No other mode is tried unless the two sides differ by this share of the rows.
_UNEVEN = 0.1


def _densest(cells: Cells) -> float:
    """The half-sample mode of Bickel and Fruehwirth (2006), down to a sixteenth of the rows."""
    ranks = np.linspace(0, 1, 65)
    values = weighted_quantiles(cells.m, cells.shares, ranks)
    for half in (32, 16, 8, 4):
        first = np.argmin(values[half:] - values[:-half])
        values = values[first : first + half + 1]
    return float(values[2])


def _recentred(cells: Cells, mode: float, scales: Floats, weights: Floats) -> tuple[float, float]:
    """EM steps for the mode alone. Also returns the log-likelihood, without its constant."""
    marginals, variances = Marginals(cells.noise, cells.m, cells.b), scales**2
    precisions, value = cells.shares / (1 / cells.b + variances[:, None]), -math.inf
    for _ in range(_EM_STEPS):
        shares = marginals.logs(np.full(len(scales), mode), variances) + np.log(weights)[:, None]
        before, value = value, cells.n * float(cells.shares @ normalise(shares))
        pulls = (shares * precisions).sum(axis=0)
        mode += float(pulls @ (cells.m - mode) / pulls.sum())
        if value - before < _TOLERANCE:
            break
    return mode, value


def _maximise(cells: Cells, mode: float, progress: Progress) -> tuple[float, float]:
    """Fit the scales and the mode in turn. Symmetry makes them nearly orthogonal."""
    value = -math.inf
    for _ in range(_MOST_ROUNDS):
        _, *prior = npmle.rough_scales(cells.shifted(-mode), progress)
        before, (mode, value) = value, _recentred(cells, mode, *prior)
        if value - before < max(_TOLERANCE, npmle.ROUGH_SCALES * cells.n):
            break
    return value, mode


def estimate(cells: Cells, progress: Progress) -> float:
    """The most likely mode, from the median and from the densest place."""
    starts = {float(weighted_quantiles(cells.m, cells.shares, 0.5)), _densest(cells)}
    return max(_maximise(cells, start, progress) for start in sorted(starts))[1]


def _skewed_value(cells: Cells) -> float:
    """As `rough_scales`, if each side of zero has its own weights, on halves of the Gaussians."""
    from scipy.special import log_ndtr

    scales = Scales(cells).start()[0]
    scales = np.append(scales, np.sqrt(scales[2:] * scales[1:-1]))
    ratios = np.minimum(cells.b * scales[:, None] ** 2, 1e300)
    whole = Marginals(cells.noise, cells.m, cells.b).logs(0 * scales, scales**2) + math.log(2)
    z = cells.m * np.sqrt(cells.b * (ratios / (1 + ratios)))
    terms = np.vstack([whole + log_ndtr(z), whole + log_ndtr(-z)])
    log_totals, weights = normalise(terms), np.full(len(terms), 1 / len(terms))
    for _ in range(_SKEW_STEPS):
        weights *= terms @ (cells.shares / (weights @ terms))
    return float(cells.shares @ (np.log(weights @ terms) + log_totals))


def doubt(cells: Cells, mode: float, progress: Progress) -> Notes:
    signs = np.sign(cells.m - mode)
    # The precise rows may be off centre among many noisy ones.
    if all(abs(np.average(signs, weights=cells.shares * b)) < _UNEVEN for b in (1, cells.b)):
        return {}
    best = estimate(cells, progress)
    here, there = (npmle.rough_scales(cells.shifted(-at), progress)[0] for at in (mode, best))
    gain = cells.n * (there - here)
    if gain < max(_PLAIN_GAIN, _PLAIN_GAIN_A_ROW * cells.n):
        return {}
    if there - here < _SKEW_GAIN_A_ROW and _skewed_value(cells.shifted(-mode)) > there:
        return {}
    message = (
        f"shape='scales' is symmetric about mode={mode:g}, but the data is centred near "
        f"{best:.4g}, where the log-likelihood is {gain:.0f} higher. So rows are shrunk towards "
        "the wrong value. Use mode='estimate' or, if no value is special, shape='smooth'"
    )
    return {Doubt.OFF_CENTRE: message}
