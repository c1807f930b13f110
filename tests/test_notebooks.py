"""The notebooks, through the command line that users run them with."""

import ast
import json
import re
import shutil
import subprocess
import symtable
import sys
import textwrap
from itertools import combinations

import nbformat
import numpy as np
import pandas as pd
import pytest
import student
import xarray as xr
from conftest import ROOT

import wec_kit as wk
from wec_kit import cli, views
from wec_kit.cli import main
from wec_kit.course import student_edition

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, **parameters):
    return main(
        [
            "run",
            *arguments,
            *(word for name, value in parameters.items() for word in ("-p", name, str(value))),
        ]
    )


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", [])]


def outputs(path):
    return [output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", [])]


@each_notebook
def test_each_is_a_clean_lesson(path):
    cells = nbformat.read(path, 4).cells
    assert len(tagged(cells, "parameters")) == 1 and "You will learn" in cells[0].source
    assert not outputs(path)
    solutions = tagged(cells, "solution")
    assert 2 <= len(solutions) <= 3 and all(cell.metadata.jupyter.source_hidden for cell in solutions)
    assert all("views.answer(" in cell.source and "print(" not in cell.source for cell in solutions)
    assert all(ast.unparse(ast.parse(cell.source).body[-1]).startswith("views.answer(") for cell in solutions)
    assert all("assert " not in cell.source for cell in cells if not cell.metadata.get("tags"))
    assert "## Sources" in cells[-1].source
    assert any(re.search(r"views\.(Live|Explorer)", cell.source) for cell in cells)
    for link in re.findall(r"\]\((\w+\.ipynb)\)", "".join(cell.source for cell in cells)):
        assert (path.parent / link).exists()


def globals_read(source):
    """The names that code takes from the cells before it."""
    tables = symtable.symtable(f"def cell():\n{textwrap.indent(source, ' ')}", "cell", "exec").get_children()
    for table in tables:  # The list grows with each function inside.
        tables += table.get_children()
    return {name for table in tables for name in table.get_identifiers() if table.lookup(name).is_global()}


@each_notebook
def test_no_solution_changes_what_a_later_one_reads(path):
    """The student edition runs each in a function. So this makes its run a test of the ordinary edition too."""
    solutions = tagged(nbformat.read(path, 4).cells, "solution")
    for earlier, later in combinations(solutions, 2):
        symbols = symtable.symtable(earlier.source, "cell", "exec").get_symbols()
        assert not {each.get_name() for each in symbols if each.is_assigned()} & globals_read(later.source)


@pytest.mark.slow
@each_notebook
def test_the_student_edition_runs_in_a_plain_install(path, tmp_path, plain_install):
    """Each check meets a blank, the right answer, a wrong one, and the nearest that the lesson already holds."""
    command = plain_install / "bin" / "wec-kit"
    subprocess.run([command, "lab", "course", "--student", "--copy-only"], check=True)
    lesson = nbformat.read(f"course/{path.name}", 4)
    checks = tagged(lesson.cells, "check")
    assert not tagged(lesson.cells, "solution")
    assert len(checks) == len(tagged(nbformat.read(path, 4).cells, "solution"))
    for check in checks:
        call = check.source.splitlines()[-1]
        sitting = f"import runpy\nrunpy.run_path({student.__file__!r})['sit'](globals(), {call!r})"
        cell = nbformat.v4.new_code_cell(sitting, metadata={"tags": ["solution"]})
        lesson.cells.insert(lesson.cells.index(check) + 1, cell)
    nbformat.write(lesson, path.name)
    said = subprocess.run([command, "run", path.name, "--html"], capture_output=True, text=True)
    assert said.returncode == 0 and "ERROR" not in said.stderr, said.stdout + said.stderr

    results = outputs(tmp_path / "runs" / path.name)
    assert not [output.text for output in results if output.get("name") == "stderr"]
    shown = [output.get("data", {}) for output in results]
    kinds = {kind for each in shown for kind in each}
    assert "image/png" in kinds and not any("widget" in kind for kind in kinds)
    page = (tmp_path / "runs" / path.name).with_suffix(".html").read_text()
    assert page.count("<summary>Solution") >= 2 and '.ipynb"' not in page

    assert sum(each.get("text/markdown", "").startswith("Not answered") for each in shown) == len(checks)
    reports = [each["application/json"] for each in shown if "application/json" in each]
    assert len(reports) == len(checks)
    for report in reports:
        explanation = report["explanation"].removeprefix("<details>")
        assert report["right"].startswith("✓ Right.") and explanation in report["right"]
        assert all("is not right yet" in each and explanation not in each for each in report["wrong"])
        assert not [answer for answer, verdict in report["for nothing"].items() if "✓" in verdict]


def test_an_unanswered_exercise_says_so_and_gives_nothing_away():
    assert "Not answered" in views.check({"q": None}, lambda: 1 / 0).data
    assert "Not answered" in views.feedback({"q": None}, lambda: 1 / 0).data
    assert "&lt;b&gt;" in views.answer("<b>").data


def test_check_raises_on_a_wrong_answer():
    """Student notebooks that were copied out from a release call it."""
    assert views.check({"q": 1.004}, lambda: {"q": 1}).data == "✓ Right."
    with pytest.raises(AssertionError, match="`q` is not right yet. It is too high."):
        views.check({"q": 1.006}, lambda: {"q": 1})
    with pytest.raises(AssertionError, match="should hold 2"):
        views.check({"q": 1}, lambda: {"q": [1, 2]})


@pytest.mark.parametrize(
    ("given", "right", "clue"),
    [
        (7, 73.5, "It is too low"),
        ([1, 80], [1, 73.5], "Entry 1 is too high"),
        (73500, 73.5, "unit"),
        (-73.5, 73.5, "sign"),
        (np.complex128(73.5 + 9j), 73.5, "complex"),
        (np.nan, 73.5, "not finite"),
        ("many", 73.5, "should be a number"),
        (len, 73.5, "should be a number"),
        ([[1], [2, 3]], 73.5, "should be a number"),
    ],
)
def test_a_wrong_answer_gets_a_hint_and_not_the_answer(given, right, clue):
    said = views.feedback({"p": given}, lambda: ({"p": right}, views.answer("It is 73.5.")), "Think.").data
    assert said.startswith("✗ `p`") and clue in said and "Think." in said and "73.5" not in said


def check_cell_says(folder, solution, **variables):
    """What the student edition of a solution says, to a student who has these variables."""
    cell = nbformat.v4.new_code_cell(solution, metadata={"tags": ["solution"]})
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), folder / "lesson.ipynb")
    _, check = nbformat.reads(student_edition(folder / "lesson.ipynb"), 4).cells
    definition, call = check.source.rsplit("\n", 1)
    namespace = {"views": views, **variables}
    exec(definition, namespace)
    return eval(call, namespace).data


def test_a_check_cell_never_raises(tmp_path):
    solution = (
        "# `area`\n# Hint: It's a\n# Hint: {square}.\narea = side**2\nviews.answer(\n    f'{area} m².'\n)"
    )
    assert "<details open>" in check_cell_says(tmp_path, solution, side=3, area=9)
    assert "9 m²." in check_cell_says(tmp_path, solution, side=3, area=9)
    assert "It's a {square}." in check_cell_says(tmp_path, solution, side=3, area=6)
    assert "Not answered" in check_cell_says(tmp_path, solution, side=3)
    assert "run the lesson's cells again" in check_cell_says(tmp_path, solution, side=None, area=9)


def test_the_do_nothing_answer_is_found_wherever_the_lesson_keeps_it():
    results = {"REF": xr.Dataset({"power": 3.07e6, "q": 0.9})}
    known = student.at_hand({"results": results, "count": 25, "curve": np.arange(9.0)})
    for right in (3.07, [0.9, 25], 0, np.arange(9)):
        assert student.nearest(known, np.array(right))[1] == pytest.approx(right)
    assert student.nearest(known, np.array(3.2))[1] == pytest.approx(3.07)


@pytest.mark.slow
def test_the_book_builds_without_a_warning(tmp_path):
    """From lessons that were not executed, which tries the links and the docstrings."""
    shutil.copytree(ROOT / "notebooks", tmp_path / "lessons", ignore=shutil.ignore_patterns(".*", "results"))
    subprocess.run([sys.executable, ROOT / "docs" / "book.py", tmp_path], check=True)
    page = (tmp_path / "site" / "notebooks" / "01_single_barge.html").read_text()
    assert "mathjax" in page and not re.search(r'<(script|link)[^>]*(src|href)="http', page)
    assert "power_matrix" in (tmp_path / "site" / "searchindex.js").read_text()


@pytest.mark.parametrize(
    ("text", "value"), [("0.5,1.0", [0.5, 1.0]), ("-1,2", [-1, 2]), ("-3", -3), ("a,b", "a,b")]
)
def test_a_list_on_the_command_line_arrives_as_one(text, value, monkeypatch):
    seen = {}
    monkeypatch.setattr(cli, "run_notebooks", lambda names, parameters, *rest: seen.update(parameters))
    assert run("01", a=text) == 0 and seen == {"a": value}


@pytest.mark.slow
@pytest.mark.thorough
def test_a_users_climate_passes_from_the_comparison_to_the_analysis(tmp_path):
    (tmp_path / "site.csv").write_text(",6,8,10\n1,30,20,5\n2,5,25,15\n")
    climate = {"climate_file": "site.csv", "period": "te"}
    small = {"runs": 1, "reference_grid": [8, 8, 6, 3]}
    assert run("03", "04", **climate, **small, output_file="mine.nc", study_file="mine.nc") == 0
    assert wk.load("mine.nc").source == "runs computed, REF computed"


@pytest.mark.slow
@pytest.mark.thorough
def test_the_documented_sweep(tmp_path):
    subprocess.run([sys.executable, ROOT / "docs" / "sweep.py", "0.93", "0.99"], check=True)
    table = pd.read_csv(tmp_path / "sweep" / "table.csv")
    assert (table.q >= table.min_q).all() and table.n_devices[0] > table.n_devices[1]


@pytest.mark.slow
def test_real_files_through_your_own_farm(inputs, tmp_path):
    rings = [[[0, 0], [400, 0], [450, 300], [0, 350]], [[150, 100], [250, 100], [200, 220]]]
    (tmp_path / "area.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": rings}))
    parameters = {
        "mesh_file": inputs / "mesh_rm3_float.gdf",
        "climate_file": inputs / "series_wpto_hindcast_pacwave_1995.csv",
        "area_file": "area.geojson",
        "depth": 67.7,
        "omega": [0.2, 0.4, 0.6, 0.8, 1.0, 1.15, 1.3],  # Nearly all the power, for a twentieth of the BEM.
        "max_evaluations": 20,
    }
    assert run("07", **parameters) == 0
    xy = wk.read_layout("results/own_farm/layout.csv")
    assert len(xy) > 3 and wk.read_area("area.geojson").contains(xy).all()


def write_notebook(name, code, parameters="limit = 1"):
    cells = [
        nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(code),
    ]
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata={"language_info": {"name": "python"}}), name
    )


def test_side_by_side_one_failure_spares_the_others(tmp_path, capsys):
    write_notebook("bad.ipynb", "assert limit < 2")
    write_notebook("good.ipynb", "with open('limit.txt', 'w') as file: print(limit, file=file)")
    assert run("bad.ipynb", "good.ipynb", "--jobs", "2", limit=3) == 1
    assert "good.ipynb: ok" in capsys.readouterr().out and (tmp_path / "limit.txt").read_text() == "3\n"


@pytest.mark.parametrize("magic", ["%env WAVES=1", "%%time", "!echo waves"])
def test_a_parameters_cell_may_hold_a_magic(magic):
    write_notebook("mine.ipynb", "assert limit == 3", f"{magic}\nlimit = 1")
    assert run("mine.ipynb", limit=3) == 0


def test_papermills_own_error_is_shown(tmp_path, capsys):
    cell = nbformat.v4.new_code_cell("limit = 1", metadata={"tags": ["parameters"]})
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), "bare.ipynb")
    assert run("bare.ipynb", "--html", limit=3) == 1
    assert "No language found" in capsys.readouterr().out and not list((tmp_path / "runs").iterdir())


def test_a_failed_check_exits_non_zero_and_keeps_the_notebook(tmp_path, capsys):
    write_notebook("mine.ipynb", "assert limit < 2, 'too high'")
    assert run("mine.ipynb") == 0
    assert run("mine.ipynb", limit=3) == 1
    assert (
        "too high" in capsys.readouterr().out
        and outputs(tmp_path / "runs" / "mine.ipynb")[0].ename == "AssertionError"
    )
    assert [path.name for path in (tmp_path / "runs").iterdir()] == ["mine.ipynb"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["01", "-p", "pto_dampng", "1"], "Did you mean 'pto_damping'"),
        (["99"], "neither a file"),
        (["--jobs", "0"], "--jobs must be"),
        ([str(NOTEBOOKS[0]), "-o", str(NOTEBOOKS[0].parent)], "would overwrite"),
    ],
)
def test_bad_requests_run_nothing(tmp_path, capsys, arguments, message):
    assert run(*arguments) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_lab_never_copies_over_edits(tmp_path, monkeypatch, capsys):
    assert main(["lab", "course", "--copy-only"]) == 0
    edited, removed = (tmp_path / "course" / path.name for path in NOTEBOOKS[:2])
    edited.write_text("mine")
    removed.unlink()
    launched = []
    monkeypatch.setattr(
        subprocess, "call", lambda command, cwd: launched.append((command[2:], cwd.name)) or 0
    )
    assert main(["lab", "course", "--no-browser"]) == 0
    assert edited.read_text() == "mine" and removed.exists() and "Kept your" in capsys.readouterr().out
    assert launched == [(["jupyterlab", "--no-browser"], "course")]
