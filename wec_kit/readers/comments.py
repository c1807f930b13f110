"""A table's comments, wherever they stand, and the CF attributes in them that change its numbers."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from wec_kit.readers.choices import listed
from wec_kit.readers.tables import Table
from wec_kit.readers.text import words
from wec_kit.readers.units import known_conversion
from wec_kit.support.checks import Array, InputError, warn

COMMENT_MARKS = "#%!*/ \t\"'"
_SINGLE_PRECISION = 1e-6
_VALUE = r"\s*\"?(?P<value>[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)"
_NO_DATA = re.compile(
    rf"(?:_?(?:no[ _-]?data|missing|fill)[ _]?value\s*[:=,;]?|(?:no[ _-]?data|^missing|^fill)\s*[:=]){_VALUE}",
    re.IGNORECASE,
)
_PACKING = re.compile(rf"\b(?P<key>scale_factor|add_offset)\s*[:=,;]{_VALUE}", re.IGNORECASE)
_OF_A_VARIABLE = re.compile(r"\w:$")  # As in NetCDF's own notation, "depth:_FillValue".


def comments_above(whole: Table, table: Table) -> list[str]:
    """The lines of `whole` that stand above `table`, which is its part from the headings or the data on."""
    return [_as_text(whole, row) for row in range(len(whole.rows) - len(table.rows))]


def all_comments(whole: Table, table: Table, rows: list[int]) -> list[str]:
    """The lines above `table`, those among and below its `rows` of data, and what a column of units says."""
    skipped = set(range(1, len(table.rows))).difference(rows)
    below = [_as_text(table, row) for row in sorted(skipped) if table.rows[row] != table.rows[0]]
    return [*comments_above(whole, table), *dict.fromkeys(below), *_columns_of_units(table, rows)]


def _as_text(table: Table, row: int) -> str:
    """A row as the line that it was, without its comment marks."""
    return (table.delimiter or " ").join(table.rows[row]).lstrip(COMMENT_MARKS)


def _columns_of_units(table: Table, rows: list[int]) -> Iterator[str]:
    """Each column such as "Depth units" as a comment. One that is headed "Unit" may name devices instead."""
    for column, heading in enumerate(table.rows[0]):
        if not {"unit", "units"} & set(words(heading)):
            continue
        cells = sorted({table.cell(row, column) for row in rows} - {""})
        lengths = {known_conversion(cell, "m"): cell for cell in cells if known_conversion(cell, "m")}
        if len(lengths) > 1:
            raise InputError(
                f"{table.name} has rows in different units: {listed(lengths.values())}. Convert them to one."
            )
        if lengths or (len(cells) == 1 and "units" in words(heading)):
            yield f"{heading}: {next(iter(lengths.values()), cells[0])}"


def is_among(values: Array, marks: Collection[float]) -> Array:
    """Whether each value is one of the marks for no data, within rounding."""
    found = np.zeros(values.shape, bool)
    for mark in marks:
        found |= np.abs(values - mark) <= _SINGLE_PRECISION * abs(mark)
    return found


def unpacked(
    values: Array, name: str, others: Collection[str], comments: Sequence[str], place: str, notes: list[str]
) -> Array:
    """A column's `values` by the `_FillValue`, `missing_value`, `scale_factor` and `add_offset` in `comments`.

    `name` is the column's and `others` are those of the rest. What is applied is added to the `notes`.
    """
    marks = [float(match["value"]) for match, _ in _attributes(_NO_DATA, comments, name, others)]
    values = np.where(is_among(values, marks), np.nan, values)
    # Packed values are whole numbers. Exports often keep the attributes above values that they have unpacked.
    if (np.nan_to_num(values) % 1).any():
        return values

    packing = {"scale_factor": 1.0, "add_offset": 0.0}
    for match, is_own in _attributes(_PACKING, comments, name, others):
        key = match["key"].lower()
        value = float(match["value"])
        if is_own and value != packing[key]:
            packing[key] = value
            notes.append(f"{name!r} unpacked with {key} {value:g}")
        elif value != packing[key]:
            warn(
                f"{place} says {match[0]!r}, but not of which column, so it is not applied to {name!r}. Put the "
                f"column's name before it, as in '{name}:{key} = {value:g}', or remove it."
            )
    return values * packing["scale_factor"] + packing["add_offset"]


def _attributes(
    pattern: re.Pattern, comments: Sequence[str], name: str, others: Collection[str]
) -> Iterator[tuple[re.Match, bool]]:
    """Each match that is not about another column, and whether it names this one."""
    for comment in comments:
        for match in pattern.finditer(comment):
            before = comment[: match.start()]
            if _names(before, name):
                yield match, True
            elif not _OF_A_VARIABLE.search(before) and not any(_names(before, other) for other in others):
                yield match, False


def _names(text: str, heading: str) -> bool:
    name = " ".join(words(re.split(r"[(\[]", heading)[0]))
    return bool(name) and f" {name} " in f" {' '.join(words(text))} "
