"""The sheets of an .xlsx workbook, as tables."""

import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

from wec_kit.readers.files import MAX_BYTES, is_zip, zip_members
from wec_kit.readers.tables import Table
from wec_kit.readers.text import normalised
from wec_kit.support.checks import InputError
from wec_kit.support.storage import optional

_CONTENTS_LIST = "[Content_Types].xml"  # Every Office file has one.
# What openpyxl lets out of a damaged file. XML's errors are SyntaxErrors.
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, EOFError, TypeError, ValueError)


def is_workbook(path: Path) -> bool:
    """Whether the file is a spreadsheet, whatever its name says."""
    return is_zip(path) and _CONTENTS_LIST in zip_members(path)


def read_tables(path: Path) -> dict[str, Table]:
    """Each sheet of a workbook, by name."""
    openpyxl = optional("openpyxl", "readers", "Reading a workbook")
    with zipfile.ZipFile(path) as archive:
        unpacked_size = sum(entry.file_size for entry in archive.infolist())
    if unpacked_size > MAX_BYTES:
        raise InputError(f"{path.name} unpacks to over {MAX_BYTES / 1e6:.0f} MB, the limit. Save it as CSV.")
    try:
        # Its warnings are of styles and other things that hold no data.
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return {sheet.title: _table(path, sheet) for sheet in workbook.worksheets}
    except _DAMAGE as error:
        raise InputError(
            f"{path.name} is not a readable .xlsx workbook ({error}). Save it as CSV."
        ) from error


def _table(path: Path, sheet: Any) -> Table:
    sheet.reset_dimensions()  # Some programs state a wrong size.
    rows = ([_cell_text(value) for value in row] for row in sheet.values)
    return Table.of(f"{path.name}, sheet {sheet.title!r}", enumerate(rows, 1), ",")


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.16e}"  # No reader can take this for thousands.
    return " ".join(normalised(str(value)).split())
