"""From a summary to a Mixture, through the compiled solver."""

from __future__ import annotations

from typing import NamedTuple

from .. import _core
from .._base.codes import DataError
from .._base.faults import describe_fault
from .._base.types import Floats
from .._family.base import Family
from .._model.info import Record
from .._model.mixture import Mixture
from .._moments.problem import Problem
from .._summary.summary import Summary
from .options import Options


class Form(NamedTuple):
    """What turns the solver's arrays into a Mixture."""

    family: Family | None
    equal_variance: bool
    method: str

    @classmethod
    def of(cls, options: Options) -> Form:
        method = "lindsay" if options.finds_sigma else "dmm"
        return cls(options.family, options.equal_variance, method)

    def assemble(self, weights: Floats, atoms: Floats, sigmas: Floats, record: Record) -> Mixture:
        sigma: float | Floats | None = None
        if self.family is None:
            sigma = sigmas.item(0) if self.equal_variance else sigmas
        return Mixture._trusted(weights, atoms, sigma, self.family, (self.method, record))


def solve(summary: Summary, options: Options, k: int) -> tuple[Mixture, int]:
    """The fit of at most `k` components and the bits of its doubts; the caller must warn."""
    try:
        weights, atoms, sigmas, record = _core.solve(summary, Problem(options, k))
    except DataError as error:
        raise ValueError(describe_fault(*error.args)) from None
    return Form.of(options).assemble(weights, atoms, sigmas, record), record["doubts"]
