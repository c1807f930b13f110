"""The panels in a mesh file: one small adapter for each format."""

import contextlib
import io
import re
import tempfile
import warnings
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wec_kit.bem.capytaine_bridge import parse_mesh
from wec_kit.bem.mending import mirrored
from wec_kit.readers.files import read_bytes
from wec_kit.readers.text import read_text
from wec_kit.support.checks import Array, InputError
from wec_kit.support.storage import optional


class Mesh(NamedTuple):
    """Corners (panel, 4, 3), and what else the file says.

    `wetted` is whether the format describes a wetted surface, by its own definition. `gravity` and `waterline`
    are in the file's units.
    """

    panels: Array
    wetted: bool = True
    gravity: float | None = None
    waterline: float | None = None


def read_mesh(file: Path, body: int | None) -> Mesh:
    """Read a file by its suffix, or a .dat or .txt by what it holds. `body` picks one of several, from 1."""
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix
    try:
        if suffix not in (".gdf", ".mar", ".nemoh", ".hst", ".pnl", ".dat", ".txt"):
            bodies = {1: Mesh(_from_cad(file, suffix), wetted=False)}
        else:
            text = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", read_text(file))
            if suffix in (".gdf", ".hst"):
                bodies = {1: _from_gdf(text)} if suffix == ".gdf" else _from_hydrostar(text)
            elif re.search(r"(?m)^.{6}[QT]PPL", text):
                bodies = _from_aqwa(text)
            elif suffix == ".pnl":
                bodies = {1: Mesh(parse_mesh(text, "pnl"))}
            elif re.fullmatch(r"2\s+[01]", _content(text)[0]):
                bodies = {1: Mesh(parse_mesh("\n".join(_content(text)), "nemoh"))}
            elif "ZONE" in text.upper():  # Tecplot's.
                bodies = {1: Mesh(_from_cad(file, suffix), wetted=False)}
            else:
                raise ValueError("it is not Nemoh's, AQWA's or Tecplot's")
    except ModuleNotFoundError as error:  # One that meshio needs for this format.
        optional(str(error.name), "readers", f"Reading {file.name}")
        raise
    except (InputError, ImportError):
        raise
    except (Exception, SystemExit) as error:  # The parsers fail in many ways, and meshio even exits.
        raise InputError(
            f"{file.name} cannot be read as a {suffix} mesh ({str(error) or type(error).__name__}). "
            "Check its suffix, or export it again as STL or GDF."
        ) from error
    if body not in bodies and (body is not None or len(bodies) > 1):
        raise InputError(
            f"{file.name} holds the bodies {list(bodies)}. Pick one with `body`; Device.from_parts joins several."
        )
    return bodies[next(iter(bodies)) if body is None else body]


def _content(text: str) -> list[str]:
    return [
        " ".join(line.split()) for line in text.split("\n") if line.strip() and line.lstrip()[0] not in "#!"
    ]


def _unfolded(panels: Array, in_x: object, in_y: object) -> Array:
    panels = mirrored(panels, 0) if in_x else panels
    return mirrored(panels, 1) if in_y else panels


def _from_gdf(text: str) -> Mesh:
    """WAMIT's low-order format: a title, three lines of settings, and twelve numbers a panel in any layout."""
    lines = _content(text)
    if not any(re.search(r"\d\.\d", line) for line in lines[1:]):
        lines = [
            re.sub(r"(?<=\d),(?=\d)", ".", line) if re.search(r"\d\s+[-\d]", line) else line for line in lines
        ]
    rows = [re.split(r"[\s,;]+", line.strip(",;")) for line in lines]
    flags = next(i for i, row in enumerate(rows) if i and len(row) > 1 and {*row[:2]} <= {"0", "1"})
    count, *order = rows[flags + 1]
    if order and re.fullmatch(r"-?[1-9]\d*", order[0]):
        raise ValueError("it is in WAMIT's higher-order form, which the kit does not read; use its _low.gdf")
    # A line may end in a remark, and the file in a stray number.
    values = [each for row in rows[flags + 2 :] for each in takewhile(re.compile(r"[-+]?\.?\d").match, row)]
    if len(values) // 12 != int(count):
        raise ValueError(f"it declares {count} panels, but holds {len(values) / 12:g}")
    panels = np.array(values[: 12 * int(count)], dtype=float).reshape(-1, 4, 3)
    return Mesh(
        _unfolded(panels, *(flag == "1" for flag in rows[flags][:2])), gravity=float(rows[flags - 1][1])
    )


def _from_hydrostar(text: str) -> dict[int, Mesh]:
    """Nodes numbered from anywhere; panels with their own number first (type 1) or without (type 0)."""
    text = "\n".join(_content(text.upper()))
    if not (blocks := re.findall(r"(?s)COORDINATES[^\n]*\n(.*?)ENDCOORDINATES", text)):
        raise ValueError("it has no COORDINATES; WAMIT's .hst holds hydrostatics, and its mesh is the .gdf")
    rows = [line.split() for block in blocks for line in block.splitlines()]
    nodes = {int(row[0]) if len(row) > 3 else n: row[-3:] for n, row in enumerate(rows, 1)}
    faces = [
        line.split()[int(numbered) :]
        for numbered, block in re.findall(r"(?s)PANELS? TYPE (\d)[^\n]*\n(.*?)ENDPANEL", text)
        for line in block.splitlines()
    ]
    panels = np.array(
        [[nodes[int(face[min(n, len(face) - 1)])] for n in range(4)] for face in faces], dtype=float
    )
    spans = re.findall(r"NUMPANEL (\d+) (\d+) (\d+)", text)
    bodies = {}
    for body, first, last in spans if len(spans) > 1 else [("1", "1", len(panels))]:
        symmetry = re.search(rf"SYMMETRY(?:_BODY {body})?:? ([12])\b", text)
        bodies[int(body)] = Mesh(
            _unfolded(panels[int(first) - 1 : int(last)], symmetry and symmetry[1] == "2", symmetry)
        )
    return bodies


def _from_aqwa(text: str) -> dict[int, Mesh]:
    """AQWA's deck, in fixed columns: nodes under COOR, and each structure's panels under ELM1, ELM2 and so on."""
    text, bodies = re.sub(r"(?m)^\*.*\n", "", text), {}
    nodes: dict[tuple[str, int], list[float]] = {}
    structure = ""
    for line in re.split(r"(?m)^ ?END", text.partition("COOR")[2])[0].splitlines():
        if line[6:10] == "STRC":
            structure = line[10:].strip()
        elif line[6:11].strip().isdigit():
            at = [float(line[column : column + 10].strip() or 0) for column in (20, 30, 40)]
            nodes[structure, int(line[6:11])] = nodes["", int(line[6:11])] = at
    gravity = re.search(r"ACCG\s+([\d.]+)", text)
    for number, deck in re.findall(r"(?ms)^\s+ELM(\d+)(.*?)^ ?END", text):
        listed = re.findall(r"[QT]PPL( DIFF)?[^(\n]*\( *(\d*)\)((?:\( *\d+\)){3,4})", deck)
        if len(listed) != len(re.findall("[QT]PPL", deck)) or any(
            count not in ("", "0", "1") for _, count, _ in listed
        ):
            raise ValueError("it generates panels from patterns, which the kit does not read")
        # Only diffracting panels are wetted, where any are marked so.
        faces = [
            re.findall(r"\d+", corners) for marked, _, corners in listed if marked or "PPL DIFF" not in deck
        ]
        panels = np.array(
            [
                [nodes.get((number, int(n))) or nodes["", int(n)] for n in (*face, face[-1])[:4]]
                for face in faces
            ]
        )
        level = re.search(r"ZLWL\s*\(([^)]+)\)", deck)
        if faces:
            unfolded = _unfolded(panels, "SYMY" in deck, "SYMX" in deck)
            bodies[int(number)] = Mesh(
                unfolded, True, float(gravity[1]) if gravity else None, float(level[1]) if level else 0.0
            )
    return bodies


def _from_cad(file: Path, suffix: str) -> Array:
    """STL, or through meshio any other format that holds whatever was drawn."""
    data = read_bytes(file)
    if suffix == ".stl" and len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        facets = np.frombuffer(data, [("vectors", "<f4", (4, 3)), ("colour", "<u2")], offset=84)
        return facets["vectors"][:, [1, 2, 3, 3]].astype(float)
    if suffix == ".stl":  # Only the corners matter, so names and normals cannot trip the parser.
        corners = [
            line.replace(",", ".").split()[1:]
            for line in _content(read_text(file))
            if line.lower().startswith("vertex")
        ]
        return np.array(corners, dtype=float).reshape(-1, 3, 3)[:, [0, 1, 2, 2]]
    meshio = optional("meshio", "readers", f"Reading a {suffix} mesh")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        copy, is_text = Path(folder) / f"mesh{suffix}", suffix in (".obj", ".off")
        copy.write_bytes("\n".join([*_content(read_text(file)), ""]).encode() if is_text else data)
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            mesh = meshio.read(copy if is_text or file.suffix.lower() == ".gz" else file)
    faces = [np.empty((0, 4), dtype=int)]
    for block in mesh.cells:
        fans = [[0, n, n + 1, n + 1] for n in range(1, np.shape(block.data)[1] - 1)]
        corners_of = {"quad": [[0, 1, 2, 3]], "triangle": [[0, 1, 2, 2]], "polygon": fans}
        faces += [block.data[:, each] for each in corners_of.get(block.type.rstrip("0123456789"), [])]
    return mesh.points[np.concatenate(faces), :3]
