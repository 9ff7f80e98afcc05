"""Distances between mixtures.

`wasserstein` and `hausdorff` compare mixing distributions. Each argument is a `dmm.Mixture`, a
result of `dmm.fit_multivariate`, or a pair ``(atoms, weights)`` in which an atom is a number or
a row. `total_variation` compares the densities of two mixtures.

>>> import dmm
>>> a = dmm.Mixture([0.5, 0.5], [0, 4], sigma=1)
>>> dmm.metrics.wasserstein(a, ([0, 5], [0.5, 0.5])), dmm.metrics.hausdorff(a, ([0], [1]))
(0.5, 4.0)
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ._base.types import Floats
from ._base.underflow import allow_underflow
from ._data.arrays import read_finite
from ._data.labels import check_alignment, is_reordered, warn_of_order
from ._family.components import Components, PointMasses, WithPointMasses
from ._model.evaluate import evaluate
from ._model.mixture import Mixture, read_probabilities
from ._model.native import Output
from ._multivariate.mixture import MultivariateMixture

__all__ = ["hausdorff", "total_variation", "wasserstein"]

_SOBOL_POINTS = 1 << 15


def _mixing_distribution(given: Any) -> tuple[Floats, Floats]:
    """Atoms as rows, and their positive weights."""
    if isinstance(given, Mixture):
        return given.atoms[:, None], given.weights
    if isinstance(given, MultivariateMixture):
        return given.means, given.weights
    if not isinstance(given, (tuple, list)) or len(given) != 2:
        raise TypeError(
            f"expected a mixture or a pair (atoms, weights), not {type(given).__name__}"
        )
    check_alignment({"atoms": given[0], "weights": given[1]})
    atoms = read_finite(given[0], "atoms")
    weights = read_probabilities(given[1], len(atoms) if atoms.ndim in (1, 2) and atoms.size else 0)
    return atoms.reshape(len(atoms), -1)[weights > 0], weights[weights > 0]


def _same_columns(a: Any, b: Any) -> None:
    if is_reordered(getattr(a, "_columns", None), getattr(b, "_columns", None)):
        warn_of_order("the data of b", "that of a", "fit both to columns in one order")


def _same_dimension(first: Floats, second: Floats) -> None:
    if first.shape[1] != second.shape[1]:
        raise ValueError(f"cannot compare dimension {first.shape[1]} with {second.shape[1]}")


def _distances(first: Floats, second: Floats) -> Floats:
    _same_dimension(first, second)
    return np.hypot.reduce(np.abs(first[:, None] - second), axis=2)  # type: ignore[no-any-return]


@allow_underflow
def wasserstein(a: Any, b: Any) -> float:
    """The 1-Wasserstein distance: the least mean distance that moves one onto the other.

    Parameters
    ----------
    a, b : Mixture, MultivariateMixture or (atoms, weights)
        The mixing distributions, of one dimension. An atom is a number or a row.

    Returns
    -------
    float
        In the units of the atoms. The widths of the components play no part.

    Examples
    --------
    >>> import dmm
    >>> dmm.metrics.wasserstein(([0, 4], [0.5, 0.5]), ([0], [1]))
    2.0
    """
    _same_columns(a, b)
    (x, p), (y, q) = _mixing_distribution(a), _mixing_distribution(b)
    if x.shape[1] == y.shape[1] == 1:
        atoms = np.union1d(x, y)
        first = np.bincount(np.searchsorted(atoms, x[:, 0]), p, len(atoms))
        second = np.bincount(np.searchsorted(atoms, y[:, 0]), q, len(atoms))
        return 2 * float(np.abs(np.cumsum(first - second)[:-1]) @ np.diff(atoms / 2))

    from scipy.optimize import linprog
    from scipy.sparse import eye, kron, vstack

    costs = _distances(x, y).ravel()
    margins = vstack([kron(eye(len(p)), np.ones(len(q))), kron(np.ones(len(p)), eye(len(q)))])
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    plan = linprog(costs / (costs.max() or 1), A_eq=margins, b_eq=np.append(p, q), options=tight)
    if not plan.success:
        raise ValueError(f"the transport problem could not be solved: {plan.message}")
    return float(costs @ plan.x.clip(0))


@allow_underflow
def hausdorff(a: Any, b: Any) -> float:
    """The farthest that an atom of either lies from all atoms of the other, whatever its weight.

    Parameters
    ----------
    a, b : Mixture, MultivariateMixture or (atoms, weights)
        The mixing distributions, of one dimension. An atom is a number or a row.

    Returns
    -------
    float
        In the units of the atoms. The widths of the components play no part.

    Examples
    --------
    >>> import dmm
    >>> dmm.metrics.hausdorff(([0, 4], [0.99, 0.01]), ([0], [1]))
    4.0
    """
    _same_columns(a, b)
    distances = _distances(_mixing_distribution(a)[0], _mixing_distribution(b)[0])
    return float(max(distances.min(axis=0).max(), distances.min(axis=1).max()))


def _landmarks(components: Components) -> Floats:
    """Points that resolve every component. Each point mass gets an interval to itself."""
    places = components.means[components.is_spike]
    marks = np.append(places, np.nextafter(places, -np.inf))
    if isinstance(components, PointMasses):
        return marks
    return np.append(marks, components.ppf(1 / (1 + np.exp(np.linspace(-30, 30, 1201)))[:, None]))


def _log_density_without_spikes(mixture: Mixture, x: Floats) -> Any:
    weights, components = mixture.weights, mixture._components
    if isinstance(components, WithPointMasses):
        weights, components = weights[~components.is_spike], components.smooth
    return evaluate(weights, components, x, Output.LOG_DENSITY)


def _crossings(a: Mixture, b: Mixture, cuts: Floats, discrete: bool) -> Floats:
    def leads(x: Floats) -> Any:
        return _log_density_without_spikes(a, x) > _log_density_without_spikes(b, x)

    sides = leads(cuts)
    changes = np.flatnonzero(sides[1:] != sides[:-1])
    low, high = cuts[changes], cuts[changes + 1]
    for _ in range(53):
        middle = np.floor(low / 2 + high / 2) if discrete else low / 2 + high / 2
        before = leads(middle) == sides[changes]
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return low


def _shared_with_counts(counts: Mixture, other: Mixture) -> float:
    """The probability that counts have in common with the point masses of a Gaussian mixture."""
    components = other._components
    places, slots = np.unique(components.means[components.is_spike], return_inverse=True)
    masses = np.bincount(slots, other.weights[components.is_spike])
    return float(np.minimum(counts.pmf(places), masses).sum())


def _variation_on_a_line(a: Mixture, b: Mixture) -> float:
    """Between the points where the densities cross, the distribution functions give it exactly."""
    first, second = a._components, b._components
    if first.discrete != second.discrete:
        return 1 - (_shared_with_counts(a, b) if first.discrete else _shared_with_counts(b, a))
    cuts = np.union1d(_landmarks(first), _landmarks(second))
    if not (isinstance(first, PointMasses) or isinstance(second, PointMasses)):
        cuts = np.union1d(cuts, _crossings(a, b, cuts, first.discrete))
    return float(np.abs(np.diff(a.cdf(cuts) - b.cdf(cuts), prepend=0, append=0)).sum() / 2)


def _excess_mass(a: MultivariateMixture, b: MultivariateMixture) -> float:
    """The mean under a of (1 - b / a)+, on a fixed Sobol sequence."""
    from scipy.special import chdtri, ndtri
    from scipy.stats import qmc

    # Student t needs one more coordinate, for its scale.
    d, df = a.means.shape[1], a.df
    uniform = qmc.Sobol(d + (df is not None), rng=0).random(_SOBOL_POINTS).clip(1e-12)
    normals, total = ndtri(uniform[:, :d]), 0.0
    for label, weight in enumerate(a.weights):
        scales = 1 if df is None else np.sqrt(df[label] / chdtri(df[label], uniform[:, d:]))
        points = a._place(label, normals * scales)
        total -= weight * np.expm1((b.logpdf(points) - a.logpdf(points)).clip(max=0)).mean()
    return float(total)


@allow_underflow
def total_variation(a: Any, b: Any) -> float:
    """Half the integral of the absolute difference of two densities, from 0 to 1.

    Parameters
    ----------
    a, b : Mixture or MultivariateMixture
        Two of one kind. Point masses count with their weights.

    Returns
    -------
    float
        In one dimension it is exact to about 1e-10. In several it is a deterministic quasi-Monte
        Carlo estimate, good to about 1e-3.

    Examples
    --------
    >>> import dmm
    >>> a, b = dmm.Mixture([1], [0], sigma=1), dmm.Mixture([1], [2], sigma=1)
    >>> round(dmm.metrics.total_variation(a, b), 4)
    0.6827
    """
    if isinstance(a, Mixture) and isinstance(b, Mixture):
        return min(_variation_on_a_line(a, b), 1.0)
    if not (isinstance(a, MultivariateMixture) and isinstance(b, MultivariateMixture)):
        raise TypeError("total_variation takes two Mixtures, or two results of fit_multivariate")
    _same_dimension(a.means, b.means)
    _same_columns(a, b)
    return min((_excess_mass(a, b) + _excess_mass(b, a)) / 2, 1.0)
