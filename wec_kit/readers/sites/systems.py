"""Which coordinate system a file is in, and how its numbers become an area's metres."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from wec_kit.layouts.area import Area
from wec_kit.layouts.coordinates import WGS84, is_true_to_scale, local_projection, system, transformer
from wec_kit.layouts.gridding import Nodes
from wec_kit.readers.vocabulary import OLD_DATUMS, named_in, speaks_of
from wec_kit.support.checks import Array, InputError, warn

# The international foot and the survey foot are closer than this, and files mix their names.
_SAME_FOOT = 1e-5
_ROUND_THE_EARTH = 4e7  # [m]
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


class Placement(NamedTuple):
    """What a file says of its x and y.

    Attributes
    ----------
    system
        "lonlat", "metres", a coordinate system, or None if it does not say.
    unit
        The metres in a unit of each, if they are lengths and it says.
    to_degrees
        The degrees in a unit of each, if they are angles.
    """

    system: str | None
    unit: Array | None = None
    to_degrees: Array = np.ones(2)

    def scale_to(self, crs: str | None) -> Array | float:
        """What turns x and y into the unit of a coordinate system, or into metres if there is none."""
        if self.unit is None or (crs and system(crs).is_geographic):
            return 1.0
        scale = self.unit / (system(crs).axis_info[0].unit_conversion_factor if crs else 1.0)
        return np.where(np.abs(scale - 1) < _SAME_FOOT, 1.0, scale)

    @property
    def crs(self) -> str | None:
        """The coordinate system, or None for metres that have no place on the Earth."""
        crs = WGS84 if self.system == "lonlat" else self.system
        return None if crs is None or crs == "metres" or system(crs).is_engineering else crs


class Frame(NamedTuple):
    """The `projection` and `crs` of an `Area`."""

    projection: str | None
    crs: str | None


def degrees_or_metres(name: str) -> InputError:
    """The question to ask of small numbers in no named system."""
    return InputError(f'{name} could be in degrees or in metres. Pass coordinates="lonlat" or "metres".')


def system_in_text(name: str, text: str, by_axes: str | None) -> str | None:
    """The system that a `text` names by an EPSG code or an old datum, if it suits what is known `by_axes`."""
    codes = {f"EPSG:{code}" for code in re.findall(r"(?i)EPSG[\W_]{0,3}(\d{4,5})\b", text)}
    in_degrees = [code for code in codes if by_axes != "metres" and system(code).is_geographic]
    in_metres = [code for code in codes if by_axes != "lonlat" and system(code).is_projected]
    if len(suitable := in_degrees + in_metres) == 1:
        return suitable[0]

    datums = named_in(OLD_DATUMS, text) if by_axes == "lonlat" else []
    if len(datums) == 1 and not speaks_of(text, "modern datum"):
        return datums[0]
    if datums:
        warn(
            f"{name} names the datum {system(datums[0]).name} beside another, and its degrees are taken as WGS 84. "
            f'Pass coordinates="lonlat" to confirm that, or coordinates="{datums[0]}" for that datum.'
        )
    return by_axes


def system_in_attributes(attributes: Mapping[str, Any], unit: float = 1.0) -> Any:
    """The ``pyproj.CRS`` that NetCDF attributes name or describe, or None. `unit` [m] is that of the axes."""
    for name in _SYSTEM_ATTRIBUTES:
        with suppress(InputError, KeyError):
            return system(str(attributes[name]))
    if "grid_mapping_name" not in attributes:
        return None

    import pyproj

    mapping = dict(attributes)
    with suppress(pyproj.exceptions.CRSError, KeyError, ValueError, TypeError, AttributeError):
        for name in mapping.keys() & {"false_easting", "false_northing"}:
            # CF has these in the axes' unit, and pyproj in metres. So do some files, as their size shows.
            if abs(in_metres := float(mapping[name]) * unit) < _ROUND_THE_EARTH:
                mapping[name] = in_metres
        return pyproj.CRS.from_cf(mapping)
    return None


def frame_for(placed: Placement, xy: Array) -> Frame:
    """The file's own metres where those are true to scale at its points `xy`, or else local ones."""
    crs = placed.crs
    xy = xy * placed.scale_to(crs)
    if crs is None or is_true_to_scale(crs, xy.mean(axis=0)):
        return Frame(None, crs)
    return Frame(local_projection(transformer(crs, WGS84)(xy)), None if system(crs).is_geographic else crs)


def converter(name: str, placed: Placement, frame: Frame | Area) -> Callable[[Array], Array]:
    """From a file's points to an area's metres."""
    crs, target = _systems_to_convert(name, placed, frame)
    scale = placed.scale_to(crs)
    transform = transformer(crs, target) if crs and target else np.asarray
    return lambda xy: transform(xy * scale)


class Target(NamedTuple):
    """The `grid` (row, column, xy) [m] over an `area` on which depths are wanted, and the user's `max_distance`."""

    area: Area
    grid: Array
    max_distance: float | None

    def nodes(self, name: str, placed: Placement, x: Array) -> Nodes:
        """The grid in the coordinates of a file, whose eastward ones are `x`."""
        if placed.system is None and np.abs(x[np.isfinite(x)]).max(initial=0) <= 360:
            raise degrees_or_metres(name)
        crs, own = _systems_to_convert(name, placed, self.area)
        transform = transformer(own, crs) if crs and own else np.asarray
        xy = transform(self.grid.reshape(-1, 2)) / placed.scale_to(crs)
        step = self.grid[0, 1, 0] - self.grid[0, 0, 0]
        nodes = Nodes(xy.reshape(self.grid.shape), step, bool(crs and system(crs).is_geographic))
        nodes.xy[..., 0] = nodes.near(nodes.xy[..., 0])  # The area may straddle the date line.
        return nodes

    def refuse_max_distance(self, name: str) -> None:
        """For a file that is a grid, to which that argument cannot apply."""
        if self.max_distance is not None:
            raise InputError(f"{name} is a grid, and `max_distance` is for separate soundings. Leave it out.")


def _systems_to_convert(name: str, placed: Placement, frame: Frame | Area) -> tuple[str | None, str | None]:
    """The systems of a file and of an area's metres; both None if they are the same.

    A file that names no system is in that of the area's file. An area that names none is in the file's.
    """
    crs = placed.crs or frame.crs
    target = frame.projection or frame.crs
    if crs and not target and system(crs).is_geographic:
        raise InputError(
            f"{name} is in degrees, and the area in metres of no named system. Give "
            "read_area that system, as `coordinates`."
        )
    return (crs, target) if crs and target and crs != target else (None, None)
