"""NDBC's spectra as text: the density file, and the two files beside it that give the directions."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wec_kit.readers.delimited import split_text
from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table
from wec_kit.readers.text import read_text
from wec_kit.readers.waves import table_times
from wec_kit.readers.waves.columns import Column
from wec_kit.readers.waves.request import Request, Spectra
from wec_kit.support.checks import Array, InputError, warn
from wec_kit.waves.measured import spread_over

_OPENING = re.compile(
    r"\s*#?YY(YY)?\s+MM\s+DD\s+hh(\s+mm)?\s+([.\d]|Sep_Freq|alpha\d_1|r\d_1)", re.IGNORECASE
)
_MISSING_FROM = 999


class _Block(NamedTuple):
    """One file's `values` (record, frequency), with each `frequency` in Hz."""

    frequency: Array
    values: Array
    times: Array | None


def recognises(text: str) -> bool:
    """Whether the text opens with NDBC's date fields and then frequencies."""
    return bool(_OPENING.match(text))


def read(file: Path, text: str, request: Request) -> Spectra:
    """The spectra in a density file, spread over directions if the files of those lie beside it."""
    if _holds_directions(text):
        raise InputError(
            f"{file.name} holds NDBC's directions. Pass the density file, w or .data_spec, and keep this beside it."
        )
    request.pick_site([""])
    density = _block(file.name, text)
    companions = _companions(file, request)
    if not companions:
        return Spectra(density.frequency, density.values[..., None], density.times)

    mean, first_moment = (_values_beside(each, density, file) for each in companions)
    if (first_moment > 1).any():  # Yearly files give r1 in hundredths.
        first_moment = first_moment / 100
    bearing, spread = spread_over(density.values, mean, first_moment)
    note = f"directions from {companions[0].name} and {companions[1].name}"
    return Spectra(density.frequency, spread, density.times, bearing, "from", (note,))


def _holds_directions(text: str) -> bool:
    """Real-time files name what they hold. Yearly files of directions have only whole numbers."""
    header, _, body = text.strip().partition("\n")
    return bool(re.search(r"(alpha|r)\d_1", header)) or (bool(body) and "." not in body)


def _companions(file: Path, request: Request) -> list[Path]:
    """The files of mean directions and of first moments, if both lie beside the density file."""
    names = [_companion_name(file.name, "d", ".swdir"), _companion_name(file.name, "j", ".swr1")]
    if file.name in names or request.leaves_out("direction"):
        return []
    present = [name for name in names if file.with_name(name).is_file()]
    if len(present) == 1:
        warn(
            f"{file.name} is read without directions, since they need both of {names} and only {present[0]} is "
            f"there. Fetch the other, or pass {request.call(direction=None)}."
        )
    return [file.with_name(name) for name in names] if present == names else []


def _companion_name(name: str, letter: str, suffix: str) -> str:
    """Yearly files differ by the letter after the station's number, and real-time files by their suffix."""
    return re.sub(r"^(\w{5})w(?=\d)", rf"\g<1>{letter}", name).replace(".data_spec", suffix)


def _values_beside(companion: Path, density: _Block, file: Path) -> Array:
    block = _block(companion.name, read_text(companion))
    has_same_times = np.array_equal(np.array(block.times), np.array(density.times))
    if block.values.shape != density.values.shape or not has_same_times:
        raise InputError(
            f"{companion.name} does not have the records of {file.name}. Fetch all three files together, or "
            "move those of directions away."
        )
    return block.values


def _block(name: str, text: str) -> _Block:
    table = _with_frequencies_as_headings(split_text(name, text))
    headings = table.rows[0] if table.rows else []
    labels = [
        Column(heading, index=index) for index, heading in enumerate(headings) if not looks_numeric(heading)
    ]
    columns = range(len(labels), len(headings))
    rows = table.records([0]) if columns else []
    if not rows or not all(looks_numeric(headings[column]) for column in columns):
        raise InputError(
            f"{name} has NDBC's dates, but no frequencies with spectra under them. Fetch it again."
        )
    frequency = np.array([table.value(0, column) for column in columns])
    values = np.column_stack([table.column(rows, column) for column in columns])
    values[values >= _MISSING_FROM] = np.nan
    return _Block(frequency, values, table_times.from_fields(table, rows, labels))


def _with_frequencies_as_headings(table: Table) -> Table:
    """A real-time file, which brackets each value's frequency after it, laid out like a yearly one."""
    first_record = " ".join(table.rows[1]) if len(table.rows) > 1 else ""
    frequencies = re.findall(r"\(([\d.]+)\)", first_record)
    if not frequencies:
        return table
    rows = [[cell for cell in row if not cell.startswith("(")] for row in table.rows[1:]]
    labels = table.rows[0][: len(rows[0]) - len(frequencies)]
    return Table(table.name, [[*labels, *frequencies], *rows], table.lines, None)
