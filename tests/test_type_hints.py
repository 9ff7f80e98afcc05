"""Annotations resolve at run time, and cost the import nothing."""

import inspect
import typing
from functools import cached_property

import pytest

import dmm

from .helpers import run_python

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (dmm, dmm.families, dmm.metrics, dmm.moments, dmm.sklearn)
    for name in module.__all__
    if callable(getattr(module, name))
}


def annotated_parts(public):
    yield public
    for name, member in inspect.getmembers_static(public) if inspect.isclass(public) else ():
        if isinstance(member, (property, cached_property)):
            member = member.fget if isinstance(member, property) else member.func
        member = inspect.unwrap(getattr(member, "__func__", member))
        is_public = not name.startswith("_") or name.endswith("__")
        if is_public and inspect.isfunction(member) and member.__module__.startswith("dmm"):
            yield member


@pytest.mark.parametrize("name", PUBLIC)
def test_hints_resolve(name):
    for part in annotated_parts(PUBLIC[name]):
        typing.get_type_hints(part)


def test_the_import_loads_no_library_for_its_hints():
    code = """
        import sys, dmm
        print([m for m in ("pandas", "scipy", "matplotlib", "numpy.random") if m in sys.modules])
    """
    assert run_python(code) == "[]"
