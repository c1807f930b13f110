"""Spectra as text: NDBC's files, and the formats that wavespectra parses."""

import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wec_kit.readers.from_table import Sheet
from wec_kit.readers.opening import damage_explained
from wec_kit.readers.source import Columns
from wec_kit.readers.tables import Table, looks_numeric, split_text
from wec_kit.readers.text import read_text
from wec_kit.readers.vocabulary import WAVES
from wec_kit.readers.waves import spectra, times
from wec_kit.readers.waves.request import Request, Spectra
from wec_kit.readers.waves.series import SPECTRUM_FROM_MEMORY
from wec_kit.support.checks import Array, InputError, warn
from wec_kit.support.storage import optional
from wec_kit.waves.measured import spread_over
from wec_kit.waves.spectra import coming_from

_NDBC_OPENING = re.compile(
    r"\s*#?YY(YY)?\s+MM\s+DD\s+hh(\s+mm)?\s+([.\d]|Sep_Freq|alpha\d_1|r\d_1)", re.IGNORECASE
)
_MISSING_FROM = 999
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
# What marks a format that is not read, with its name and the way in for it.
_NOT_READ = {
    r"\n# Rows \[Hz\] =": "one spectrum from an Obscape buoy, which the kit does not read. Open all the buoy's files "
    "with wavespectra.read_obscape, and pass the Dataset.",
    r"(?s)^\s*SWAN +1.*\nQUANT[^\n]*\n *3\b": "SWAN's one-dimensional spectra, which the kit does not read. Have SWAN "
    f"write SPEC2D, to keep the directions. {SPECTRUM_FROM_MEMORY}",
}


def read(file: Path, text: str, request: Request) -> Spectra | None:
    """The spectra in the `text` of a `file`; None if it is in none of these formats."""
    opening = text[:_OPENING_LENGTH]
    for mark, what in _NOT_READ.items():
        if re.search(mark, opening):
            raise InputError(f"{file.name} is {what}")
    formats = [each for each in _FORMATS if re.match(each.opening, opening)]
    if not formats and not _NDBC_OPENING.match(opening):
        return None
    request.refuse_columns("holds spectra in a fixed format", "time", "flag")
    return _by_wavespectra(file, text, formats[0], request) if formats else _of_ndbc(file, text, request)


def _by_wavespectra(file: Path, text: str, text_format: _Format, request: Request) -> Spectra:
    wavespectra = optional("wavespectra", "readers", f"Reading the spectra in {file.name}")
    with (
        tempfile.TemporaryDirectory() as folder,
        damage_explained(file.name, "file, or one that wavespectra cannot read"),
    ):
        # A copy, since the parsers take only plain ASCII, and go by the suffix.
        copy = Path(folder) / f"spectra.{text_format.suffix}"
        copy.write_text(text, "ascii", "replace")
        data = getattr(wavespectra, text_format.reader)(str(copy))[["efth"]].load()
    if data.sizes.get("dir") == 1:
        data = data.isel(dir=0, drop=True)
    if text_format.reader == "read_swan" and not re.search(r"(?m)^TIME", text):  # wavespectra dates it today.
        data = data.drop_vars("time")
    # wavespectra gives all of them in m²/Hz/degree, and in bearings that waves come from.
    found = spectra.read(data.drop_attrs(), request._replace(directions="from"))._replace(banded=True)
    if found.bearing is None:
        return found
    # Back to the file's own degrees, which is what the caller's `directions` speaks of.
    is_swans_cartesian = re.search(r"(?m)^CDIR", text)
    convention = "cartesian" if is_swans_cartesian else text_format.convention
    return found._replace(bearing=coming_from(found.bearing, convention), convention=convention)


def _of_ndbc(file: Path, text: str, request: Request) -> Spectra:
    """The spectra in a density file, spread over directions if the files of those lie beside it."""
    if _holds_directions(text):
        raise InputError(
            f"{file.name} holds NDBC's directions. Pass the density file, w or .data_spec, and keep this beside it."
        )
    request.pick_site([""])
    found = _ndbc_table(file.name, text)
    companions = _companions(file, request)
    if not companions:
        return found

    mean, first_moment = (_values_beside(each, found, file) for each in companions)
    if np.isnan(mean).all():
        return found
    if (first_moment > 1).any():  # Yearly files give r1 in hundredths.
        first_moment = first_moment / 100
    bearing, spread = spread_over(found.density[..., 0], mean, first_moment)
    note = f"directions from {companions[0].name} and {companions[1].name}"
    return Spectra(found.frequency, spread, found.times, bearing, "from", (note,))


def _holds_directions(text: str) -> bool:
    """Real-time files name what they hold. Yearly files of directions have only whole numbers."""
    header, _, body = text.strip().partition("\n")
    return bool(re.search(r"(alpha|r)\d_1", header)) or (bool(body) and "." not in body)


def _companions(file: Path, request: Request) -> list[Path]:
    """The files of mean directions and of first moments, if both lie beside the density file."""
    names = [_companion_name(file.name, "d", ".swdir"), _companion_name(file.name, "j", ".swr1")]
    if file.name in names or request.columns.leaves_out("direction"):
        return []
    present = [name for name in names if file.with_name(name).is_file()]
    if len(present) == 1:
        warn(
            f"{file.name} is read without directions, since they need both of {names} and only {present[0]} is "
            f"there. Fetch the other, or pass {request.columns.call(direction=None)}."
        )
    return [file.with_name(name) for name in names] if present == names else []


def _companion_name(name: str, letter: str, suffix: str) -> str:
    """Yearly files differ by the letter after the station's number, and real-time files by their suffix."""
    return re.sub(r"^(\w{5})w(?=\d)", rf"\g<1>{letter}", name).replace(".data_spec", suffix)


def _values_beside(companion: Path, found: Spectra, file: Path) -> Array:
    beside = _ndbc_table(companion.name, read_text(companion))
    has_same_times = np.array_equal(np.array(beside.times), np.array(found.times))
    if beside.density.shape != found.density.shape or not has_same_times:
        raise InputError(
            f"{companion.name} does not have the records of {file.name}. Fetch all three files together, or "
            "move those of directions away."
        )
    return beside.density[..., 0]


def _ndbc_table(name: str, text: str) -> Spectra:
    """One file's values, as if they were densities."""
    sheet = Sheet(_with_frequencies_as_headings(split_text(name, text)), 0, WAVES, Columns())
    labels = [each for each in sheet.variables if not looks_numeric(each.name)]
    bins = sheet.variables[len(labels) :]
    sheet.find_records(sheet.variables[:1])
    if not sheet.rows or not bins or not all(looks_numeric(each.name) for each in bins):
        raise InputError(
            f"{name} has NDBC's dates, but no frequencies with spectra under them. Fetch it again."
        )
    frequency = np.array([sheet.table.value(0, each.index) for each in bins])
    values = np.column_stack([each.numbers() for each in bins])
    values[values >= _MISSING_FROM] = np.nan
    return Spectra(frequency, values[..., None], times.from_columns(labels))


def _with_frequencies_as_headings(table: Table) -> Table:
    """A real-time file, which brackets each value's frequency after it, laid out like a yearly one."""
    first_record = " ".join(table.rows[1]) if len(table.rows) > 1 else ""
    frequencies = re.findall(r"\(([\d.]+)\)", first_record)
    if not frequencies:
        return table
    rows = [[cell for cell in row if not cell.startswith("(")] for row in table.rows[1:]]
    labels = table.rows[0][: len(rows[0]) - len(frequencies)]
    return Table(table.name, [[*labels, *frequencies], *rows], table.lines, None)
