"""Sphinx configuration. The build needs no network."""

import re
import shutil
from pathlib import Path

from sphinx.util.nodes import make_refnode

import skhydro

project = "skhydro"
author = copyright = "The skhydro developers"
version = release = skhydro.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates", "gallery"]
templates_path = ["_templates"]
default_role = "literal"
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]

autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "gallery",
    "gallery_dirs": "auto_examples",
    "download_all_examples": False,
    "write_computation_times": False,
}

html_theme = "furo"
html_title = f"skhydro {release}"
html_show_sourcelink = False

# A page left from a name that is gone would fail the build.
shutil.rmtree(Path(__file__).parent / "generated", ignore_errors=True)

# Every estimator has these, and scikit-learn's manual describes them.
_PLUMBING = {"get_metadata_routing", "get_params", "set_params", "set_output"}


def skip_plumbing(app, what, name, obj, skip, options):
    """Leave scikit-learn's plumbing off the pages of the classes."""
    return True if name in _PLUMBING or name.endswith("_request") else None


def escape_shapes(app, what, name, obj, options, lines):
    """Keep `n_features_in_` in the shape of an array from being read as a link."""
    for number, line in enumerate(lines):
        if " : " in line and "`" not in line.partition(" : ")[2]:
            head, colon, kind = line.partition(" : ")
            lines[number] = head + colon + re.sub(r"(?<=[a-z])_\b", r"\\_", kind)


def resolve_name(app, env, node, text):
    """Link a name by any path to it, and leave scikit-learn's labels as text."""
    if node.get("refdomain") == "std" and node["refdoc"].startswith("generated/"):
        return text
    target = node["reftarget"]
    if node.get("refdomain") == "py" and (
        "." not in target or target.startswith("skhydro.")
    ):
        for name, entry in env.domains["py"].objects.items():
            if entry.objtype in ("class", "function", "exception") and (
                name.rpartition(".")[2] == target.rpartition(".")[2]
            ):
                return make_refnode(
                    app.builder, node["refdoc"], entry.docname, entry.node_id, text
                )
    return None


def setup(app):
    """Connect the hooks."""
    app.connect("autodoc-process-docstring", escape_shapes, priority=600)
    app.connect("autodoc-skip-member", skip_plumbing)
    app.connect("missing-reference", resolve_name)
