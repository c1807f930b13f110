"""Between the kit's metres and coordinate reference systems. pyproj is imported only when one is met."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from wec_kit.support.checks import Array, InputError

WGS84 = "EPSG:4326"
_TRUE_SCALE = 0.005  # UTM is within 0.001 in its zone.
_PROBE = 10  # A step in the system's own units: far above rounding, and far below any curvature.


def system(name: str) -> Any:
    """The ``pyproj.CRS`` of a name, such as "EPSG:27700"."""
    import pyproj

    try:
        return pyproj.CRS(name)
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f'{name!r:.80} is an unknown coordinate system. Pass coordinates="metres", "lonlat" or an EPSG code.'
        ) from error


def transformer(source: str, target: str) -> Callable[[Array], Array]:
    """From rows of (east, north) in one system to another, with the shift between their datums."""
    convert = _between(system(source), system(target)).transform

    def transform(xy: Array) -> Array:
        moved = np.column_stack(convert(xy[:, 0].tolist(), xy[:, 1].tolist()))
        if not np.isfinite(moved).all():
            raise InputError(
                f"Some points are not on the Earth in {system(source).name}. Check the file's system."
            )
        return moved

    return transform


@lru_cache(maxsize=32)
def _between(source: Any, target: Any) -> Any:
    """The ``pyproj.Transformer`` of two systems. It is kept, because finding a datum shift is slow."""
    import pyproj

    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"Positions in {source.name} cannot be turned into {target.name}. "
            'Pass coordinates="metres", "lonlat" or the EPSG code of a map.'
        ) from error


def local_projection(lonlat: Array) -> str:
    """True north and true scale at the middle of these points [degrees]."""
    longitude = np.unwrap(lonlat[:, 0], period=360)  # A site may straddle the date line.
    latitude = lonlat[:, 1]
    middle_longitude = ((longitude.min() + longitude.max()) / 2 + 180) % 360 - 180
    middle_latitude = (latitude.min() + latitude.max()) / 2
    return f"+proj=tmerc +lon_0={middle_longitude:.6f} +lat_0={middle_latitude:.6f} +datum=WGS84"


def _steps(name: str, at: Array) -> Array:
    """A unit step along x, and along y, on the ground at a point: east + i north [m]."""
    lon, lat = transformer(name, WGS84)(at + [[0, 0], [_PROBE, 0], [0, _PROBE]]).T
    azimuth, _, length = system(WGS84).get_geod().inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
    return length / _PROBE * np.exp(1j * np.radians(90 - azimuth))


def is_true_to_scale(name: str, at: Array) -> bool:
    """Whether the system's coordinates near a point are metres on square axes, y to the left of x."""
    if not system(name).is_projected:
        return False
    along_x, along_y = _steps(name, at)
    stretch = abs(abs(along_x) - 1)
    skew = abs(along_y - 1j * along_x)
    return bool(max(stretch, skew) < _TRUE_SCALE)


def true_north(name: str, at: Array) -> float:
    """How far true north is from the system's y axis at a point [rad], anticlockwise."""
    _, along_y = _steps(name, at)
    return float(np.angle(1j / along_y))
