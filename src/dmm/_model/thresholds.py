"""The values at which the likeliest component changes."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .._base.types import Array, Floats
from .._family.components import Components, FittedShapes, Gaussians, PointMasses, WithPointMasses
from .evaluate import evaluate
from .native import Output

_LARGEST = float(np.finfo(np.float64).max)
# Fitted shapes are compared at the quantiles of these Gaussian scores, and out to 2**this times
# their range.
_SCORES, _OUTER_DOUBLINGS = np.linspace(-7, 7, 561), 20

# A sigma, a mean and a weight.
_Gaussian = tuple[float, float, float]


def _crossings(narrow: _Gaussian, wide: _Gaussian) -> list[float]:
    """Where two weighted densities meet. Neither root of the quadratic suffers cancellation."""
    (sigma, mean, weight), (wide_sigma, wide_mean, wide_weight) = narrow, wide
    ratio, gap = sigma / wide_sigma, wide_mean / 2 - mean / 2
    lead = math.log(weight) - math.log(wide_weight) + math.log(wide_sigma) - math.log(sigma)
    # In this unit no square overflows.
    unit = max(abs(gap), wide_sigma)
    distance, lead = 2 * (gap / unit), 2 * lead * (wide_sigma / unit) ** 2
    curvature = (sigma - wide_sigma) / wide_sigma * (1 + ratio)
    if (discriminant := distance**2 - lead * curvature) <= 0:
        return []
    pivot = ratio * distance + math.copysign(math.sqrt(discriminant), distance)
    roots = [(distance**2 + lead) / pivot, *([pivot / curvature] if curvature else [])]
    return [mean + ratio * root * unit for root in roots]


def _of_gaussians(weights: Floats, components: Gaussians) -> Floats:
    parameters = np.column_stack([components.sigmas, components.means, weights]).tolist()
    pairs = itertools.combinations(sorted(map(tuple, parameters)), 2)
    cuts = np.unique([cut for pair in pairs for cut in _crossings(*pair) if math.isfinite(cut)])
    if not len(cuts):
        return cuts
    # Most crossings lie under a third component, so ask who wins on each side.
    with np.errstate(over="ignore"):
        reach = np.abs(cuts[[0, -1], None] - components.means).max() + components.sigmas.max()
        probes = np.r_[cuts[0] - reach, cuts[:-1] / 2 + cuts[1:] / 2, cuts[-1] + reach]
    return np.compress(np.diff(evaluate(weights, components, probes, Output.LABEL)) != 0, cuts)


def _beside_spikes(weights: Floats, components: WithPointMasses) -> Floats:
    cuts = find_thresholds(weights[~components.is_spike], components.smooth)
    places = components.spikes.means
    sides = np.nextafter(places, [[-math.inf], [math.inf]])
    low, high = components.support
    return np.union1d(cuts[~np.isin(cuts, places)], sides[(low <= sides) & (sides <= high)])


def _of_family(weights: Floats, components: Components) -> Floats:
    """Labels only rise with the value, so bisect: on counts, or on the bits of positive floats."""

    def values(steps: Array) -> Floats:
        return steps.astype(np.float64) if components.discrete else steps.view(np.float64)

    def labels(steps: Array) -> Array:
        terms = components.log_density(values(steps)[:, None]) + np.log(weights)
        return np.asarray(terms.argmax(axis=1))

    top = float(components.means[-1])
    if components.discrete:
        ends = np.array([0, min(components.support[1], 1e6 * max(top, 1), 2**53)], np.int64)
    else:
        ends = np.array([math.ulp(0), min(1e9 * top, _LARGEST)]).view(np.int64)
    wanted = np.arange(*labels(ends)) + 1
    low, high = (np.full(len(wanted), end) for end in ends)
    while (high - low > 1).any():
        middle = low + (high - low) // 2
        reached = labels(middle) >= wanted
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.unique(values(high)) - (0.5 if components.discrete else 0)


def _of_fitted_shapes(weights: Floats, components: Components) -> Floats:
    """Labels may change any number of times. Look among the quantiles, and then bisect."""
    from scipy.special import ndtr

    def labels(x: Floats) -> Array:
        return np.asarray((components.log_density(x[:, None]) + np.log(weights)).argmax(axis=1))

    with np.errstate(all="ignore"):
        x = np.unique(components.ppf(ndtr(_SCORES)[:, None]))
        x = x[np.isfinite(x)]
        # Beyond them, tails may cross once more, so go on in ever longer strides.
        strides = (x[-1] - x[0]) * 2.0 ** np.arange(-10, _OUTER_DOUBLINGS)
        x = np.r_[x[0] - strides, x, x[-1] + strides, x[0] / 2.0 ** np.arange(_OUTER_DOUBLINGS)]
        x = np.unique(x.round() if components.discrete else x)
        x = x[np.isfinite(components.log_density(x[:, None]).max(axis=1))]
        x = x[(components.law.low <= x) & (x <= components.law.high)]
        # Each round halves every gap across which the label changes.
        while len(changes := np.flatnonzero(np.diff(labels(x)))):
            low, high = x[changes], x[changes + 1]
            middle = low / 2 + high / 2
            middle = np.floor(middle) if components.discrete else middle
            if not ((low < middle) & (middle < high)).any():
                return np.asarray(high - 0.5 * components.discrete)
            x = np.unique([low, middle, high])
    return np.empty(0)


def find_thresholds(weights: Floats, components: Components) -> Floats:
    """As `Mixture.thresholds`."""
    if isinstance(components, PointMasses):
        places = np.unique(components.means)
        return places[:-1] / 2 + places[1:] / 2
    if isinstance(components, WithPointMasses):
        return _beside_spikes(weights, components)
    if isinstance(components, Gaussians):
        return _of_gaussians(weights, components)
    if isinstance(components, FittedShapes):
        return _of_fitted_shapes(weights, components)
    return _of_family(weights, components)
