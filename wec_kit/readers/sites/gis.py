"""Shapefiles, GeoPackages and KML, through pyogrio."""

import re
import warnings
from pathlib import Path
from typing import Any

import shapely

from wec_kit.readers.opening import starts_with
from wec_kit.readers.sites.drawing import Drawing, Shape, shapes_of
from wec_kit.readers.text import read_text
from wec_kit.support.checks import InputError
from wec_kit.support.storage import optional

_GEOPACKAGE = b"SQLite"
_SHAPEFILE = b"\x00\x00\x27\x0a"
_FIRST_TAG = re.compile(r"\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?(\w+)")
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_HEAD = 20_000  # Characters, enough for a licence above the first tag.


def is_gis(path: Path) -> bool:
    """Whether a file is one of the three. GDAL is given no other, since some of its formats point elsewhere."""
    if starts_with(path, _GEOPACKAGE, _SHAPEFILE):
        return True
    first_tag = _FIRST_TAG.match(_COMMENT.sub("", read_text(path)[:_HEAD]))
    if first_tag and first_tag[1] != "kml":
        raise InputError(
            f"{path.name} is XML that opens with <{first_tag[1]}>, and the kit reads no XML but KML. "
            "Export it as GeoJSON or a GeoPackage."
        )
    return bool(first_tag)


def read_gis(path: Path) -> dict[str, Drawing]:
    """Each layer that has geometries, by name."""
    pyogrio = optional("pyogrio", "readers", f"Reading {path.name}")
    source = path.resolve()
    try:
        with warnings.catch_warnings(action="ignore"):  # Of heights and measures, which are dropped.
            names = [str(layer) for layer, kind in pyogrio.list_layers(source) if kind]
            layers = {name: pyogrio.raw.read(source, layer=name, force_2d=True) for name in names}
        return {name: _drawing(*layer) for name, layer in layers.items()}
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        is_shapefile = starts_with(path, _SHAPEFILE)
        remedy = (
            "A shapefile needs its .shx, .dbf and .prj beside it." if is_shapefile else "Export it again."
        )
        raise InputError(f"{path.name} cannot be read ({error}). {remedy}") from error


def _drawing(metadata: dict[str, Any], _: Any, wkb: Any, fields: list) -> Drawing:
    shapes: list[Shape] = []
    for feature, geometry in enumerate(shapely.from_wkb(wkb, on_invalid="fix")):
        labels = {name: values[feature] for name, values in zip(metadata["fields"], fields)}
        if geometry:
            shapes += shapes_of(geometry, feature, labels)
    return Drawing(shapes, metadata["crs"])
