"""The lessons as they are handed out: copies for JupyterLab, the student edition, and single pages."""

import ast
import os
import re
import textwrap
from pathlib import Path

from wec_kit.support.storage import atomic, shipped, write_text

# As in JupyterLab, a solution is folded; the checks, and the source of computed prose, are left out.
_PAGE = """{% extends 'lab/index.html.j2' %}
{% block any_cell %}{% set tags = cell.metadata.get('tags', []) %}{% if 'solution' in tags %}
<details style="margin-left:6em"><summary>Solution</summary>{{ super() }}</details>
{% elif 'remove-cell' not in tags %}{{ super() }}{% endif %}{% endblock any_cell %}
{% block input_group %}{% if 'remove-input' not in cell.metadata.get('tags', []) %}{{ super() }}{% endif %}
{% endblock input_group %}"""

_CHECK = """# Run this to check your answer
def worked():
{body}


views.feedback({{name: globals().get(name) for name in {names!r}}}, worked, {hint!r})"""


def notebooks() -> list[Path]:
    """The kit's lessons, in reading order."""
    return sorted(shipped("notebooks").glob("*.ipynb"))


def student_edition(notebook: Path) -> str:
    """The notebook with an empty cell and a folded check in place of each solution.

    A solution's first line names its answers, in backticks, and its last statement is a `views.answer`. Comments
    that start with ``# Hint:`` are shown under a wrong answer.
    """
    import nbformat

    lesson = nbformat.read(notebook, as_version=4)
    cells = []
    for cell in lesson.cells:
        if "solution" not in cell.metadata.get("tags", []):
            cells.append(cell)
            continue
        title, work = cell.source.split("\n", 1)
        names = re.findall(r"`(\w+)`", title)
        blank = "# Your answer\n" + "\n".join(f"{name} = None" for name in names)
        check = _check_source(names, work)
        folded = {"tags": ["check"], "jupyter": {"source_hidden": True}}
        cells.append(nbformat.v4.new_code_cell(blank, id=f"{cell.id}-answer", metadata={"tags": ["answer"]}))
        cells.append(nbformat.v4.new_code_cell(check, id=f"{cell.id}-check", metadata=folded))
    lesson.cells = cells
    return nbformat.writes(lesson) + "\n"


def _check_source(names: list[str], work: str) -> str:
    """A check's code. The solution's `work` becomes a function, so that it sets none of the student's variables."""
    values = ", ".join(f'"{name}": {name}' for name in names)
    lines = work.splitlines()
    explanation_starts = ast.parse(work).body[-1].lineno - 1
    lines[explanation_starts] = f"return {{{values}}}, {lines[explanation_starts]}"
    body = textwrap.indent("\n".join(lines), "    ")
    hint = " ".join(re.findall(r"^# Hint: (.*)", work, re.MULTILINE))
    return _CHECK.format(body=body, names=names, hint=hint)


def copy_notebooks(folder: Path, student: bool = False) -> None:
    """Copy the lessons into `folder`. One that is there already is left as it is."""
    for source in notebooks():
        content = student_edition(source).encode() if student else source.read_bytes()
        if not os.path.lexists(target := folder / source.name):
            with atomic(target) as scratch:
                scratch.write_bytes(content)
        elif not target.is_file() or target.read_bytes() != content:
            print(
                f"Kept your {target}. Move it away to get the {'student' if student else 'ordinary'} edition."
            )


def write_page(notebook: Path) -> None:
    """Write an executed notebook as one HTML file beside it, with its links to the other pages."""
    from jinja2 import DictLoader
    from nbconvert import HTMLExporter

    exporter = HTMLExporter(extra_loaders=[DictLoader({"page.html.j2": _PAGE})], template_file="page.html.j2")
    exporter.log.setLevel("ERROR")
    page = re.sub(r'(href="[\w-]+)\.ipynb', r"\1.html", exporter.from_filename(str(notebook))[0])
    write_text(notebook.with_suffix(".html"), page)
