"""Spectra in NetCDF or xarray, by CF's attributes or the habits of wavespectra and WAVEWATCH III."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from wec_kit.readers.units import conversion, known_conversion, stated
from wec_kit.readers.waves import flags, netcdf, spectra_axes, spectra_ecmwf, spectra_moments
from wec_kit.readers.waves.columns import listing
from wec_kit.readers.waves.conventions import CHOICES, heed_comments, stated_convention
from wec_kit.readers.waves.netcdf_sites import one_site
from wec_kit.readers.waves.request import Request, Spectra
from wec_kit.support.checks import Array, InputError, warn
from wec_kit.waves.spectra import CONVENTIONS

# The names that wavespectra and WAVEWATCH III, ECMWF, NDBC and CDIP give to the density.
_NAMES = ("efth", "d2fd", "spectral_wave_density", "waveEnergyDensity")
_STANDARD_NAME = re.compile(
    r"(base_ten_logarithm_of_)?"
    r"(sea_surface_wave_(directional_)?variance_spectral_density|power_spectral_density_of_surface_elevation)"
)
# Such as log10(m2 s rad-1 +1E-12), whose offset keeps the logarithm of zero finite.
_LOGARITHMIC_UNIT = re.compile(
    r"(?:log_?10|lg)\s*\((.*?)(?:\s*\+\s*(\d+\.?\d*(?:e[+-]?\d+)?))?\s*\)", re.IGNORECASE
)
_SAYS_LOGARITHM = re.compile(r"base.(ten|10).logarithm|\blog_?10", re.IGNORECASE)
_PER_HERTZ = "m2 s"
_PER_DEGREE = "m2 s/degree"
_PER_RADIAN = "m2 s/radian"


class _Habits(NamedTuple):
    """The unit of the density, and the convention of the directions, to assume where a file states none."""

    unit: str
    convention: str


_WAVESPECTRA = _Habits(_PER_DEGREE, "from")
_WAVEWATCH = _Habits(_PER_RADIAN, "towards")
_NO_HABITS = _Habits(_PER_DEGREE, "from")
# Both formats call the density `efth`, and differ in the name of its direction.
_HABITS: dict[tuple, _Habits] = {("efth", "dir"): _WAVESPECTRA, ("efth", "direction"): _WAVEWATCH}


def density_name(data: xr.Dataset) -> str | None:
    """The variable that holds spectra, by a format's own name for it, by its CF standard name, or by its axes."""
    columns = netcdf.columns(data)
    by_name = [name for name in _NAMES if name in [column.name for column in columns]]
    by_attributes = [
        column.name
        for column in columns
        if _STANDARD_NAME.fullmatch(column.standard_name) or spectra_ecmwf.recognises(data[column.name])
    ]
    # Of several, the one that has directions too.
    by_attributes.sort(key=lambda name: -data[name].ndim)
    if by_name or by_attributes:
        return (by_name + by_attributes)[0]
    # Its unit is checked later, or is asked for.
    by_axes = [column.name for column in columns if _is_on(data[column.name], "freq", "dir")]
    return by_axes[0] if len(by_axes) == 1 else None


def has_only_spectra(data: xr.Dataset) -> bool:
    """Whether every variable is on an axis of frequency, so that none can be a series."""
    return bool(data.data_vars) and all(_is_on(variable, "freq") for variable in data.data_vars.values())


def _is_on(variable: xr.DataArray, *axes: str) -> bool:
    return all(axis in str(variable.dims).lower() for axis in axes)


def as_dataset(density: xr.DataArray) -> xr.Dataset:
    """An array that was passed by itself, which can only be spectra."""
    name = density.name if density.name in _NAMES else "efth"
    return density.drop_vars(name, errors="ignore").to_dataset(name=name)


def read(data: xr.Dataset, request: Request) -> Spectra:
    """The spectra at one point."""
    name = density_name(data)
    if name is None:
        raise InputError(
            f"{request.source} holds no spectra that the kit recognises among {listing(netcdf.columns(data))}. "
            "Rename the density `efth`, as wavespectra does."
        )
    frequency, direction = spectra_axes.find(data, name, request)
    own = (frequency, direction) if direction else (frequency,)
    data, along = one_site(data, name, request, own)
    variable = data[name].transpose(along, *own)

    if spectra_ecmwf.recognises(variable):
        spectra = spectra_ecmwf.read(variable, request)
    elif direction:
        spectra = _directional(variable, netcdf.comments(data), request)
    else:
        spectra = _without_directions(variable, request)
        spectra = spectra_moments.with_directions(spectra, variable, data, request)

    bad = flags.in_dataset(data, [name], along, request)[name]
    spectra.density[bad] = np.nan
    return spectra._replace(
        times=netcdf.times(data, along, request),
        notes=(f"{bad.sum():,} flagged bad",) if bad.any() else (),
        # wavespectra's frequencies are points on a curve. The other formats' are the middles of bands.
        banded=(name, frequency) != ("efth", "freq"),
    )


def _without_directions(variable: xr.DataArray, request: Request) -> Spectra:
    frequency = spectra_axes.hertz(variable[variable.dims[1]], request)
    density, unit = _linear(variable, request)
    place = f"{request.source}: {variable.name!r}"
    is_per_degree = bool(unit) and known_conversion(unit, _PER_DEGREE) == 1
    # wavespectra keeps the unit for each degree when it sums over directions.
    if is_per_degree and (variable.name, variable.dims[1]) != ("efth", "freq"):
        warn(
            f"{place} is in {unit!r}, but has no directions. It is taken as m²/Hz, summed over them. If it is, "
            'give it the attribute units="m2 s".'
        )
    if unit and not is_per_degree:
        density = density * conversion(unit, _PER_HERTZ, place)
    return Spectra(frequency, density[..., None], None)


def _directional(variable: xr.DataArray, comments: tuple[str, ...], request: Request) -> Spectra:
    _, frequency_axis, direction_axis = (variable[dim] for dim in variable.dims)
    frequency = spectra_axes.hertz(frequency_axis, request)
    bearing = spectra_axes.degrees(direction_axis, request)
    density, unit = _linear(variable, request)
    habits = _HABITS.get((variable.name, direction_axis.name), _NO_HABITS)
    place = f"{request.source}: {variable.name!r}"
    if not unit and habits is not _WAVESPECTRA:  # Its arrays often lose their attributes.
        warn(
            f"{place} has no unit, and is taken as {habits.unit}. Give it the attribute "
            f'units="{_PER_DEGREE}" or units="{_PER_RADIAN}".'
        )
    if len(bearing) == 1 and known_conversion(unit, _PER_HERTZ) == 1:  # Long-crested waves.
        unit = _PER_DEGREE
    density = density * conversion(unit or habits.unit, _PER_DEGREE, place)

    # A file is trusted to have a format's convention only if it has that format's names and its unit too.
    has_its_unit = known_conversion(unit, habits.unit) == 1 if unit else habits is _WAVESPECTRA
    is_sure = has_its_unit and habits is not _NO_HABITS
    convention = request.directions or _convention(
        direction_axis, habits.convention, is_sure, comments, request
    )
    return Spectra(frequency, density, None, bearing, convention)


def _convention(
    axis: xr.DataArray, usual: str, is_sure: bool, comments: tuple[str, ...], request: Request
) -> str:
    column = netcdf.column(axis)
    said = stated_convention(request.source, column.standard_name, column.long_name, column.name)
    taken = said or usual
    is_commented = heed_comments(request.source, column.name, taken, column.remarks, () if said else comments)
    if not (said or is_sure or is_commented):
        warn(
            f"{request.source} does not say what its directions are. They are taken as {CONVENTIONS[usual]}. {CHOICES}"
        )
    return taken


def _linear(variable: xr.DataArray, request: Request) -> tuple[Array, str]:
    """The densities and their unit, if one is stated, with any logarithm undone."""
    column = netcdf.column(variable)
    values = netcdf.numbers(variable, request)
    unit = stated(column.unit)
    logarithmic = _LOGARITHMIC_UNIT.fullmatch(unit.strip())
    if not logarithmic and not _SAYS_LOGARITHM.search(f"{column.standard_name} {column.long_name}"):
        return values, unit
    offset = float(logarithmic[2] or 0) if logarithmic else 0.0
    with np.errstate(over="ignore"):  # A fill value becomes infinite, and its record is dropped.
        density = np.maximum(10**values - offset, 0)
    return density, logarithmic[1] if logarithmic else unit
