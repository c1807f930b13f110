"""The meshes of BEM programs: WAMIT, Nemoh, HAMS, HydroStar and AQWA. A fault in one is a ValueError."""

import re
from itertools import takewhile

import numpy as np

from wec_kit.bem.capytaine_bridge import parse_mesh
from wec_kit.bem.mending import mirrored
from wec_kit.readers.hulls.drawing import RawMesh, comments, content_lines
from wec_kit.support.checks import Array

_NUMBERS_PER_PANEL = 12
_STARTS_A_NUMBER = re.compile(r"[-+]?\.?\d")
_AQWA_PANEL = re.compile(
    r"[QT]PPL(?P<diffracts> DIFF)?[^(\n]*\( *(?P<count>\d*)\)(?P<nodes>(\( *\d+\)){3,4})"
)


def _unfolded(panels: Array, in_x: bool, in_y: bool) -> Array:
    """The whole body, from the half or quarter that has images in x = 0 or y = 0."""
    if in_x:
        panels = mirrored(panels, 0)
    if in_y:
        panels = mirrored(panels, 1)
    return panels


def _panels(faces: list[list[int]], nodes: dict[int, list]) -> Array:
    """The corners of faces that list three or four nodes by number."""
    missing = {node for face in faces for node in face[:4]} - nodes.keys()
    if missing:
        raise ValueError(f"a panel uses node {min(missing)}, which is not listed")
    four_each = [[*face, face[-1]][:4] for face in faces]
    return np.array([[nodes[node] for node in face] for face in four_each], dtype=float)


def _rows_of_numbers(text: str) -> list[str]:
    """The lines that hold only numbers, less any comment at their end. That leaves out titles and headings."""
    lines = content_lines(re.sub(r"[#!].*", "", text))
    return [line for line in lines if all(map(_STARTS_A_NUMBER.match, line.split()))]


def is_nemoh(text: str) -> bool:
    """Whether the numbers start with Nemoh's 2 and its flag for symmetry."""
    return _rows_of_numbers(text)[:1] in (["2 0"], ["2 1"])


def read_nemoh(text: str) -> RawMesh:
    """Nemoh's numbered nodes, and then its panels."""
    rows = "\n".join(_rows_of_numbers(text))
    return RawMesh(parse_mesh(rows, "nemoh"), remarks=comments(text))


def read_hams(text: str) -> RawMesh:
    """The hull mesh of HAMS: a line of counts and flags, the nodes, and the panels."""
    counts, *rows = _rows_of_numbers(text)
    panels, nodes = (int(count) for count in counts.split()[:2])
    if len(rows) < nodes + panels:
        raise ValueError(f"it declares {nodes} nodes and {panels} panels, but holds {len(rows)} in all")
    # Capytaine passes over a fixed number of lines before each block.
    lines = ["", "", "", counts, "", "", *rows[:nodes], "", "", "", *rows[nodes:]]
    return RawMesh(parse_mesh("\n".join(lines), "pnl"), remarks=comments(text, "#!-"))


def read_gdf(text: str) -> RawMesh:
    """WAMIT's low-order format: a title, three lines of settings, and twelve numbers a panel in any layout."""
    lines = _with_decimal_points(content_lines(text))
    rows = [re.split(r"[\s,;]+", line.strip(",;")) for line in lines]
    flags_at = _symmetry_row(rows)
    count, *order = rows[flags_at + 1]
    if order and re.fullmatch(r"-?[1-9]\d*", order[0]):
        raise ValueError("it is in WAMIT's higher-order form, which the kit does not read; use its _low.gdf")

    panels = _gdf_panels(rows[flags_at + 2 :], int(count))
    in_x, in_y = (flag == "1" for flag in rows[flags_at][:2])
    remarks = "\n".join([*lines[:flags_at], comments(text)])
    return RawMesh(_unfolded(panels, in_x, in_y), remarks=remarks, gravity=float(rows[flags_at - 1][1]))


def _with_decimal_points(lines: list[str]) -> list[str]:
    """Commas are decimal marks in a file that has no points, on the lines that spaces divide."""
    if any(re.search(r"\d\.\d", line) for line in lines[1:]):
        return lines
    return [
        re.sub(r"(?<=\d),(?=\d)", ".", line) if re.search(r"\d\s+[-\d]", line) else line for line in lines
    ]


def _symmetry_row(rows: list[list[str]]) -> int:
    for index, row in enumerate(rows[1:], 1):
        if len(row) > 1 and set(row[:2]) <= {"0", "1"}:
            return index
    raise ValueError("it has no line of symmetry flags, ISX and ISY")


def _gdf_panels(rows: list[list[str]], count: int) -> Array:
    # A line may end in a remark, and the file in a stray number.
    values = [value for row in rows for value in takewhile(_STARTS_A_NUMBER.match, row)]
    if len(values) // _NUMBERS_PER_PANEL != count:
        raise ValueError(f"it declares {count} panels, but holds {len(values) / _NUMBERS_PER_PANEL:g}")
    return np.array(values[: _NUMBERS_PER_PANEL * count], dtype=float).reshape(-1, 4, 3)


def read_hydrostar(text: str) -> dict[int, RawMesh]:
    """HydroStar's nodes and panels. NUMPANEL gives each body's range of panels."""
    cards = "\n".join(content_lines(text.upper()))
    panels = _panels(_hydrostar_faces(cards), _hydrostar_nodes(cards))
    ranges = re.findall(r"NUMPANEL (\d+) (\d+) (\d+)", cards)
    if len(ranges) < 2:
        ranges = [(1, 1, len(panels))]
    gravity = _number_after(r"GRAVITY:? ", cards)
    bodies = {}
    for body, first, last in ranges:
        planes = _number_after(rf"SYMMETRY(?:_BODY {body})?:? (?=[12]\b)", cards)
        whole = _unfolded(panels[int(first) - 1 : int(last)], in_x=planes == 2, in_y=planes is not None)
        bodies[int(body)] = RawMesh(whole, remarks=comments(text), gravity=gravity)
    return bodies


def _hydrostar_nodes(cards: str) -> dict[int, list]:
    """Nodes are numbered from anywhere, or not at all."""
    blocks = re.findall(r"(?s)COORDINATES[^\n]*\n(.*?)ENDCOORDINATES", cards)
    if not blocks:
        raise ValueError("it has no COORDINATES; WAMIT's .hst holds hydrostatics, and its mesh is the .gdf")
    nodes = {}
    for position, line in enumerate("".join(blocks).splitlines(), 1):
        row = line.split()
        number = int(row[0]) if len(row) > 3 else position
        nodes[number] = row[-3:]
    return nodes


def _hydrostar_faces(cards: str) -> list[list[int]]:
    """A panel of type 1 has its own number first, and one of type 0 has not."""
    faces = []
    for panel_type, block in re.findall(r"(?s)PANELS? TYPE (\d)[^\n]*\n(.*?)ENDPANEL", cards):
        for line in block.splitlines():
            nodes = line.split()[int(panel_type) :]
            faces.append([int(node) for node in nodes[:4]])
    return faces


def _number_after(pattern: str, text: str) -> float | None:
    match = re.search(rf"{pattern}([-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?)", text)
    return float(match[1]) if match else None


def read_aqwa(text: str) -> dict[int, RawMesh]:
    """AQWA's deck, in fixed columns: nodes under COOR, and each structure's panels under ELM1, ELM2 and so on."""
    cards = re.sub(r"(?m)^\*.*\n", "", text)
    nodes = _aqwa_nodes(cards)
    gravity = _number_after(r"ACCG\s+", cards)
    bodies = {}
    for structure, deck in re.findall(r"(?ms)^\s+ELM(\d+)(.*?)^ ?END", cards):
        faces = _aqwa_faces(deck)
        if not faces:
            continue
        panels = _panels(faces, nodes[""] | nodes.get(structure, {}))
        whole = _unfolded(panels, in_x="SYMY" in deck, in_y="SYMX" in deck)
        level = _number_after(r"ZLWL\s*\(\s*", deck) or 0.0
        bodies[int(structure)] = RawMesh(whole, remarks=comments(text, "*"), gravity=gravity, waterline=level)
    return bodies


def _aqwa_nodes(cards: str) -> dict[str, dict[int, list]]:
    """Each structure's nodes, and all of them under ""."""
    deck = re.split(r"(?m)^ ?END", cards.partition("COOR")[2])[0]
    nodes: dict[str, dict[int, list]] = {"": {}}
    structure = ""
    for line in deck.splitlines():
        if line[6:10] == "STRC":
            structure = line[10:].strip()
        elif line[6:11].strip().isdigit():
            number = int(line[6:11])
            position = [float(line[column : column + 10].strip() or 0) for column in (20, 30, 40)]
            nodes[""][number] = position
            nodes.setdefault(structure, {})[number] = position
    return nodes


def _aqwa_faces(deck: str) -> list[list[int]]:
    cards = list(_AQWA_PANEL.finditer(deck))
    all_are_listed = len(cards) == len(re.findall("[QT]PPL", deck))
    if not all_are_listed or any(card["count"] not in ("", "0", "1") for card in cards):
        raise ValueError("it generates panels from patterns, which the kit does not read")
    # Only diffracting panels are wetted, where any are marked so.
    wetted = [card for card in cards if card["diffracts"]] or cards
    return [[int(node) for node in re.findall(r"\d+", card["nodes"])] for card in wetted]
