"""Reading and checking the rows: a value, its noise and perhaps a weight."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.faults import describe_fault
from .._base.native import Fault
from .._base.types import Array, Floats
from .._data.arrays import as_vector, read_masked, read_weights
from .._data.parts import is_stream
from .noise import Noise, Rule

MOST_WEIGHT = 1e150
# More degrees of freedom than this are as good as infinitely many.
MOST_DF = 1e8


class Rows(NamedTuple):
    """Views of the user's arrays. `start` is the position of the first row among them all."""

    x: Array
    noise: Array
    weights: Array | None = None
    masks: tuple[Array, ...] = ()
    start: int = 0

    def cut(self, first: int, length: int) -> Rows:
        rows = slice(first, first + length)
        weights = None if self.weights is None else self.weights[rows]
        masks = tuple(mask[rows] for mask in self.masks)
        return Rows(self.x[rows], self.noise[rows], weights, masks, self.start + first)


def _show(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def is_single(column: Any) -> bool:
    return getattr(column, "shape", None) == () or not (
        hasattr(column, "__len__") or hasattr(column, "shape") or is_stream(column)
    )


class Reader(NamedTuple):
    noise: Noise
    omit_nan: bool
    # The noise of every row, if it was given as one number.
    common: float | None = None

    def columns(self, x: Any, noise: Any, weights: Any = None) -> tuple[Reader, dict[str, Any]]:
        """The columns to fold, and the reader for their parts."""
        name = self.noise.argument
        columns = {"x": x, name: noise, "sample_weight": weights}
        if not is_single(noise):
            return self, columns
        if isinstance(noise, (bool, np.bool_)):
            raise TypeError(f"{name} must be a number, or one for each row, not {noise}")
        value, mask = read_masked(noise, name)
        if value.ndim:
            return self, {**columns, name: noise}
        common = math.nan if mask is not None else float(value)
        if math.isnan(common):
            raise ValueError(f"{name} must be a number, or one for each row, not {noise}")
        for broken, message in self.noise.rules(np.zeros(1), np.array([common])):
            if broken[0]:
                raise ValueError(message.format(x=0, noise=_show(common), at=""))
        return self._replace(common=common), {**columns, name: None}

    def read(self, x: Any, noise: Any, weights: Any, start: int = 0) -> Rows:
        name = self.noise.argument
        x, x_mask = read_masked(x, "x")
        x = as_vector(x, "x")
        if self.common is not None:
            noise = np.broadcast_to(self.common, len(x))
        noise, noise_mask = read_masked(noise, name)
        noise = as_vector(noise, name)
        if len(noise) != len(x):
            raise ValueError(
                f"{name} has length {len(noise)}, but x has length {len(x)}, so the row at "
                f"position {start + min(len(noise), len(x))} is incomplete"
            )
        masks = tuple(as_vector(mask, "x") for mask in (x_mask, noise_mask) if mask is not None)
        return Rows(x, noise, read_weights(weights, len(x)), masks, start)

    def check(self, rows: Rows) -> tuple[Floats, Floats, Floats, Array]:
        """The columns as floats, and which rows carry information. A bad row is an error."""
        with np.errstate(over="ignore"):
            x, noise = rows.x.astype(np.float64), rows.noise.astype(np.float64)
            weights = np.ones(len(x)) if rows.weights is None else rows.weights.astype(np.float64)
        present = np.ones(len(x), bool)
        for mask in rows.masks:
            present &= ~mask
        if self.omit_nan:
            present &= ~(np.isnan(x) | np.isnan(noise))
        counted = present & (weights > 0)
        missing = " has NaN or a missing value{at}; pass nan_policy='omit' to skip these"
        rules: list[Rule] = [
            (np.isnan(x), "x" + missing),
            (np.isnan(noise), self.noise.argument + missing),
            (np.isinf(x), "x must be finite, but has the infinite value {x}{at}"),
            (
                ~((weights >= 0) & (weights < math.inf)),
                "sample_weight must be finite and non-negative, but has {weight}{at}",
            ),
            (weights > MOST_WEIGHT, describe_fault(Fault.EXTREME_WEIGHTS, -1, 0)),
            *((broken & counted, message) for broken, message in self.noise.rules(x, noise)),
        ]
        broken = np.array([rule[0] for rule in rules]) & present
        if broken.any():
            row = int(broken.any(axis=0).argmax())
            values = {"x": x[row], "noise": noise[row], "weight": weights[row]}
            shown = {name: _show(value) for name, value in values.items()}
            message = rules[int(broken[:, row].argmax())][1]
            raise ValueError(message.format(at=f" at position {rows.start + row}", **shown))
        return x, noise, weights, counted & (noise != self.noise.blank)
