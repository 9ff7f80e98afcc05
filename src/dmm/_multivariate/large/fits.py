"""Refined fits to a sample, carried over to the table that it stands for."""

from __future__ import annotations

from collections.abc import Sequence

from ..._base.doubts import Doubt
from ..._data.matrix import Rows
from ..refine import Fitted
from .passes import maximise
from .sample import Sample

FEW_PASSES = (
    "EM on all the rows did not converge in the few passes that a large table gets, which happens "
    "when components are redundant. Use a smaller k"
)


def on_all_rows(rows: Rows, fits: Sequence[Fitted], workers: int) -> list[Fitted]:
    """They stay as they are unless `rows` is a sample."""
    if not isinstance(rows, Sample):
        return list(fits)
    starts, carried = [(fit.model, fit.rules) for fit in fits if fit.rules], []
    for fit, found in zip(fits, maximise(rows, starts, workers), strict=True):
        notes = dict(fit.notes)
        notes.pop(Doubt.NOT_CONVERGED, None)
        notes |= {} if found.is_converged else {Doubt.NOT_CONVERGED: FEW_PASSES}
        carried.append(
            fit._replace(model=found.model, notes=notes, log_likelihood=found.log_likelihood)
        )
    return carried
