"""Measured and modelled spectra: one small adapter for each format."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from wec_kit.readers.delimited import split_text
from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table
from wec_kit.readers.text import read_text
from wec_kit.readers.waves import netcdf
from wec_kit.readers.waves.dates import dataset_times, date_fields, table_times
from wec_kit.readers.waves.names import convention
from wec_kit.readers.waves.request import NotThisForm, Request
from wec_kit.support.checks import Array, InputError, warn
from wec_kit.support.storage import optional
from wec_kit.waves.measured import spread_over
from wec_kit.waves.spectra import coming_from

# What each format opens with, and wavespectra's reader, a suffix that suits that, and the format's directions.
_TEXT_FORMATS = {
    r"\s*SWAN +1": ("read_swan", "spec", "from"),
    r"\s*'WAVEWATCH III SPECTRA'": ("read_ww3_station", "spec", "towards"),
    r"\s*TRIAXYS BUOY": ("read_triaxys", "txt", "from"),
    r".*varianceDensity_0": ("read_spotter", "csv", "from"),
    r'(?s)\s*\{.*"spotterId"': ("read_spotter", "json", "from"),
}
_DENSITIES = ("efth", "d2fd", "spectral_wave_density", "waveEnergyDensity")


class Spectra(NamedTuple):
    """Variance `density` (record, frequency, bearing) [m²/Hz/degree, or m²/Hz with no `bearing`].

    `frequency` is in Hz, and `bearing` in the file's own degrees, as for `SeaStates`. Bad records are NaN.
    If `banded`, the first and last frequency each stand for a whole band, and are not where the spectrum ends.
    """

    frequency: Array
    density: Array
    times: Array | None
    bearing: Array | None = None
    convention: str | None = None
    notes: tuple[str, ...] = ()
    banded: bool = True


def from_text(file: Path, text: str, request: Request) -> Spectra:
    """The spectra of NDBC, SWAN, WAVEWATCH III, Triaxys or Spotter."""
    if re.match(r"\s*#?YY(YY)?\s+MM\s+DD\s+hh(\s+mm)?\s+([.\d]|Sep_Freq|alpha\d_1|r\d_1)", text):
        return _from_ndbc(file, text, request)
    for opening, (reader, suffix, stated) in _TEXT_FORMATS.items():
        if re.match(opening, text[:20_000]):
            wavespectra = optional("wavespectra", "readers", f"Reading the spectra in {file.name}")
            with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                (copy := Path(folder) / f"spectra.{suffix}").write_text(text, "ascii", "replace")
                try:
                    data = getattr(wavespectra, reader)(str(copy))[["efth"]].load()
                except Exception as error:  # The parsers fail in many ways.
                    raise InputError(
                        f"{file.name} is damaged, or a variant that wavespectra does not read ({error!r})."
                    ) from error
            if data.sizes.get("dir") == 1:
                data = data.isel(dir=0, drop=True)
            found = from_dataset(data.drop_attrs(), request._replace(directions="from"))._replace(banded=True)
            # Back to the file's own degrees, which is what the caller's `directions` speaks of.
            stated = "cartesian" if re.search(r"(?m)^CDIR", text) else stated
            return (
                found
                if found.bearing is None
                else found._replace(bearing=coming_from(found.bearing, stated), convention=stated)
            )
    raise NotThisForm(f"{file.name} holds no spectra that the kit recognises.")


def _ndbc_table(name: str, text: str) -> tuple[Array, Array, Array | None]:
    """Frequencies [Hz], values (record, frequency) and times. Real-time files bracket each value's frequency."""
    table = split_text(name, text)
    first = len(date_fields(table))
    if listed := re.findall(r"\(([\d.]+)\)", " ".join(table.rows[1])):
        first += "Sep_Freq" in table.rows[0]
        rows = [[cell for cell in row if cell[0] != "("] for row in table.rows[1:]]
        table = Table(name, [[*table.rows[0][:first], *listed], *rows], table.lines, None)
    columns, records = range(first, len(table.rows[0])), table.records([0])
    if not records or not all(looks_numeric(table.cell(0, column)) for column in columns):
        raise InputError(
            f"{name} has NDBC's dates, but no frequencies with spectra under them. Fetch it again."
        )
    values = np.array([table.column(records, column) for column in columns]).T
    frequency = np.array([table.value(0, column) for column in columns])
    return frequency, np.where(values >= 999, np.nan, values), table_times(table, records)


def _from_ndbc(file: Path, text: str, request: Request) -> Spectra:
    """The density file, with the directions in the files that NDBC names after it, if they lie beside it."""
    header, body = text.lstrip().split("\n", 1) if "\n" in text.strip() else (text, "")
    if re.search(r"(alpha|r)\d_1", header) or (body.strip() and "." not in body):
        raise InputError(
            f"{file.name} holds NDBC's directions. Pass the density file, w or .data_spec, and keep this beside it."
        )
    request.pick_site([""])
    frequency, density, times = _ndbc_table(file.name, text)
    names = [
        re.sub(r"^(\w{5})w(?=\d)", rf"\g<1>{letter}", file.name).replace(".data_spec", suffix)
        for letter, suffix in [("d", ".swdir"), ("j", ".swr1")]
    ]
    if file.name in names or not all(file.with_name(name).is_file() for name in names):
        return Spectra(frequency, density[..., None], times)
    (_, mean, when), (_, focus, also) = (_ndbc_table(name, read_text(file.with_name(name))) for name in names)
    if mean.shape != density.shape or not (
        np.array_equal(np.array(times), np.array(when)) and np.array_equal(np.array(times), np.array(also))
    ):
        raise InputError(
            f"{names} do not have the records of {file.name}. Fetch all three together, or move those away."
        )
    focus = focus / (100 if np.nanmax(focus) > 1 else 1)  # Yearly files give r1 in hundredths.
    bearing, density = spread_over(density, mean, focus)
    return Spectra(
        frequency, density, times, bearing, "from", (f"directions from {names[0]} and {names[1]}",)
    )


def density_name(data: xr.Dataset) -> str | None:
    """The variable that holds spectra, by its CF standard name or by a format's own name for it."""
    standard = (
        str(n)
        for n, v in data.data_vars.items()
        if re.fullmatch(
            r"sea_surface_wave_(directional_)?variance_spectral_density", str(v.attrs.get("standard_name"))
        )
    )
    return next((name for name in _DENSITIES if name in data), None) or next(standard, None)


def from_dataset(data: xr.Dataset, request: Request) -> Spectra:
    """The spectra of wavespectra, WAVEWATCH III, SWAN, ERA5, NDBC, CDIP or any CF file."""
    source, name = request.source, density_name(data)
    if name is None:
        raise NotThisForm(
            f"{source} holds no spectra that the kit recognises. Name them `efth`, as wavespectra does."
        )
    freq, angle = (
        next((str(dim) for dim in data[name].dims if key in str(dim).lower()), "") for key in ("freq", "dir")
    )
    if freq not in data.variables or data.sizes[freq] < 2 or (angle and angle not in data.variables):
        raise InputError(
            f"{source} needs coordinates of frequency [Hz] and of direction; it has {data[name].dims}."
        )
    data, along = netcdf.one_site(data, name, request, own=(freq, angle) if angle else (freq,))
    frequency, units = data[freq].values.astype(float), str(data[name].attrs.get("units", ""))
    density = (
        data[name]
        .transpose(along, freq, ...)
        .values.astype(float)
        .reshape(data.sizes[along], len(frequency), -1)
    )
    bad = netcdf.flagged_bad(data, name, along, request)
    density[bad] = np.nan
    found = Spectra(
        frequency,
        density,
        dataset_times(data, along),
        notes=(f"{bad.sum():,} flagged bad",) * bool(bad.any()),
    )
    found = found._replace(banded=(name, freq) != ("efth", "freq"))
    if "rad" in str(data[freq].attrs.get("units", "")) or ("rad" in units and not angle):
        raise InputError(f"{source} is against ω. Convert its frequencies to Hz, and its density to m²/Hz.")
    if not angle:
        return _with_moments(found, data, along, freq)
    bearing, attrs = data[angle].values.astype(float), data[angle].attrs
    if name == "d2fd":  # ERA5 numbers its bins, and stores the logarithm of what is not zero.
        density = np.where(
            np.isnan(density).all(axis=(1, 2), keepdims=True), np.nan, np.nan_to_num(10**density)
        )
        frequency = 0.03453 * 1.1 ** (frequency - 1) if frequency.min() >= 1 else frequency
        return found._replace(
            frequency=frequency,
            density=density * np.pi / 180,
            bearing=15 * bearing - 7.5 if bearing.max() <= 24 else bearing,
            convention="towards",
        )
    # WAVEWATCH III and wavespectra both say `efth`, but name their axes differently.
    is_ww3 = name == "efth" and angle == "direction"
    stated = request.directions or convention(
        source, *(str(attrs.get(key, "")) for key in ("standard_name", "long_name"))
    )
    if not (units or name == "efth") or not (stated or name == "efth"):
        warn(
            f"{source} does not say what its spectra are. They are taken as m²/Hz/degree, not per radian, and as "
            "coming from compass bearings, not going to them. Give it CF's attributes, and pass `directions`."
        )
    per_radian = "rad" in units or (is_ww3 and not units)
    return found._replace(
        density=density * (np.pi / 180 if per_radian else 1),
        bearing=np.degrees(bearing) if "rad" in str(attrs.get("units", "")) else bearing,
        convention=stated or ("towards" if is_ww3 else "from"),
    )


def _with_moments(found: Spectra, data: xr.Dataset, along: str, freq: str) -> Spectra:
    """A buoy's spectra, spread about the mean direction at each frequency: NDBC's names, then CDIP's."""

    def values(name: str) -> Array:
        return data[name].transpose(along, freq).values.astype(float)

    if {"mean_wave_dir", "wave_spectrum_r1"} <= set(data.data_vars):
        mean, focus = values("mean_wave_dir"), values("wave_spectrum_r1")
    elif {"waveMeanDirection", "waveA1Value", "waveB1Value"} <= set(data.data_vars):
        mean, focus = values("waveMeanDirection"), np.hypot(values("waveA1Value"), values("waveB1Value"))
    elif "waveMeanDirection" in data:
        raise InputError(
            "CDIP's directions need waveA1Value and waveB1Value too. Fetch those, or drop waveMeanDirection."
        )
    else:
        return found
    bearing, density = spread_over(found.density[..., 0], mean, focus)
    return found._replace(density=density, bearing=bearing, convention="from")
