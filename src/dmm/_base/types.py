"""Type aliases shared by the package."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
NanPolicy: TypeAlias = Literal["raise", "omit"]
ProjectorName: TypeAlias = Literal["auto", "sdp"]

if TYPE_CHECKING:
    Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Ends: TypeAlias = tuple[float | None, float | None]
