"""Validation of scalar and small arguments."""

from __future__ import annotations

import importlib
import math
import operator
from types import ModuleType
from typing import Any

import numpy as np

from .native import K_LIMIT
from .types import Floats
from .underflow import allow_underflow

_NOT_NUMBERS = (bool, np.bool_, str, bytes, complex, np.complexfloating)


def integer(value: Any, name: str, low: int, high: int | None = None) -> int:
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, not {number}")
    return number


def real(value: Any, name: str) -> float:
    try:
        if isinstance(value, _NOT_NUMBERS) or getattr(value, "ndim", 0) > 0:
            raise TypeError
        number = float(value)
    except (TypeError, OverflowError):
        raise TypeError(f"{name} must be one real number, not {value!r}") from None
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}")
    return number


def positive(value: Any, name: str) -> float:
    number = real(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number}")
    return number


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: Any, name: str, *allowed: str) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")
    return value


def omits_nan(nan_policy: Any) -> bool:
    return choice(nan_policy, "nan_policy", "raise", "omit") == "omit"


def check_k(k: Any, name: str = "k") -> int:
    return integer(k, name, 1, K_LIMIT)


def interval(value: Any) -> tuple[float, float]:
    try:
        low, high = value
    except (TypeError, ValueError):
        raise TypeError(f"interval must be a pair (low, high), not {value!r}") from None
    low, high = real(low, "each end of interval"), real(high, "each end of interval")
    if not low < high:
        raise ValueError(f"interval must have low < high, not ({low}, {high})")
    return low, high


@allow_underflow
def cholesky(matrix: Floats, name: str, size: int) -> Floats:
    """The lower factor of a symmetric positive definite matrix, judged free of its units."""
    if matrix.shape != (size, size):
        raise ValueError(f"{name} must be a {size} by {size} matrix, not of shape {matrix.shape}")
    singular = ValueError(f"{name} must be positive definite, but it is singular or indefinite")
    if not (matrix.diagonal() > 0).all():
        raise singular
    scale = np.sqrt(matrix.diagonal())
    unit = matrix / scale / scale[:, None]
    if np.abs(unit - unit.T).max() > 1e-6:
        raise ValueError(f"{name} must be symmetric")
    try:
        root = np.linalg.cholesky((unit + unit.T) / 2)
    except np.linalg.LinAlgError:
        raise singular from None
    if root.diagonal().min() ** 2 < 8 * size * np.finfo(float).eps:
        raise singular
    factor: Floats = root * scale[:, None]
    return factor


def optional_module(name: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f"this feature needs {name.partition('.')[0]}, from the {extra!r} extra. "
            f'In a clone of dmm, run: pip install ".[{extra}]"'
        ) from error
