"""The only module that imports Capytaine, and only when a function here is called."""

import io
import logging
import os
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from wec_kit.support.checks import Array

_SHALLOW_KH = 0.2  # Capytaine's default Green function fails at kh up to 0.135.


@cache
def capytaine() -> Any:
    """Import Capytaine, leaving the user's logging as it was."""
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    import capytaine as module

    root.handlers[:] = handlers
    root.setLevel(level)
    return module


@cache
def _tabulated_green_function() -> Any:
    """Capytaine's default. Its table is written aside and moved, so no process reads half of it."""
    module = capytaine()
    from capytaine.tools.cache_on_disk import cache_directory

    folder = Path(cache_directory())
    ready = folder / "wec_kit_table_ready"
    if ready.exists():
        return module.Delhommeau()
    logger = logging.getLogger("capytaine.green_functions.delhommeau")
    logger.disabled = True
    try:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            green = module.Delhommeau(tabulation_cache_dir=scratch)
            for table in Path(scratch).iterdir():
                os.replace(table, folder / table.name)
    finally:
        logger.disabled = False
    ready.touch()
    return green


def green_function(k: float, depth: float) -> Any:
    """A Green function that is valid at wavenumber `k` [rad/m], and the same from run to run."""
    module = capytaine()
    from capytaine.green_functions.abstract_green_function import GreenFunctionEvaluationError
    from capytaine.tools import prony_decomposition

    if k * depth < _SHALLOW_KH:
        return module.FinGreen3D()
    green = _tabulated_green_function()
    if np.isfinite(depth):
        prony_decomposition.RNG = np.random.default_rng(0)
        try:
            green.find_best_exponential_decomposition(float(k) * depth)  # Capytaine keeps the fit.
        except GreenFunctionEvaluationError:
            return module.FinGreen3D()
    return green


def to_mesh(panels: Array) -> Any:
    """A Capytaine mesh of these panels, in this order."""
    faces = np.arange(panels.size // 3).reshape(-1, 4)
    triangle = (panels[:, 2] == panels[:, 3]).all(axis=1)
    corners = [face[:3] if short else face for face, short in zip(faces.tolist(), triangle)]
    return capytaine().Mesh(panels.reshape(-1, 3), corners, auto_clean=False, auto_check=False)


def to_panels(mesh: Any) -> Array:
    """The corners (panel, 4, 3) of a Capytaine mesh, with its symmetries unfolded."""
    return np.asarray(mesh.vertices)[mesh.faces]


def parse_mesh(text: str, file_format: str) -> Array:
    """The panels in the text of a file that Capytaine reads."""
    logger = logging.getLogger("capytaine")
    level = logger.level
    logger.setLevel(logging.ERROR)  # The kit mends the mesh, and reports on it, afterwards.
    try:
        return to_panels(capytaine().load_mesh(io.StringIO(text), file_format))
    finally:
        logger.setLevel(level)
