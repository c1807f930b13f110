"""Which reader takes a mesh file, and which of the file's bodies is meant."""

import re
from pathlib import Path

import numpy as np

from wec_kit.readers.choices import listed
from wec_kit.readers.hulls import bem_formats, cad_formats
from wec_kit.readers.hulls.drawing import RawMesh, suffix_of
from wec_kit.readers.hulls.meshio_formats import read_with_meshio
from wec_kit.readers.text import read_text
from wec_kit.support.checks import InputError
from wec_kit.support.storage import optional

_CAD_READERS = {
    ".stl": cad_formats.read_stl,
    ".obj": cad_formats.read_obj,
    ".glb": cad_formats.read_gltf,
    ".gltf": cad_formats.read_gltf,
}
_BEM_SUFFIXES = (".gdf", ".mar", ".nemoh", ".hst", ".pnl", ".dat", ".txt")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")


def read_drawing(file: Path, body: int | str | None) -> RawMesh:
    """Read a file by its suffix, or a .dat or .txt by what it holds. `body` picks one of several."""
    suffix = suffix_of(file)
    try:
        bodies = _read_bodies(file, suffix)
    except ModuleNotFoundError as error:  # One that a library needs for this format.
        optional(str(error.name), "readers", f"Reading {file.name}")
        raise
    except (InputError, ImportError):
        raise
    except (Exception, SystemExit) as error:  # The parsers fail in many ways, and meshio even exits.
        cause = str(error) if type(error) is ValueError else "it is damaged, or in another format"
        raise InputError(
            f"{file.name} cannot be read as a {suffix} mesh ({cause}). "
            "Check its suffix, or export it again as STL or GDF."
        ) from error
    return _chosen(bodies, body, file.name)


def _read_bodies(file: Path, suffix: str) -> dict[int, RawMesh]:
    """The file's bodies, by its own numbers. A format that has none holds body 1."""
    if suffix not in _BEM_SUFFIXES:
        read = _CAD_READERS.get(suffix, read_with_meshio)
        return {1: read(file)}
    text = _FORTRAN_EXPONENT.sub("e", read_text(file))
    if suffix == ".gdf":
        return {1: bem_formats.read_gdf(text)}
    if suffix == ".hst":
        return bem_formats.read_hydrostar(text)
    if re.search(r"(?m)^.{6}[QT]PPL", text):
        return bem_formats.read_aqwa(text)
    if suffix == ".pnl":
        return {1: bem_formats.read_hams(text)}
    if bem_formats.is_nemoh(text):
        return {1: bem_formats.read_nemoh(text)}
    if "ZONE" in text.upper():  # Tecplot's.
        return {1: read_with_meshio(file)}
    raise ValueError("it is not Nemoh's, AQWA's or Tecplot's")


def _chosen(bodies: dict[int, RawMesh], body: int | str | None, name: str) -> RawMesh:
    if not bodies:
        raise InputError(f"{name} holds no panels. Export the hull's surface again.")
    first = next(iter(bodies.values()))
    if body is None and len(bodies) == 1:
        return first
    if body in list(bodies):
        return bodies[int(body)]
    if body in first.part_names:
        is_chosen = np.array(first.parts) == body
        return first._replace(panels=first.panels[is_chosen], parts=())
    names = listed(first.part_names or bodies)
    raise InputError(
        f"{name} holds the bodies {names}. Pick one with `body`; Device.from_parts joins several."
    )
