"""From a summary to a Mixture, through the compiled solver."""

from __future__ import annotations

from collections.abc import Sequence

from .. import _core
from .._base.doubts import describe_fault
from .._base.types import Floats
from .._model.mixture import Mixture
from .options import Options


def assemble(
    weights: Floats, atoms: Floats, sigmas: Floats, record: Sequence[float], options: Options
) -> Mixture:
    sigma: float | Floats | None = None
    if options.family is None:
        sigma = sigmas.item(0) if options.equal_variance else sigmas
    method = "lindsay" if options.finds_sigma else "dmm"
    return Mixture._trusted(weights, atoms, sigma, options.family, (method, record))


def solve(summary: _core.Summary, options: Options, k: int) -> tuple[Mixture, int]:
    """The fit of at most `k` components and its doubts, about which the caller must warn."""
    try:
        weights, atoms, sigmas, record = _core.solve(summary, options.problem(k))
    except _core.DataError as error:
        raise ValueError(describe_fault(*error.args)) from None
    return assemble(weights, atoms, sigmas, record, options), int(record[-1])
