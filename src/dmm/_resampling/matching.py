"""Which component of a refit stands for which of the original."""

from __future__ import annotations

import numpy as np

from .._base.types import Array, Floats
from .._model.mixture import Mixture


def parameters_of(mixture: Mixture) -> Floats:
    """Rows of weights, atoms and sigmas. A family has sigmas of 0."""
    table = np.empty((3, len(mixture._atoms)))
    table[0], table[1] = mixture._weights, mixture._atoms
    table[2] = 0 if mixture._sigma is None else mixture._sigma
    return table


class Matcher:
    def __init__(self, original: Mixture) -> None:
        self.law = original._components.law
        self.original = parameters_of(original)
        self.ordered = not isinstance(original.sigma, np.ndarray)
        self.places = np.arange(len(original.atoms))

    def _even(self, atoms: Floats) -> Floats:
        """On a scale where the width of a component depends little on its place."""
        if self.law.of_scales:
            return np.log(atoms)
        return np.sqrt(atoms) if self.law.discrete else atoms

    def _distances(self, found: Floats) -> Floats:
        """From each original component, by row, to each found: Wasserstein's, for Gaussians."""
        gaps: Floats = self._even(self.original[1])[:, None] / 2 - self._even(found[1]) / 2
        widths = 0 if self.ordered else self.original[2, :, None] / 2 - found[2] / 2
        distances: Floats = np.hypot(gaps, widths)
        return distances

    def match(self, refit: Mixture) -> tuple[Floats, bool]:
        """The parameters in the original's order, and whether every component kept its identity.

        One has lost it if it vanished, or came nearer to another original than to its own.
        """
        found = parameters_of(refit)
        distances = self._distances(found)
        if np.array_equal(distances.argmin(axis=0), self.places):
            return found, True
        if self.ordered and found.shape == self.original.shape:
            return found, False
        return _assign(found, distances, self.places)

    def variation_of_distances(self, tables: Floats) -> float:
        """The largest coefficient of variation, over matched tables, of a pair's distance."""
        places, widths = self._even(tables[1]) / 2, tables[2] / 2
        first, second = np.triu_indices(len(places), 1)
        distances = np.hypot(places[first] - places[second], widths[first] - widths[second])
        distances = distances[distances.any(axis=1)]
        distances /= distances.max(axis=1, keepdims=True)
        return float(np.max(distances.std(axis=1) / distances.mean(axis=1), initial=0))

    def move(self, tables: Floats, centre: Floats, interval: tuple[float, float] | None) -> Floats:
        """Move matched tables, stacked on a last axis, so that `centre` becomes the original.

        What cannot be negative moves by a factor.
        """
        ratios = np.divide(self.original, centre, out=np.ones_like(centre), where=centre != 0)
        if self.law.of_locations:
            ratios[1] = 1
        moved: Floats = tables * ratios[..., None]
        moved[0] /= moved[0].sum(axis=0)
        if self.law.of_locations:
            moved[1] += (self.original[1] - centre[1])[:, None]
        moved[1] = moved[1].clip(*interval or (-np.inf, self.law.high / self.law.mean_per_atom))
        return moved


def _assign(found: Floats, distances: Floats, places: Array) -> tuple[Floats, bool]:
    """A component that vanished gets weight 0, and the atom and sigma of the nearest."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment((distances / (distances.max() or 1)) ** 2)
    table = found[:, distances.argmin(axis=1)]
    table[0] = 0
    table[:, rows] = found[:, columns]
    return table, np.array_equal(distances.argmin(axis=0)[columns], places)
