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


def _data_frame() -> Any:
    try:
        return importlib.import_module("pandas").DataFrame
    except ImportError:
        return Any


def _seed() -> Any:
    return int | np.random.Generator | np.random.SeedSequence | None


def _deferred(function: str) -> ForwardRef:
    """The type that a function of this module returns, called only when hints are resolved."""
    # Python 3.14 evaluates it among the names of the annotated module, so it may use none.
    return ForwardRef(f"__import__('sys').modules[{__name__!r}].{function}()")


if TYPE_CHECKING:
    import pandas as pd

    DataFrame: TypeAlias = pd.DataFrame
    Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
else:
    # pandas and `numpy.random` are slow to import.
    DataFrame = _deferred("_data_frame")
    Seed = _deferred("_seed")
