"""Every format of mesh, and a mesh in memory, read into one `Drawing`.

A parser reports a fault as a ValueError, to which `read_drawing` adds the file's name and the remedy.
"""

import contextlib
import io
import re
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, takewhile
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.bem.capytaine_bridge import parse_mesh, to_panels
from wec_kit.mesh.mending import as_panels, mirrored
from wec_kit.mesh.polygons import panels_of_faces
from wec_kit.readers.opening import read_bytes
from wec_kit.readers.text import read_text
from wec_kit.support.checks import Array, InputError, finite, warn
from wec_kit.support.storage import optional

MAX_FACES = 100_000

_BEM_SUFFIXES = (".gdf", ".mar", ".nemoh", ".hst", ".pnl", ".dat", ".txt")
_COMMENT = re.compile(r"(?m)^[ \t]*(?:[#!*]|\$ |-(?![\d.])|comment).*")
_STARTS_A_NUMBER = re.compile(r"[-+]?\.?\d")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_NUMBERS_PER_PANEL = 12
_AQWA_PANEL = re.compile(r"[QT]PPL( DIFF)?[^(\n]*\( *[01]?\)((?:\( *\d+\)){3,4})")

_STL_TITLE_BYTES = 80
_STL_HEADER_BYTES = 84  # The title, and the number of facets.
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])

_HEADER_BYTES = 2000  # Enough for the comments at the top of a file.
_CORNERS_OF_CELL = {"triangle": 3, "quad": 4, "polygon": None}  # Cells of a higher order list them first.
_MESHIO_TEXT = {".off": "off", ".tec": "tecplot", ".dat": "tecplot", ".txt": "tecplot"}
_MOST_READS_AT_THE_END = 100


@runtime_checkable
class Mesh(Protocol):
    """A mesh in memory, such as trimesh's or Capytaine's."""

    @property
    def vertices(self) -> ArrayLike:
        """Positions, with shape (vertex, 3)."""

    @property
    def faces(self) -> Collection[Sequence[int]]:
        """The vertices of each face, by index from 0."""


class Drawing(NamedTuple):
    """A mesh as its source has it, in its own units and axes.

    Attributes
    ----------
    parts
        The panels (panel, 4, 3) of each numbered body or named part. A format that has neither holds body 1.
    remarks
        The title and the comments, which may state the unit.
    is_bem
        Whether it is a BEM program's, and so describes a wetted surface.
    gravity
        The acceleration of gravity, if it is given.
    waterlines
        The water's height for each body, if it is given.
    up
        The upward axis, unless the user says otherwise.
    """

    parts: Mapping[Any, Array]
    remarks: list[str] = []
    is_bem: bool = False
    gravity: float = 0.0
    waterlines: Mapping[int, float] = {}
    up: str = "z"


def drawing_of(mesh: Mesh, name: str) -> Drawing:
    """Take a mesh in memory as its file would be taken."""
    try:
        check_count(len(mesh.faces), name)
        # Capytaine's is a BEM mesh. If it is symmetric, its faces point to the right vertices only once merged.
        if hasattr(mesh, "merged"):
            return Drawing({1: to_panels(mesh)}, is_bem=True)
        panels = panels_of_faces(finite(mesh.vertices, "vertices"), mesh.faces)
    except InputError:
        raise
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"{name} cannot be read ({error}). Its vertices must have shape (vertex, 3), and each of its faces "
            "must list three or more of them by whole numbers, counted from 0."
        ) from error
    unit = getattr(mesh, "units", None)  # trimesh keeps the one that its file stated.
    return Drawing({1: panels}, [f"units: {unit}"] if unit else [])


def check_count(faces: int, name: str) -> None:
    """Refuse a mesh with too many `faces` to mend in reasonable time."""
    if faces > MAX_FACES:
        raise InputError(f"{name} has {faces:,} faces. Give a surface of 1 to {MAX_FACES:,}.")


def read_drawing(file: Path) -> Drawing:
    """Read a file by its suffix, or a .dat or .txt by what it holds."""
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix
    try:
        return _read(file, suffix)
    except ModuleNotFoundError as error:  # One that a library needs for this format.
        optional(str(error.name), "readers", f"Reading {file.name}")
        raise
    except (InputError, ImportError):
        raise
    except (Exception, SystemExit) as error:  # The parsers fail in many ways, and meshio even exits.
        cause = error if type(error) is ValueError else "it is damaged, or in another format"
        raise InputError(
            f"{file.name} cannot be read as a {suffix} mesh ({cause}). "
            "Check its suffix, or export it again as STL or GDF."
        ) from error


def _read(file: Path, suffix: str) -> Drawing:
    if suffix == ".stl":
        return _stl(file)
    if suffix == ".obj":
        return _obj(read_text(file))
    if suffix in (".glb", ".gltf"):
        return _gltf(file, suffix)
    if suffix not in _BEM_SUFFIXES:
        return _with_meshio(file, suffix)

    text = _FORTRAN_EXPONENT.sub("e", read_text(file))
    if suffix == ".gdf":
        drawing = _gdf(_content_lines(text))
    elif suffix == ".hst":
        drawing = _hydrostar("\n".join(_content_lines(text.upper())))
    elif re.search(r"(?m)^.{6}[QT]PPL", text):
        drawing = _aqwa(re.sub(r"(?m)^\*.*\n", "", text))
    elif suffix == ".pnl":
        drawing = _hams(*_rows_of_numbers(text))
    elif (rows := _rows_of_numbers(text))[:1] in (["2 0"], ["2 1"]):  # Nemoh's 2, and its flag for symmetry.
        drawing = Drawing({1: parse_mesh("\n".join(rows), "nemoh")})
    elif "ZONE" in text.upper():  # Tecplot's.
        return _with_meshio(file, suffix)
    else:
        raise ValueError("it is not Nemoh's, AQWA's or Tecplot's")
    return drawing._replace(remarks=drawing.remarks + _COMMENT.findall(text), is_bem=True)


def _content_lines(text: str) -> list[str]:
    """The lines that are neither empty nor comments, with single spaces."""
    lines = (" ".join(line.split()) for line in text.split("\n"))
    return [line for line in lines if line and line[0] not in "#!"]


# The meshes of BEM programs.


def _rows_of_numbers(text: str) -> list[str]:
    """The lines that hold only numbers, less any comment at their end. That leaves out titles and headings."""
    lines = _content_lines(re.sub(r"[#!].*", "", text))
    return [line for line in lines if all(map(_STARTS_A_NUMBER.match, line.split()))]


def _number_after(pattern: str, text: str) -> float:
    """The number that follows `pattern`, or zero if there is none."""
    match = re.search(rf"{pattern}([-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?)", text)
    return float(match[1]) if match else 0.0


def _panels(faces: list[list[str]], nodes: dict[int, list]) -> Array:
    """The corners of faces that list three or four nodes by number."""
    try:
        return np.array([[nodes[int(node)] for node in [*face, face[-1]][:4]] for face in faces], dtype=float)
    except KeyError as node:
        raise ValueError(f"a panel uses node {node}, which is not listed") from None


def _unfolded(panels: Array, in_x: bool, in_y: bool) -> Array:
    """The whole body, from the half or quarter that has images in x = 0 or y = 0."""
    if in_x:
        panels = mirrored(panels, 0)
    return mirrored(panels, 1) if in_y else panels


def _hams(counts: str, *rows: str) -> Drawing:
    """The hull mesh of HAMS: a line of counts and flags, the nodes, and the panels."""
    panels, nodes = map(int, counts.split()[:2])
    if len(rows) < nodes + panels:
        raise ValueError(f"it declares {nodes} nodes and {panels} panels, but holds {len(rows)} in all")
    # Capytaine passes over a fixed number of lines before each block.
    lines = ["", "", "", counts, "", "", *rows[:nodes], "", "", "", *rows[nodes:]]
    return Drawing({1: parse_mesh("\n".join(lines), "pnl")})


def _gdf(lines: list[str]) -> Drawing:
    """WAMIT's low-order format: a title, three lines of settings, and twelve numbers a panel in any layout."""
    has_points = re.search(r"\d\.\d", " ".join(lines[1:]))
    rows = []
    for line in lines:
        # Commas are decimal marks in a file that has no points, on the lines that spaces divide.
        if not has_points and re.search(r"\d\s+[-\d]", line):
            line = re.sub(r"(?<=\d),(?=\d)", ".", line)
        # A line may end in a remark.
        rows.append(list(takewhile(_STARTS_A_NUMBER.match, re.findall(r"[^\s,;]+", line))))

    for at, flags in enumerate(rows):
        if at and len(flags) > 1 and set(flags[:2]) <= {"0", "1"}:
            break
    else:
        raise ValueError("it has no line of symmetry flags, ISX and ISY")
    count, *order = rows[at + 1]
    if order and re.fullmatch(r"-?[1-9]\d*", order[0]):
        raise ValueError("it is in WAMIT's higher-order form, which the kit does not read; use its _low.gdf")

    values = list(chain(*rows[at + 2 :]))
    held = len(values) / _NUMBERS_PER_PANEL
    if int(held) != int(count):  # The file may end in a stray number.
        raise ValueError(f"it declares {count} panels, but holds {held:g}")
    panels = np.resize(np.array(values, dtype=float), (int(count), 4, 3))
    whole = _unfolded(panels, in_x=flags[0] == "1", in_y=flags[1] == "1")
    return Drawing({1: whole}, lines[:at], gravity=float(rows[at - 1][1]))


def _hydrostar(cards: str) -> Drawing:
    """HydroStar's nodes and panels. NUMPANEL gives each body's range of panels."""
    blocks = re.findall(r"(?s)COORDINATES[^\n]*\n(.*?)ENDCOORDINATES", cards)
    if not blocks:
        raise ValueError("it has no COORDINATES; WAMIT's .hst holds hydrostatics, and its mesh is the .gdf")
    nodes = {}
    for position, row in enumerate(map(str.split, "".join(blocks).splitlines()), 1):
        number = int(row[0]) if len(row) > 3 else position  # They are numbered from anywhere, or not at all.
        nodes[number] = row[-3:]
    faces = []
    for panel_type, block in re.findall(r"(?s)PANELS? TYPE (\d)[^\n]*\n(.*?)ENDPANEL", cards):
        # A panel of type 1 has its own number first, and one of type 0 has not.
        faces += [line.split()[int(panel_type) :] for line in block.splitlines()]

    ranges = re.findall(r"NUMPANEL (\d+) (\d+) (\d+)", cards)
    if len(ranges) < 2:
        ranges = [(1, 1, len(faces))]
    bodies = {}
    for body, first, last in ranges:
        planes = _number_after(rf"SYMMETRY(?:_BODY {body})?:? (?=[12]\b)", cards)
        panels = _panels(faces[int(first) - 1 : int(last)], nodes)
        bodies[int(body)] = _unfolded(panels, in_x=planes == 2, in_y=planes > 0)
    return Drawing(bodies, gravity=_number_after("GRAVITY:? ", cards))


def _aqwa(cards: str) -> Drawing:
    """AQWA's deck, in fixed columns: nodes under COOR, and each structure's panels under ELM1, ELM2 and so on."""
    coordinates = re.split(r"(?m)^ ?END", cards.partition("COOR")[2])[0]
    bodies = {}
    waterlines = {}
    for structure, deck in re.findall(r"(?ms)^\s+ELM(\d+)(.*?)^ ?END", cards):
        listed = _AQWA_PANEL.findall(deck)
        if len(listed) < len(re.findall("[QT]PPL", deck)):
            raise ValueError("it generates panels from patterns, which the kit does not read")
        # Only diffracting panels are wetted, where any are marked so.
        wetted = [card for card in listed if card[0]] or listed
        if not wetted:
            continue
        # Structures may use the same numbers for their nodes. Each one's own come last, and so count.
        own = re.findall(rf"(?ms)^.{{6}}STRC *{structure} *$(.*?)(?=^.{{6}}STRC|\Z)", coordinates)
        nodes = _aqwa_nodes("\n".join([coordinates, *own]))
        panels = _panels([re.findall(r"\d+", corners) for _, corners in wetted], nodes)
        bodies[int(structure)] = _unfolded(panels, in_x="SYMY" in deck, in_y="SYMX" in deck)
        waterlines[int(structure)] = _number_after(r"ZLWL\s*\(\s*", deck)
    return Drawing(bodies, gravity=_number_after(r"ACCG\s+", cards), waterlines=waterlines)


def _aqwa_nodes(cards: str) -> dict[int, list]:
    return {
        int(line[6:11]): [line[column : column + 10].strip() or 0 for column in (20, 30, 40)]
        for line in cards.splitlines()
        if line[6:11].strip().isdigit()
    }


# Formats that hold whatever was drawn.


def _statements(text: str) -> Iterator[tuple[str, str]]:
    """Each line's first word in lower case, and the rest."""
    for line in _content_lines(text):
        keyword, _, rest = line.partition(" ")
        yield keyword.lower(), rest


def _coordinates(text: str) -> list[float]:
    words = f"{text} ".replace(", ", " ").replace(",", ".").split()[:3]
    if len(words) < 3:
        raise ValueError(f"the corner {text!r} has fewer than three coordinates")
    return list(map(float, words))


def _stl(file: Path) -> Drawing:
    """STL, binary or text. Its normals are not trusted, and so not read."""
    data = read_bytes(file)
    count = int.from_bytes(data[_STL_TITLE_BYTES:_STL_HEADER_BYTES], "little")
    if count == (len(data) - _STL_HEADER_BYTES) // _STL_FACET.itemsize:
        facets = np.frombuffer(data, _STL_FACET, count, _STL_HEADER_BYTES)
        return Drawing({1: as_panels(facets["corners"])}, [data[:_STL_TITLE_BYTES].decode("latin-1")])
    try:
        text = read_text(file)
    except InputError:
        raise ValueError(f"it declares {count:,} facets, which its length does not fit") from None
    _, last_facet, ending = text.lower().rpartition("endfacet")
    if last_facet and not re.search("end ?solid", ending):
        warn(f"{file.name} does not end in 'endsolid', so it may have been cut short. Export it again.")

    corners = defaultdict(list)
    part = ""
    for keyword, rest in _statements(text):
        if keyword == "solid":
            part = rest
        elif keyword == "vertex":
            corners[part].append(_coordinates(rest))
    if any(len(each) % 3 for each in corners.values()):
        raise ValueError("a facet has lost a corner")
    parts = {part: as_panels(np.reshape(each, (-1, 3, 3))) for part, each in corners.items()}
    return Drawing(parts, [*parts, *_COMMENT.findall(text)])


def _obj(text: str) -> Drawing:
    """Wavefront OBJ. Only its corners, faces and names matter, so no material file is opened.

    meshio refuses textures and normals. trimesh fills the hollows of concave faces, and counts negative
    indices from the end of the file.
    """
    points: list[list[float]] = []
    faces = defaultdict(list)
    names = {"o": "", "g": ""}  # An object's name, or failing that a group's.
    for keyword, rest in _statements(re.sub(r"#.*", "", text.replace("\\\n", " "))):
        if keyword == "v":
            points.append(_coordinates(rest))
        elif keyword == "f":
            # Each corner is point/texture/normal. Points count from 1, or if negative back from the latest.
            numbers = map(int, re.sub(r"/\S*", "", rest).split())
            face = [len(points) + number if number < 0 else number - 1 for number in numbers]
            faces[names["o"] or names["g"]].append(face)
        elif keyword in names:
            names[keyword] = rest
        elif keyword == "surf":
            raise ValueError("it holds curved NURBS surfaces, which must be exported as a polygon mesh")
    corners = np.array(points)
    parts = {part: panels_of_faces(corners, each) for part, each in faces.items()}
    return Drawing(parts, _COMMENT.findall(text))


def _gltf(file: Path, suffix: str) -> Drawing:
    """glTF, which is in metres with y up by its definition."""
    trimesh = optional("trimesh", "readers", f"Reading {file.name}")
    data = read_bytes(file)
    if re.search(rb'"uri"\s*:\s*"(?!data:)[^"]*\.bin"|KHR_draco|EXT_meshopt', data):
        raise ValueError("its mesh is compressed, or in another file; a plain .glb holds all that is needed")
    # From bytes and with an empty resolver, trimesh can follow no link.
    scene = trimesh.load_scene(io.BytesIO(data), suffix[1:], resolver={}, skip_materials=True)
    placed = [mesh for mesh in scene.dump() if isinstance(mesh, trimesh.Trimesh)]
    parts = {str(mesh.metadata["node"]): as_panels(mesh.triangles) for mesh in placed}
    return Drawing(parts, ["units: m"], up="y")


def _with_meshio(file: Path, suffix: str) -> Drawing:
    """The triangles, quadrilaterals and polygons in a format of meshio, such as Gmsh, VTK, PLY or Tecplot."""
    unknown = (
        f"The name {file.name!r} tells no format that the kit reads. Give it a name with its format's suffix, "
        "such as .stl, .obj or .gdf."
    )
    meshio = suffix and optional("meshio", "readers", f"{unknown} For Gmsh, VTK, PLY and the like, the kit")
    if not meshio or suffix not in meshio.extension_to_filetypes | _MESHIO_TEXT:
        raise InputError(unknown)
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        mesh = _meshio_mesh(file, Path(folder, f"mesh{suffix}"), meshio)
    faces = []
    for block in mesh.cells:
        shape = block.type.rstrip("0123456789")
        if shape in _CORNERS_OF_CELL:
            faces += block.data[:, : _CORNERS_OF_CELL[shape]].tolist()
    header = read_bytes(file, _HEADER_BYTES).decode("latin-1")
    return Drawing({1: panels_of_faces(mesh.points[:, :3], faces)}, _COMMENT.findall(header))


def _meshio_mesh(file: Path, copy: Path, meshio: Any) -> Any:
    """meshio's mesh, by way of a `copy` if it would trip on the file's packing or encoding."""
    if copy.suffix in _MESHIO_TEXT:
        copy.write_text("\n".join(_content_lines(read_text(file))) + "\n", encoding="utf-8")
        with copy.open(encoding="utf-8") as stream:
            return meshio.read(_stopping_at_the_end(stream), _MESHIO_TEXT[copy.suffix])
    if file.suffix.lower() == ".gz":
        copy.write_bytes(read_bytes(file))
        file = copy
    if copy.suffix == ".ply":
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
