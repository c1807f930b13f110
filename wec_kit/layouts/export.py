"""Layouts as files, in the user's own coordinates."""

import csv
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.layouts.area import Area
from wec_kit.layouts.coordinates import WGS84, transformer
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, one_of, points
from wec_kit.support.storage import FORMAT_VERSION, PathLike, positions, write_text


@checked
def write_layout(layout: ArrayLike | xr.Dataset, path: PathLike, area: Area | None = None) -> None:
    """Write device positions as CSV or GeoJSON, by the suffix of `path`.

    Parameters
    ----------
    layout
        Positions [m], a run, or the result of `Farm.evaluate`, whose device powers are then included. If it has
        cables, GeoJSON holds them as lines, with the hub; CSV lists them in the column ``cable_route``.
    path
        Ending in .csv, .geojson or .json.
    area
        If its place on the Earth is known, GeoJSON is in WGS 84 longitude and latitude, as RFC 7946 asks. So is
        CSV, unless the area kept its own grid.
    """
    suffix = one_of(Path(path).suffix, (".csv", ".geojson", ".json"), "file suffix")
    write_text(path, layout_text(layout, area, as_csv=suffix == ".csv"))


def cable_routes(result: xr.Dataset) -> list[Array]:
    """A result's cables, each as points [m] along it."""
    if "route_cable" not in result:
        return []
    along = np.column_stack([result.route_x, result.route_y])
    numbers = result.route_cable.values
    return [along[numbers == number] for number in np.unique(numbers[np.isfinite(numbers)])]


def _feature(kind: str, coordinates: list, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def layout_text(layout: ArrayLike | xr.Dataset, area: Area | None, as_csv: bool) -> str:
    """What `write_layout` writes."""
    result = layout if isinstance(layout, xr.Dataset) else xr.Dataset()
    xy = points(positions(layout) if isinstance(layout, xr.Dataset) else layout)
    system = None
    if area is not None and (area.projection or not as_csv):  # A CSV keeps the user's own grid.
        system = area.system
    convert = transformer(system, WGS84) if system else np.array

    properties: list[dict[str, Any]] = [{"device": index} for index in range(len(xy))]
    if "device_power" in result:
        for entry, power in zip(properties, result.device_power.values.tolist()):
            entry["power_W"] = power
    write = _csv_text if as_csv else _geojson_text
    return write(xy, properties, result, convert, is_lonlat=system is not None)


def _csv_text(xy: Array, properties: list[dict], result: xr.Dataset, convert: Any, is_lonlat: bool) -> str:
    routes = [" to ".join(f"{x:.10g} {y:.10g}" for x, y in convert(route)) for route in cable_routes(result)]
    if routes:
        for entry, route in zip(properties, [*routes, ""]):  # With no hub, the last device has no cable.
            entry["cable_route"] = route
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    axes = ("longitude", "latitude") if is_lonlat else ("x_m", "y_m")
    writer.writerow([*axes, *properties[0], "format_version"])
    for at, entry in zip(convert(xy).tolist(), properties):
        writer.writerow([*at, *entry.values(), FORMAT_VERSION])
    return text.getvalue()


def _geojson_text(
    xy: Array, properties: list[dict], result: xr.Dataset, convert: Any, is_lonlat: bool
) -> str:
    features = [_feature("Point", at, entry) for at, entry in zip(convert(xy).tolist(), properties)]
    for route in cable_routes(result):
        length = float(np.hypot(*np.diff(route, axis=0).T).sum())
        features.append(
            _feature("LineString", convert(route).tolist(), {"kind": "cable", "length_m": length})
        )
    if "hub_x" in result:
        (hub,) = convert(np.array([[result.hub_x.item(), result.hub_y.item()]]))
        features.append(_feature("Point", hub.tolist(), {"kind": "hub"}))
    stamp = {"format_version": FORMAT_VERSION, "coordinates": "lonlat" if is_lonlat else "metres"}
    return json.dumps({"type": "FeatureCollection", "wec_kit": stamp, "features": features}, indent=1) + "\n"
