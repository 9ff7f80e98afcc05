"""Pickles that name one function, `dmm._load`, so that classes are free to move.

A public class returns `stored(...)` from `__reduce__`, and rebuilds itself in `_restore`.
"""

from __future__ import annotations

import sys
from typing import Any


def _load(name: str, state: Any) -> Any:
    return getattr(sys.modules["dmm"], name)._restore(state)


_load.__module__ = "dmm"


def stored(name: str, state: Any) -> tuple[Any, ...]:
    """`name` is the class in `dmm`. `state` is its JSON text, or a dict with a version."""
    return _load, (name, state)


def fields_of(name: str, state: dict[str, Any], latest: int) -> dict[str, Any]:
    """The state without its version, which must be one that this release knows."""
    fields = dict(state)
    if not 1 <= (version := fields.pop("version")) <= latest:
        raise ValueError(
            f"unknown version {version!r} of a pickled dmm.{name}: this release reads up to "
            f"{latest}. If a newer release wrote it, upgrade dmm"
        )
    return fields
