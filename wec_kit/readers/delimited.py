"""Text cut into a table, by the delimiter that it turns out to have."""

import csv
import re

from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table
from wec_kit.support.checks import InputError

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


def split_text(name: str, text: str) -> Table:
    """Cut text into cells, finding its delimiter. `name` is the file's, for messages."""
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
