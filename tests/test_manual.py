"""The manual's examples run and print what it says, and its lists of names are whole."""

import ast
import re
import runpy

import nbformat
import pytest
from conftest import ROOT

import wec_kit as wk
from wec_kit import views

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# After their first example, these pages show calls on files that only the reader has.
WITH_SKETCHES = ("inputs", "explorer", "performance")
EXAMPLE = re.compile(r"```python\n(.*?)```(?:\s+It prints:\s+```text\n(.*?)```)?", re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def check_extending(made):
    assert wk.load("fair.nc").margin >= 0
    assert made["runs"].feasible.all()
    assert made["motion"].size == 16


def check_costs(made):
    assert made["problem"].area.contains(wk.read_layout("farm.geojson", made["area"])).sum() == 8
    assert made["rm3_costs"].charges(50, 0)["yearly"] == pytest.approx(6.62e6)


def check_validation(made):
    assert made["by_kit"] == pytest.approx(made["by_capytaine"], rel=0.005)


CHECKS = {"extending": check_extending, "costs": check_costs, "validation": check_validation}


@pytest.mark.slow
@each_page
def test_the_examples_run_and_print_what_the_page_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    examples = EXAMPLE.findall(page.read_text("utf-8"))
    assert examples, "Open the page with its task and a Python example."
    if page.stem.startswith(WITH_SKETCHES):
        examples = examples[:1]
    made = {"__name__": "__main__"}
    for code, promised in examples:
        exec(compile(code, page.name, "exec"), made)
        printed = capsys.readouterr().out
        assert not promised or printed == promised
    if page.stem in CHECKS:
        CHECKS[page.stem](made)


@each_page
def test_the_source_files_that_a_page_names_exist(page):
    for name in re.findall(r"[\w/]+/\w+\.py\b", page.read_text("utf-8")):
        assert (ROOT / name).exists() or (ROOT / "wec_kit" / name).exists(), name


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_equations_that_the_code_cites_are_on_the_page_that_it_names():
    citations = []
    for path in (ROOT / "wec_kit").rglob("*.py"):
        source = path.read_text("utf-8")
        for page in re.findall(r"docs/\w+\.md", source):
            citations += [(label, page) for label in re.findall(r"\b[FL]\d\b", source)]
    assert citations
    for label, page in citations:
        assert re.search(rf"\b{label}\b", (ROOT / page).read_text("utf-8")), (label, page)


@pytest.fixture(scope="module")
def listed():
    """The full names in api.md's tables, which are those that get an entry in the book's reference."""
    listed_names = runpy.run_path(ROOT / "docs" / "book_reference.py")["listed_names"]
    return {
        f"{module}.{name}" for module, name in listed_names((ROOT / "docs" / "api.md").read_text("utf-8"))
    }


def test_every_public_name_has_an_entry_in_the_reference(listed):
    public = {f"{module.__name__}.{name}" for module in (wk, views) for name in module.__all__}
    assert public - listed == set()


def imported_by(notebook):
    """The full names that a notebook imports from the kit, and that it takes from the modules that it imports."""
    cells = [cell.source for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    nodes = [node for source in cells for node in ast.walk(ast.parse(source))]
    imported = {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {alias.asname or alias.name: package + alias.name for alias in node.names}
    names = set(imported.values())
    for node in nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported:
            names.add(f"{imported[node.value.id]}.{node.attr}")
    return {name for name in names if name.startswith("wec_kit.")}


def test_all_that_the_lessons_import_is_in_the_reference(listed):
    modules = {name.rpartition(".")[0] for name in listed}
    used = set().union(*map(imported_by, (ROOT / "notebooks").glob("*.ipynb")))
    assert "wec_kit.analysis.theory" in used
    assert used - listed - modules == set()
