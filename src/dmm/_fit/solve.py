"""From a summary to a Mixture, through the compiled solver."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.faults import describe_fault
from .._base.native import DataError, Fault
from .._base.types import Floats
from .._family.base import Family, has_fitted_shape
from .._family.parameters import parameters_of
from .._model.info import NO_LIMITS, Record
from .._model.mixture import Mixture
from .._moments.native import Problem
from .._summary.native import Summary
from .options import Options


class Form(NamedTuple):
    """What turns the solver's arrays into a Mixture."""

    family: Family | None
    equal_variance: bool
    method: str
    limits: tuple[float, ...] = NO_LIMITS

    @classmethod
    def of(cls, options: Options) -> Form:
        method = "dmm" if options.sigma or options.family else "lindsay"
        if has_fitted_shape(options.family):
            method = "likelihood"
        return cls(
            options.family, options.equal_variance, method, options.clipped + options.truncated
        )

    def assemble(
        self, weights: Floats, atoms: Floats, scales: Floats, shapes: Floats, record: Record
    ) -> Mixture:
        sigma: float | Floats | None = None
        parameters = None
        if self.family is None:
            sigma = scales.item(0) if self.equal_variance else scales
        elif self.method == "likelihood":
            parameters = parameters_of(self.family._law(), np.column_stack([atoms, scales, shapes]))
        info = self.method, record, self.limits
        return Mixture._trusted(weights, atoms, sigma, self.family, info, parameters)


def _explain(error: DataError, summary: Summary, options: Options) -> ValueError:
    if error.args[0] == Fault.OUTSIDE_LIMITS:
        for name in ("clipped", "truncated"):
            limits = getattr(options, name)
            for value in (summary.low, summary.high):
                if not limits.low <= value <= limits.high:
                    return ValueError(f"data has {value}, which is outside {name}={limits}")
    return ValueError(describe_fault(*error.args))


class Solver:
    """Fits at most `k` components to any summary. Threads may share one."""

    def __init__(self, options: Options, k: int) -> None:
        self.options, self.problem, self.form = options, Problem(options, k), Form.of(options)

    def solve(self, summary: Summary) -> tuple[Mixture, int]:
        """The fit and the bits of its doubts; the caller must warn."""
        try:
            parts = _core.solve(summary, self.problem)
        except DataError as error:
            raise _explain(error, summary, self.options) from None
        return self.form.assemble(*parts), parts[-1]["doubts"]


def solve(summary: Summary, options: Options, k: int) -> tuple[Mixture, int]:
    return Solver(options, k).solve(summary)


def solve_each(summary: Summary, options: Options) -> dict[int, tuple[Mixture, float, float]]:
    """The refined fit of every order, with its BIC and its score."""
    try:
        orders = _core.solve_each(summary, Problem(options, options.k))
    except DataError as error:
        raise _explain(error, summary, options) from None
    form = Form.of(options)
    return {k: (form.assemble(*parts), bic, score) for k, (parts, bic, score) in orders.items()}
