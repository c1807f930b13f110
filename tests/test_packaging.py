import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from conftest import ROOT
from installing import install
from packaging.requirements import Requirement

import wec_kit as wk
from wec_kit import views


def test_import_is_light():
    script = "import sys, wec_kit as wk; wk.yeu_problem('paper').farm.power([[0, 0]]); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "wec_kit.farm" in loaded and not {"capytaine", "matplotlib", "ipywidgets"} & set(loaded)


def test_conda_environment_is_in_step():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [
        *project["dependencies"],
        *sum(project["optional-dependencies"].values(), []),
        f"python{project['requires-python']}",
    ]
    *conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert {*conda, *from_pip["pip"]} == {each.lower() for each in wanted} | {"pip", "--editable ."}
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == wk.__version__


def test_lower_pins_are_above_versions_known_to_fail():
    """meshio 5.3.4 breaks under NumPy 2, cma 4.4.4 changes the stored study, and NumPy 2.0.0 the BEM."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = map(Requirement, project["dependencies"] + project["optional-dependencies"]["readers"])
    allowed = {each.name: each.specifier for each in listed}
    assert (
        "5.3.4" not in allowed["meshio"] and "4.4.4" not in allowed["cma"] and "2.0.0" not in allowed["numpy"]
    )


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in [*wk.__all__, *views.__all__] if not re.search(rf"`{name}\b", reference)] == []


def test_import_and_a_solve_need_nowhere_to_write(tmp_path):
    """A file where each cache folder would go stops even root from writing."""
    shutil.copytree(ROOT / "wec_kit", tmp_path / "wec_kit", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in {path.parent for path in (tmp_path / "wec_kit").rglob("*.py")}:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    kept = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    script = (
        "import wec_kit as wk; from wec_kit.bem.capytaine_bridge import capytaine; capytaine(); "
        "print(wk.__file__, len(wk.Lattice(9, 9, 0, 1.5).fill(wk.Area.rectangle(5, 5))))"
    )
    environment = kept | {"HOME": str(tmp_path / "home")}
    said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert said.split() == [str(tmp_path / "wec_kit" / "__init__.py"), "1"]


@pytest.mark.slow
@pytest.mark.thorough
def test_a_git_url_installs_the_same_files_as_a_wheel(tmp_path, plain_install):
    """The notebooks' tests run in `plain_install`, which is the wheel's."""
    files = [
        {
            path.relative_to(package): path.read_bytes()
            for path in package.rglob("*")
            if path.is_file() and "__pycache__" not in path.parts
        }
        for env in (plain_install, install(tmp_path, "git"))
        for package in env.glob("lib/*/site-packages/wec_kit")
    ]
    not_python = {Path("views/explorer/map.js"), Path("views/explorer/explorer.css"), Path("__init__.pyi")}
    assert files[0] == files[1] and not_python <= files[0].keys()
    assert {path.relative_to(ROOT / "wec_kit") for path in ROOT.glob("wec_kit/**/*.py")} <= files[0].keys()
    for pattern in ("notebooks/*.ipynb", "data/*.nc", "data/examples/*"):
        assert {path.relative_to(ROOT) for path in ROOT.glob(pattern)} <= files[0].keys()
    for extra in ("meshio", "openpyxl", "distributed", "pytest"):
        assert subprocess.run(
            [plain_install / "bin" / "python", "-c", f"import {extra}"], capture_output=True
        ).returncode


@pytest.mark.slow
@pytest.mark.thorough
def test_the_conda_environment_solves_and_works(tmp_path):
    if not shutil.which("micromamba"):
        pytest.skip("It needs micromamba.")
    copy = tmp_path / "source"
    shutil.copytree(
        ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "runs", "*.egg-info", "__pycache__")
    )
    subprocess.run(
        ["micromamba", "create", "-y", "-p", tmp_path / "env", "-f", "environment.yml"], cwd=copy, check=True
    )
    script = (
        "import wec_kit as wk; hull = wk.read_hull(wk.cases.example('buoy.stl'), draft=4.5);"
        "buoy = wk.Device.from_hull(hull, 'heave', depth=60, omega=[0.8], pto_damping=1e5, cache=False);"
        "print(wk.solve_array(buoy, [[0, 0], [80, 0]], 0.8).power.item())"
    )
    pythons = (tmp_path / "env" / "bin" / "python", sys.executable)
    theirs, ours = (float(subprocess.check_output([each, "-c", script], cwd=tmp_path)) for each in pythons)
    assert theirs == pytest.approx(ours, rel=1e-4)
