"""Type aliases shared by the package.

Import them outside `if TYPE_CHECKING`, so that `typing.get_type_hints` finds them.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any, ForwardRef, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike as ArrayLike

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Ends: TypeAlias = tuple[float | None, float | None]
NanPolicy: TypeAlias = Literal["raise", "omit"]
ProjectorName: TypeAlias = Literal["auto", "sdp"]


def _optional_class(module: str, name: str) -> Any:
    """A class of an optional library, or `Any` where that is not installed."""
    try:
        return getattr(importlib.import_module(module), name)
    except ImportError:
        return Any


if TYPE_CHECKING:
    import pandas as pd

    DataFrame: TypeAlias = pd.DataFrame
    Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
else:
    # Forward references, so that pandas and `numpy.random` load only when hints are resolved.
    DataFrame = ForwardRef("_optional_class('pandas', 'DataFrame')", module=__name__)
    Seed = ForwardRef("int | np.random.Generator | np.random.SeedSequence | None", module=__name__)
