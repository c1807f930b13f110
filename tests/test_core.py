"""The core stands alone, imports go one way, and caches follow the source."""

import ast
import doctest
import graphlib
import importlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata

import numpy as np
import pytest
from conftest import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import wec_kit as wk
from wec_kit import views

LAYERS = [
    "support",
    "waves",
    "hydro",
    "mesh",
    "bem",
    "device",
    "interaction",
    "machines",
    "farm",
    "layouts",
    "costs",
    "optimisers",
    "stored",
    "analysis",
    "readers",
    "views",
    "cases",
    "course",
    "cli",
]
PARTS = "mesh bem machines costs optimisers.frontier optimisers.free optimisers.shared analysis readers views course cli"
LIBRARIES = "capytaine pyproj matplotlib contourpy ipywidgets anywidget IPython nbformat papermill meshio PIL"
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text(encoding="utf-8")
    for path in (ROOT / "wec_kit").rglob("*.py")
}

PAPERS_JOB = """
import json, sys
sys.modules.update(dict.fromkeys(sys.argv[1:]))  # Importing any of these now fails.

import wec_kit as wk
from wec_kit import cases

problem = wk.yeu_problem("paper")
farm = wk.Farm(cases.yeu_barge(), wk.Climate([1, 2], [7, 9], spreading=10))
xy = wk.Lattice(200, 200, 0, 1.5).fill(problem.area)
fast, plain = farm.evaluate(xy).q, farm.evaluate(xy[:2], method="plain", errors=False).q
problem.evaluate(xy, errors=False)
runs = wk.study(problem, seeds=1, max_evaluations=50, n_jobs=1, checkpoint="checkpoints")
reference = wk.best_on_grid(problem, (4, 4, 3, 2), audit=5, n_jobs=1)
wk.save(wk.optimise(wk.yeu_problem(), "ga", max_evaluations=10), "run.nc")
assert runs.feasible.all() and reference.q >= 0.9 and wk.load("run.nc").feasible and 0.8 < fast and 0.8 < plain
print(json.dumps([name for name, module in sys.modules.items() if module and name.startswith("wec_kit")]))
"""


def test_the_papers_job_needs_only_the_core(tmp_path):
    blocked = [*LIBRARIES.split(), *(f"wec_kit.{part}" for part in PARTS.split())]
    said = subprocess.check_output([sys.executable, "-c", PAPERS_JOB, *blocked], cwd=tmp_path, text=True)
    loaded = [SOURCES.get(name) or SOURCES[f"{name}.__init__"] for name in json.loads(said)]
    lines = sum(text.count("\n") for text in loaded)
    all_lines = sum(text.count("\n") for text in SOURCES.values())
    print(f"The paper's job loads {lines:,} of {all_lines:,} lines, in {len(loaded)} files.")
    assert lines < 0.4 * all_lines and sum(map(len, loaded)) < 0.4 * sum(map(len, SOURCES.values()))


def imports(text):
    """Every name that a module imports, at its top or in its functions."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_go_one_way_with_no_cycle():
    graph = {}
    for module, text in SOURCES.items():
        names = {part for name in imports(text) for part in (name, name.rpartition(".")[0])}
        graph[module] = names & SOURCES.keys()
        assert module == "wec_kit.bem.capytaine_bridge" or "capytaine" not in {n.split(".")[0] for n in names}
        if module not in ("wec_kit.__init__", "wec_kit.hydro.whole_array"):  # The second only forwards.
            layer = LAYERS.index(module.split(".")[1])
            assert all(LAYERS.index(other.split(".")[1]) <= layer for other in graph[module]), module
    graphlib.TopologicalSorter(graph).prepare()


def test_every_imported_library_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {canonicalize_name(Requirement(each).name) for each in project["dependencies"]}
    imported = {name.split(".")[0] for text in SOURCES.values() for name in imports(text)}
    providers = metadata.packages_distributions()
    for name in imported - sys.stdlib_module_names - {"wec_kit"}:
        assert declared & set(map(canonicalize_name, providers[name])), name


def test_editors_see_every_name():
    stub = (ROOT / "wec_kit" / "__init__.pyi").read_text()
    assert set(re.findall(r" as (\w+)", stub)) == {*wk.__all__, "cases", "views"} <= set(dir(wk))
    assert all(getattr(wk, name).__name__ == name for name in wk.__all__)


def public():
    items = [getattr(module, name) for module in (wk, views) for name in module.__all__]
    for owner in filter(inspect.isclass, list(items)):
        items += [member for name, member in inspect.getmembers(owner, inspect.isroutine) if name[0] != "_"]
    return [each for each in items if (getattr(each, "__module__", None) or "").startswith("wec_kit")]


def test_each_public_parameter_has_its_own_description():
    for item in public():
        text = inspect.getdoc(item) or ""
        assert not re.search(r"^[*\w]+(, [*\w]+)+\n    ", text, re.MULTILINE), item
        if "Parameters\n" in text:
            assert all(re.search(rf"^\**{name}$", text, re.MULTILINE) for name in parameters(item)), item


def parameters(item):
    return [name for name in inspect.signature(item).parameters if name != "self"]


@pytest.mark.parametrize("module", sorted(name for name, text in SOURCES.items() if ">>> " in text))
def test_examples_in_docstrings(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(module), globs={"wk": wk, "np": np})
    assert outcome.attempted and not outcome.failed


def test_compiled_code_follows_a_change_in_another_file(tmp_path):
    shutil.copytree(ROOT / "wec_kit", tmp_path / "wec_kit", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "wec_kit" / "kernel.py").write_text(
        "from wec_kit.between import WEIGHT\nfrom wec_kit.support.compilation import compiled\n\n"
        "@compiled\ndef weight():\n    return WEIGHT\n"
    )
    (tmp_path / "wec_kit" / "between.py").write_text("from wec_kit.constants import WEIGHT\n")
    script = "from wec_kit.kernel import weight; print(weight(), sum(weight.stats.cache_hits.values()))"
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    said = []
    for weight in (3, 3, 300):
        (tmp_path / "wec_kit" / "constants.py").write_text(f"WEIGHT = {weight}\n")
        said.append(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment))
    assert [each.split() for each in said] == [[b"3", b"0"], [b"3", b"1"], [b"300", b"0"]]
    assert len(list(tmp_path.rglob("kernel.*.nbi"))) == 1
