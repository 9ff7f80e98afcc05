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
from .conjugate import conjugate_of
from .estimates import check_df, read_estimates
from .mixing import Estimate, Mixing
from .native import LARGEST, MOST_COUNTS, SMALLEST
from .noise import GAUSSIAN, NOISES, Noise, choose_noise
from .options import check_mode, check_shape
from .posterior import Posterior
from .rows import MOST_DF, Reader

_FORMAT = "dmm.Prior"
_MOST_SHOWN = 8


def _check_atoms(weights: Any, atoms: Any, noise: Noise, shape: str) -> tuple[Floats, Floats]:
    weights, atoms = read_finite(weights, "weights"), read_finite(atoms, "atoms")
    if weights.ndim != 1 or weights.shape != atoms.shape:
        raise ValueError(
            f"weights and atoms must be vectors of one length, not of shapes {weights.shape} and "
            f"{atoms.shape}"
        )
    if (weights < 0).any() or not abs(weights.sum() - 1) < 1e-8:
        raise ValueError("weights must not be negative, and must sum to 1")
    low = 0.0 if shape == "scales" else max(noise.low, -LARGEST)
    high = min(noise.high, LARGEST if noise is GAUSSIAN else MOST_COUNTS / SMALLEST)
    if not low <= atoms.min() <= atoms.max() <= high:
        raise ValueError(f"these atoms must lie from {low:g} to {high:g}")
    return weights, atoms


def _check_widths(widths: Any, atoms: Floats, noise: Noise) -> Floats:
    widths = read_finite(widths, "widths")
    if widths.shape not in ((), atoms.shape):
        raise ValueError(f"widths must be a number, or one for each atom, not of {widths.shape}")
    widths = np.broadcast_to(widths, atoms.shape)
    with np.errstate(all="ignore"):
        spreads = conjugate_of(noise).spreads(atoms, widths)
    if not ((widths > 0) & (spreads > 0) & (spreads < np.inf)).all():
        raise ValueError(
            "widths must be positive. For rates, so must atoms, and a beta kernel's width must be "
            "under sqrt(atom * (1 - atom))"
        )
    return np.asarray(widths)


def _mixing(weights: Any, atoms: Any, noise: Any, shape: Any, widths: Any, mode: Any) -> Mixing:
    """Checked, sorted and read-only, without repeats or weights of 0."""
    law = NOISES[checks.choice(noise, "noise", *NOISES)]
    shape = check_shape(shape, law)
    weights, atoms = _check_atoms(weights, atoms, law, shape)
    if (widths is None) == (shape == "smooth"):
        raise ValueError("give widths with shape='smooth', and with no other")
    if widths is None:
        atoms, owners = np.unique(atoms[weights > 0] + 0.0, return_inverse=True)
    else:
        both = np.array([atoms + 0.0, _check_widths(widths, atoms, law)])[:, weights > 0]
        (atoms, widths), owners = np.unique(both, axis=1, return_inverse=True)
        widths = _frozen(widths)
    weights = np.bincount(owners.ravel(), weights[weights > 0])
    return Mixing(_frozen(atoms), _frozen(weights), law, shape, widths, check_mode(mode, shape))


def _frozen(values: Any) -> Floats:
    copy = np.array(values, np.float64)
    copy.flags.writeable = False
    return copy.view()


class Prior:
    """The distribution of the true values behind noisy ones, as `deconvolve` estimates it.

    It is immutable. One made by hand has no `log_likelihood` or `gap`.

    Parameters
    ----------
    weights : array_like
        Probabilities, which sum to 1.
    atoms : array_like
        The true values that have them. If `shape` is ``"smooth"``, the means of the kernels. If it
        is ``"scales"``, the standard deviations of Gaussians centred on `mode`, where 0 is the
        point mass.
    noise : "gaussian", "binomial" or "poisson"
        How true values are observed.
    shape : "atoms", "smooth" or "scales"
        What the atoms stand for.
    widths : float or array_like, optional
        With ``shape="smooth"``, the standard deviations of the kernels. They are Gaussian, beta or
        gamma, in the order of the noises above.
    mode : float
        With ``shape="scales"``, the centre.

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

    __slots__ = ("_estimate",)

    def __init__(
        self,
        weights: ArrayLike,
        atoms: ArrayLike,
        *,
        noise: str = "gaussian",
        shape: str = "atoms",
        widths: ArrayLike | None = None,
        mode: float = 0,
    ) -> None:
        self._estimate = Estimate(_mixing(weights, atoms, noise, shape, widths, mode))

    @classmethod
    def _of(cls, estimate: Estimate) -> Prior:
        self, precisions = cls.__new__(cls), estimate.precisions and _checked(estimate.precisions)
        mixing = _checked(estimate.mixing)
        self._estimate = estimate._replace(mixing=mixing, precisions=precisions, notes=None)
        return self

    @property
    def _mixing(self) -> Mixing:
        return self._estimate.mixing

    @property
    def atoms(self) -> Floats:
        """Ascending: the true values, the means of smooth kernels, or the scales."""
        return self._mixing.atoms

    @property
    def weights(self) -> Floats:
        """The probability of each atom. All are positive."""
        return self._mixing.weights

    @property
    def widths(self) -> Floats | None:
        """The standard deviation of each kernel of a smooth prior. Other shapes have None."""
        return self._mixing.widths

    @property
    def mode(self) -> float:
        """The null value, to which `lfdr` and `lfsr` refer: the centre of scales, and else 0."""
        return self._mixing.mode

    @property
    def noise(self) -> str:
        """How true values are observed: ``"gaussian"``, ``"binomial"`` or ``"poisson"``."""
        return self._mixing.noise.name

    @property
    def shape(self) -> str:
        """What the atoms stand for: ``"atoms"``, ``"smooth"`` or ``"scales"``."""
        return self._mixing.shape

    @property
    def log_likelihood(self) -> float | None:
        """The sum of the log densities, or log probabilities, of the informative rows.

        It has all constants, and the rows' weights. Up to 8192 distinct rows it is exact. Beyond,
        it is a series in the moments of cells of rows, whose error is at most `gap`, or for a
        smooth prior about 1e-4 a row. With `df`, it is that of x given the estimated errors.
        """
        return self._estimate.log_likelihood

    @property
    def gap(self) -> float | None:
        """No prior of this `shape` has a log-likelihood on the exact rows that is higher by more.

        The rivals may have any number of atoms, anywhere. So the bound also counts what `k` or
        `null_rows` gave up. It is None for a smooth prior, which does not aim at the maximum, and
        with `df`.
        """
        return self._estimate.gap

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

    def _df(self, df: Any) -> Any:
        """Taking estimated errors as known would make false discoveries, so it is no default."""
        if df is None and self._estimate.precisions is not None:
            df = self._estimate.df
            if df is None:
                raise TypeError(
                    "this prior was fitted with a df for each row, so give df here too; "
                    "df=np.inf says that sigma is known"
                )
        return None if check_df(df, self._mixing.noise) == MOST_DF else df

    @allow_underflow
    def posterior(
        self,
        x: Any,
        *,
        sigma: Any = None,
        trials: Any = None,
        exposure: Any = None,
        df: Any = None,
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
        df : float or array_like, optional
            The degrees of freedom of an estimated `sigma`, or inf. By default, the number that
            `deconvolve` was given, if any.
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

        Warns
        -----
        FitWarning
            If the prior cannot explain some rows, and so moves them far beyond their noise.
        """
        reader, column = self._reader(nan_policy, sigma=sigma, trials=trials, exposure=exposure)
        workers = count_workers(workers)
        with Progress(progress, "posterior", unit="row") as bar:
            estimates = read_estimates(reader, x, column, self._df(df))
            self._mixing.check_possible(*estimates[:2])
            return Posterior._of(self, estimates, workers, bar)

    @allow_underflow
    def plot(
        self,
        x: Any = None,
        *,
        sigma: Any = None,
        trials: Any = None,
        exposure: Any = None,
        df: Any = None,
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
        df : float or array_like, optional
            As in `posterior`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Those of the densities. The point masses have a second scale, on the right.
        """
        if x is None:
            if not (sigma is None and trials is None and exposure is None and df is None):
                raise TypeError("sigma, trials, exposure and df describe the rows, so give x too")
            return _plot.draw(self._estimate, None, ax)
        reader, column = self._reader("omit", sigma=sigma, trials=trials, exposure=exposure)
        return _plot.draw(self._estimate, read_estimates(reader, x, column, self._df(df)), ax)

    def to_json(self) -> str:
        """Store the prior.

        Returns
        -------
        str
            Versioned JSON text that `from_json` restores exactly, in this and later releases.
        """
        precisions = self._estimate.precisions
        fields = {
            **_fields(self._mixing),
            "noise": self.noise,
            "shape": self.shape,
            "mode": self.mode,
            "log_likelihood": self.log_likelihood,
            "gap": self.gap,
            "nonparametric": self._estimate.nonparametric,
            "precisions": precisions and _fields(precisions),
            "df": self._estimate.df,
        }
        return storage.dump(_FORMAT, 2, fields)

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
        return storage.load(text, _FORMAT, {1: _read_version_1, 2: _read})

    _restore = from_json

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("Prior", self.to_json())

    def _key(self) -> tuple[Any, ...]:
        mixings = filter(None, (self._mixing, self._estimate.precisions))
        numbers = tuple(tuple(field or ()) for each in mixings for field in _fields(each).values())
        return numbers, self.noise, self.shape, self.mode, self._estimate.df

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Prior) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        atoms, kind = self.atoms, f"noise={self.noise!r}, shape={self.shape!r}"
        kind += f", mode={self.mode!r}" * bool(self.mode)
        # Enough digits to tell the atoms apart, also far from zero.
        crowding = np.abs(atoms).max() / (np.ptp(atoms) or np.inf)
        digits = min(5 + int(np.log10(max(crowding, 1))), 17)
        if len(atoms) > _MOST_SHOWN:
            ends = f"{atoms[0]:.{digits}g} to {atoms[-1]:.{digits}g}"
            return f"<Prior of {len(atoms)} atoms from {ends}, {kind}>"
        weights = ", ".join(f"{weight:.4g}" for weight in self.weights)
        places = ", ".join(f"{atom:.{digits}g}" for atom in atoms)
        if self.widths is not None:
            kind += f", widths=[{', '.join(f'{width:.4g}' for width in self.widths)}]"
        return f"Prior(weights=[{weights}], atoms=[{places}], {kind})"


def _fields(mixing: Mixing) -> dict[str, Any]:
    widths = None if mixing.widths is None else mixing.widths.tolist()
    return {"weights": mixing.weights.tolist(), "atoms": mixing.atoms.tolist(), "widths": widths}


def _checked(mixing: Mixing) -> Mixing:
    atoms, weights, noise, shape, widths, mode = mixing
    return _mixing(weights, atoms, noise.name, shape, widths, mode)


def _optional(value: Any, name: str) -> float | None:
    return None if value is None else checks.real(value, name)


def _read(document: dict[str, Any]) -> Prior:
    names = ("weights", "atoms", "noise", "shape", "widths", "mode")
    mixing, precisions = _mixing(*(document[name] for name in names)), document["precisions"]
    if precisions is not None:
        precisions = _mixing(**precisions, noise="poisson", shape="smooth", mode=0)
    estimate = Estimate(
        mixing,
        _optional(document["log_likelihood"], "log_likelihood"),
        _optional(document["gap"], "gap"),
        checks.flag(document["nonparametric"], "nonparametric"),
        precisions,
        check_df(_optional(document["df"], "df"), mixing.noise),
    )
    return Prior._of(estimate)


def _read_version_1(document: dict[str, Any]) -> Prior:
    """It does not say whether `k` was given, so any fitted atoms count as the NPMLE."""
    nonparametric = document["shape"] == "atoms" and document["gap"] is not None
    added = {"widths": None, "mode": 0, "precisions": None, "df": None}
    return _read({**document, **added, "nonparametric": nonparametric})
