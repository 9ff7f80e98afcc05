"""The public surface, the layers behind it, and the optional extras."""

import ast
import importlib
import inspect
import re
from graphlib import TopologicalSorter
from importlib.metadata import distributions
from pathlib import Path

import pytest

import dmm

from .helpers import run_python

SOURCE = Path(__file__).parents[1] / "src" / "dmm"
# As in docs/architecture.md. A module imports only from its own layer and those before it.
LAYERS = [
    "_base",
    "_simd",
    "_family families",
    "_data",
    "_summary",
    "_moments",
    "_recording",
    "_likelihood",
    "_model",
    "_core _solver",
    "_fit",
    "_resampling",
    "_multivariate _populations _prior",
    "_sklearn",
    "moments metrics sklearn _released __init__",
]
LAYER_OF = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
RELATIVE_IMPORT = re.compile(r"^( *)from (\.+)([\w.]*) c?import (.*)", re.MULTILINE)


def name_of(path):
    return path.relative_to(SOURCE).with_suffix("").parts


def imports_of(path):
    """Pairs of a module and whether it is imported at the top level. This covers `cimport`."""
    # An included file imports from the place of the module that includes it.
    place = name_of(path)[: None if path.suffix != ".pxi" else 1 if "_solver" in path.parts else 2]
    for indent, dots, module, names in RELATIVE_IMPORT.findall(path.read_text("utf-8")):
        for name in [module] if module else re.findall(r"(?:^|, )(\w+)", names):
            yield (*place[: -len(dots)], *name.split(".")), not indent


def test_imports_follow_the_layers_and_form_no_cycle():
    graph = {}
    for path in SOURCE.rglob("*.p[xy]*"):
        if path.suffix in (".py", ".pyx", ".pxd", ".pxi"):
            for module, at_top in imports_of(path):
                assert LAYER_OF[module[0]] <= LAYER_OF[name_of(path)[0]], (path, module)
                graph.setdefault(name_of(path), set()).update([module] * at_top)
    assert ("_likelihood", "native") in graph["_core",]
    assert len(list(TopologicalSorter(graph).static_order())) > 80


def test_a_module_includes_each_file_of_its_own_folder_once():
    included = [
        path.parent / name
        for path in SOURCE.rglob("*.pyx")
        for name in re.findall(r'^include "([\w/]+\.pxi)"', path.read_text("utf-8"), re.MULTILINE)
    ]
    assert sorted(included) == sorted(SOURCE.rglob("*.pxi"))


@pytest.mark.parametrize("module", sorted(SOURCE.rglob("*.pyx")), ids=lambda path: path.parent.name)
def test_no_constant_has_two_meanings_in_one_module(module):
    """Cython lets a later file's constant replace an earlier one's, without a word."""
    names = re.findall(r'^include "(.*)"', module.read_text("utf-8"), re.MULTILINE)
    files = [module, module.with_suffix(".pxd"), *(module.parent / name for name in names)]
    text = "\n".join(path.read_text("utf-8") for path in files if path.exists())
    text = re.sub(r"#.*", "", text)
    enums = re.findall(r"^cp?def enum.*:\n((?:    .*\n)+)", text, re.MULTILINE)
    own = [name for body in enums for name in re.findall(r"^    (\w+)", body, re.MULTILINE)]
    for line in re.findall(r"^cdef (?:double|int) (\w+ = .*)", text, re.MULTILINE):
        own += re.findall(r"(\w+) = ", line)
    imported = re.findall(r"cimport (\([^)]*\)|.*)", text)
    names = own + sorted(set(re.findall(r"\w+", " ".join(imported))))
    assert {name for name in own if names.count(name) > 1} == set()


def test_the_public_names_are_the_documented_ones():
    reference = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
    assert {name for name in vars(dmm) if name[0] != "_"} - {"sklearn"} == set(dmm.__all__)
    for module in (dmm, dmm.families, dmm.metrics, dmm.moments, dmm.sklearn):
        assert [name for name in module.__all__ if name not in reference] == []


def test_types_and_a_version_ship_but_no_compiled_sources():
    listed = [path for found in distributions(name="dmm-mixture") for path in found.files]
    shipped = [path for path in listed if path.parts[0] == "dmm"]
    if not shipped:
        pytest.skip("an editable install, or one by Meson alone, lists no files")
    assert {"py.typed", "_core.pyi"} <= {path.name for path in shipped}
    allowed = {".py", ".pyc", ".pyi", ".typed", ".so", ".pyd"}
    assert [path for path in shipped if path.suffix not in allowed] == []
    assert dmm.__version__[0].isdigit()


@pytest.mark.parametrize("name", dmm.__all__)
def test_the_source_of_public_names_can_be_shown(name):
    assert inspect.getsource(getattr(dmm, name)).strip()


def test_stubs_name_only_what_their_modules_have():
    stubs = list(SOURCE.rglob("*.pyi"))
    assert len(stubs) > 10
    for stub in stubs:
        module = importlib.import_module(".".join(["dmm", *name_of(stub)]))
        for node in ast.parse(stub.read_text("utf-8")).body:
            if hasattr(node, "name"):
                members = [part.name for part in node.body if hasattr(part, "name")]
                assert all(hasattr(getattr(module, node.name), m) for m in members), node.name
                assert hasattr(module, node.name), node.name


@pytest.mark.parametrize(
    ("missing", "use", "extra"),
    [
        ("sklearn", "import dmm.sklearn", "sklearn"),
        ("matplotlib", "dmm.Mixture([1], [0], sigma=1).plot()", "plot"),
        ("tqdm", "dmm.fit_many([[1, 2, 4]], 1, progress=True)", "progress"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(missing, use, extra):
    code = f"""
        import sys
        sys.modules["{missing}"] = None
        import dmm
        try:
            {use}
        except ImportError as error:
            print(error)
    """
    assert f'pip install ".[{extra}]"' in run_python(code)
