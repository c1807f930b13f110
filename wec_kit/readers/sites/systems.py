"""Which coordinate system a file is in, and how its numbers become an area's metres."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from wec_kit.layouts.coordinates import WGS84, is_true_to_scale, local_projection, system, transformer
from wec_kit.readers.sites.drawing import LONLAT_IF_IN_RANGE, Drawing, Shape
from wec_kit.readers.sites.picking import some_features
from wec_kit.support.checks import Array, InputError, points

_MAX_DEGREES = 5.0  # A site in degrees is smaller than this, and one in metres is larger.
# The international foot and the survey foot are closer than this, and files mix their names.
_SAME_FOOT = 1e-5


class Frame(NamedTuple):
    """The `projection` and `crs` of an `Area`."""

    projection: str | None
    crs: str | None


def given_system(coordinates: Any) -> Any:
    """The argument `coordinates`, with its two words in lower case."""
    word = str(coordinates).lower()
    return word if word in ("metres", "lonlat") else coordinates


def means_lonlat(coordinates: Any) -> bool:
    """Whether the argument `coordinates` names a system in degrees."""
    given = given_system(coordinates)
    return given == "lonlat" or (given != "metres" and system(given).is_geographic)


def degrees_or_metres(name: str) -> InputError:
    """The question to ask of small numbers in no named system."""
    return InputError(f'{name} could be in degrees or in metres. Pass coordinates="lonlat" or "metres".')


def all_points(name: str, shapes: list[Shape]) -> Array:
    """Every vertex of these shapes."""
    return points(np.vstack([ring for shape in shapes for ring in shape.rings]), f"The coordinates in {name}")


def system_of(name: str, drawing: Drawing, coordinates: str | None) -> str | None:
    """The coordinate system of a drawing, or None for plain metres."""
    xy = all_points(name, drawing.shapes)
    is_in_range = bool((np.abs(xy) <= [360, 90]).all())
    span = max(np.ptp(np.unwrap(xy[:, 0], period=360)), np.ptp(xy[:, 1]))
    is_site_sized = span < _MAX_DEGREES

    stated = drawing.system if coordinates is None else given_system(coordinates)
    if stated == LONLAT_IF_IN_RANGE:
        stated = "lonlat" if is_in_range else None
    if stated is None:
        could_be_degrees = is_site_sized or (is_in_range and drawing.form == "gis")
        if could_be_degrees and 0 < np.abs(xy).max() <= 360:
            raise degrees_or_metres(name)
    if stated in (None, "metres"):
        return None

    crs = WGS84 if stated == "lonlat" else stated
    if system(crs).is_geographic and not (is_in_range and is_site_sized):
        raise _not_a_site(name, drawing, is_in_range)
    return None if system(crs).is_engineering else crs


def _not_a_site(name: str, drawing: Drawing, is_in_range: bool) -> InputError:
    if is_in_range and drawing.form != "table" and len({shape.feature for shape in drawing.shapes}) > 1:
        return InputError(
            f"{name} is over {_MAX_DEGREES:g}° across, which is more than a site, so pick one `feature` or a few. "
            f'It has {some_features(drawing.shapes)}. If its numbers are not degrees, pass coordinates="metres".'
        )
    return InputError(
        f"{name} is not a site in longitude and latitude: it is out of range, or over {_MAX_DEGREES:g}° across. "
        'Check that longitude comes first, or pass coordinates="metres".'
    )


def scale_to_system(unit: Array | None, crs: str | None) -> Array:
    """What turns x and y, whose `unit` [m] a file states, into the unit of a coordinate system."""
    if unit is None or (crs and system(crs).is_geographic):
        return np.ones(2)
    own_unit = system(crs).axis_info[0].unit_conversion_factor if crs else 1.0
    scale = unit / own_unit
    return np.where(np.abs(scale - 1) < _SAME_FOOT, 1.0, scale)


def frame_for(crs: str | None, xy: Array) -> Frame:
    """The file's own metres where those are true to scale at these points, or else local ones."""
    if crs is None or is_true_to_scale(crs, xy.mean(axis=0)):
        return Frame(None, crs)
    projection = local_projection(transformer(crs, WGS84)(xy))
    return Frame(projection, None if system(crs).is_geographic else crs)


def converter(name: str, crs: str | None, unit: Array | None, frame: Frame) -> Callable[[Array], Array]:
    """From a file's points to an area's metres. A file that names no system is in that of the area's file."""
    source = crs or frame.crs
    target = frame.projection or frame.crs
    if source and not target and system(source).is_geographic:
        raise InputError(
            f"{name} is in degrees, and the area in metres of no named system. Give "
            "read_area that system, as `coordinates`."
        )
    if not source or not target or source == target:
        scale = scale_to_system(unit, None)
        return lambda xy: xy * scale
    scale = scale_to_system(unit, source)
    transform = transformer(source, target)
    return lambda xy: transform(xy * scale)
