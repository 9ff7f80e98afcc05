"""The quantile function of a mixture."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._base.types import Floats
from .._family.components import Components, PointMasses
from .._family.count_quantiles import bisect_counts
from .evaluate import Tail, tail_of
from .native import invert_tail

# Each component's quantiles at these normal scores are nodes of the table. The outer ones are
# further apart, since the log of a tail is straighter there.
_SCORES = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8])
# The cells between those nodes are cut into this many, which saves each root an evaluation.
_CUTS = 16
# A bisection evaluates about this many counts for each level, so a table of fewer is cheaper.
_TABLED_COUNTS = 8
_LARGEST = np.finfo(float).max


class Quantiles:
    """Called on a column q, it gives the least x with cdf(x) >= q."""

    def __init__(self, weights: Floats, components: Components) -> None:
        self.weights, self.components = weights, components
        self.cdf = tail_of(weights, components, upper=False)
        self.sf = tail_of(weights, components, upper=True)

    def __call__(self, column: Floats) -> Floats:
        q, components = column[:, 0], self.components
        if q.min() < 0 or q.max() > 1:
            raise ValueError(f"q must lie in [0, 1], but has {q[(q < 0) | (q > 1)][0]}")
        if isinstance(components, PointMasses):
            return components.means[np.searchsorted(np.cumsum(self.weights)[:-1], q)]
        out = np.where(q == 0, *components.support)
        inner = (q > 0) & (q < 1)
        for place in components.means[components.is_spike]:
            before, after = self.cdf(np.array([np.nextafter(place, -np.inf), place]))
            in_jump = inner & (before <= q) & (q <= after)
            out[in_jump], inner = place, inner & ~in_jump
        if components.discrete:
            out[inner] = self._counts(q[inner]) if inner.any() else 0
            return out
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            if len(rows := np.flatnonzero(inner & (q <= 0.5))):
                out[rows] = invert_tail(self.cdf, *self._lower_table, q[rows])
            # The upper tail keeps its digits only in the survival function.
            if len(rows := np.flatnonzero(inner & (q > 0.5))):
                out[rows] = invert_tail(self.sf, *self._upper_table, 1 - q[rows])
        return out

    def _counts(self, q: Floats) -> Floats:
        # The mixture's quantiles lie among those of its components.
        ends = self.components.ppf(np.array([[q.min()], [q.max()]]))
        low, high = ends.min(), ends.max()
        if high - low < _TABLED_COUNTS * len(q):
            below = np.maximum.accumulate(self.cdf(np.arange(low, high)))
            return np.asarray(low + np.searchsorted(below, q))
        return bisect_counts(self.cdf, q, np.full(len(q), low), np.full(len(q), high))

    @cached_property
    def _nodes(self) -> Floats:
        """Ascending over the whole support, and close enough to resolve every component."""
        from scipy.special import ndtr

        levels = ndtr(np.concatenate([-_SCORES, _SCORES[1:]]))
        own = self.components.ppf(levels[:, None])
        own = np.unique(own[np.isfinite(own)])
        shares = np.arange(1, _CUTS) / _CUTS
        cuts = np.outer(own[:-1], 1 - shares) + np.outer(own[1:], shares)
        ends = np.clip(self.components.support, -_LARGEST, _LARGEST)
        return np.unique(np.concatenate([ends, own, cuts.ravel()]))

    @cached_property
    def _lower_table(self) -> tuple[Floats, Floats]:
        return _tabulate(self.cdf, self._nodes)

    @cached_property
    def _upper_table(self) -> tuple[Floats, Floats]:
        return _tabulate(self.sf, self._nodes[::-1].copy())


def _tabulate(tail: Tail, nodes: Floats) -> tuple[Floats, Floats]:
    """The nodes, and the logs of a tail that grows along them, with no dip from rounding."""
    return nodes, np.maximum.accumulate(np.log(tail(nodes)))
