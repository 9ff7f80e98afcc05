"""The validated options of `fit`, kept between calls: to check them outlasts a small fit."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from .. import families
from .._base.checks import check_k
from .._base.threads import count_workers
from .._data.intervals import Intervals
from .._summary.reduce import Reducer
from .options import SHARED, Options
from .solve import Solver

_NAMES = ("k", "nan_policy", "workers", *SHARED)
_values_of = itemgetter(*_NAMES)
# Values of one of these types cannot change, and mean the same if they are equal.
_PLAIN = {type(None), bool, int, float, str, *(getattr(families, n) for n in families.__all__)}


class Prepared(NamedTuple):
    options: Options
    reducer: Reducer
    solver: Solver


def _validate(arguments: Mapping[str, Any], data: Any) -> Prepared:
    options = Options.of_call(check_k(arguments["k"]), arguments, data)
    plan, workers = options.plan(arguments["nan_policy"]), count_workers(arguments["workers"])
    reducer = Reducer(plan, arguments["family"], workers, options.batches)
    return Prepared(options, reducer, Solver(options, options.k))


@lru_cache(maxsize=64, typed=True)
def _remembered(*values: Any) -> Prepared | None:
    arguments = dict(zip(_NAMES, values, strict=True))
    plain = all(type(value) in _PLAIN or (type(value) is tuple and not value) for value in values)
    # The cores that a process may use can change.
    return _validate(arguments, None) if plain and arguments["workers"] != -1 else None


def prepare(arguments: Mapping[str, Any]) -> Prepared:
    """From the ``locals()`` of `fit`."""
    data = arguments["data"]
    try:
        found = None if isinstance(data, Intervals) else _remembered(*_values_of(arguments))
    except TypeError:
        # An array cannot be a key. Any other such error comes again below.
        found = None
    return found or _validate(arguments, data)
