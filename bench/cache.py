"""Results of slow peers, kept on disk so that a rerun pays for dmm's part only."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import joblib
import numpy as np
import scipy

from .report import processor

T = TypeVar("T")
# Outside the tree, so that every checkout shares it.
FOLDER = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dmm-bench"


def _is_ours(value: object) -> bool:
    return inspect.isfunction(value) and value.__module__.startswith("bench.")


def _recipe(function: Callable[..., Any], parts: dict[str, str]) -> dict[str, str]:
    """The source of `function`, and of the functions and constants of bench that it names."""
    source = parts[function.__name__] = inspect.getsource(function)
    for name in sorted(set(re.findall(r"\w+", source)) & set(function.__globals__)):
        value = function.__globals__[name]
        if isinstance(value, int | float | str):
            parts[name] = repr(value)
        elif _is_ours(value) and name not in parts:
            _recipe(value, parts)
    return parts


def remember(function: Callable[..., T], *arguments: Any, version: str = "") -> T:
    """Call `function`, which must not use dmm, unless the same call has been made before.

    The key holds the arguments, the code, the versions and, for the sake of times, the processor.
    """
    versions = (version, np.__version__, scipy.__version__, processor())
    key = joblib.hash((sorted(_recipe(function, {}).items()), arguments, versions))
    path = FOLDER / f"{function.__name__}-{key}"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        joblib.dump(function(*arguments), unfinished := path.with_suffix(f".{os.getpid()}"))
        unfinished.replace(path)
    return joblib.load(path)
