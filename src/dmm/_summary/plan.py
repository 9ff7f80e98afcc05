"""What one pass over the data collects."""

from __future__ import annotations

from typing import NamedTuple

from .. import _core
from .._family.base import Support

DEFAULT_BINS = 4096
_ANYWHERE = Support()


class Plan(NamedTuple):
    """What one pass collects. The compiled core reads the fields in this order."""

    order: int
    few_values: int = 0
    bins: int = 0
    omit_nan: bool = False
    track_whole: bool = False
    support: Support = _ANYWHERE
    least_bin_exponent: int = _core.EXACT_EXPONENT
