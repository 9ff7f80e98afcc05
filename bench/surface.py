"""The public calls and options of dmm, and those that a line of code uses."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Callable, Iterator
from typing import Any

import dmm


def _calls_in(module: Any) -> Iterator[Any]:
    for item in (getattr(module, name) for name in module.__all__):
        if inspect.ismodule(item):
            yield from _calls_in(item)
        elif inspect.isfunction(item):
            yield item
        else:
            yield from (
                method
                for name, method in inspect.getmembers(item, inspect.isroutine)
                # scikit-learn generates the set_*_request methods.
                if not name.startswith(("_", "set_"))
                and (getattr(method, "__module__", None) or "").startswith("dmm")
            )
            if module in (dmm.families, dmm.sklearn) or item is dmm.Sketch:
                yield item


def public() -> set[str]:
    """Calls by their qualified names, and options as ``name=``, whichever calls take them."""
    calls = [*_calls_in(dmm), *_calls_in(dmm.sklearn)]
    parameters = [p for call in calls for p in inspect.signature(call).parameters.values()]
    options = {f"{p.name}=" for p in parameters if p.default is not p.empty}
    return options | {call.__qualname__ for call in calls}


def used(code: str, evaluate: Callable[[str], Any]) -> Iterator[str]:
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Call):
            yield getattr(evaluate(ast.unparse(node.func)), "__qualname__", "")
            yield from (f"{keyword.arg}=" for keyword in node.keywords)
