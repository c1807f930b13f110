"""The one place where text becomes numbers, whichever decimal mark and thousands separator it has."""

import re
from collections.abc import Iterable

from wec_kit.support.checks import InputError

_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)([eEdD][+-]?\d+)?")
# A whole number whose digits are grouped in threes, for each separator.
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,' "}
_ACCOUNTANTS_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_OTHER_MARK = {".": ",", ",": "."}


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
