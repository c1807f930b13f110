"""Every form of an area or a layout as a `Drawing`: GeoJSON, GIS files, WKT, tables, and objects in memory."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd
import shapely

from wec_kit.layouts.coordinates import system
from wec_kit.readers import opening
from wec_kit.readers.from_memory import adapted, frame_table
from wec_kit.readers.sites.columns import Positions, Request
from wec_kit.readers.sites.systems import Placement
from wec_kit.readers.tables import Table, looks_numeric, read_tables, split_text
from wec_kit.readers.text import read_text
from wec_kit.support.checks import Array, InputError
from wec_kit.support.storage import FORMAT_VERSION, optional

# GeoJSON should be in degrees, but is often written in metres without saying so.
LONLAT_IF_IN_RANGE = "lonlat if in range"
SHAPEFILE = b"\x00\x00\x27\x0a"
GEOPACKAGE = b"SQLite"
_OTHER_JSON = {"arcs": "TopoJSON", "spatialreference": "Esri's JSON"}  # By a key that gives it away.
_FIRST_TAG = re.compile(r"\s*(?:(?:<!--.*?-->|<[?!][^>]*>)\s*)*+<(?:\w+:)?(\w+)", re.DOTALL)
_WKT = re.compile(
    r"(?i)\b((MULTI)?(POINT|LINESTRING|POLYGON)|LINEARRING|GEOMETRYCOLLECTION)\s*(ZM|Z|M)?\s*\("
)
_BRACKET = re.compile(r"[()]")
_LABELS_REACH = 500  # Characters on each side of a geometry. Beyond that, a long line holds other geometries.


class GeoInterface(Protocol):
    """An object that gives itself as GeoJSON, such as a Shapely geometry or a GeoDataFrame."""

    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


Shapes: TypeAlias = opening.File | GeoInterface | pd.DataFrame


class Shape(NamedTuple):
    """A point, a line or a polygon: its rings of coordinates, and its `feature`'s number and `labels`."""

    rings: list[Array]
    feature: int
    labels: dict[str, Any]

    @property
    def is_point(self) -> bool:
        return len(self.rings[0]) == 1

    @property
    def is_open_line(self) -> bool:
        line = self.rings[0]
        return len(self.rings) == 1 and bool((line[0] != line[-1]).any())


class Drawing(NamedTuple):
    """The `shapes` of one layer or sheet of the file `name`, in its own coordinates.

    Attributes
    ----------
    placed
        What it says that those are. The system may also be `LONLAT_IF_IN_RANGE`.
    form
        "table", whose shapes are single rows; "wkt"; or "gis".
    notes
        What was done on the word of a comment.
    how_to_swap
        What the user can do if its x and y are the wrong way round.
    """

    name: str
    shapes: list[Shape]
    placed: Placement
    form: str = "gis"
    notes: Sequence[str] = ()
    how_to_swap: str = "Swap them in the file"


def read_drawings(given: Any, request: Request, layer: str | None = None) -> dict[str, Drawing]:
    """Each layer or sheet that has coordinates, by name. If `layer` names a sheet, the others are not read."""
    name = f"The {type(given).__name__}"
    given = given if hasattr(given, "__geo_interface__") else adapted(given)
    is_geojson = isinstance(given, Mapping) and "type" in given and "content" not in given
    if is_geojson or hasattr(given, "__geo_interface__"):
        found = {"": _from_object(name, given)}
    elif isinstance(given, pd.DataFrame):
        text = given.to_csv(index=False)
        found = {"": _from_wkt(name, text) if _WKT.search(text) else _from_table(frame_table(given), request)}
    else:
        with opening.opened(given) as path:
            name = path.name
            is_archive = opening.is_zip(path) and not opening.is_workbook(path)
            found = _from_archive(path, request) if is_archive else _from_file(path, request, layer)

    drawings = {key: drawing._replace(name=name) for key, drawing in found.items() if drawing.shapes}
    if not drawings:
        raise InputError(
            f"{name} holds no coordinates. Give GeoJSON, KML, a shapefile, a GeoPackage, WKT, or columns x, y "
            "or lon, lat."
        )
    if request.columns and all(drawing.form != "table" for drawing in drawings.values()):
        raise InputError(f"{name} is not a table of coordinates. Leave out `columns`.")
    return drawings


def _from_object(name: str, given: Any) -> Drawing:
    drawing = _from_geojson(name, getattr(given, "__geo_interface__", given))
    if isinstance(given, shapely.Geometry):  # It says no more than its WKT does.
        srid = shapely.get_srid(given)
        return drawing._replace(placed=Placement(f"EPSG:{srid}" if srid else None), form="wkt")
    if hasattr(given, "crs") and not isinstance(given, Mapping):
        return drawing._replace(placed=Placement(system(given.crs).to_string() if given.crs else None))
    return drawing


def _from_archive(path: Path, request: Request) -> dict[str, Drawing]:
    """Tables in a zip are read only if it holds no GIS file, beside which they are mostly notes."""
    gis_files = opening.members_ending(path, ".shp .kml .gpkg .geojson")
    drawings: dict[str, Drawing] = {}
    for member in gis_files or opening.members_ending(path, ".json .wkt .csv"):
        with opening.extracted(path, member) as file:
            for layer, drawing in _from_file(file, request).items():
                name = layer or file.stem
                drawings[f"{member}: {name}" if name in drawings else name] = drawing
    return drawings


def _from_file(path: Path, request: Request, layer: str | None = None) -> dict[str, Drawing]:
    """GDAL is given only the three formats that it is needed for, since some of its others point elsewhere."""
    if opening.is_workbook(path):
        sheets = read_tables(path)
        names = [key for key in sheets if key == layer] or sheets
        return {key: _from_table(sheets[key], request) for key in names}
    if opening.starts_with(path, GEOPACKAGE, SHAPEFILE):
        return _from_gis(path)

    text = read_text(path)
    if first_tag := _FIRST_TAG.match(text):
        if first_tag[1] == "kml":
            return _from_gis(path)
        raise InputError(
            f"{path.name} is XML that opens with <{first_tag[1]}>, and the kit reads no XML but KML. "
            "Export it as GeoJSON or a GeoPackage."
        )
    if text.lstrip().startswith(("{", "[")):
        return {"": _from_geojson(path.name, text)}
    if _WKT.search(text):
        return {"": _from_wkt(path.name, text)}
    return {"": _from_table(split_text(path.name, text), request)}


# GeoJSON, as the standard has it and as people write it: with open rings, in metres, in any letter case.


def _from_geojson(name: str, given: Any) -> Drawing:
    try:
        document = json.loads(given) if isinstance(given, str) else given
        document = _lower_keys({"features": document} if isinstance(document, list) else document)
        stamp = document.get("wec_kit") or {}
        is_newer = stamp.get("format_version", 0) > FORMAT_VERSION
        crs = _named_system(document.get("crs")) or stamp.get("coordinates") or LONLAT_IF_IN_RANGE
        shapes = list(_shapes(document, 0, {}))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{name} is not valid GeoJSON ({error}). Export it again.") from error

    if is_newer:
        raise InputError(f"{name} is from a newer wec_kit. Upgrade wec_kit.")
    for key, other_format in _OTHER_JSON.items():
        if key in document and not shapes:
            raise InputError(f"{name} is {other_format}, which the kit does not read. Export it as GeoJSON.")
    return Drawing(name, shapes, Placement(str(crs)))


def _lower_keys(node: Any) -> dict[str, Any]:
    return {key.lower(): value for key, value in node.items()}


def _named_system(crs: Any) -> Any:
    """The `crs` of GeoJSON's older versions. One in an unknown form is passed on as it is, to be refused."""
    if not crs or isinstance(crs, str):
        return crs
    properties = _lower_keys(_lower_keys(crs).get("properties") or {})
    return f"EPSG:{properties['code']}" if "code" in properties else properties.get("name") or properties


def _shapes(node: Any, feature: int, labels: dict[str, Any]) -> Iterator[Shape]:
    node = _lower_keys(node)
    if "id" in node:
        labels = labels | {"id": node["id"]}
    labels = labels | {str(key): value for key, value in (node.get("properties") or {}).items()}

    for number, child in enumerate(node.get("features", [])):
        yield from _shapes(child, number, labels)
    for child in filter(None, [*node.get("geometries", []), node.get("geometry")]):
        yield from _shapes(child, feature, labels)
    if coordinates := node.get("coordinates"):
        kind = node["type"].strip().lower()
        for part in coordinates if kind.startswith("multi") else [coordinates]:
            line = [part] if kind.endswith("point") else part
            rings = part if kind.endswith("polygon") else [line]
            if any(rings):
                yield Shape([_without_heights(ring) for ring in rings if ring], feature, labels)


def _without_heights(ring: Sequence) -> Array:
    return np.array([position[:2] for position in ring], float).reshape(len(ring), 2)


# Shapefiles, GeoPackages, KML and WKT, whose geometries Shapely turns into GeoJSON.


def _from_gis(path: Path) -> dict[str, Drawing]:
    pyogrio = optional("pyogrio", "readers", f"Reading {path.name}")
    is_shapefile = opening.starts_with(path, SHAPEFILE)
    form = "shapefile, or one without its .shx, .dbf and .prj beside it" if is_shapefile else "GIS file"
    file = path.resolve()
    with opening.damage_explained(path.name, form):
        names = [str(name) for name, geometry_type in pyogrio.list_layers(file) if geometry_type]
        return {name: _from_layer(*pyogrio.raw.read(file, layer=name, force_2d=True)) for name in names}


def _from_layer(metadata: dict[str, Any], _: Any, wkb: Array, fields: list[Array]) -> Drawing:
    geometries = shapely.from_wkb(wkb, on_invalid="fix")
    shapes: list[Shape] = []
    for feature, (geometry, *values) in enumerate(zip(geometries, *fields)):
        if geometry:
            shapes += _shapes(geometry.__geo_interface__, feature, dict(zip(metadata["fields"], values)))
    return Drawing("", shapes, Placement(metadata["crs"]))


def _from_wkt(name: str, text: str) -> Drawing:
    """Geometries alone, or in the cells of a table. The other cells on their lines are their labels."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    shapes: list[Shape] = []
    feature = 0
    end = 0
    while found := _WKT.search(text, end):
        start = found.start()
        end = _end_of_brackets(text, start)
        geometry = shapely.from_wkt(text[start:end], on_invalid="fix")
        if geometry is None:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{name}, line {line}: the WKT is broken. Check its brackets and commas.")
        before = text[max(start - _LABELS_REACH, 0) : start].rpartition("\n")[2]
        after = text[end : end + _LABELS_REACH].partition("\n")[0]
        cells = re.split(r"[,;\t]", f"{before},{after}")
        labels = {f"name {index}": cell.strip('" ') for index, cell in enumerate(cells)}
        shapes += _shapes(geometry.__geo_interface__, feature, labels)
        feature += 1

    srid = re.search(r"(?i)SRID=(\d+)", text)
    return Drawing(name, shapes, Placement(f"EPSG:{srid[1]}" if srid else None), "wkt")


def _end_of_brackets(text: str, start: int) -> int:
    still_open = 0
    for bracket in _BRACKET.finditer(text, start):
        still_open += 1 if bracket[0] == "(" else -1
        if not still_open:
            return bracket.end()
    return len(text)


# Tables.


def _from_table(whole: Table, request: Request) -> Drawing:
    """One point for each row, labelled by its other cells."""
    sheet = Positions(whole, request)
    table = sheet.table
    if not sheet.numeric:
        return Drawing(table.name, [], Placement(None))
    is_by_position = not sheet.has_headings and not request.columns
    east, north = axes = sheet.numeric if is_by_position and len(sheet.numeric) == 2 else sheet.choose_axes()
    sheet.find_records(axes if sheet.has_headings else sheet.variables)
    for row in sheet.rows:
        if is_by_position and len(table.rows[row]) != len(table.rows[0]):
            raise InputError(
                f"{table.place(row)} is unlike the rows above it, so the table does not say which columns are the "
                "coordinates. Mend that row, or head the columns x, y or lon, lat."
            )

    xy, placed = sheet.read(axes)
    others = [each for each in sheet.variables if each not in axes]
    shapes = []
    for feature, row in enumerate(sheet.rows):
        if not np.isfinite(xy[feature]).all():
            raise InputError(f"{table.place(row)} lacks a coordinate. Fill it in, or remove the row.")
        labels = {each.name: table.cell(row, each.index) for each in others}
        if not sheet.has_headings:
            labels = {"name": " ".join(cell for cell in table.rows[row] if not looks_numeric(cell))}
        shapes.append(Shape([xy[[feature]]], feature, labels))
    how_to_swap = f"Pass {sheet.columns.call(x=north, y=east)}"
    return Drawing(table.name, shapes, placed, "table", sheet.notes, how_to_swap)
