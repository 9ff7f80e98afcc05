"""The record of how a fit was reached."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .._base.doubts import describe_doubts

_SOLVERS = (None, "compiled", "sdp")


@dataclass(frozen=True, kw_only=True)
class FitInfo:
    """How a fit was reached.

    Attributes
    ----------
    n : float
        The sample size: the number of values used, or their total weight.
    method : str
        ``"dmm"`` (Algorithm 2), ``"lindsay"`` (3), ``"unbounded"`` (4), ``"random"`` (5) or
        ``"spectral"``.
    projected : bool
        Whether the moments had to be projected to be valid on the interval.
    solver : str or None
        What projected them: ``"compiled"`` or ``"sdp"``.
    digits : int
        Decimal digits of the arithmetic: 15, or more if mpmath took over.
    residual : float
        How far the moment fit is from the estimated moments: the largest difference, relative to
        the size of that moment. It is at rounding level unless they were projected.
    log_likelihood : float or None
        The total log-likelihood, if refined. In one dimension it is computed on the bins.
    warnings : tuple of str
        The message of each `FitWarning` that the fit deserved.
    """

    n: float
    method: str
    projected: bool
    solver: str | None
    digits: int
    residual: float
    log_likelihood: float | None
    warnings: tuple[str, ...]


def read_record(method: str, record: Sequence[float]) -> FitInfo:
    """Interpret the record of the compiled solver."""
    n, projector, digits, residual, log_likelihood, doubts = map(float, record)
    return FitInfo(
        n=n,
        method=method,
        projected=projector > 0,
        solver=_SOLVERS[int(projector)],
        digits=int(digits),
        residual=residual,
        log_likelihood=log_likelihood if math.isfinite(log_likelihood) else None,
        warnings=describe_doubts(int(doubts)),
    )


def combine(
    parts: Sequence[FitInfo],
    *,
    n: float,
    method: str,
    warnings: Sequence[str],
    log_likelihood: float | None = None,
) -> FitInfo:
    """The record of a fit assembled from several one-dimensional ones."""
    solver = max((part.solver for part in parts), key=_SOLVERS.index, default=None)
    return FitInfo(
        n=n,
        method=method,
        projected=solver is not None,
        solver=solver,
        digits=max((part.digits for part in parts), default=15),
        residual=max((part.residual for part in parts), default=0.0),
        log_likelihood=log_likelihood,
        warnings=tuple(dict.fromkeys(warnings)),
    )
