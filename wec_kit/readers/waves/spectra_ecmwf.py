"""ECMWF's spectra, such as ERA5's: numbered bins, and the logarithm of each density that is not zero."""

import numpy as np
import xarray as xr

from wec_kit.readers.waves import netcdf, spectra_axes
from wec_kit.readers.waves.request import Request, Spectra
from wec_kit.support.checks import Array, InputError

_FIRST_FREQUENCY = 0.03453  # [Hz]
_FREQUENCY_RATIO = 1.1  # Of each bin to the one before.


def recognises(variable: xr.DataArray) -> bool:
    """Whether a variable is ECMWF's parameter d2fd, "2D wave spectra (single)"."""
    long_name = netcdf.column(variable).long_name
    return str(variable.name).lower() == "d2fd" or long_name.lower().startswith("2d wave spectra (single)")


def read(variable: xr.DataArray, request: Request) -> Spectra:
    """The spectra in a `variable` on (record, frequency, direction)."""
    if variable.ndim != 3:
        raise InputError(f"{request.source}: ECMWF's spectra need their directions. Fetch all of them.")
    _, frequency, direction = (variable[dim] for dim in variable.dims)
    logarithm = netcdf.numbers(variable, request)
    per_radian = np.nan_to_num(10**logarithm)
    per_radian[np.isnan(logarithm).all(axis=(1, 2))] = np.nan  # Ice, or land.
    return Spectra(
        frequency=_hertz(frequency, request),
        density=per_radian * np.pi / 180,
        times=None,
        bearing=_degrees(direction, variable.attrs.get("GRIB_numberOfDirections"), request),
        convention="towards",
    )


def _hertz(axis: xr.DataArray, request: Request) -> Array:
    numbers = netcdf.numbers(axis, request)
    if numbers.min() < 1:
        return spectra_axes.hertz(axis, request)
    return _FIRST_FREQUENCY * _FREQUENCY_RATIO ** (numbers - 1)


def _degrees(axis: xr.DataArray, stated_count: int | None, request: Request) -> Array:
    """The bins share the compass equally, and the first starts at north."""
    numbers = netcdf.numbers(axis, request)
    count = stated_count or len(numbers)
    if np.isin(numbers, np.arange(1, count + 1)).all():
        return (numbers - 0.5) * 360 / count
    if len(numbers) == 1 or spectra_axes.is_numbered(numbers):
        raise InputError(
            f"{request.source} has only some of its numbered directions, so their width is not known. Fetch all "
            "of them."
        )
    return spectra_axes.degrees(axis, request)
