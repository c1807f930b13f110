"""Sphinx's settings for the book. `book.py` gathers its pages, and runs Sphinx where `book_links` is importable."""

from typing import Any

from wec_kit import __version__

project = "wec_kit"
release = __version__
author = "The wec_kit authors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline", "book_links"]

html_title = "wec_kit"
html_theme = "furo"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["book.css"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # wec-kit run has executed them.
nb_render_markdown_format = "myst"
nb_code_prompt_show = "Show the solution"
nb_code_prompt_hide = "Hide the solution"
suppress_warnings = ["mystnb.unknown_mime_type"]

autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "literal"
napoleon_attr_annotations = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"


def _keep_prose(app: Any, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """Napoleon would take what stands before a colon, in the first line of a value's docstring, for its type."""
    if what in ("property", "data") and lines:
        lines[0] = lines[0].replace(": ", " – ")


def _drop_borrowed(app: Any, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """A constant with no comment of its own would show the docstring of its type."""
    if what == "data" and lines and lines[0] == (type(item).__doc__ or "").partition("\n")[0]:
        lines.clear()


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _drop_borrowed, priority=50)
    app.connect("autodoc-process-docstring", _keep_prose, priority=100)
