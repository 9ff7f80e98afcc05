"""The JSON envelope of stored objects: a format name, a version and a checksum."""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Callable
from itertools import accumulate
from typing import Any, TypeVar

Stored = TypeVar("Stored")

# The parser recurses, and overflows a small stack before Python's own limit stops it.
_DEEPEST = 32


def _depth(text: str) -> int:
    outside_strings = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text)
    brackets = re.findall(r"[][{}]", outside_strings)
    return max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets), default=0)


def _checksum(text: str) -> str:
    """Depends on the values alone, so a tool may reindent, reorder keys or write 1.0 as 1."""

    def number(digits: str) -> float:
        return float(digits) + 0.0

    document = json.loads(text, parse_int=number, parse_float=number)
    document.pop("checksum", None)
    return f"{zlib.crc32(json.dumps(document, sort_keys=True).encode()):08x}"


def dump(name: str, version: int, fields: dict[str, Any]) -> str:
    document = {"format": name, "version": version, **fields}
    return json.dumps({**document, "checksum": _checksum(json.dumps(document))}, allow_nan=False)


def _parse(stored: str | bytes | bytearray, name: str) -> Any:
    try:
        text = stored if isinstance(stored, str) else stored.decode(json.detect_encoding(stored))
        if _depth(text) <= _DEEPEST:
            return json.loads(text.removeprefix("\ufeff"))
    except ValueError as error:
        raise ValueError(f"the stored {name} is damaged: it is not JSON ({error})") from None
    raise ValueError(f"the stored {name} is damaged: it is nested too deeply")


def load(text: Any, name: str, readers: dict[int, Callable[[dict[str, Any]], Stored]]) -> Stored:
    """`readers` has a function for each version ever released."""
    if not isinstance(text, (str, bytes, bytearray)):
        raise TypeError(f"from_json takes JSON text, not {type(text).__name__}")
    document = _parse(text, name)
    found = document.get("format") if isinstance(document, dict) else None
    if found != name:
        raise ValueError(f"this JSON is not a {name}: its format is {found!r}")
    version = document.get("version")
    if type(version) not in (int, float) or version not in readers:
        raise ValueError(
            f"unknown {name} version {version!r}: this release reads {sorted(readers)}. "
            "If a newer release wrote it, upgrade dmm"
        )
    if document.get("checksum") != _checksum(json.dumps(document)):
        raise ValueError(f"the stored {name} is damaged or was edited: its checksum does not match")
    try:
        return readers[int(version)](document)
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"the stored {name} is damaged: {error!r}") from None
