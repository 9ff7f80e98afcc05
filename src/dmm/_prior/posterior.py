"""What a prior and a row together say of the row's true value."""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.doubts import Doubt, Notes, warn
from .._base.pickles import fields_of, stored
from .._base.progress import Progress
from .._base.threads import count_workers, map_in_order
from .._base.types import Floats
from .._base.underflow import allow_underflow
from .._data.arrays import read_real
from . import variances
from .likelihood import HUGE_COUNT
from .mixing import Mixing
from .native import Rows
from .noise import GAUSSIAN
from .updated import Updated, update

if TYPE_CHECKING:
    from .prior import Prior

# Pairs of a row and an atom in one task, which Ctrl-C has to wait for. NumPy's are fewer, to stay
# in the cache.
_TASK, _NUMPY_TASK = 1 << 19, 1 << 16
# In standard errors. From any farther, rounding would make all atoms look alike.
_FARTHEST = 1e7
# In nats, beyond the log of the number of rows. By Chernoff's bound, noise takes some row that far
# from its true value in about one call of 100,000.
_UNEXPLAINED = 12
# A posterior mean is a sum, and may be off by this share of itself.
_ROUNDING = 1e-14
_CHECKED_AT_ONCE = 1 << 15


def _unexplained(mixing: Mixing, estimates: Floats, means: Floats) -> Notes:
    """Of rows whose noise cannot reach from where the prior puts them."""
    n, count, worst, at = len(means), 0, 0.0, 0
    for start in range(0, n, _CHECKED_AT_ONCE):
        rows = slice(start, start + _CHECKED_AT_ONCE)
        (m, b, *df), places = estimates[:, rows], means[None, rows]
        if mixing.shape == "atoms":
            above = np.searchsorted(mixing.atoms, m)
            places = mixing.atoms.take([above - 1, above], mode="clip")
        places = np.where(np.abs(places - m) <= _ROUNDING * np.abs(m), m, places)
        with np.errstate(over="ignore", invalid="ignore"):
            falls = np.where(b > 0, b * mixing.noise.divergence(m, places).min(axis=0), 0)
        # Student's tails fall more slowly.
        surprise = df[0] / 2 * np.log1p(2 * falls / df[0].clip(1)) if df else falls
        falls = falls * (far := surprise > _UNEXPLAINED + math.log(n))
        count += int(far.sum())
        worst, at = max((worst, at), (falls.max(), start + int(falls.argmax())))
    if not count:
        return {}
    message = (
        f"the prior cannot explain {count:,} of the {n:,} rows, so their posteriors are far from "
        f"their own estimates: by {math.sqrt(2 * worst):.3g} standard errors at position {at}. Fit "
        "the prior with shape='smooth', on rows that include these"
    )
    return {Doubt.UNEXPLAINED_ROWS: message}


class Posterior:
    """The posterior of each row's true value, from `Prior.posterior`.

    The default prior of `deconvolve` is discrete, and good only for `mean`. Under it, `lfsr`,
    `lfdr`, `interval` and `cdf` warn, and `sd` is too small.

    Attributes
    ----------
    mean, sd : ndarray
        The shrunken estimates, and their standard deviations.

    Examples
    --------
    >>> import dmm
    >>> prior = dmm.Prior([0.8, 0.2], [0, 2], shape="scales")
    >>> posterior = prior.posterior([0.5, 4], sigma=1)
    >>> posterior.mean.round(2), posterior.lfsr.round(2)
    (array([0.04, 3.15]), array([0.93, 0.01]))
    >>> (1 - posterior.cdf(3)).round(2)
    array([0.  , 0.58])
    """

    __slots__ = ("_estimates", "_lfdr", "_lfsr", "_prior", "mean", "sd")
    mean: Floats
    sd: Floats
    _lfsr: Floats
    _lfdr: Floats
    if TYPE_CHECKING:
        # `prior.py` imports this module, so at run time the name cannot be resolved here.
        _prior: Prior
    # As `read_estimates` gives them.
    _estimates: Floats

    def __init__(self) -> None:
        raise TypeError("a Posterior comes from Prior.posterior")

    @classmethod
    def _of(cls, prior: Prior, estimates: Floats, workers: int, bar: Progress) -> Posterior:
        self = cls.__new__(cls)
        self._prior, self._estimates = prior, estimates
        found = self._compute(lambda rows, _, out: rows.summarise(out), 4, workers, bar)
        self.mean, self.sd, self._lfsr, self._lfdr = found
        self.mean += prior.mode
        warn(_unexplained(prior._mixing, estimates, self.mean))
        return self

    def _rows(self, rows: slice) -> Rows | Updated:
        """Their values count from the mode."""
        (m, b, *df), mixing = self._estimates[:, rows], self._prior._mixing
        m, mixing = m - mixing.mode, mixing._replace(mode=0.0)
        if mixing.noise is GAUSSIAN and mixing.shape == "atoms":
            margin = _FARTHEST / np.sqrt(np.maximum(b, 1e-300))
            m = m.clip(mixing.atoms[0] - margin, mixing.atoms[-1] + margin)
        if df:
            return update(mixing, m, *variances.nodes(self._prior._estimate.precisions, b, *df))
        if mixing.shape == "smooth":
            return update(mixing, m, b)
        return Rows(mixing.compiled(), m, b, (b * np.maximum(m, 1)).max() > HUGE_COUNT)

    def _task_size(self) -> int:
        estimate, k = self._prior._estimate, len(self._prior.atoms)
        if len(self._estimates) > 2:
            return max(_NUMPY_TASK // (k * variances.node_count(estimate.precisions)), 16)
        return max((_NUMPY_TASK if self._prior.shape == "smooth" else _TASK) // (k + 4), 256)

    def _compute(
        self,
        method: Callable[[Rows | Updated, slice, Floats], None],
        outputs: int,
        workers: int,
        bar: Progress,
    ) -> Floats:
        n, size = self._estimates.shape[1], self._task_size()
        out = np.empty((outputs, n))

        @allow_underflow
        def run(start: int) -> int:
            rows = slice(start, start + size)
            method(self._rows(rows), rows, out[:, rows])
            return min(size, n - start)

        bar.expect(n)
        for done in map_in_order(run, range(0, n, size), workers if n > size else 1):
            bar.advance(done)
        return out

    def _warn_if_discrete(self, name: str, of_null: bool = False) -> None:
        if not self._prior._estimate.nonparametric:
            return
        remedy = "shape='smooth'"
        if of_null and self._prior.noise == "gaussian":
            remedy = "shape='scales', which has a null"
        elif of_null:
            remedy += ", and compare each rate with a limit by cdf"
        message = (
            f"{name} is overconfident under the default prior, the NPMLE, which takes its few "
            f"atoms for the only possible true values. Fit the prior with {remedy}"
        )
        warn({Doubt.DISCRETE_PRIOR: message})

    @property
    def lfsr(self) -> Floats:
        """The local false sign rate of each row.

        It is the lesser of the probabilities that the true value is at most `Prior.mode`, and that
        it is at least that.
        """
        self._warn_if_discrete("lfsr", of_null=True)
        return self._lfsr

    @property
    def lfdr(self) -> Floats:
        """The local false discovery rate: the probability that the true value is `Prior.mode`.

        That needs a prior with a point mass there, such as one of ``shape="scales"``.
        """
        self._warn_if_discrete("lfdr", of_null=True)
        if self._prior.shape == "smooth":
            message = (
                "a smooth prior has no null, so lfdr is 0 for every row. For Gaussian noise, fit "
                "the prior with shape='scales'; or compare each row with a limit by cdf"
            )
            warn({Doubt.NO_NULL: message})
        return self._lfdr

    @allow_underflow
    def cdf(self, t: ArrayLike, *, workers: int = 1, progress: bool = False) -> Floats:
        """For each row, the probability that its true value is at most `t`.

        Parameters
        ----------
        t : float or array_like
            One limit, or one for each row.
        workers : int
            Threads, or -1 for all. The result does not depend on it.
        progress : bool
            Show a bar that counts the rows. It needs tqdm.

        Returns
        -------
        ndarray
            One less this is the chance that the row is above the limit.
        """
        limits, workers = np.asarray(read_real(t, "t"), np.float64), count_workers(workers)
        if limits.shape not in ((), (1,), (len(self),)):
            raise ValueError(
                f"t must be a number, or one for each of the {len(self)} rows, but has shape "
                f"{limits.shape}"
            )
        if np.isnan(limits).any():
            raise ValueError(f"t has NaN at position {np.isnan(limits).argmax()}")
        self._warn_if_discrete("cdf")
        limits = np.broadcast_to(limits - self._prior.mode, len(self))
        with Progress(progress, "cdf", unit="row") as bar:
            found = self._compute(lambda rows, at, out: rows.cdf(limits[at], out), 1, workers, bar)
        return np.asarray(found[0])

    @allow_underflow
    def interval(
        self, confidence_level: float = 0.95, *, workers: int = 1, progress: bool = False
    ) -> tuple[Floats, Floats]:
        """Equal-tailed credible intervals.

        Under a prior of atoms their ends are atoms, and they are too narrow if the true values
        are really continuous. A smooth prior is widened to allow for its own error.

        Parameters
        ----------
        confidence_level : float
            The least posterior probability of each interval, with its ends.
        workers : int
            Threads, or -1 for all. The result does not depend on it.
        progress : bool
            Show a bar that counts the rows. It needs tqdm.

        Returns
        -------
        low, high : ndarray
            The ends for each row.
        """
        level = checks.real(confidence_level, "confidence_level")
        if not 0 < level < 1:
            raise ValueError(f"confidence_level must lie between 0 and 1, not {level}")
        tail, workers = (1 - level) / 2, count_workers(workers)
        self._warn_if_discrete("interval")
        z = -NormalDist().inv_cdf(tail)
        with Progress(progress, "interval", unit="row") as bar:
            low, high = self._compute(
                lambda rows, _, out: rows.interval(tail, z, out), 2, workers, bar
            )
        return low + self._prior.mode, high + self._prior.mode

    def __len__(self) -> int:
        return len(self.mean)

    def __repr__(self) -> str:
        return f"<Posterior of {len(self)} rows under {self._prior!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {name.lstrip("_"): getattr(self, name) for name in self.__slots__}
        return stored("Posterior", {"version": 2, **fields})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Posterior:
        """Version 2 may have degrees of freedom among its estimates."""
        fields, self = fields_of("Posterior", state, 2), cls.__new__(cls)
        for name in cls.__slots__:
            setattr(self, name, fields[name.lstrip("_")])
        return self
