"""Spectra in the text formats that wavespectra parses: SWAN, WAVEWATCH III, Triaxys and Spotter."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from wec_kit.readers.waves import spectra_netcdf
from wec_kit.readers.waves.request import Request, Spectra
from wec_kit.support.checks import InputError
from wec_kit.support.storage import optional
from wec_kit.waves.spectra import coming_from

_OPENING_LENGTH = 20_000  # Spotter's row of headings alone has some 5,000 characters.


class _Format(NamedTuple):
    """What a format opens with, wavespectra's `reader`, a `suffix` that suits that, and the format's directions."""

    opening: str
    reader: str
    suffix: str
    convention: str


_FORMATS = [
    _Format(r"\s*SWAN +1", "read_swan", "spec", "from"),
    _Format(r"\s*'WAVEWATCH III SPECTRA'", "read_ww3_station", "spec", "towards"),
    _Format(r"\s*TRIAXYS BUOY", "read_triaxys", "txt", "from"),
    _Format(r".*varianceDensity_0", "read_spotter", "csv", "from"),
    _Format(r'(?s)\s*\{.*"spotterId"', "read_spotter", "json", "from"),
]


def recognises(text: str) -> bool:
    """Whether the text is in one of these formats."""
    return bool(_matching_formats(text))


def read(file: Path, text: str, request: Request) -> Spectra:
    """The spectra in the `text` of a `file`."""
    text_format = _matching_formats(text)[0]
    data = _parsed(file, text, text_format)
    if data.sizes.get("dir") == 1:
        data = data.isel(dir=0, drop=True)
    # wavespectra gives all of them in m²/Hz/degree, and in bearings that waves come from.
    spectra = spectra_netcdf.read(data.drop_attrs(), request._replace(directions="from"))
    spectra = spectra._replace(banded=True)
    if spectra.bearing is None:
        return spectra
    # Back to the file's own degrees, which is what the caller's `directions` speaks of.
    is_swans_cartesian = re.search(r"(?m)^CDIR", text)
    convention = "cartesian" if is_swans_cartesian else text_format.convention
    return spectra._replace(bearing=coming_from(spectra.bearing, convention), convention=convention)


def _matching_formats(text: str) -> list[_Format]:
    return [each for each in _FORMATS if re.match(each.opening, text[:_OPENING_LENGTH])]


def _parsed(file: Path, text: str, text_format: _Format) -> xr.Dataset:
    wavespectra = optional("wavespectra", "readers", f"Reading the spectra in {file.name}")
    parse = getattr(wavespectra, text_format.reader)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        # A copy, since the parsers take only plain ASCII, and go by the suffix.
        copy = Path(folder) / f"spectra.{text_format.suffix}"
        copy.write_text(text, "ascii", "replace")
        try:
            return parse(str(copy))[["efth"]].load()
        except Exception as error:  # The parsers fail in many ways.
            raise InputError(
                f"{file.name} is damaged, or a variant that wavespectra does not read ({error!r})."
            ) from error
