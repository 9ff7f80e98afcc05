"""Which component of a refit stands for which of the original."""

from __future__ import annotations

import numpy as np

from .._base.types import Array, Floats
from .._family.base import has_fitted_shape
from .._model.mixture import Mixture

# A table has a column for each component. Its rows are the weights, the atoms, the spreads and,
# from this one on, SciPy's parameters of a fitted shape.
FIRST_NAMED = 3


def is_signed(name: str, fit: Mixture) -> bool:
    """Whether the parameter of this name errs by a shift. The others err by a factor."""
    return name == "loc" or (name == "a" and fit._components.law.of_locations)


class Matcher:
    def __init__(self, original: Mixture) -> None:
        components = original._components
        self.law, self.shaped = components.law, has_fitted_shape(original.family)
        self.names = list(original.parameters) if self.shaped else []
        self.signed = np.array(
            [False, self.law.of_locations, False, *(is_signed(n, original) for n in self.names)]
        )
        self.original = self.table_of(original)
        self.ordered = not (self.shaped or isinstance(original.sigma, np.ndarray))
        self.places = np.arange(len(original.atoms))
        # On an edge of the support, they cannot move.
        self.masses = components.is_spike & (not self.law.of_locations)

    def table_of(self, mixture: Mixture) -> Floats:
        """A spread is sigma, or a fitted shape's width on the even scale. Other families have 0."""
        table = np.empty((len(self.signed), len(mixture._atoms)))
        table[0], table[1] = mixture._weights, mixture._atoms
        table[2] = 0 if mixture._sigma is None else mixture._sigma
        if mixture._parameters:
            table[2] = self._even(table[1] + mixture._components.widths) - self._even(table[1])
            # Some families have a loc and a scale only beside a point mass.
            named = {"loc": 0.0, "scale": 1.0} | mixture._parameters
            for row, name in enumerate(self.names, FIRST_NAMED):
                table[row] = named[name]
        return table

    def _even(self, atoms: Floats) -> Floats:
        """On a scale where the width of a component depends little on its place."""
        if self.law.of_scales:
            return np.asarray(np.log(atoms.clip(np.finfo(float).smallest_subnormal)))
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
        found = self.table_of(refit)
        distances = self._distances(found)
        if np.array_equal(distances.argmin(axis=0), self.places):
            return found, True
        if self.ordered and found.shape == self.original.shape:
            return found, False
        table, alike = _assign(found, distances, self.places)
        table[1:, self.masses] = self.original[1:, self.masses]
        return table, alike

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
        ratios[self.signed] = 1
        moved: Floats = tables * ratios[..., None]
        moved[0] /= moved[0].sum(axis=0)
        moved[self.signed] += (self.original - centre)[self.signed, :, None]
        moved[1] = moved[1].clip(*interval or self.domain)
        return moved

    @property
    def domain(self) -> tuple[float, float]:
        """Of the atoms."""
        top = float(np.ceil(self.law.high)) / self.law.mean_per_atom
        return -np.inf if self.law.of_locations else 0, top


def _assign(found: Floats, distances: Floats, places: Array) -> tuple[Floats, bool]:
    """A component that vanished gets weight 0, and the other parameters of the nearest."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment((distances / (distances.max() or 1)) ** 2)
    table = found[:, distances.argmin(axis=1)]
    table[0] = 0
    table[:, rows] = found[:, columns]
    return table, np.array_equal(distances.argmin(axis=0)[columns], places)
