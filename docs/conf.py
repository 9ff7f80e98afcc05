"""The manual. Build it with ``python -m sphinx -W docs docs/_build/html``."""

import inspect

import dmm

project = "dmm"
release = dmm.__version__
copyright = "The dmm developers"

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
default_role = "py:obj"
myst_heading_anchors = 3

autodoc_typehints = "none"
numpydoc_show_class_members = False
autodoc_member_order = "bysource"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "ignore_pattern": r"(^|[/\\])(?!plot_)\w+\.py$",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "show_signature": False,
    "doc_module": ("dmm",),
    "reference_url": {"dmm": None},
    "thumbnail_size": (480, 240),
    "image_srcset": ["2x"],
}

html_theme = "furo"
html_title = "dmm"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True


def skip_member(app, what, name, member, skip, options):
    """A class shows dmm's own methods and properties. Its docstring lists the other attributes."""
    function = member.fget if isinstance(member, property) else member
    own = str(getattr(function, "__module__", "")).startswith("dmm")
    return skip or not (own and inspect.isroutine(function))


def hide_constructor(app, what, name, value, options, signature, returns):
    """Users do not make the classes that list no parameters."""
    return ("", None) if what == "class" and "Parameters\n" not in value.__doc__ else None


def setup(app):
    app.connect("autodoc-process-signature", hide_constructor, priority=100)
    app.connect("autodoc-skip-member", skip_member)


# Some file systems cannot tell the pages of the function and the class apart by case.
autosummary_filename_map = {"dmm.Populations": "dmm.Populations-class"}
