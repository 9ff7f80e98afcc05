"""What one pass over the data collects."""

from __future__ import annotations

import math
from typing import NamedTuple

from .native import EXACT_EXPONENT

DEFAULT_BINS = 4096
# For further passes, after one has proved too coarse.
FINER_BINS = (1 << 14, 1 << 17)


class Plan(NamedTuple):
    order: int
    few_values: int = 0
    bins: int = 0
    omit_nan: bool = False
    track_whole: bool = False
    # The values that a sample may take.
    low: float = -math.inf
    high: float = math.inf
    whole_only: bool = False
    least_bin_exponent: int = EXACT_EXPONENT
    # Geometric bins in place of linear ones, or beside them.
    geometric: bool = False
    by_scale: bool = False
    least_scale_exponent: int = EXACT_EXPONENT
    # Without bins, whether to keep a few values to check a fit on.
    sampled: bool = True
