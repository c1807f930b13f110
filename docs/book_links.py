"""A Sphinx extension that links each public name in backticks to its docstring.

The pages thus stay plain Markdown, which reads as well on GitHub as in the book.
"""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

# A dotted name, perhaps with its arguments: `Farm`, `wk.optimise` or `farm.power(xy)`.
_CALL = re.compile(r"([A-Za-z_][\w.]*)(\(.*\))?", re.DOTALL)
_FILE_SUFFIXES = (".py", ".nc", ".csv", ".geojson")  # `farm.py` is no member of a farm.
_MOSTLY_ARGUMENTS = {"positions"}  # Without `wk.` before it, this is seldom the function.
_NEVER_LINKED_IN = (nodes.reference, nodes.title, addnodes.desc_signature)


def _ancestors(node: nodes.Element) -> list[nodes.Element]:
    return [node.parent, *_ancestors(node.parent)] if node.parent else []


def _listed_in(literal: nodes.literal) -> str | None:
    """The module that the table's heading names, if `literal` is in the first column of one of api.md's tables."""
    around = {type(each): each for each in _ancestors(literal)}
    if nodes.tbody not in around or around[nodes.entry] is not around[nodes.row][0]:
        return None
    heading = re.match(r"\s*Name in (wec_kit[\w.]*)", around[nodes.table].astext())
    return heading[1] if heading else None


def _candidates(literal: nodes.literal) -> list[str]:
    """The full names that `literal` may stand for, the likeliest first."""
    call = _CALL.fullmatch(literal.astext())
    if not call or call[1].endswith(_FILE_SUFFIXES) or call[0] in _MOSTLY_ARGUMENTS:
        return []
    path = call[1].removeprefix("wk.")
    candidates = [f"{_listed_in(literal) or 'wec_kit'}.{path}"]
    owner, _, member = path.partition(".")
    if member:  # An instance is named after its class, whose entry also describes its plain attributes.
        own_class = f"wec_kit.{owner.capitalize()}"
        candidates += [f"{own_class}.{member}", own_class]
    return candidates


def _link_names(app: Any, doctree: nodes.document, page: str) -> None:
    documented = app.env.get_domain("py").objects
    for literal in list(doctree.findall(nodes.literal)):
        if any(isinstance(each, _NEVER_LINKED_IN) for each in _ancestors(literal)):
            continue
        name = next((each for each in _candidates(literal) if each in documented), None)
        if name:
            target = documented[name]
            link = make_refnode(app.builder, page, target.docname, target.node_id, literal.deepcopy(), name)
            literal.replace_self(link)
        elif _listed_in(literal):
            logging.getLogger(__name__).warning("%s has no entry to link to", literal.astext(), location=page)


def setup(app: Any) -> None:
    app.connect("doctree-resolved", _link_names)
