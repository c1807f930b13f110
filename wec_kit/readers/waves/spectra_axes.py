"""The axes of spectra in NetCDF: which dimension is which, and its values in Hz or in degrees."""

import re

import numpy as np
import xarray as xr

from wec_kit.readers.units import conversion, stated
from wec_kit.readers.waves import netcdf
from wec_kit.readers.waves.column_units import Context, factor_to_degrees, mentions_radians
from wec_kit.readers.waves.request import Request
from wec_kit.support.checks import Array, InputError

_FREQUENCY = re.compile(r"freq|^f |\b(hz|hertz)\b")
_DIRECTION = re.compile(r"dir|theta|angle|azimuth|bearing")
_ANGLE_UNIT = re.compile(r"deg(rees?)?(_true)?|rad(ians?)?")
_MOST_NUMBERED_BINS = 180  # A longer run of whole numbers is a compass in steps of one degree.


def find(data: xr.Dataset, name: str, request: Request) -> tuple[str, str | None]:
    """The dimensions of frequency and of any direction, by their names, CF names, units or values."""
    dims = [str(dim) for dim in data[name].dims]
    frequency = next((dim for dim in dims if _FREQUENCY.search(_said_of(data[dim]))), None)
    direction = next((dim for dim in dims if dim != frequency and _is_direction(data[dim], request)), None)
    has_values = all(dim in data.variables for dim in (frequency, direction) if dim)
    if frequency is None or not has_values or data.sizes[frequency] < 2:
        raise InputError(
            f"{request.source}: {name!r} is on {dims}. It needs a coordinate `freq` of two or more frequencies "
            "[Hz], and `dir` [degrees] if it has directions. Give it those with xarray's rename and assign_coords."
        )
    return frequency, direction


def _said_of(axis: xr.DataArray) -> str:
    column = netcdf.column(axis)
    return f"{column.name} {column.standard_name} {column.long_name} {column.unit}".lower()


def _is_direction(axis: xr.DataArray, request: Request) -> bool:
    if _DIRECTION.search(_said_of(axis)):
        return True
    if re.search("lat|lon|time", _said_of(axis)) or not netcdf.holds_numbers(axis) or axis.size < 4:
        return False
    if unit := netcdf.column(axis).unit:
        return bool(_ANGLE_UNIT.fullmatch(unit.lower()))
    # Equal steps once round the compass.
    steps = np.diff(np.sort(netcdf.numbers(axis, request)))
    return axis.size < _MOST_NUMBERED_BINS and np.allclose(steps, 360 / axis.size)


def is_numbered(values: Array) -> bool:
    """Whether an axis only counts its bins, as 1, 2, 3 and so on."""
    is_whole = (values == np.round(values)).all()
    return bool(is_whole and 1 < len(values) < _MOST_NUMBERED_BINS and (np.diff(np.sort(values)) == 1).all())


def hertz(axis: xr.DataArray, request: Request) -> Array:
    """The frequencies [Hz]."""
    values = netcdf.numbers(axis, request)
    unit = stated(netcdf.column(axis).unit)
    if mentions_radians(unit):
        raise InputError(
            f"{request.source} is against ω. Convert its frequencies to Hz, and its density to m²/Hz."
        )
    if unit:
        return values * conversion(unit, "Hz", f"{request.source}: {axis.name!r}")
    _refuse_numbered(values, axis, "frequencies [Hz]", request)
    return values


def degrees(axis: xr.DataArray, request: Request) -> Array:
    """The directions [degrees], in the file's own convention."""
    values = netcdf.numbers(axis, request)
    column = netcdf.column(axis)
    factor = factor_to_degrees(column, Context(request.source, (), []))
    if not stated(column.unit) and factor == 1:
        _refuse_numbered(values, axis, "directions [degrees]", request)
        if len(values) > 3 and np.abs(values).max() <= 2 * np.pi + 1e-3:
            raise InputError(
                f"{request.source}: {axis.name!r} has no unit, and its values look like radians. Give it the "
                'attribute units="rad", or units="degree".'
            )
    return values * factor


def _refuse_numbered(values: Array, axis: xr.DataArray, wanted: str, request: Request) -> None:
    if is_numbered(values):
        raise InputError(
            f"{request.source}: {axis.name!r} only numbers its bins, from {values.min():g} to {values.max():g}. "
            f"Put the {wanted} in their place, with xarray's assign_coords."
        )
