"""The many formats that meshio reads, such as Gmsh, VTK, PLY and Tecplot. A fault in one is a ValueError."""

import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

from wec_kit.readers.hulls.drawing import RawMesh, content_lines, suffix_of
from wec_kit.readers.hulls.polygons import panels_of_faces
from wec_kit.readers.opening import read_bytes
from wec_kit.readers.text import read_text
from wec_kit.support.storage import optional

_HEADER_BYTES = 2000  # Enough for the comments at the top of a file.
_CORNERS_OF_CELL = {"triangle": 3, "quad": 4, "polygon": None}  # Cells of a higher order list them first.
_TEXT_FORMATS = {".off": "off", ".tec": "tecplot", ".dat": "tecplot", ".txt": "tecplot"}
_MOST_READS_AT_THE_END = 100


def read_with_meshio(file: Path) -> RawMesh:
    """The triangles, quadrilaterals and polygons in the file."""
    meshio = optional("meshio", "readers", f"Reading a {suffix_of(file)} mesh")
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        mesh = _read(file, Path(folder), meshio)
    faces = []
    for block in mesh.cells:
        shape = block.type.rstrip("0123456789")
        if shape in _CORNERS_OF_CELL:
            faces += block.data[:, : _CORNERS_OF_CELL[shape]].tolist()
    panels, _ = panels_of_faces(mesh.points[:, :3].astype(float), faces)
    header = read_bytes(file, _HEADER_BYTES).decode("latin-1")
    remarks = re.findall(r"(?m)^(?:comment|#|\*\*|\$ ).*", header)
    return RawMesh(panels, wetted=False, remarks="\n".join(remarks))


def _read(file: Path, folder: Path, meshio: Any) -> Any:
    """meshio's mesh, from a copy in `folder` if it would trip on the file's packing or encoding."""
    suffix = suffix_of(file)
    copy = folder / f"mesh{suffix}"
    if suffix in _TEXT_FORMATS:
        copy.write_text("\n".join(content_lines(read_text(file))) + "\n", encoding="utf-8")
        with copy.open(encoding="utf-8") as stream:
            return meshio.read(_stopping_at_the_end(stream), _TEXT_FORMATS[suffix])
    if suffix not in meshio.extension_to_filetypes:
        raise ValueError("the kit knows no such format")
    if file.suffix.lower() == ".gz":
        copy.write_bytes(read_bytes(file))
        file = copy
    if suffix == ".ply":
        with file.open("rb") as stream:
            return meshio.read(_stopping_at_the_end(stream), "ply")
    return meshio.read(file)


def _stopping_at_the_end(stream: Any) -> Any:
    """Some of meshio's readers wait for ever for a line that a short file lacks. Make that an error."""
    read_line = stream.readline
    reads_at_the_end = 0

    def readline(*size: int) -> Any:
        nonlocal reads_at_the_end
        line = read_line(*size)
        reads_at_the_end += not line
        if reads_at_the_end > _MOST_READS_AT_THE_END:
            raise ValueError("it ends too soon")
        return line

    stream.readline = readline
    return stream
