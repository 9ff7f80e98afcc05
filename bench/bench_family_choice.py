"""What it costs to choose the family with the order."""

from __future__ import annotations

import pytest

import dmm

from .answers.family_choice import PAIRS, draw
from .conftest import Record
from .effort import size

SECTION = "Choosing the family"


@pytest.mark.parametrize("name", PAIRS)
def bench_auto(ratio: Record, name: str) -> None:
    x = draw(PAIRS[name][1], size(10**7, 2000), 0).astype(float)
    label = f'`select(x, 5, family="auto")` / `x.sum()`, two {name} components'
    ratio(label, lambda: dmm.select(x, 5, family="auto"), x.sum, 3, at_most=60)
