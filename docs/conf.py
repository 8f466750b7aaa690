"""Sphinx settings. `_site/build.py` prepares the sources, and then runs Sphinx with these."""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sphinx.ext.napoleon import Config, NumpyDocstring
from sphinx.util.typing import stringify_annotation

import invertcore

project = "invertcore"
author = "The invertcore developers"
copyright = f"2026, {author}"
release = invertcore.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
# Smart quotes would turn the two hyphens of an option into a dash.
smartquotes = False

# In a docstring, `name` becomes a link if that name is documented, and code otherwise.
default_role = "py:obj"
add_module_names = False
python_use_unqualified_type_names = True
maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_inherit_docstrings = False

html_theme = "furo"
html_title = f"invertcore {release}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_copy_source = False

# One entry may describe several names ("vp, vs"), and Returns holds a sentence instead of a type.
SECTIONS = Config(
    napoleon_use_param=False, napoleon_custom_sections=[("Attributes", "params_style"), "Returns"]
)
ARRAYS = {
    stringify_annotation(alias, "smart"): name
    for alias, name in [
        (ArrayLike, "ArrayLike"),
        (NDArray[np.float64], "NDArray[float]"),
        (NDArray[np.int64], "NDArray[int]"),
        (NDArray[np.bool_], "NDArray[bool]"),
    ]
}


def docstring_as_rst(app, what, name, member, options, lines):
    """Convert as the napoleon extension does, which would take a property's colon for its type."""
    text = re.sub(r"(`[\w.]+`)(?=s\b)", r"\1\\ ", "\n".join(lines))  # plurals: `Optimizer`s
    parts = re.split(r"(``.+?``)", text, flags=re.S)
    parts[::2] = [part.replace("|", r"\|") for part in parts[::2]]  # absolute values: |H/V|
    converted = NumpyDocstring("".join(parts), SECTIONS, what="function").lines()
    lines[:] = [line.replace("** -- ", "** – ") for line in converted]


def with_short_types(app, what, name, member, options, *signature):
    """NumPy's aliases by their names; written out, each takes up to three lines."""
    for written_out, short in ARRAYS.items():
        signature = tuple(part and part.replace(written_out, short) for part in signature)
    return signature


def is_internal(app, what, name, member, skip, options):
    """A member that only invertcore's own files may use says so in its docstring."""
    return skip or (member.__doc__ or "").startswith("Internal. ")


def setup(app):
    app.connect("autodoc-skip-member", is_internal)
    app.connect("autodoc-process-docstring", docstring_as_rst)
    app.connect("autodoc-process-signature", with_short_types)
