"""The reference is made from the docstrings, so they must be whole."""

import inspect
import re

import pytest

import dmm
import dmm.sklearn

MODULES = [dmm, dmm.families, dmm.metrics, dmm.moments, dmm.sklearn]
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
METHODS = {
    f"{owner}.{name}": method
    for owner, value in CLASSES.items()
    for name, method in inspect.getmembers(value, inspect.isroutine)
    if name[0] != "_"
    and callable(method)
    and str(getattr(method, "__module__", "")).startswith("dmm")
}
# Only dmm makes these, so their docstrings list attributes in place of parameters.
RESULTS = {"BootstrapResult", "Doubt", "FitInfo", "FitWarning", "Fits", "MultivariateMixture"}
RESULTS |= {"OrderTestResult", "Populations", "Posterior", "Selection"}
CALLS = FUNCTIONS | METHODS | {name: CLASSES[name] for name in CLASSES if name not in RESULTS}


def sections(value):
    pieces = re.split(r"^(\w[\w ]+)\n-{4,}\n", inspect.getdoc(value), flags=re.MULTILINE)
    return dict(zip(pieces[1::2], pieces[2::2], strict=True))


def entries(value, *titles):
    text = "".join(sections(value).get(title, "") for title in titles)
    lines = re.findall(r"^(\S.*?)(?: :.*)?$", text, re.MULTILINE)
    return {name.strip("*\\") for line in lines for name in line.split(", ")}


@pytest.mark.parametrize("name", CALLS)
def test_parameters_and_results_are_described(name):
    value = CALLS[name]
    signature = inspect.signature(value)
    parameters = set(signature.parameters) - {"self"}
    assert entries(value, "Parameters", "Other Parameters") == parameters
    if parameters and not inspect.isclass(value):
        assert "Returns" in sections(value)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name in dmm.__all__])
def test_entry_points_have_examples_and_pointers(name):
    assert {"Examples", "See Also", "References"} <= set(sections(FUNCTIONS[name]))


@pytest.mark.parametrize("name", sorted(set(CLASSES) - {"Doubt"}))
def test_attributes_are_described(name):
    value = CLASSES[name]
    properties = inspect.getmembers(value, lambda member: isinstance(member, property))
    bare = {key for key, member in properties if not member.__doc__}
    public = {key for key in bare | set(inspect.get_annotations(value)) if key[0] != "_"}
    assert public <= entries(value, "Attributes", "Parameters")
