"""Densities, posteriors and tails of a mixture, in blocks so that memory stays small."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeGuard

import numpy as np

from .._base.native import K_LIMIT, DataError
from .._base.types import Array, Floats
from .._base.underflow import allow_underflow
from .._family.components import Components, Gaussians, PointMasses, WithPointMasses
from .info import FitInfo
from .native import Output, evaluate_gaussians, gaussian_tail, look_up

# A tail probability of each value in a vector.
Tail = Callable[[Floats], Floats]

_BLOCK = 1 << 15
# This many counts show where a table should lie, and fewer do not repay one. It has at most one
# entry for every few counts.
_PROBES, _COUNTS_PER_ENTRY = 256, 4
# The vector loops multiply by the inverse of a sigma, which must not overflow.
_LEAST_SIGMA = 1e-300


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


def tabulated(function: Callable[[Floats], Floats], counts: Array) -> Callable[[Floats], Floats]:
    """The same function of a column, computed only once for each of the usual `counts`."""
    if len(counts) < _PROBES:
        return function
    probes = np.asarray(counts[:: len(counts) // _PROBES], dtype=np.float64)
    if not 0 <= probes.min() <= probes.max() < 2**52:
        return function
    # The table reaches beyond the probes, since each block with a miss pays for a further call.
    reach = min(np.ptp(probes), len(counts) / (2 * _COUNTS_PER_ENTRY), _BLOCK)
    middle = np.median(probes)
    first = np.floor(max(middle - reach, 0))
    entries = np.arange(first, middle + reach + 1)
    table = in_blocks(function, entries, np.empty(len(entries)))

    def of_block(block: Floats) -> Floats:
        out = look_up(block[:, 0], first, table)
        if (missed := np.isnan(out)).any():
            out[missed] = function(block[missed])
        return out

    return of_block


def _suits_vector_loops(components: Components) -> TypeGuard[Gaussians]:
    return type(components) is Gaussians and components.sigmas.min() > _LEAST_SIGMA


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
    if _suits_vector_loops(components) and len(weights) <= K_LIMIT:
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

    if components.discrete and output == Output.LOG_DENSITY:
        return in_blocks(tabulated(of_block, x), x, out)
    return in_blocks(of_block, x, out)


def tail_of(weights: Floats, components: Components, *, upper: bool) -> Tail:
    """The probability above a value, or at and below it."""
    if isinstance(components, WithPointMasses):
        smooth = tail_of(weights[~components.is_spike], components.smooth, upper=upper)
        spikes = tail_of(weights[components.is_spike], components.spikes, upper=upper)
        return lambda x: smooth(x) + spikes(x)
    if _suits_vector_loops(components):
        precisions = (1 if upper else -1) / components.sigmas
        rows = np.column_stack([weights, components.means, precisions])
        return lambda x: gaussian_tail(rows, np.ascontiguousarray(x))
    own = components.sf if upper else components.cdf
    return lambda x: np.asarray((own(x[:, None]) * weights).sum(axis=1))


def probabilities(weights: Floats, components: Components, x: Array, *, upper: bool) -> Array:
    """`tail_of` for 1-D `x` of any length and type."""
    tail = tail_of(weights, components, upper=upper)

    def of_block(block: Floats) -> Floats:
        # The weights add up to 1 only to rounding.
        return tail(block[:, 0]).clip(0, 1)

    function = tabulated(of_block, x) if components.discrete else of_block
    return in_blocks(function, x, np.empty(len(x)))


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
