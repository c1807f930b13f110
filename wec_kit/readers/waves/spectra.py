"""Spectra in NetCDF or xarray, by CF's attributes or the habits of wavespectra, WAVEWATCH III, ECMWF and buoys."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from wec_kit.readers.from_netcdf import Field, netcdf_source
from wec_kit.readers.source import Columns, Source, listing
from wec_kit.readers.units import conversion, known_conversion, stated
from wec_kit.readers.vocabulary import WAVES, speaks_of
from wec_kit.readers.waves import directions, times
from wec_kit.readers.waves.flags import bad_records
from wec_kit.readers.waves.request import Request, Spectra
from wec_kit.readers.waves.stations import one_site
from wec_kit.support.checks import Array, InputError, warn
from wec_kit.waves.measured import spread_over

# Such as log10(m2 s rad-1 +1E-12), whose offset keeps the logarithm of zero finite.
_LOGARITHMIC_UNIT = re.compile(
    r"(?:log_?10|lg)\s*\((.*?)(?:\s*\+\s*(\d+\.?\d*(?:e[+-]?\d+)?))?\s*\)", re.IGNORECASE
)
_SAYS_LOGARITHM = re.compile(r"base.(ten|10).logarithm|\blog_?10", re.IGNORECASE)
_PER_HERTZ = "m2 s"
_PER_DEGREE = "m2 s/degree"
_PER_RADIAN = "m2 s/radian"
_MOST_NUMBERED_BINS = 180  # A longer run of whole numbers is a compass in steps of one degree.
_ECMWF_FIRST_FREQUENCY = 0.03453  # [Hz]
_ECMWF_FREQUENCY_RATIO = 1.1  # Of each bin to the one before.
_WAVESPECTRA_NAME = "sea_surface_wave_directional_variance_spectral_density"
_WAVESPECTRA_UNITS = ("m2 s degree-1", "")
# By the names of the density and of its direction: the unit and the convention to assume where a file states none.
_HABITS = {("efth", "dir"): (_PER_DEGREE, "from"), ("efth", "direction"): (_PER_RADIAN, "towards")}


class _Buoy(NamedTuple):
    """A format's name for the `mean` direction, and those of the variables that give the `first_moment`."""

    mean: str
    spread: tuple[str, ...]
    first_moment: Callable[..., Array]


_BUOYS = {
    "NDBC": _Buoy("mean_wave_dir", ("wave_spectrum_r1",), lambda r1: r1),
    "CDIP": _Buoy("waveMeanDirection", ("waveA1Value", "waveB1Value"), np.hypot),
}


def density_name(data: xr.Dataset) -> str | None:
    """The variable that holds spectra, by a format's own name for it, by its CF standard name, or by its axes."""
    fields = [each for each in netcdf_source("", data, WAVES, Columns()).variables if each.holds_numbers]
    by_name = [each for each in fields if speaks_of(each.name, "density")]
    by_attributes = [
        each
        for each in fields
        if speaks_of(each.attribute("standard_name"), "standard density") or _is_ecmwfs(each)
    ]
    if known := by_name or by_attributes:
        # Of several, the one that has directions too.
        return max(known, key=lambda each: each.data.ndim).name
    by_axes = [each.name for each in fields if is_on(each.data, "freq", "dir")]  # Its unit is checked later.
    return by_axes[0] if len(by_axes) == 1 else None


def is_on(variable: xr.DataArray, *axes: str) -> bool:
    """Whether it has dimensions with each of these words in their names."""
    return all(axis in str(variable.dims).lower() for axis in axes)


def read(data: xr.Dataset, request: Request) -> Spectra:
    """The spectra at one point."""
    name = density_name(data)
    if name is None:
        raise InputError(
            f"{request.name} holds no spectra that the kit recognises among {list(data.data_vars)}. "
            "Rename the density `efth`, as wavespectra does."
        )
    own = _own_axes(data, name, request)
    source, along = one_site(data, name, request, own)
    density, *axes = map(source.named, (name, *own))
    density.data = density.data.transpose(along, *own)
    if _is_ecmwfs(density):
        spectra = _of_ecmwf(density, axes, source)
    elif len(axes) == 2:
        spectra = _directional(density, axes[0], axes[1], source, request)
    else:
        spectra = _with_buoys_directions(_long_crested(density, axes[0], source), density, source, request)

    stamps = times.in_netcdf(source, along)
    source.variables = [
        each for each in source.variables if each.data.dims == (along,) and each.holds_numbers
    ]
    with_density = Source(source.name, [*source.variables, density], source.columns)
    (bad,) = bad_records(with_density, [density], len(spectra.density))
    spectra.density[bad] = np.nan
    if bad.any():
        source.notes.append(f"{bad.sum():,} flagged bad")
    # wavespectra's frequencies are points on a curve. The other formats' are the middles of bands.
    is_banded = (name, own[0]) != ("efth", "freq")
    return spectra._replace(times=stamps, notes=tuple(source.notes), banded=is_banded)


# The axes.


def _own_axes(data: xr.Dataset, name: str, request: Request) -> tuple[str, ...]:
    """The dimensions of frequency and of any direction, by their names, CF names, units or values."""
    axes = [Field.of(data[dim], WAVES) for dim in data[name].dims]
    own = [each for each in axes if speaks_of(_said_of(each), "frequency axis")][:1]
    has_frequencies = own and own[0].data.size > 1
    own += [each for each in axes if each not in own and _is_direction(each)][:1]
    if not has_frequencies or not all(each.name in data.variables for each in own):
        raise InputError(
            f"{request.name}: {name!r} is on {list(data[name].dims)}. It needs a coordinate `freq` of two or more "
            "frequencies [Hz], and `dir` [degrees] if it has directions. Give it those with xarray's rename and "
            "assign_coords."
        )
    return tuple(each.name for each in own)


def _said_of(axis: Field) -> str:
    return f"{axis.names} {axis.attribute('units')}"


def _is_direction(axis: Field) -> bool:
    if speaks_of(_said_of(axis), "direction axis"):
        return True
    count = axis.data.size
    if re.search("lat|lon|time", _said_of(axis).lower()) or not axis.holds_numbers or count < 4:
        return False
    if unit := axis.attribute("units"):
        return bool(known_conversion(unit, "degree")) and not re.search("east|north", unit)
    # Equal steps once round the compass.
    return count < _MOST_NUMBERED_BINS and np.allclose(np.diff(np.sort(axis.numbers())), 360 / count)


def _is_numbered(values: Array) -> bool:
    """Whether an axis only counts its bins, as 1, 2, 3 and so on."""
    is_whole = (values == np.round(values)).all()
    return bool(is_whole and 1 < len(values) < _MOST_NUMBERED_BINS and (np.diff(np.sort(values)) == 1).all())


def _refuse_numbered(axis: Field, wanted: str, source: Source) -> None:
    if _is_numbered(values := axis.numbers()):
        raise InputError(
            f"{source.name}: {axis.name!r} only numbers its bins, from {values.min():g} to {values.max():g}. "
            f"Put the {wanted} in their place, with xarray's assign_coords."
        )


def _hertz(axis: Field, source: Source) -> Array:
    unit = stated(axis.attribute("units"))
    if speaks_of(unit, "radians"):
        raise InputError(
            f"{source.name} is against ω. Convert its frequencies to Hz, and its density to m²/Hz."
        )
    if not unit:
        _refuse_numbered(axis, "frequencies [Hz]", source)
    return axis.numbers() * conversion(unit or "Hz", "Hz", f"{source.name}: {axis.name!r}")


def _degrees(axis: Field, source: Source) -> Array:
    """In the file's own convention."""
    values = axis.numbers()
    if factor := directions.factor_to_degrees(axis, source):
        return values * factor
    _refuse_numbered(axis, "directions [degrees]", source)
    if len(values) > 3 and np.abs(values).max() <= 2 * np.pi + 1e-3:
        raise InputError(
            f"{source.name}: {axis.name!r} has no unit, and its values look like radians. Give it the "
            'attribute units="rad", or units="degree".'
        )
    return values


# The densities.


def _linear(density: Field) -> tuple[Array, str]:
    """The densities and their unit, if one is stated, with any logarithm undone."""
    values = density.numbers()
    # wavespectra's constructors scale a spectrum by Hs, and leave it the attributes of Hs.
    unit = "" if density.kind == "hs" else stated(density.attribute("units"))
    logarithmic = _LOGARITHMIC_UNIT.fullmatch(unit)
    if not logarithmic and not _SAYS_LOGARITHM.search(density.names):
        return values, unit
    offset = float(logarithmic[2] or 0) if logarithmic else 0.0
    with np.errstate(over="ignore"):  # A fill value becomes infinite, and its record is dropped.
        return np.maximum(10**values - offset, 0), logarithmic[1] if logarithmic else unit


def _long_crested(density: Field, frequency: Field, source: Source) -> Spectra:
    values, unit = _linear(density)
    place = f"{source.name}: {density.name!r}"
    is_per_degree = known_conversion(unit, _PER_DEGREE) == 1
    # wavespectra keeps the unit for each degree when it sums over directions.
    if is_per_degree and (density.name, frequency.name) != ("efth", "freq"):
        warn(
            f"{place} is in {unit!r}, but has no directions. It is taken as m²/Hz, summed over them. If it is, "
            'give it the attribute units="m2 s".'
        )
    if unit and not is_per_degree:
        values = values * conversion(unit, _PER_HERTZ, place)
    return Spectra(_hertz(frequency, source), values[..., None], None)


def _directional(
    density: Field, frequency: Field, direction: Field, source: Source, request: Request
) -> Spectra:
    values, unit = _linear(density)
    has_its_names = (density.name, direction.name) in _HABITS
    usual_unit, usual_convention = _HABITS.get((density.name, direction.name), (_PER_DEGREE, "from"))
    is_wavespectras = has_its_names and direction.name == "dir"
    has_its_attributes = (
        density.attribute("standard_name") == _WAVESPECTRA_NAME and unit in _WAVESPECTRA_UNITS
    )
    if is_wavespectras and has_its_attributes:
        # wavespectra wrote these attributes. It converts the axes too, but leaves them those of the file it read.
        frequency, direction = (Field.of(axis.data.drop_attrs(), WAVES) for axis in (frequency, direction))
        source.comments = ()
    hertz = _hertz(frequency, source)
    bearing = _degrees(direction, source)

    place = f"{source.name}: {density.name!r}"
    if not unit and not is_wavespectras:  # Its arrays often lose their attributes.
        warn(
            f"{place} has no unit, and is taken as {usual_unit}. Give it the attribute "
            f'units="{_PER_DEGREE}" or units="{_PER_RADIAN}".'
        )
    if len(bearing) == 1 and known_conversion(unit, _PER_HERTZ) == 1:  # Long-crested waves.
        unit = _PER_DEGREE
    values = _without_negative_lobes(values * conversion(unit or usual_unit, _PER_DEGREE, place), source)
    # A file is trusted to have a format's convention only if it has that format's names and its unit too.
    is_sure = has_its_names and (known_conversion(unit, usual_unit) == 1 if unit else is_wavespectras)
    convention = directions.convention_of(direction, source, request, usual_convention, is_sure)
    if is_wavespectras and request.directions is None:
        _question_leftovers(bearing, convention if not unit else "from", source)
    return Spectra(hertz, values, None, bearing, convention)


def _question_leftovers(bearing: Array, convention: str, source: Source) -> None:
    """Warn of a direction that wavespectra may have left behind, in an array that no longer has its attributes."""
    if convention != "from":
        warn(
            f"{source.name} says that its directions are {convention!r}, and is read so. But wavespectra converts "
            f'them, and keeps the old attributes. If it comes from there, pass directions="from"; if not, '
            f'directions="{convention}".'
        )
    elif bearing.tolist() == [0]:
        warn(
            f"{source.name} has only the direction 0°, which wavespectra writes where there is none. Pass it with "
            '.squeeze("dir", drop=True), or pass directions="from" if the waves do come from the north.'
        )


def _without_negative_lobes(values: Array, source: Source) -> Array:
    """A buoy's short Fourier series dips below zero away from its peak. Each frequency keeps its energy."""
    total = values.sum(axis=-1, keepdims=True)
    if not (values < 0).any() or (total < 0).any():
        return values
    source.notes.append("negative lobes of the spreading removed")
    positive = values.clip(0)
    return positive * total / np.maximum(positive.sum(axis=-1, keepdims=True), np.finfo(float).tiny)


def _with_buoys_directions(spectra: Spectra, density: Field, source: Source, request: Request) -> Spectra:
    """The `spectra` of a `density` on (record, frequency), spread about the source's mean directions, if any."""
    dims = density.data.dims
    beside = {
        each.name: Field.of(each.data.transpose(*dims), WAVES)
        for each in source.variables
        if each is not density
        and each.holds_numbers
        and set(each.data.dims) == set(dims)
        and each.is_filled()
    }
    if "direction" in source.columns:
        return spectra
    for buoy in _BUOYS.values():
        if {buoy.mean, *buoy.spread} <= beside.keys():
            mean = beside[buoy.mean]
            first_moment = buoy.first_moment(*(beside[name].numbers() for name in buoy.spread))
            degrees = directions.in_degrees(mean, mean.numbers(), source)
            bearing, spread = spread_over(spectra.density[..., 0], degrees, first_moment)
            convention = directions.convention_of(mean, source, request)
            return spectra._replace(density=spread, bearing=bearing, convention=convention)

    if suspects := directions.possible_directions(list(beside.values())):
        known = "; ".join(f"{name}'s {', '.join([buoy.mean, *buoy.spread])}" for name, buoy in _BUOYS.items())
        warn(
            f"{source.name} is read without directions, so the waves travel towards +x. But {listing(suspects)} "
            f"might give them. The kit needs a whole set of these: {known}. Fetch or rename the variables, or "
            f"pass {source.columns.call(direction=None)}."
        )
    return spectra


def _is_ecmwfs(field: Field) -> bool:
    """Whether it is ECMWF's parameter d2fd, "2D wave spectra (single)", as in ERA5."""
    long_name = field.attribute("long_name").lower()
    return field.name.lower() == "d2fd" or long_name.startswith("2d wave spectra (single)")


def _of_ecmwf(density: Field, axes: list[Field], source: Source) -> Spectra:
    """Its bins are numbered, and it holds the logarithm of each density that is not zero."""
    if len(axes) != 2:
        raise InputError(f"{source.name}: ECMWF's spectra need their directions. Fetch all of them.")
    logarithm = density.numbers()
    per_radian = np.nan_to_num(10**logarithm)
    per_radian[np.isnan(logarithm).all(axis=(1, 2))] = np.nan  # Ice, or land.

    frequency, direction = axes
    steps = frequency.numbers() - 1
    hertz = (
        _ECMWF_FIRST_FREQUENCY * _ECMWF_FREQUENCY_RATIO**steps
        if steps.min() >= 0
        else _hertz(frequency, source)
    )
    numbers = direction.numbers()
    count = density.attributes.get("grib_numberofdirections") or len(numbers)
    if np.isin(numbers, np.arange(1, count + 1)).all():
        bearing = (numbers - 0.5) * 360 / count  # The bins share the compass equally, from north.
    elif len(numbers) == 1 or _is_numbered(numbers):
        raise InputError(
            f"{source.name} has only some of its numbered directions, so their width is not known. Fetch all of them."
        )
    else:
        bearing = _degrees(direction, source)
    return Spectra(hertz, per_radian * np.pi / 180, None, bearing, "towards")
