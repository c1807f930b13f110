"""GeoJSON, as the standard has it and as people write it: with open rings, in metres, in any letter case."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from wec_kit.readers.sites.drawing import LONLAT_IF_IN_RANGE, Drawing, Shape
from wec_kit.support.checks import Array, InputError
from wec_kit.support.storage import FORMAT_VERSION

# A key that gives away another kind of JSON.
_OTHER_FORMATS = {"arcs": "TopoJSON", "spatialreference": "Esri's JSON"}


def read_geojson(name: str, text: str) -> Drawing:
    """The shapes in a GeoJSON `text`, from the file of this `name`."""
    try:
        document = json.loads(text)
        document = _lower_keys({"features": document} if isinstance(document, list) else document)
        stamp = document.get("wec_kit") or {}
        is_newer = stamp.get("format_version", 0) > FORMAT_VERSION
        system = _named_system(document) or stamp.get("coordinates") or LONLAT_IF_IN_RANGE
        shapes = list(_shapes(document, 0, {}))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{name} is not valid GeoJSON ({error}). Export it again.") from error

    if is_newer:
        raise InputError(f"{name} is from a newer wec_kit. Upgrade wec_kit.")
    for key, other_format in _OTHER_FORMATS.items():
        if key in document and not shapes:
            raise InputError(f"{name} is {other_format}, which the kit does not read. Export it as GeoJSON.")
    return Drawing(shapes, str(system))


def _lower_keys(node: Any) -> dict[str, Any]:
    return {key.lower(): value for key, value in node.items()}


def _named_system(document: dict[str, Any]) -> str | None:
    """The `crs` of GeoJSON's older versions. One in an unknown form is passed on as it is, to be refused."""
    crs = document.get("crs")
    if not crs or isinstance(crs, str):
        return crs
    properties = _lower_keys(_lower_keys(crs).get("properties") or {})
    if "code" in properties:
        return f"EPSG:{properties['code']}"
    return properties.get("name") or (str(properties) if properties else None)


def _shapes(node: Any, feature: int, labels: dict[str, Any]) -> Iterator[Shape]:
    node = _lower_keys(node)
    if "id" in node:
        labels = labels | {"id": node["id"]}
    labels = labels | (node.get("properties") or {})

    for number, child in enumerate(node.get("features", [])):
        yield from _shapes(child, number, labels)
    for child in [*node.get("geometries", []), node.get("geometry")]:
        if child:
            yield from _shapes(child, feature, labels)
    if node.get("coordinates"):
        for rings in _parts(node["type"].strip().lower(), node["coordinates"]):
            yield Shape(rings, feature, labels)


def _parts(kind: str, coordinates: list) -> Iterator[list[Array]]:
    """The rings of each part of a geometry."""
    for part in coordinates if kind.startswith("multi") else [coordinates]:
        if kind.endswith("polygon"):
            rings = part
        elif kind.endswith("point"):
            rings = [[part]]
        else:
            rings = [part]
        if any(rings):
            yield [_without_heights(ring) for ring in rings if ring]


def _without_heights(ring: list) -> Array:
    return np.array([position[:2] for position in ring], float).reshape(len(ring), 2)
