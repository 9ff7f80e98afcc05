"""What `nan_policy` does to a table, and the doubts that it can raise."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.doubts import Doubt
from .._data.matrix import Rows
from .em.incomplete import IncompleteRows
from .em.rows import check_size
from .paper.samples import check_width

_MOSTLY_OMITTED = (
    "nan_policy='omit' kept only {} of {} rows, since the others lack a cell. Use "
    "nan_policy='marginalize', with which each row counts with the cells it has"
)
_UNPAIRED = (
    "columns {} and {} of X are seen together in {} rows, too few for their correlation, so the "
    "fit's is arbitrary. Drop one of them, or use covariance_type='diag'"
)


def _name(rows: Rows, column: int) -> str:
    return repr(rows.names[column]) if rows.names else str(column)


def read_incomplete(X: Any, sample_weight: Any, needs_pairs: bool) -> tuple[Rows, dict[Doubt, str]]:
    """For ``"marginalize"``. If no row lacks only some cells, these are plain rows."""
    rows = IncompleteRows(X, sample_weight)
    check_size(rows)
    if needs_pairs:
        check_width(rows, full_rank=True)
    rows.needs_pairs = needs_pairs
    census = rows.census
    if not census.has_gaps:
        return Rows(X, sample_weight, omit_nan=True), {}
    if (empty := np.isnan(census.low)).any():
        raise ValueError(f"column {_name(rows, int(empty.argmax()))} of X has no values. Drop it")
    if census.unpaired is None:
        return rows, {}
    a, b, count = census.unpaired
    return rows, {Doubt.UNPAIRED_COLUMNS: _UNPAIRED.format(_name(rows, a), _name(rows, b), count)}


def check_rows_left(rows: Rows) -> None:
    """Where a matrix must be estimated. The fit itself would blame the columns."""
    if rows.omitted and rows.count <= rows.dimension:
        message = _MOSTLY_OMITTED.format(rows.count, rows.count + rows.omitted)
        raise ValueError(f"a covariance of {rows.dimension} columns needs more rows, but {message}")


def doubts_of_omitting(rows: Rows) -> dict[Doubt, str]:
    """For ``"omit"``. It raises if too little is left to fit."""
    if rows.omitted <= rows.count:
        return {}
    message = _MOSTLY_OMITTED.format(rows.count, rows.count + rows.omitted)
    if rows.count < 2:
        raise ValueError(message)
    return {Doubt.MOSTLY_OMITTED: message}
