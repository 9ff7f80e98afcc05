"""The distribution of true values."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, storage
from .._base.pickles import stored
from .._base.progress import Progress
from .._base.threads import count_workers
from .._base.types import Floats, NanPolicy
from .._base.underflow import allow_underflow
from .._data.arrays import read_finite, read_real
from . import plot as _plot
from .mixing import Mixing
from .native import LARGEST, MOST_COUNTS, SMALLEST
from .noise import GAUSSIAN, NOISES, Noise, choose_noise
from .posterior import Posterior, read_estimates
from .rows import Reader

_FORMAT = "dmm.Prior"
_MOST_SHOWN = 8


def check_shape(shape: Any, noise: Noise) -> bool:
    """Whether the atoms are scales."""
    scales = checks.choice(shape, "shape", "atoms", "scales") == "scales"
    if scales and noise is not GAUSSIAN:
        raise ValueError(f"shape='scales' is for Gaussian noise, given as sigma, not {noise.name}")
    return scales


def _check_atoms(weights: Any, atoms: Any, noise: Noise, scales: bool) -> tuple[Floats, Floats]:
    weights, atoms = read_finite(weights, "weights"), read_finite(atoms, "atoms")
    if weights.ndim != 1 or weights.shape != atoms.shape:
        raise ValueError(
            f"weights and atoms must be vectors of one length, not of shapes {weights.shape} and "
            f"{atoms.shape}"
        )
    if (weights < 0).any() or not abs(weights.sum() - 1) < 1e-8:
        raise ValueError("weights must not be negative, and must sum to 1")
    low = 0.0 if scales else max(noise.low, -LARGEST)
    high = min(noise.high, LARGEST if noise is GAUSSIAN else MOST_COUNTS / SMALLEST)
    if not low <= atoms.min() <= atoms.max() <= high:
        raise ValueError(f"these atoms must lie from {low:g} to {high:g}")
    atoms, owners = np.unique(atoms[weights > 0] + 0.0, return_inverse=True)
    weights = np.bincount(owners, weights[weights > 0])
    atoms.flags.writeable = weights.flags.writeable = False
    return atoms.view(), weights.view()


class Prior:
    """The distribution of the true values behind noisy ones, as `deconvolve` estimates it.

    It is immutable. One made by hand has no `log_likelihood` or `gap`.

    Parameters
    ----------
    weights : array_like
        Probabilities, which sum to 1.
    atoms : array_like
        The true values that have them or, if `shape` is ``"scales"``, the standard deviations of
        Gaussians centred on 0. A standard deviation of 0 is the point mass.
    noise : "gaussian", "binomial" or "poisson"
        How true values are observed.
    shape : "atoms" or "scales"
        What the atoms stand for.

    See Also
    --------
    deconvolve : Estimate a prior.

    Examples
    --------
    >>> import dmm
    >>> coins = dmm.Prior([0.9, 0.1], [0.5, 1.0], noise="binomial")
    >>> coins.posterior([3, 10], trials=[3, 10]).mean.round(3)
    array([0.735, 0.996])
    """

    __slots__ = ("_gap", "_log_likelihood", "_mixing")

    def __init__(
        self, weights: ArrayLike, atoms: ArrayLike, *, noise: str = "gaussian", shape: str = "atoms"
    ) -> None:
        law = NOISES[checks.choice(noise, "noise", *NOISES)]
        scales = check_shape(shape, law)
        self._mixing = Mixing(*_check_atoms(weights, atoms, law, scales), law, scales)
        self._log_likelihood: float | None = None
        self._gap: float | None = None

    @property
    def atoms(self) -> Floats:
        """The true values, ascending; with ``shape="scales"``, the standard deviations."""
        return self._mixing.atoms

    @property
    def weights(self) -> Floats:
        """The probability of each atom. All are positive."""
        return self._mixing.weights

    @property
    def noise(self) -> str:
        """How true values are observed: ``"gaussian"``, ``"binomial"`` or ``"poisson"``."""
        return self._mixing.noise.name

    @property
    def shape(self) -> str:
        """What the atoms stand for: ``"atoms"`` or ``"scales"``."""
        return "scales" if self._mixing.scales else "atoms"

    @property
    def log_likelihood(self) -> float | None:
        """The sum of the log densities, or log probabilities, of the informative rows.

        It has all constants, and the rows' weights. Up to 8192 distinct rows it is exact. Beyond,
        it is a series in the moments of cells of rows, and its error is at most `gap`.
        """
        return self._log_likelihood

    @property
    def gap(self) -> float | None:
        """No prior of this `shape` has a log-likelihood on the exact rows that is higher by more.

        The rivals may have any number of atoms, anywhere. So the bound also counts what `k` or
        `null_rows` gave up.
        """
        return self._gap

    @allow_underflow
    def cdf(self, value: ArrayLike) -> Any:
        """The probability that a true value is at most `value`.

        Parameters
        ----------
        value : array_like
            Of any shape.

        Returns
        -------
        float or ndarray
            Of the same shape.
        """
        values = np.asarray(read_real(value, "value"), np.float64)
        if np.isnan(values).any():
            raise ValueError(f"value has NaN at position {np.isnan(values).argmax()}")
        return self._mixing.cdf(values)[()]

    def _reader(self, nan_policy: Any, **arguments: Any) -> tuple[Reader, Any]:
        noise, column = choose_noise(**arguments)
        if noise is not self._mixing.noise:
            raise TypeError(
                f"this prior is for {self.noise} noise, so give {self._mixing.noise.argument}, "
                f"not {noise.argument}"
            )
        return Reader(noise, checks.omits_nan(nan_policy)), column

    @allow_underflow
    def posterior(
        self,
        x: Any,
        *,
        sigma: Any = None,
        trials: Any = None,
        exposure: Any = None,
        nan_policy: NanPolicy = "raise",
        workers: int = 1,
        progress: bool = False,
    ) -> Posterior:
        """What the prior and each row together say of that row's true value.

        Parameters
        ----------
        x : array_like, iterator of array_like, or Dask array or series
            Measurements or counts. They need not be those that the prior came from.
        sigma, trials, exposure : float or array_like
            The one that goes with the prior's noise, as in `deconvolve`.
        nan_policy : "raise" or "omit"
            With ``"omit"``, a row with NaN keeps its place and gets the prior as its posterior.
            So does a masked row, or one without information.
        workers : int
            Threads, or -1 for all. The result does not depend on it.
        progress : bool
            Show a bar that counts the rows. It needs tqdm.

        Returns
        -------
        Posterior
            With an entry for each row.

        Raises
        ------
        ValueError
            If a row is invalid, or impossible under the prior. It names the first.
        """
        reader, column = self._reader(nan_policy, sigma=sigma, trials=trials, exposure=exposure)
        workers = count_workers(workers)
        with Progress(progress, "posterior", unit="row") as bar:
            estimates = read_estimates(reader, x, column)
            self._mixing.check_possible(*estimates)
            return Posterior._of(self, estimates, workers, bar)

    @allow_underflow
    def plot(
        self,
        x: Any = None,
        *,
        sigma: Any = None,
        trials: Any = None,
        exposure: Any = None,
        ax: Any = None,
    ) -> Any:
        """Draw the prior and, given rows, their fitted density over their histogram.

        Counts are shown as rates. Missing rows are left out. Needs the ``plot`` extra.

        Parameters
        ----------
        x : array_like, optional
            Measurements or counts.
        sigma, trials, exposure : float or array_like
            With `x`, the one that goes with the prior's noise.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Those of the densities. The point masses have a second scale, on the right.
        """
        if x is None:
            if not (sigma is None and trials is None and exposure is None):
                raise TypeError("sigma, trials and exposure describe the rows, so give x too")
            return _plot.draw(self._mixing, None, ax)
        reader, column = self._reader("omit", sigma=sigma, trials=trials, exposure=exposure)
        return _plot.draw(self._mixing, read_estimates(reader, x, column), ax)

    def to_json(self) -> str:
        """Store the prior.

        Returns
        -------
        str
            Versioned JSON text that `from_json` restores exactly, in this and later releases.
        """
        fields = {
            "weights": self.weights.tolist(),
            "atoms": self.atoms.tolist(),
            "noise": self.noise,
            "shape": self.shape,
            "log_likelihood": self._log_likelihood,
            "gap": self._gap,
        }
        return storage.dump(_FORMAT, 1, fields)

    @classmethod
    def from_json(cls, text: str | bytes) -> Prior:
        """Restore a prior.

        Parameters
        ----------
        text : str or bytes
            From `to_json`.

        Returns
        -------
        Prior
            Equal to the one stored.
        """
        return storage.load(text, _FORMAT, {1: _read})

    _restore = from_json

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("Prior", self.to_json())

    def _key(self) -> tuple[Any, ...]:
        return self.weights.tobytes(), self.atoms.tobytes(), self.noise, self.shape

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Prior) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        atoms, kind = self.atoms, f"noise={self.noise!r}, shape={self.shape!r}"
        # Enough digits to tell the atoms apart, also far from zero.
        crowding = np.abs(atoms).max() / (np.ptp(atoms) or np.inf)
        digits = min(5 + int(np.log10(max(crowding, 1))), 17)
        if len(atoms) > _MOST_SHOWN:
            ends = f"{atoms[0]:.{digits}g} to {atoms[-1]:.{digits}g}"
            return f"<Prior of {len(atoms)} atoms from {ends}, {kind}>"
        weights = ", ".join(f"{weight:.4g}" for weight in self.weights)
        places = ", ".join(f"{atom:.{digits}g}" for atom in atoms)
        return f"Prior(weights=[{weights}], atoms=[{places}], {kind})"


def fitted(prior: Prior, log_likelihood: float, gap: float) -> Prior:
    prior._log_likelihood = checks.real(log_likelihood, "log_likelihood")
    prior._gap = checks.real(gap, "gap")
    return prior


def _read(document: dict[str, Any]) -> Prior:
    prior = Prior(
        document["weights"], document["atoms"], noise=document["noise"], shape=document["shape"]
    )
    if document["gap"] is None:
        return prior
    return fitted(prior, document["log_likelihood"], document["gap"])
