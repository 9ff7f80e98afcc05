"""Which prior to fit, and the way from cells to it."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._base import checks
from .._base.doubts import Doubt, Notes
from .._base.progress import Progress
from . import few_atoms, mode, npmle, smooth, tilt
from .cells import Cells
from .likelihood import Likelihood
from .mixing import Estimate, Mixing
from .native import LARGEST
from .noise import GAUSSIAN, Noise

# In nats for each row: a search that stops farther than this from the maximum gets a warning.
_DOUBTFUL_SLACK = 1e-3
# The share of the log-likelihood that `gap` allows for rounding.
_ROUNDING = 1e-13
# As in Stephens (2017), whose Dirichlet weight on the null is 10.
_NULL_ROWS = 9.0


def check_shape(shape: Any, noise: Noise) -> str:
    shape = checks.choice(shape, "shape", "atoms", "smooth", "scales")
    if shape == "scales" and noise is not GAUSSIAN:
        raise ValueError(f"shape='scales' is for Gaussian noise, given as sigma, not {noise.name}")
    return str(shape)


def check_mode(value: Any, shape: str) -> float:
    number = checks.real(value, "mode") + 0.0
    if number and shape != "scales":
        raise ValueError("mode needs shape='scales'")
    if abs(number) > LARGEST:
        raise ValueError(f"mode must be within 1e75 of zero, but is {number}")
    return number


def _check_null_rows(null_rows: Any, shape: str) -> float:
    if null_rows is None:
        return _NULL_ROWS if shape == "scales" else 0.0
    if shape != "scales":
        raise ValueError("null_rows needs shape='scales'")
    count = checks.real(null_rows, "null_rows")
    if count < 0:
        raise ValueError(f"null_rows must not be negative, but is {count}")
    return count


class Options(NamedTuple):
    shape: str
    k: int | None
    null_rows: float
    # None if it is to be estimated.
    mode: float | None

    def estimate(self, cells: Cells, progress: Progress) -> Estimate:
        if self.shape == "smooth":
            return Estimate(*smooth.solve(cells, progress))
        centre = mode.estimate(cells, progress) if self.mode is None else self.mode
        found = self._maximum(cells.shifted(-centre), progress)
        if self.shape == "scales" and self.mode is not None:
            found = found._replace(notes=mode.doubt(cells, centre, progress) or found.notes)
        return found._replace(mixing=found.mixing._replace(mode=centre))

    def _maximum(self, cells: Cells, progress: Progress) -> Estimate:
        scales, notes = self.shape == "scales", dict[Doubt, str]()
        nonparametric = self.k is None and not scales
        best = npmle.solve(cells, scales, progress)
        atoms, weights = best.atoms, best.weights
        if self.k is not None:
            (atoms, weights), converged = few_atoms.solve(cells, best, self.k, progress)
            notes.update({} if converged else _REDUNDANT)
        if self.null_rows:
            atoms, weights = npmle.favour_null(cells, self.null_rows, progress)
        lower, estimate = tilt.evaluate(Likelihood(cells, scales, nonparametric), atoms, weights)
        gap = cells.n * (max(best.upper_bound - lower, 0) + _ROUNDING * (1 - min(lower, 0)))
        log_likelihood = cells.constant + cells.n * min(estimate, max(best.upper_bound, lower))
        if self.k is None and best.slack > _DOUBTFUL_SLACK:
            notes[Doubt.NOT_CONVERGED] = (
                f"the search stopped at {len(atoms)} atoms, up to {gap:.3g} below the highest "
                "log-likelihood. That happens when many rows are far more precise than the true "
                "values are spread. Use shape='smooth'"
            )
        mixing = Mixing(atoms, weights, cells.noise, self.shape)
        return Estimate(mixing, float(log_likelihood), float(gap), nonparametric, notes=notes)


_REDUNDANT: Notes = {
    Doubt.NOT_CONVERGED: (
        "the optimiser did not converge, as happens when atoms are redundant. Use a smaller k"
    )
}


def check_options(noise: Noise, shape: Any, k: Any, null_rows: Any, centre: Any) -> Options:
    shape = check_shape(shape, noise)
    if k is not None:
        k = checks.check_k(k)
        if shape != "atoms":
            raise ValueError(f"k counts point masses, so it does not go with shape={shape!r}")
    if not isinstance(centre, str):
        centre = check_mode(centre, shape)
    elif centre != "estimate":
        raise ValueError(f"mode must be a number or 'estimate', not {centre!r}")
    elif shape != "scales":
        raise ValueError("mode needs shape='scales'")
    else:
        centre = None
    return Options(shape, k, _check_null_rows(null_rows, shape), centre)
