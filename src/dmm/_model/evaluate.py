"""Densities, posteriors and quantiles of a mixture, in blocks so that memory stays small."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._base.native import K_LIMIT, DataError
from .._base.types import Array, Floats
from .._base.underflow import allow_underflow
from .._family.components import Components, Gaussians, PointMasses, WithPointMasses
from .._family.count_quantiles import bisect_counts
from .info import FitInfo
from .native import Output, evaluate_gaussians

_BLOCK = 1 << 15


def _nan_error(position: int) -> ValueError:
    return ValueError(f"the argument has NaN or a missing value at position {position}")


@allow_underflow
def in_blocks(function: Callable[[Floats], Any], x: Array, out: Array) -> Array:
    """Fill `out` with the function of 1-D `x`, which it gets as float64 columns free of NaN."""
    for start in range(0, len(x), _BLOCK):
        block = np.asarray(x[start : start + _BLOCK], dtype=np.float64)
        if np.isnan(block).any():
            raise _nan_error(start + int(np.isnan(block).argmax()))
        out[start : start + _BLOCK] = function(block[:, None])
    return out


def _posterior(weights: Floats, components: Components, x: Floats) -> Floats:
    if isinstance(components, PointMasses):
        # The limit of narrow components: the nearest atom takes all.
        middles = components.means[:-1] / 2 + components.means[1:] / 2
        return np.eye(len(weights))[np.searchsorted(middles, x[:, 0])]
    terms = components.log_density(x) + np.log(weights)
    peak = terms.max(axis=1, keepdims=True)
    if not np.isfinite(peak).all():
        raise ValueError(
            f"x has {x[~np.isfinite(peak)][0]}, outside the support of every component, "
            "so it has no posterior"
        )
    shares: Floats = np.exp(terms - peak)
    shares /= shares.sum(axis=1, keepdims=True)
    return shares


def _beside_spikes(
    weights: Floats, components: WithPointMasses, output: Output, x: Floats
) -> Array:
    """Evaluate the smooth part at its own speed, and then mend the values on a point mass."""
    spikes, smooth = np.flatnonzero(components.is_spike), np.flatnonzero(~components.is_spike)
    # A point mass may lie outside the support of the others.
    inside = np.where(
        np.isin(x[:, 0], components.means[spikes]), components.means[smooth[0]], x[:, 0]
    )
    out = evaluate(weights[smooth], components.smooth, inside, output)
    if output == Output.LABEL:
        out = smooth[out]
    elif output == Output.POSTERIOR:
        shares, out = out, np.zeros((len(x), len(weights)))
        out[:, smooth] = shares
    for place in set(components.means[spikes]):
        here = weights * (components.is_spike & (components.means == place))
        out[x[:, 0] == place] = {
            Output.LOG_DENSITY: np.log(here.sum()),
            Output.POSTERIOR: here / here.sum(),
            Output.LABEL: here.argmax(),
        }[output]
    return out


def evaluate(weights: Floats, components: Components, x: Array, output: Output) -> Array:
    """For 1-D `x`: its log density, its posterior (a column a component), or its label."""
    shape = (len(x), len(weights)) if output == Output.POSTERIOR else (len(x),)
    out = np.empty(shape, np.int64 if output == Output.LABEL else np.float64)
    if isinstance(components, WithPointMasses):
        return in_blocks(partial(_beside_spikes, weights, components, output), x, out)
    if (
        type(components) is Gaussians
        and len(weights) <= K_LIMIT
        and components.sigmas.min() > 1e-300
    ):
        try:
            evaluate_gaussians(x, weights, components.means, components.sigmas, output, out)
        except DataError as error:
            raise _nan_error(error.args[1]) from None
        return out

    def of_block(block: Floats) -> Any:
        if output == Output.LOG_DENSITY:
            return np.logaddexp.reduce(components.log_density(block) + np.log(weights), axis=1)
        posterior = _posterior(weights, components, block)
        return posterior if output == Output.POSTERIOR else posterior.argmax(axis=1)

    return in_blocks(of_block, x, out)


def masses(weights: Floats, components: Components, lower: Floats, upper: Floats) -> Floats:
    """The probability of (lower, upper], for two columns, from each component's nearer tail."""
    above = components.sf(lower) - components.sf(upper)
    below = components.cdf(upper) - components.cdf(lower)
    return np.where(lower > components.means, above, below) @ weights


def outlier_posterior(
    weights: Floats, components: Components, info: FitInfo | None, x: Floats
) -> Floats:
    """The probability that each value of a column is an outlier."""
    if info is None or not info.outliers:
        return np.zeros(len(x))
    own = evaluate(weights, components, x[:, 0], Output.LOG_DENSITY)
    with np.errstate(divide="ignore", over="ignore"):
        if info.resolution:
            half = info.resolution / 2
            mass = masses(weights, components, x - half, x + half)
            own = np.where(mass > 0, np.log(mass / info.resolution), own)
        odds = np.log1p(-info.outliers) - np.log(info.outliers) + own - info._outlier_log_density
        posterior = 1 / (1 + np.exp(odds))
    on_spike = np.isin(x[:, 0], components.means[components.is_spike])
    return np.where(on_spike & (not info.resolution), 0.0, posterior)


def quantiles(weights: Floats, components: Components, q: Floats) -> Floats:
    """The least x with cdf(x) >= q, for a column q."""
    if not ((q >= 0) & (q <= 1)).all():
        raise ValueError(f"q must lie in [0, 1], but has {q[(q < 0) | (q > 1)][0]}")
    if isinstance(components, PointMasses):
        return components.means[np.searchsorted(np.cumsum(weights)[:-1], q[:, 0])]
    out = np.where(q[:, 0] == 0, *components.support)
    inner = (q[:, 0] > 0) & (q[:, 0] < 1)
    for place in components.means[components.is_spike]:
        sides = np.array([[np.nextafter(place, -np.inf)], [place]])
        before, after = (components.cdf(sides) * weights).sum(axis=1)
        in_jump = inner & (before <= q[:, 0]) & (q[:, 0] <= after)
        out[in_jump], inner = place, inner & ~in_jump
    # The mixture's quantile lies among those of its components.
    own = components.ppf(q[inner])
    search = _find_counts if components.discrete else _find_roots
    out[inner] = search(weights, components, q[inner, 0], own.min(axis=1), own.max(axis=1))
    return out


def _find_counts(
    weights: Floats, components: Components, q: Floats, low: Floats, high: Floats
) -> Floats:
    return bisect_counts(lambda x: (components.cdf(x[:, None]) * weights).sum(axis=1), q, low, high)


def _find_roots(
    weights: Floats, components: Components, q: Floats, low: Floats, high: Floats
) -> Floats:
    from scipy.optimize.elementwise import find_root

    def excess(x: Floats, q: Floats) -> Floats:
        # The upper tail keeps its digits only in the survival function.
        below = components.cdf(x[..., None]) @ weights - q
        return np.where(q < 0.5, below, 1 - q - components.sf(x[..., None]) @ weights)

    root = find_root(excess, (low, high), args=(q,))
    # A bracket fails only when rounding puts the root at one of its ends.
    return np.where(root.success, root.x, np.where(excess(low, q) >= 0, low, high))
