"""The shapes in a CSV, GeoJSON or WKT file, in the file's own coordinates."""

import json
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from wec_kit.readers.tables import Table, is_comment, is_workbook, length_unit, read_tables, split_text
from wec_kit.readers.text import looks_numeric, read_text, words
from wec_kit.support.checks import Array, InputError

_AXES = {
    "lonlat": (re.compile(r"\b(lon|long|lng|longitude)\b"), re.compile(r"\b(lat|latitude)\b")),
    "metres": (
        re.compile(r"\b(x|eastings?|utm ?[xe])\b|^e(ast)?\b"),
        re.compile(r"\b(y|northings?|utm ?[yn])\b|^n(orth)?\b"),
    ),
}
_GROUPS = {"part", "polygon", "ring", "zone", "kind", "type", "role", "area", "shape", "feature", "group"}
_EXCLUDED = re.compile(r"\b(exclu\w*|holes?|no ?go|keep ?out|forbidden|restricted|obstacles?)\b")
_WKT = re.compile(
    r"\b((MULTI)?(POINT|LINESTRING|POLYGON)|LINEARRING|GEOMETRYCOLLECTION)\s*(ZM|Z|M)?\s*\(", re.IGNORECASE
)


class Shape(NamedTuple):
    """A point, a line or a polygon: its rings of coordinates, and whether it is labelled as an exclusion."""

    rings: list[Array]
    excluded: bool = False


class Drawing(NamedTuple):
    """A file's shapes. `coordinates` is "lonlat", "metres", "lonlat if in range", or None if it does not say."""

    shapes: list[Shape]
    coordinates: str | None
    crs: str | None = None
    tabular: bool = False  # Rows of a table may be vertices or devices alike.


def _says_excluded(text: str) -> bool:
    return bool(_EXCLUDED.search(" ".join(words(text))))


def read_drawing(path: Path, prefer_lonlat: bool = False) -> Drawing:
    """Read a file by what it holds, whatever its name says."""
    if is_workbook(path):
        drawings = [
            found for table in read_tables(path).values() if (found := _from_table(table, prefer_lonlat))
        ]
        if len(drawings) > 1:
            raise InputError(f"{path.name} has coordinates on several sheets. Keep one, or save it as CSV.")
    elif (text := read_text(path)).lstrip().startswith(("{", "[")):
        drawings = [_from_geojson(path.name, text)]
    elif _WKT.search(text):
        drawings = [_from_wkt(path.name, text)]
    else:
        drawings = [found for found in [_from_table(split_text(path.name, text), prefer_lonlat)] if found]
    if not drawings or not drawings[0].shapes:
        raise InputError(f"{path.name} holds no coordinates. Give GeoJSON, WKT, or columns x, y or lon, lat.")
    return drawings[0]


def _from_geojson(name: str, text: str) -> Drawing:
    def walk(node: Any, excluded: bool) -> Iterator[Shape]:
        node = {key.lower(): value for key, value in node.items()}
        properties = node.get("properties") or {}
        labels = [
            key if value is True else value
            for key, value in properties.items()
            if isinstance(value, str | bool)
        ]
        excluded = excluded or any(_says_excluded(str(text)) for text in labels if len(str(text)) < 40)
        for child in [*node.get("features", []), *node.get("geometries", []), node.get("geometry")]:
            yield from walk(child, excluded) if child else ()
        if node.get("coordinates"):
            kind = node["type"].lower()
            for part in node["coordinates"] if kind.startswith("multi") else [node["coordinates"]]:
                rings = part if kind.endswith("polygon") else [[part] if kind.endswith("point") else part]
                yield Shape(
                    [np.array([point[:2] for point in ring], float).reshape(len(ring), 2) for ring in rings],
                    excluded,
                )

    try:
        document = json.loads(text)
        document = {"features": document} if isinstance(document, list) else document
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
        marked = (document.get("wec_kit") or {}).get("coordinates")
        return Drawing(list(walk(document, False)), marked or (None if crs else "lonlat if in range"), crs)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"{name} is not valid GeoJSON ({error}). Export it again.") from error


def _from_wkt(name: str, text: str) -> Drawing:
    def walk(geometry: Any, excluded: bool) -> Iterator[Shape]:
        for part in shapely.get_parts(geometry):
            if part.geom_type.startswith(("Multi", "Geometry")):
                yield from walk(part, excluded)
            else:
                rings = shapely.get_rings(part) if part.geom_type == "Polygon" else [part]
                yield Shape([shapely.get_coordinates(ring) for ring in rings], excluded)

    text = re.sub(r"(?m)^\s*#.*", "", text)
    shapes, end = list[Shape](), 0
    while match := _WKT.search(text, end):
        start, end = match.start(), _closing_bracket(text, match.end() - 1)
        if (geometry := shapely.from_wkt(text[start:end], on_invalid="fix")) is None:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{name}, line {line}: the WKT is broken. Check its brackets and commas.")
        before, after = (
            text[max(start - 200, 0) : start].split("\n")[-1],
            text[end : end + 200].split("\n")[0],
        )
        shapes += walk(geometry, _says_excluded(f"{before} {after}"))
    srid = re.search(r"SRID=(\d+)", text, re.IGNORECASE)
    return Drawing(shapes, None, f"EPSG:{srid[1]}" if srid else None)


def _closing_bracket(text: str, opening: int) -> int:
    depth = 0
    for bracket in re.compile(r"[()]").finditer(text, opening):
        depth += 1 if bracket[0] == "(" else -1
        if not depth:
            return bracket.end()
    return len(text)


def _named_axes(names: list[str], prefer_lonlat: bool) -> tuple[str, list[int]] | None:
    """The first system whose two axes each have exactly one column, and those columns."""
    for system in _AXES if prefer_lonlat else reversed(_AXES):
        columns = [
            [c for c, name in enumerate(names) if axis.search(" ".join(words(name)))]
            for axis in _AXES[system]
        ]
        if [len(found) for found in columns] == [1, 1] and columns[0] != columns[1]:
            return system, columns[0] + columns[1]
    return None


def _from_table(whole: Table, prefer_lonlat: bool) -> Drawing | None:
    table = whole.under(lambda row: _named_axes(whole.rows[row], prefer_lonlat))
    if table is None or (axes := _named_axes(table.rows[0], prefer_lonlat)) is None:
        return _from_bare_numbers(whole)
    system, columns = axes
    if not (rows := table.records(columns)):
        return None
    xy, said = _coordinates(table, rows, columns), {word for c in columns for word in words(table.heading(c))}
    if system == "lonlat" or said & {"deg", "degrees", "°"}:
        system, xy = "lonlat", xy * [-1 if said & {"w", "west"} else 1, -1 if said & {"s", "south"} else 1]
    else:
        xy *= [length_unit(table.heading(column)) for column in columns]

    others = [column for column in range(len(table.rows[0])) if column not in columns]
    groups = [column for column in others if _GROUPS & set(words(table.cell(0, column)))]

    def ring(index: int) -> tuple[bool, list[str]]:
        excluded = any(_says_excluded(table.cell(rows[index], column)) for column in others)
        return excluded, [table.cell(rows[index], column).lower() for column in groups]

    shapes = [Shape([xy[list(run)]], excluded) for (excluded, _), run in groupby(range(len(rows)), ring)]
    return Drawing(shapes, None if said <= {"x", "y"} else system, tabular=True)


def _coordinates(table: Table, rows: list[int], columns: list[int]) -> Array:
    xy = np.column_stack([table.column(rows, column) for column in columns])
    if (gaps := np.flatnonzero(~np.isfinite(xy).all(axis=1))).size:
        raise InputError(f"{table.place(rows[gaps[0]])} lacks a coordinate. Fill it in, or remove the row.")
    return xy


def _from_bare_numbers(table: Table) -> Drawing | None:
    """With no headings, only exactly two columns of numbers are unambiguous."""
    rows = [r for r, row in enumerate(table.rows) if any(map(looks_numeric, row)) and not is_comment(row[0])]
    if not rows:
        return None
    columns = [c for c, cell in enumerate(table.rows[rows[-1]]) if looks_numeric(cell)]
    has_heading = (
        rows[0] > 0
        and len(table.rows[rows[0] - 1]) == len(table.rows[rows[0]])
        and table.rows[rows[0] - 1][0][:1] != "#"
    )
    if len(columns) != 2 or has_heading or any(len(table.rows[r]) != len(table.rows[rows[-1]]) for r in rows):
        raise InputError(
            f"{table.name} does not say which columns are the coordinates. Head them x, y or lon, lat."
        )
    return Drawing([Shape([_coordinates(table, rows, columns)])], None, tabular=True)
