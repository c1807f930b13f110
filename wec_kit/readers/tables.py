"""A table as rows of cells: its header, its records and their numbers."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from wec_kit.readers.numbers import Numbers, looks_numeric
from wec_kit.readers.text import words
from wec_kit.support.checks import InputError

MAX_TITLE_ROWS = 200  # A header is looked for no further down.
_SAMPLED_ROWS = 3000  # Enough to show a table's decimal mark.
_TOTALS = {"total", "totals", "sum", "subtotal", "all", "summe", "gesamt", "somme", "totale", "σ"}
_SUMMARIES = _TOTALS | {"mean", "average", "avg", "median", "min", "max", "std", "cumulative", "cum"}
_LONGEST_SUMMARY = 4  # Words. A longer label is a sentence.
_MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "mm", "null", "none", "missing", ".", "?", "\\n"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")
_COMMENT_MARKS = ("#", "%")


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

    def under(self, is_header: Callable[[int], object]) -> "Table | None":
        """The table from its header on: the first row of text for whose index `is_header` holds."""
        for index, names in enumerate(self.rows[:MAX_TITLE_ROWS]):
            if not any(map(looks_numeric, names)) and is_header(index):
                return self._from_header(index)
        return None

    def _from_header(self, index: int) -> "Table":
        """A comment mark that stands alone before the names, or before SWAN's row of units, is no column."""
        names = self.rows[index]
        if names[0] in _COMMENT_MARKS and self.delimiter is None:
            names = names[1:]
        below = self.rows[index + 1 :]
        if below and below[0][0] in _COMMENT_MARKS and len(below[0]) > len(names):
            below[0] = below[0][1:]
        return Table(self.name, [names, *below], self.lines[index:], self.delimiter)

    def records(self, columns: list[int]) -> list[int]:
        """The rows under the header that hold data: not comments, units, repeated headers, notes or totals."""
        kept = [index for index in range(1, len(self.rows)) if self._is_record(index, columns)]
        for index in kept:
            self._check_width(index)
        return kept

    def _is_record(self, index: int, columns: list[int]) -> bool:
        row = self.rows[index]
        label = row[0] or next(filter(None, row))
        if label[0].isdigit():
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
