"""Underflow to zero is intended throughout, whatever the caller's `np.errstate` says."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def allow_underflow(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """This costs a microsecond, so it stays off the path of a small `fit`.

    As a decorator, `np.errstate` itself would put NumPy's frame between a warning and the caller.
    """

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with np.errstate(under="ignore"):
            return function(*args, **kwargs)

    return wrapper
