"""The public surface, the layers behind it, and the optional extras."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import dmm

from .helpers import run_python

PACKAGE = Path(dmm.__file__).parent
# As in docs/architecture.md. A module imports only from its own layer and those before it.
LAYERS = [
    "_core _base",
    "_family families",
    "_data",
    "_summary",
    "_moments",
    "_model",
    "_fit",
    "_multivariate",
    "moments metrics sklearn _released __init__",
]
LAYER_OF = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imports_of(path):
    here = path.relative_to(PACKAGE).with_suffix("").parts
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            for name in [node.module] if node.module else [alias.name for alias in node.names]:
                yield (*here[: -node.level], *name.split("."))


def test_imports_follow_the_layers_and_form_no_cycle():
    graph = {
        path.relative_to(PACKAGE).with_suffix("").parts: set(imports_of(path))
        for path in PACKAGE.rglob("*.py")
    }
    assert len(list(TopologicalSorter(graph).static_order())) > 40
    for module, imported in graph.items():
        assert [m for m in imported if LAYER_OF[m[0]] > LAYER_OF[module[0]]] == [], module


def test_the_public_names_are_the_documented_ones():
    reference = (Path(__file__).parents[1] / "docs" / "api.md").read_text()
    assert {name for name in vars(dmm) if name[0] != "_"} - {"sklearn"} == set(dmm.__all__)
    for module in (dmm, dmm.families, dmm.metrics, dmm.moments, dmm.sklearn):
        assert [name for name in module.__all__ if name not in reference] == []


def test_types_and_a_version_ship():
    assert (PACKAGE / "py.typed").exists() and (PACKAGE / "_core.pyi").exists()
    assert dmm.__version__[0].isdigit()


def test_the_stub_names_only_what_the_core_has():
    stub = ast.parse((PACKAGE / "_core.pyi").read_text())
    names = [node.name for node in stub.body if hasattr(node, "name")]
    assert names and [name for name in names if not hasattr(dmm._core, name)] == []


@pytest.mark.parametrize(
    ("missing", "use", "extra"),
    [
        ("sklearn", "import dmm.sklearn", "sklearn"),
        ("matplotlib", "dmm.Mixture([1], [0], sigma=1).plot()", "plot"),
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
