"""What the attributes of a NetCDF variable say, by the CF conventions."""

import re
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from wec_kit.readers.netcdf import attribute, unit_attribute
from wec_kit.readers.sites.depth_sign import Claim, claim_in
from wec_kit.readers.sites.headings import axis_of
from wec_kit.readers.units import conversion, stated, without_places
from wec_kit.support.checks import Array

_STANDARD_AXES = {
    "longitude": "lon",
    "latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "grid_longitude": "x",
    "grid_latitude": "y",
}
# Attributes in which tools other than CF's write a coordinate system.
_SYSTEM_ATTRIBUTES = (
    "crs_wkt",
    "spatial_ref",
    "epsg_code",
    "epsg",
    "crs",
    "proj4",
    "proj4_string",
    "proj4text",
)
_ROUND_THE_EARTH = 4e7  # [m]


def axis_of_variable(name: str, variable: xr.Variable) -> str | None:
    """The axis that a variable is: "lon", "lat", "x", "y" or None."""
    if by_standard := _STANDARD_AXES.get(attribute(variable, "standard_name").lower()):
        return by_standard
    if by_unit := re.fullmatch(r"degrees?[ _]?(e|n)(ast|orth)?", attribute(variable, "units").lower()):
        return "lon" if by_unit[1] == "e" else "lat"
    by_letter = {"x": "x", "y": "y"}.get(attribute(variable, "axis").lower())
    return axis_of(name) or by_letter


def unit_of(variable: xr.Variable, wanted: str, place: str) -> float | None:
    """The factor that turns a variable into the `wanted` unit, or None if it states no unit."""
    unit = stated(unit_attribute(variable))
    if not unit:
        return None
    return conversion(without_places(unit).strip(" _") or unit, wanted, place)


def claim_of(name: str, variable: xr.Variable) -> Claim:
    """Which way a variable says is positive."""
    positive = attribute(variable, "positive").lower()
    for way in ("up", "down"):
        if positive.startswith(way):
            return Claim(way, "declared")
    return claim_in(name, *(attribute(variable, each) for each in ("standard_name", "long_name", "units")))


def within_valid_range(values: Array, variable: xr.Variable) -> Array:
    """A variable's unpacked `values`, with NaN for those outside the range that it declares."""
    attributes = variable.attrs
    limits = attributes.get("valid_range", [attributes.get("valid_min"), attributes.get("valid_max")])
    if np.size(limits) != 2:
        return values
    low, high = (_unpacked(limit, variable) for limit in limits)
    if variable.encoding.get("scale_factor", 1) < 0:
        return np.where((values > low) | (values < high), np.nan, values)
    return np.where((values < low) | (values > high), np.nan, values)


def _unpacked(limit: Any, variable: xr.Variable) -> float:
    """A limit in the variable's unit; NaN if there is none. One of the packed type is itself packed."""
    if not isinstance(limit, int | float | np.number):
        return np.nan
    if not isinstance(limit, int | np.integer):
        return float(limit)
    return float(limit * variable.encoding.get("scale_factor", 1) + variable.encoding.get("add_offset", 0))


def grid_mapping(data: xr.Dataset, bed: xr.Variable) -> dict[str, Any] | None:
    """The attributes that describe a variable's coordinate system; {} if they are lost, None if it has none."""
    name = attribute(bed, "grid_mapping").partition(":")[0]
    if name in data.variables:
        return dict(data.variables[name].attrs)
    holders: list[Any] = [each for each in data.variables.values() if "grid_mapping_name" in each.attrs]
    everything: list[Any] = [*data.variables.values(), data]
    holders += [each for each in everything if _named_system(each.attrs)]
    if holders:
        return dict(holders[0].attrs)
    return {} if name else None


def system_from(mapping: dict[str, Any], unit: float) -> Any:
    """The ``pyproj.CRS`` of a grid mapping, or None if it is not understood. `unit` [m] is that of its axes."""
    if named := _named_system(mapping):
        return named
    mapping = dict(mapping)
    try:
        for name in mapping.keys() & {"false_easting", "false_northing"}:
            # CF has these in the axes' unit, and pyproj in metres. So do some files, as their size shows.
            in_metres = float(mapping[name]) * unit
            mapping[name] = in_metres if abs(in_metres) < _ROUND_THE_EARTH else mapping[name]
        return pyproj.CRS.from_cf(mapping)
    except (pyproj.exceptions.CRSError, KeyError, ValueError, TypeError, AttributeError):
        return None


def _named_system(attributes: dict[Any, Any]) -> Any:
    by_name = {str(key).lower(): value for key, value in attributes.items()}
    for name in _SYSTEM_ATTRIBUTES:
        try:
            if name in by_name:
                return pyproj.CRS(str(by_name[name]))
        except pyproj.exceptions.CRSError:
            continue
    return None
