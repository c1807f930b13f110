"""The book's reference: one page of docstrings for each section of api.md, with the names that its tables list."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from typing import NamedTuple

_TABLE_HEADING = re.compile(r"\| Name in `([\w.]+)`")
# A name by itself, or with its arguments. A member, such as `farm.power`, is documented with its class.
_NAME = re.compile(r"`(\w+)[(`]")
_WITH_INHERITED_MEMBERS = {"Climate"}  # Its base class is not public.


class Name(NamedTuple):
    """A public name, and the module to import it from."""

    module: str
    name: str


def sections(api: str) -> dict[str, str]:
    """The text under each heading of api.md."""
    _, *headings_and_texts = re.split(r"^## (.+)\n", api, flags=re.MULTILINE)
    return dict(zip(headings_and_texts[::2], headings_and_texts[1::2]))


def listed_names(text: str) -> Iterator[Name]:
    """The names in the first column of each table. The table's heading gives their module."""
    module = ""
    for line in text.splitlines():
        if heading := _TABLE_HEADING.match(line):
            module = heading[1]
        elif line.startswith("| `"):
            first_cell = line.split("|")[1]
            yield from (Name(module, name) for name in _NAME.findall(first_cell))


def pages(api: str) -> dict[str, str]:
    """Each page's Markdown, by its file's stem. A page repeats its section, and then gives the docstrings."""
    written = {}
    for subject, text in sections(api).items():
        stem = "reference-" + subject.lower().replace(" ", "-")
        directives = "\n".join(map(_directive, dict.fromkeys(listed_names(text))))
        written[stem] = f"# {subject}\n{text}\n```{{eval-rst}}\n{directives}```\n"
    return written


def _directive(listed: Name) -> str:
    item = getattr(import_module(listed.module), listed.name)
    path = f"{listed.module}::{listed.name}"
    if inspect.isclass(item):
        inherited = "   :inherited-members:\n" if listed.name in _WITH_INHERITED_MEMBERS else ""
        return f".. autoclass:: {path}\n   :members:\n{inherited}"
    if callable(item):
        return f".. autofunction:: {path}\n"
    return f".. autodata:: {path}\n   :no-value:\n"
