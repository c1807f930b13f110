"""Formats that hold whatever was drawn: STL, OBJ and glTF. A fault in one is a ValueError."""

import io
import re
from pathlib import Path

import numpy as np

from wec_kit.bem.mending import as_panels
from wec_kit.readers.hulls.drawing import RawMesh, comments, content_lines, suffix_of
from wec_kit.readers.hulls.polygons import panels_of_faces
from wec_kit.readers.opening import read_bytes
from wec_kit.readers.text import read_text
from wec_kit.support.checks import InputError, warn
from wec_kit.support.storage import optional

_STL_TITLE_BYTES = 80
_STL_HEADER_BYTES = 84  # The title, and the number of facets.
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def _coordinates(words: list[str]) -> list[float]:
    if len(words) < 3:
        raise ValueError(f"the corner {' '.join(words)!r} has fewer than three coordinates")
    return [float(word.rstrip(",").replace(",", ".")) for word in words[:3]]


def read_stl(file: Path) -> RawMesh:
    """STL, binary or text. Its normals are not trusted, and so not read."""
    data = read_bytes(file)
    count = int.from_bytes(data[_STL_TITLE_BYTES:_STL_HEADER_BYTES], "little")
    spare_bytes = len(data) - _STL_HEADER_BYTES - count * _STL_FACET.itemsize
    if 0 <= spare_bytes < _STL_FACET.itemsize:
        facets = np.frombuffer(data, _STL_FACET, count, _STL_HEADER_BYTES)
        title = data[:_STL_TITLE_BYTES].decode("latin-1")
        return RawMesh(as_panels(facets["corners"].astype(float)), wetted=False, remarks=title)
    try:
        text = read_text(file)
    except InputError:
        raise ValueError(f"it declares {count:,} facets, which its length does not fit") from None
    _, last_facet, ending = text.lower().rpartition("endfacet")
    if last_facet and not re.search("end ?solid", ending):
        warn(f"{file.name} does not end in 'endsolid', so it may have been cut short. Export it again.")
    return _text_stl(text)


def _text_stl(text: str) -> RawMesh:
    corners = []
    parts = []
    part = ""
    for line in content_lines(text):
        keyword, _, rest = line.partition(" ")
        if keyword.lower() == "solid":
            part = rest
        elif keyword.lower() == "vertex":
            corners.append(_coordinates(rest.split()))
            parts.append(part)
    if len(corners) % 3:
        raise ValueError("a facet has lost a corner")
    triangles = np.reshape(corners, (-1, 3, 3))
    remarks = "\n".join([*dict.fromkeys(parts), comments(text)])
    return RawMesh(as_panels(triangles), wetted=False, remarks=remarks, parts=tuple(parts[::3]))


def read_obj(file: Path) -> RawMesh:
    """Wavefront OBJ. Only its corners, faces and names matter, so no material file is opened.

    meshio refuses textures and normals. trimesh fills the hollows of concave faces, and counts negative
    indices from the end of the file.
    """
    text = read_text(file)
    points: list[list[float]] = []
    faces = []
    parts = []
    names = {"o": "", "g": ""}  # An object's name, or failing that a group's.
    for line in content_lines(text.replace("\\\n", " ")):
        keyword, _, rest = line.partition("#")[0].strip().partition(" ")
        keyword = keyword.lower()
        if keyword == "v":
            points.append(_coordinates(rest.split()))
        elif keyword == "f":
            faces.append(_obj_face(rest, len(points)))
            parts.append(names["o"] or names["g"])
        elif keyword in names:
            names[keyword] = rest
        elif keyword == "surf":
            raise ValueError("it holds curved NURBS surfaces, which must be exported as a polygon mesh")
    panels, face_of_panel = panels_of_faces(np.reshape(points, (-1, 3)), faces)
    panel_parts = tuple(parts[face] for face in face_of_panel)
    return RawMesh(panels, wetted=False, remarks=comments(text), parts=panel_parts)


def _obj_face(corners: str, points_so_far: int) -> list[int]:
    """Each corner is point/texture/normal. Points count from 1, or if negative back from the latest."""
    numbers = [int(corner.partition("/")[0]) for corner in corners.split()]
    return [points_so_far + number if number < 0 else number - 1 for number in numbers]


def read_gltf(file: Path) -> RawMesh:
    """glTF, which is in metres with y up by its definition."""
    trimesh = optional("trimesh", "readers", f"Reading {file.name}")
    data = read_bytes(file)
    if re.search(rb'"uri"\s*:\s*"(?!data:)[^"]*\.bin"|KHR_draco|EXT_meshopt', data):
        raise ValueError("its mesh is compressed, or in another file; a plain .glb holds all that is needed")
    # From bytes and with an empty resolver, trimesh can follow no link.
    scene = trimesh.load_scene(io.BytesIO(data), suffix_of(file)[1:], resolver={}, skip_materials=True)
    triangles = [np.empty((0, 3, 3))]
    parts = []
    for node in scene.graph.nodes_geometry:
        placement, geometry = scene.graph[node]
        mesh = scene.geometry[geometry]
        if isinstance(mesh, trimesh.Trimesh):
            triangles.append(trimesh.transform_points(mesh.vertices, placement)[mesh.faces])
            parts += [str(node)] * len(mesh.faces)
    panels = as_panels(np.concatenate(triangles))
    return RawMesh(panels, wetted=False, remarks="units: m", up="y", parts=tuple(parts))
