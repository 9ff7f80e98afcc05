"""What a prior and a row together say of the row's true value."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._base.pickles import fields_of, stored
from .._base.progress import Progress
from .._base.threads import count_workers, map_in_order
from .._base.types import Floats
from .._base.underflow import allow_underflow
from .._data.parts import Part, fold
from .likelihood import HUGE_COUNT
from .native import Rows
from .noise import GAUSSIAN
from .rows import Reader

if TYPE_CHECKING:
    from .prior import Prior

_READ_AT_ONCE = 1 << 15
# Pairs of a row and an atom in one task, which Ctrl-C has to wait for.
_TASK = 1 << 19
# In standard errors. From any farther, rounding would make all atoms look alike.
_FARTHEST = 1e7


def _estimates_of(reader: Reader, part: Part, earlier: object) -> list[Floats]:
    x, noise, _ = part.blocks
    rows = reader.read(x, noise, None, part.start)
    estimates = np.empty((2, len(rows.x)))
    for start in range(0, len(rows.x), _READ_AT_ONCE):
        x, noise, _, kept = reader.check(rows.cut(start, _READ_AT_ONCE))
        with np.errstate(all="ignore"):
            found = reader.noise.estimates(x, noise)
        estimates[:, start : start + _READ_AT_ONCE] = np.where(kept, found, 0)
    return [estimates]


def read_estimates(reader: Reader, x: Any, noise: Any) -> Floats:
    """The estimate and the precision of every row. Both are 0 if it has no information."""
    reader, columns = reader.columns(x, noise)
    parts = fold(columns, partial(_estimates_of, reader), list.__add__)
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


class Posterior:
    """The posterior of each row's true value, from `Prior.posterior`.

    Attributes
    ----------
    mean, sd : ndarray
        The shrunken estimates, and their standard deviations.
    lfsr : ndarray
        The local false sign rate: the lesser of the probabilities that the true value is at most
        0 and that it is at least 0.
    lfdr : ndarray
        The local false discovery rate: the probability that the true value is exactly 0. That
        needs a prior with a point mass there, such as one of ``shape="scales"``.

    Examples
    --------
    >>> import dmm
    >>> prior = dmm.Prior([0.8, 0.2], [0, 2], shape="scales")
    >>> posterior = prior.posterior([0.5, 4], sigma=1)
    >>> posterior.mean.round(2), posterior.lfsr.round(2)
    (array([0.04, 3.15]), array([0.93, 0.01]))
    """

    __slots__ = ("_estimates", "_prior", "lfdr", "lfsr", "mean", "sd")
    mean: Floats
    sd: Floats
    lfsr: Floats
    lfdr: Floats
    if TYPE_CHECKING:
        # `prior.py` imports this module, so at run time the name cannot be resolved here.
        _prior: Prior
    _estimates: Floats

    def __init__(self) -> None:
        raise TypeError("a Posterior comes from Prior.posterior")

    @classmethod
    def _of(cls, prior: Prior, estimates: Floats, workers: int, bar: Progress) -> Posterior:
        self = cls.__new__(cls)
        self._prior, self._estimates = prior, estimates
        self.mean, self.sd, self.lfsr, self.lfdr = self._compute(Rows.summarise, 4, workers, bar)
        return self

    def _rows(self, rows: slice) -> Rows:
        mixing, (m, b) = self._prior._mixing, self._estimates[:, rows]
        if mixing.noise is GAUSSIAN and not mixing.scales:
            margin = _FARTHEST / np.sqrt(np.maximum(b, 1e-300))
            m = m.clip(mixing.atoms[0] - margin, mixing.atoms[-1] + margin)
        return Rows(mixing.compiled(), m, b, (b * np.maximum(m, 1)).max() > HUGE_COUNT)

    def _compute(
        self, method: Callable[[Rows, Floats], None], outputs: int, workers: int, bar: Progress
    ) -> Floats:
        n = self._estimates.shape[1]
        out, size = np.empty((outputs, n)), max(_TASK // (len(self._prior.atoms) + 4), 256)

        def run(start: int) -> int:
            rows = slice(start, start + size)
            method(self._rows(rows), out[:, rows])
            return min(size, n - start)

        bar.expect(n)
        for done in map_in_order(run, range(0, n, size), workers if n > size else 1):
            bar.advance(done)
        return out

    @allow_underflow
    def interval(
        self, confidence_level: float = 0.95, *, workers: int = 1, progress: bool = False
    ) -> tuple[Floats, Floats]:
        """Equal-tailed credible intervals.

        They take the prior as known. Under a prior of atoms their ends are atoms, and they are
        too narrow if the true values are really continuous.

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
        z = -NormalDist().inv_cdf(tail)
        with Progress(progress, "interval", unit="row") as bar:
            low, high = self._compute(
                lambda rows, out: rows.interval(tail, z, out), 2, workers, bar
            )
        return low, high

    def __len__(self) -> int:
        return len(self.mean)

    def __repr__(self) -> str:
        return f"<Posterior of {len(self)} rows under {self._prior!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {name.lstrip("_"): getattr(self, name) for name in self.__slots__}
        return stored("Posterior", {"version": 1, **fields})

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Posterior:
        fields, self = fields_of("Posterior", state, 1), cls.__new__(cls)
        for name in cls.__slots__:
            setattr(self, name, fields[name.lstrip("_")])
        return self
