"""All the rows in memory, each as an estimate and its precision."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._base.types import Floats
from .._data.arrays import as_vector, read_masked
from .._data.parts import Part, fold
from .noise import GAUSSIAN, Noise
from .rows import MOST_DF, Reader, is_single

_READ_AT_ONCE = 1 << 15


def check_df(df: Any, noise: Noise) -> float | None:
    """The degrees of freedom of every row, if they are given as one number."""
    if df is not None and noise is not GAUSSIAN:
        raise ValueError(
            f"df describes an estimated sigma, so it does not go with {noise.argument}"
        )
    if df is None or not is_single(df):
        return None
    if isinstance(df, (bool, np.bool_)):
        raise TypeError(f"df must be a number, or one for each row, not {df}")
    value, mask = read_masked(df, "df")
    if value.ndim:
        return None
    if mask is not None or not float(value) >= 1:
        raise ValueError(f"df must be at least 1, but is {df}")
    return min(float(value), MOST_DF)


def _read_df(reader: Reader, column: Any, kept: Floats, start: int) -> Floats:
    """0 for a row that is left out, as one without its degrees of freedom is."""
    df, mask = read_masked(column, "df")
    df = as_vector(df, "df").astype(np.float64)
    if len(df) != len(kept):
        raise ValueError(f"df has length {len(df)}, but x has length {len(kept)}")
    present = (kept > 0) & ~(np.isnan(df) & reader.omit_nan)
    if mask is not None:
        present &= ~as_vector(mask, "df")
    if (broken := present & ~(df >= 1)).any():
        row = int(broken.argmax())
        advice = "; pass nan_policy='omit' to skip these" if np.isnan(df[row]) else ""
        raise ValueError(
            f"df must be at least 1, but is {df[row]:g} at position {start + row}{advice}"
        )
    return np.where(present, np.minimum(df, MOST_DF), 0)


def _of_part(reader: Reader, common_df: float | None, part: Part, earlier: object) -> list[Floats]:
    x, noise, weights, df = part.blocks
    rows = reader.read(x, noise, weights, part.start)
    has_df = df is not None or common_df is not None
    estimates = np.empty((2 + has_df + (weights is not None), len(rows.x)))
    for start in range(0, len(rows.x), _READ_AT_ONCE):
        x, noise, counts, kept = reader.check(rows.cut(start, _READ_AT_ONCE))
        block = estimates[:, start : start + _READ_AT_ONCE]
        with np.errstate(all="ignore"):
            block[:2] = np.where(kept, reader.noise.estimates(x, noise), 0)
        if weights is not None:
            block[-1] = counts
    if has_df:
        estimates[2] = common_df or _read_df(reader, df, estimates[1], part.start)
        estimates[:2] *= estimates[2] > 0
    return [estimates]


def read_estimates(
    reader: Reader, x: Any, noise: Any, df: Any = None, weights: Any = None
) -> Floats:
    """The estimates and the precisions, then any degrees of freedom, then any weights.

    The first two are 0 for a row without information.
    """
    (reader, columns), common_df = reader.columns(x, noise, weights), check_df(df, reader.noise)
    columns["df"] = None if common_df else df
    parts = fold(columns, partial(_of_part, reader, common_df), list.__add__)
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
