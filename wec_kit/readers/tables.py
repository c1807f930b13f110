"""From text or a workbook to rows of cells, and from cells to numbers. No other file does either."""

import csv
import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

from wec_kit.readers.opening import MAX_BYTES, damage_explained, is_workbook
from wec_kit.readers.text import normalised, read_text, words
from wec_kit.support.checks import InputError
from wec_kit.support.storage import optional

MAX_TITLE_ROWS = 200  # A header is looked for no further down.
_SAMPLED_ROWS = 3000  # Enough to show a table's decimal mark.
_TOTALS = {"total", "totals", "sum", "subtotal", "all", "summe", "gesamt", "somme", "totale", "σ"}
_SUMMARIES = _TOTALS | {"mean", "average", "avg", "median", "min", "max", "std", "cumulative", "cum"}
_LONGEST_SUMMARY = 4  # Words. A longer label is a sentence.
_MISSING = {
    "",
    "-",
    "--",
    "nan",
    "na",
    "n/a",
    "#n/a",
    "mm",
    "<na>",
    "nat",
    "null",
    "none",
    "missing",
    ".",
    "?",
    "\\n",
}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")
_COMMENT_MARKS = ("#", "%")

_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)([eEdD][+-]?\d+)?")
# A whole number whose digits are grouped in threes, for each separator.
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,' "}
_ACCOUNTANTS_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_OTHER_MARK = {".": ",", ",": "."}

MAX_CELLS = 30_000_000
# None is white space. Commas come last, since they also appear inside the numbers of the others.
_DELIMITERS = (";", "\t", "|", None, ",")
_SAMPLED_LINES = 300
_NEARLY_BEST = 0.8  # An earlier delimiter wins if it cuts this share of the lines that the best one cuts.
_CHARACTERS_PER_CELL = 5  # To estimate the cells between spaces, which cannot be counted.

_SPACED_CELL = re.compile(
    r"""
    "[^"]*"                                 # A quoted name.
    | [\[(\]]\S+[,;]\ ?\S+[\])\[]           # An interval, such as (0.5, 1].
    | \[\ \]                                # SWAN's empty unit.
    | (?<![^\n])%                           # SWAN's comment mark.
    | [^\s\[]+(?:\ [\[(][^\d\s]\S*[\])])?   # A word, with its unit if one follows in brackets.
    | \S+
    """,
    re.VERBOSE,
)
_SPACE_IN_A_TIME = re.compile(r"(?<=\d) (?=\d\d?:\d\d)|(?<=:\d\d) (?=[AP]M\b)")
_HEADING_ON_TWO_LINES = re.compile(r'(?m)(?:^|(?<=[,;\t]))"([^",;\t\n]{1,80})\n([^",;\t\n]{1,80})"')
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)  # Excel's first line.
_NUMBER_OR_INTERVAL = re.compile(r"[+-]?[\d.]+,\d+(-\d+,\d+|[eE].*)?%?|[\[(\]].*")


# Cells and their numbers.


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the usual ways to write "no value"."""
    return cell.lower() in _MISSING


def is_comment(cell: str) -> bool:
    """Whether a cell opens a comment, and is no spreadsheet error such as #DIV/0!."""
    return cell.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cell)


def is_summary(cell: str) -> bool:
    """Whether a cell labels a total, a mean or the like."""
    found = words(cell)
    return len(found) <= _LONGEST_SUMMARY and not _SUMMARIES.isdisjoint(found)


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number in some spelling."""
    return bool(_NUMBER.fullmatch(_bare(cell)))


class Numbers:
    """Reads the numbers of one table. Whether 1,234 is about one or about a thousand, the others decide.

    Parameters
    ----------
    cells
        A sample of the table's cells.
    delimiter
        What separates them; None for white space.

    Attributes
    ----------
    mark
        The table's decimal mark, or None if it does not show one.
    """

    def __init__(self, cells: Iterable[str], delimiter: str | None) -> None:
        numeric = [_bare(cell) for cell in set(cells) if looks_numeric(cell)]
        proven = {_decimal_mark(cell) for cell in numeric} & {".", ","}
        if proven:
            self.mark = proven.pop() if len(proven) == 1 else None
        else:
            self.mark = _customary_mark(numeric, delimiter)

    def parse(self, cell: str, place: str) -> float | None:
        """The cell's value, or None if it is no number. `place` is for the message if it is ambiguous."""
        bare = _bare(cell)
        if not _NUMBER.fullmatch(bare):
            return None
        mark = _decimal_mark(bare)
        if mark is None:
            mark = self.mark
        if mark is None:
            raise InputError(
                f"{place}: {cell!r} could have a decimal mark or a thousands separator. "
                "Save the file with decimal points and no separators."
            )
        return _value(bare, mark)


def _bare(cell: str) -> str:
    """Without the marks that spreadsheets put around a number: '1.5, ="1.5", 1.5%, (1.5) and 1.5-."""
    cell = cell.strip("'=\"% ")
    negative = _ACCOUNTANTS_NEGATIVE.fullmatch(cell) if cell.endswith((")", "-")) else None
    return f"-{negative[1] or negative[2]}" if negative else cell


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark that a number's spelling proves: "" if it has no mark, None if it could be either."""
    marks = [mark for mark in ".," if mark in cell]
    if len(marks) != 1:
        return max(marks, key=cell.rfind, default="")  # Of two, the last is the decimal mark.
    mark = marks[0]
    if cell.count(mark) > 1:
        return _OTHER_MARK[mark]
    return None if _GROUPED[mark].fullmatch(cell) else mark


def _customary_mark(numeric: list[str], delimiter: str | None) -> str | None:
    """The decimal mark of a table in which no number proves one. Semicolons go with decimal commas."""
    unsure = [cell for cell in numeric if _decimal_mark(cell) is None]
    marks = {mark for cell in unsure for mark in ".," if mark in cell}
    if marks == {","} and delimiter == ";":
        return ","
    if marks != {"."}:
        return None
    # Points may separate thousands only if no number over a thousand goes without one.
    lengths = [len(cell.lstrip("+-")) for cell in numeric if "." not in cell]
    could_separate_thousands = delimiter == ";" and 0 < max(lengths, default=0) <= 3
    return None if could_separate_thousands else "."


def _value(bare: str, mark: str) -> float | None:
    whole, point, fraction = bare.partition(mark) if mark else (bare, "", "")
    separator = next((each for each in _GROUPED if each in whole), None)
    if separator:
        if not _GROUPED[separator].fullmatch(whole):
            return None
        whole = whole.replace(separator, "")
    plain = f"{whole}.{fraction}" if point else whole
    try:
        return float(plain.lower().replace("d", "e"))  # Fortran writes its exponents with a D.
    except ValueError:
        return None


# Tables.


@dataclass(frozen=True)
class Table:
    """The rows of a file or a sheet that hold something, without their trailing empty cells.

    Attributes
    ----------
    name
        The file and the sheet, for messages.
    rows
        The cells of each row.
    lines
        Each row's line number in the file.
    delimiter
        What separated the cells; None for white space.
    """

    name: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str | None

    @classmethod
    def of(cls, name: str, numbered: Iterable[tuple[int, list[str]]], delimiter: str | None) -> "Table":
        """The table of rows that are `numbered` by their lines. Empty ones are left out."""
        rows = []
        lines = []
        for line, row in numbered:
            while row and not row[-1]:
                row.pop()
            if row:
                rows.append(row)
                lines.append(line)
        return cls(name, rows, lines, delimiter)

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.name}, line {self.lines[row]}"

    def cell(self, row: int, column: int) -> str:
        """A cell's text; empty beyond the row's end."""
        return self.rows[row][column] if 0 <= column < len(self.rows[row]) else ""

    @cached_property
    def numbers(self) -> Numbers:
        """The table's way of writing numbers, from a spread of its rows."""
        sample = self.rows[:: len(self.rows) // _SAMPLED_ROWS + 1]
        return Numbers(chain.from_iterable(sample), self.delimiter)

    def value(self, row: int, column: int) -> float:
        """A cell's number; NaN if it is marked as missing."""
        cell = self.cell(row, column)
        value = float("nan") if is_missing(cell) else self.numbers.parse(cell, self.place(row))
        if value is None:
            raise InputError(
                f"{self.place(row)}: {cell!r} in column {column + 1} is not a number. Mend the cell."
            )
        return value

    def column(self, rows: list[int], column: int) -> list[float]:
        """`value` down a column, with a short cut for plain numbers that keeps long records quick."""
        is_plain = re.compile(r"-?\d+(\.\d+)?" if self.numbers.mark == "." else r"-?\d+").fullmatch
        cells = (self.cell(row, column) for row in rows)
        return [float(cell) if is_plain(cell) else self.value(row, column) for row, cell in zip(rows, cells)]

    def from_row(self, start: int) -> "Table":
        """The table from one row on."""
        return Table(self.name, self.rows[start:], self.lines[start:], self.delimiter)

    def under(self, index: int) -> "Table":
        """The table from its headings on. A comment mark alone before those, or before SWAN's units, is no column."""
        names = self.rows[index]
        if names[0] in _COMMENT_MARKS and self.delimiter is None:
            names = names[1:]
        below = self.rows[index + 1 :]
        if below and below[0][0] in _COMMENT_MARKS and len(below[0]) > len(names):
            below[0] = below[0][1:]
        return Table(self.name, [names, *below], self.lines[index:], self.delimiter)

    def records(self, columns: list[int], has_headings: bool = True) -> list[int]:
        """The rows that hold data: not headings, comments, units, notes or totals."""
        kept = [index for index in range(has_headings, len(self.rows)) if self._is_record(index, columns)]
        for index in kept if has_headings else []:
            self._check_width(index)
        return kept

    def _is_record(self, index: int, columns: list[int]) -> bool:
        row = self.rows[index]
        label = row[0] or next(filter(None, row))
        if label.lstrip("-")[:1].isdigit():
            is_note = len(row) == 1 < len(self.rows[0]) and not looks_numeric(label)
            return not is_note
        if is_comment(label) or is_summary(label):
            return False
        return any(looks_numeric(self.cell(index, column)) for column in columns)

    def _check_width(self, index: int) -> None:
        row = self.rows[index]
        width = len(self.rows[0])
        is_long = len(row) > width and any(map(looks_numeric, row[width:]))
        is_short = len(row) < width and self.delimiter is None  # Spaces do not show which cell is missing.
        if is_long or is_short:
            raise InputError(
                f"{self.place(index)} has {len(row)} cells under {width} headings. Check for a missing "
                "value or heading, or for decimal commas in a comma-separated file."
            )


def read_tables(path: Path) -> dict[str, Table]:
    """Each sheet of a workbook, by name. A text file is one sheet, whose name is empty."""
    if not is_workbook(path):
        return {"": split_text(path.name, read_text(path))}
    openpyxl = optional("openpyxl", "readers", "Reading a workbook")
    with zipfile.ZipFile(path) as archive:
        unpacked_size = sum(entry.file_size for entry in archive.infolist())
    if unpacked_size > MAX_BYTES:
        raise InputError(f"{path.name} unpacks to over {MAX_BYTES / 1e6:.0f} MB, the limit. Save it as CSV.")
    with path.open("rb") as file, damage_explained(path.name, "workbook"):
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        return {sheet.title: _sheet(path, sheet) for sheet in workbook.worksheets}


def _sheet(path: Path, sheet: Any) -> Table:
    sheet.reset_dimensions()  # Some programs state a wrong size.
    rows = ([_cell_text(value) for value in row] for row in sheet.values)
    return Table.of(f"{path.name}, sheet {sheet.title!r}", enumerate(rows, 1), ",")


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.16e}"  # No reader can take this for thousands.
    return " ".join(normalised(str(value)).split())


def split_text(name: str, text: str) -> Table:
    """Cut text into cells, finding its delimiter. `name` is the file's, for messages."""
    if not text.strip():
        raise InputError(f"{name} is empty. Save it again.")
    lines = _HEADING_ON_TWO_LINES.sub(r'"\1 \2"', text).split("\n")
    declared = _DECLARED_DELIMITER.fullmatch(lines[0])
    if declared:
        lines[0] = ""
    try:
        delimiter = declared[1] if declared else _delimiter(lines)
        cells = text.count(delimiter) if delimiter else len(text) // _CHARACTERS_PER_CELL
        if cells > MAX_CELLS:
            raise InputError(f"{name} has over {MAX_CELLS:,} cells, the limit. Drop the columns not needed.")
        rows = (_split(line, delimiter) for line in lines)
        return Table.of(name, enumerate(rows, 1), delimiter)
    except csv.Error as error:
        raise InputError(f"{name} is not a table ({error}). Save it as CSV.") from error


def _delimiter(lines: list[str]) -> str | None:
    """The delimiter that cuts most lines into several cells with a number among them."""
    sample = [line for line in lines[:_SAMPLED_LINES] if line.strip()]
    scores = {each: sum(_cuts_well(line, each) for line in sample) for each in _DELIMITERS}
    enough = _NEARLY_BEST * max(scores.values())
    return next(each for each, score in scores.items() if score >= enough)


def _cuts_well(line: str, delimiter: str | None) -> bool:
    row = _split(line, delimiter)
    if delimiter is None and any(map(_holds_a_delimiter, row)):
        return False
    if delimiter == "|" and "\t" in "".join(row):
        return False
    return len(row) > 1 and any(map(looks_numeric, row))


def _holds_a_delimiter(cell: str) -> bool:
    """Whether a cell has a comma or a semicolon that is no part of a number or of an interval."""
    return ("," in cell or ";" in cell) and not _NUMBER_OR_INTERVAL.fullmatch(cell)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return _split_at_spaces(line)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _split_at_spaces(line: str) -> list[str]:
    if ":" in line:
        line = _SPACE_IN_A_TIME.sub("T", line)  # A time stays with its date.
    if '"' in line or "(" in line or "[" in line:
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    return line.split()
