"""Opening a NetCDF file, and reading its attributes."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from wec_kit.readers.opening import starts_with
from wec_kit.support.checks import InputError

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_netcdf(path: Path) -> bool:
    """Whether a file is NetCDF, whatever its name says."""
    return starts_with(path, *_SIGNATURES)


def open_netcdf(path: Path) -> xr.Dataset:
    """The file, with its values not yet loaded and its times not decoded."""
    with damage_explained(path.name):
        return xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)


@contextmanager
def damage_explained(name: str) -> Iterator[None]:
    """Turn what the libraries raise on a damaged file into an `InputError`."""
    try:
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            yield
    except (OSError, RuntimeError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"{name} is a damaged NetCDF file ({error}). Fetch it again.") from error


def attribute(item: xr.Variable | xr.DataArray | xr.Dataset, name: str) -> str:
    """An attribute as text, whatever the letter case of its name; "" if there is none."""
    in_any_case = (value for key, value in item.attrs.items() if str(key).lower() == name)
    return str(item.attrs.get(name, next(in_any_case, ""))).strip()


def unit_attribute(variable: xr.Variable | xr.DataArray) -> str:
    """A variable's unit, under CF's name for it or the singular."""
    return attribute(variable, "units") or attribute(variable, "unit")
