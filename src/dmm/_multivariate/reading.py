"""The table, and the options that say how to read it, for both entry points."""

from __future__ import annotations

from typing import Any

from .._base import checks
from .._base.doubts import Doubt
from .._data.matrix import Rows
from .._data.partitions import open_rows, partitions_of
from .._family.base import check_family
from ..families import StudentT
from .em.rows import check_size
from .missing import doubts_of_omitting, read_incomplete


def read_family(family: Any) -> StudentT | None:
    if (family := check_family(family)) is None or isinstance(family, StudentT):
        return family
    raise ValueError(
        f"in several dimensions, family must be Gaussian() or StudentT(), not {family}"
    )


def read_policy(nan_policy: Any, outliers: bool) -> str:
    policy: str = checks.choice(nan_policy, "nan_policy", "raise", "omit", "marginalize")
    if outliers and policy == "marginalize":
        raise ValueError(
            "outliers=True needs complete rows. With nan_policy='marginalize', use "
            "family=StudentT() to withstand far rows"
        )
    return policy


def read_table(
    X: Any, sample_weight: Any, policy: str, student: StudentT | None, needs_pairs: bool
) -> tuple[Rows, dict[Doubt, str]]:
    """A large Dask table stays on its workers. `needs_pairs` says that correlations are fitted."""
    if (student or policy == "marginalize") and partitions_of(X, sample_weight):
        option = f"family={student}" if student else "nan_policy='marginalize'"
        raise ValueError(
            f"{option} does not run on Dask workers, and X is a large Dask table. Pass "
            "X.compute(), or a sample of it that fits in memory"
        )
    if policy == "marginalize":
        return read_incomplete(X, sample_weight, needs_pairs)
    rows = open_rows(X, sample_weight, policy == "omit")
    notes = doubts_of_omitting(rows)
    return check_size(rows), notes
