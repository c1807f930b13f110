"""The only module that imports Capytaine, and only when a function here is called."""

import io
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController

from wec_kit.bem.wave_part import exponential_fit
from wec_kit.hydro.panels import panel_geometry
from wec_kit.support.checks import Array
from wec_kit.support.progress import tell
from wec_kit.waves.dispersion import GRAVITY, wavenumber

if TYPE_CHECKING:
    from capytaine import FloatingBody as FloatingBody


@cache
def capytaine() -> Any:
    """Import Capytaine, leaving the user's logging as it was."""
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    try:
        import capytaine as module
    except OSError:  # It makes its cache folder on import, and the home folder is read-only.
        os.environ["CAPYTAINE_CACHE_DIR"] = tempfile.mkdtemp(prefix="capytaine")
        import capytaine as module

    root.handlers[:] = handlers
    root.setLevel(level)
    return module


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Capytaine's advice on things that the kit mends and reports itself."""
    logger = logging.getLogger("capytaine")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


@cache
def green_function() -> Any:
    """Capytaine's default Green function, with `exponential_fit`.

    Its table takes a while to compute. It is written aside and moved, so that no process reads half of it.
    """
    module = capytaine()
    from capytaine.tools.cache_on_disk import cache_directory

    folder = Path(cache_directory())
    if (ready := folder / "wec_kit_table_ready").exists():
        with _quiet():
            green = module.Delhommeau()
    elif not os.access(folder, os.W_OK):
        with _quiet():
            green = module.Delhommeau(tabulation_cache_dir=None)
    else:
        tell("Capytaine is tabulating its Green function. That takes up to a minute, and only once.")
        with _quiet(), tempfile.TemporaryDirectory(dir=folder) as scratch:
            green = module.Delhommeau(tabulation_cache_dir=scratch)
            for table in Path(scratch).iterdir():
                os.replace(table, folder / table.name)
        ready.touch()
    green.find_best_exponential_decomposition = exponential_fit
    return green


@cache
def _untabulated() -> Any:
    """The same Green function with no table, for the terms that need none or are asked for once."""
    with _quiet():
        green = capytaine().Delhommeau(tabulation_nr=0, tabulation_nz=0, tabulation_cache_dir=None)
    green.find_best_exponential_decomposition = exponential_fit
    return green


@cache
def _openmp() -> ThreadpoolController:
    _untabulated()  # Its library must be loaded to be found.
    return ThreadpoolController().select(user_api="openmp")


class PanelSet:
    """Panels with the attributes that Capytaine's Green function reads. Its own meshes take seconds to build.

    A point, which can only receive, is a panel whose corners coincide.
    """

    def __init__(self, panels: Array) -> None:
        self.panels, self.nb_faces = panels, len(panels)
        self.vertices, self.faces = panels.reshape(-1, 3), np.arange(4 * len(panels)).reshape(-1, 4)
        self.faces[(panels[:, 2] == panels[:, 3]).all(axis=1), 3] -= 1
        self.faces_centers, self.faces_normals, self.faces_areas = panel_geometry(panels)
        self.faces_radiuses = np.linalg.norm(panels[:, 0] - self.faces_centers, axis=1)
        self.quadrature_points = self.faces_centers[:, None], self.faces_areas[:, None]

    def __len__(self) -> int:
        return self.nb_faces

    def __getitem__(self, index: Array | slice) -> "PanelSet":
        return PanelSet(self.panels[index])

    def mirrored(self, height: float) -> "PanelSet":
        """The panels' images in a level plane at `height` [m], with their normals mirrored too."""
        image = PanelSet(self.panels * [1, 1, -1] + [0, 0, 2 * height])
        image.faces_normals = self.faces_normals * [1, 1, -1]
        return image


def on_itself(panel: PanelSet, wavenumber: float, depth: float, adjoint: bool) -> Array:
    """One panel's single and double layer on its own centre, without the latter's diagonal term."""
    water = {"water_depth": depth, "wavenumber": wavenumber}
    with _openmp().limit(limits=1):  # Or each of the kit's threads would start a team of Capytaine's.
        layers = _untabulated().evaluate(
            panel, panel, adjoint_double_layer=adjoint, diagonal_term_in_double_layer=False, **water
        )
    return np.ravel(layers)


def rankine(receivers: PanelSet, sources: PanelSet, adjoint: bool) -> tuple[Array, Array]:
    """The same two layers (receiver, source), in water with no surface and no bed."""
    return _untabulated().evaluate_rankine_only(
        receivers, sources, adjoint_double_layer=adjoint, diagonal_term_in_double_layer=False
    )


def to_mesh(panels: Array) -> Any:
    """A Capytaine mesh of these panels, in this order."""
    faces = np.arange(panels.size // 3).reshape(-1, 4)
    triangle = (panels[:, 2] == panels[:, 3]).all(axis=1)
    corners = [face[:3] if short else face for face, short in zip(faces.tolist(), triangle)]
    return capytaine().Mesh(panels.reshape(-1, 3), corners, auto_clean=False, auto_check=False)


def to_panels(mesh: Any) -> Array:
    """The corners (panel, 4, 3) of a Capytaine mesh, with its symmetries unfolded."""
    whole = mesh.merged()
    return np.asarray(whole.vertices)[whole.faces]


def parse_mesh(text: str, file_format: str) -> Array:
    """The panels in the text of a file that Capytaine reads."""
    with _quiet():
        return to_panels(capytaine().load_mesh(io.StringIO(text), file_format))


def immersed(panels: Array) -> Array:
    """The part of the panels below z = 0."""
    with _quiet():
        return to_panels(to_mesh(panels).immersed_part())


def solve_body(
    hull: Array,
    lid: Array,
    motions: Array,
    omega: float,
    direction: float,
    depth: float,
    density: float,
    method: str,
    probes: Array,
) -> tuple[Array, Array]:
    """Forces (dof, cause) and elevations (probe, cause), from a unit wave and then from each unit motion."""
    module, k = capytaine(), float(wavenumber(omega, depth))
    from capytaine.bem.airy_waves import froude_krylov_force

    dofs = {f"dof {index}": field for index, field in enumerate(motions)}
    body = module.FloatingBody(to_mesh(hull), dofs, lid_mesh=to_mesh(lid) if len(lid) else None)
    green = green_function()
    solver = module.BEMSolver(green_function=green, method=method)
    water = {"body": body, "wavenumber": k, "water_depth": depth, "rho": density}
    with _quiet():
        problems = [module.DiffractionProblem(wave_direction=direction % (2 * np.pi), **water)]
        problems += [module.RadiationProblem(radiating_dof=dof, **water) for dof in dofs]
        results = [solver.solve(problem, _check_wavelength=False) for problem in problems]
    force = np.array([[result.forces[dof] for result in results] for dof in dofs])
    force[:, 0] += list(froude_krylov_force(problems[0]).values())
    if not len(probes):
        return force, np.empty((0, len(results)))
    surface = np.pad(probes, ((0, 0), (0, 1)))
    single, _ = green.evaluate(
        surface, body.mesh_including_lid, water_depth=depth, wavenumber=k, diagonal_term_in_double_layer=False
    )
    elevation = 1j * omega / GRAVITY * single @ np.column_stack([result.sources for result in results])
    elevation[:, 0] += np.exp(1j * k * probes @ [np.cos(direction), np.sin(direction)])
    return force, elevation
