"""Scatter tables in matrix form: heights along one side and periods along the other."""

import re

import numpy as np

from wec_kit.readers.heading_units import conversion_in_heading
from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table, is_summary
from wec_kit.readers.text import words
from wec_kit.readers.waves.class_labels import middles
from wec_kit.readers.waves.matrix_frame import AXES, ROUNDING_OF_TOTALS, MatrixFrame, find_frame
from wec_kit.readers.waves.names import period_kinds, quantity
from wec_kit.readers.waves.request import Request, SeaStates
from wec_kit.support.checks import Array, InputError

_WAVELENGTH_PER_PERIOD_SQUARED = 1.56  # [m/s²]: g / 2π, in deep water.
_BREAKING_STEEPNESS = 1 / 7
_LONGEST_PERIOD = 60  # [s]
_SHARE_IMPOSSIBLE = 0.1  # Measured tables hold a few such sea states, through noise and wide classes.
_ROUNDING_OF_SMALL_TOTALS = 0.05  # Half of the last digit that tables of percentages print.
_MEASURE = re.compile(r"(?<![\w.])\d[\d.,]*\s*[^\W\d]+")  # Such as the "100 ft" of a title's water depth.
_BRACKET_AFTER_NAME = re.compile(r"(\w+)\s*([(\[][^()\[\]]*[)\]])")
_SIDE_OF_TABLE = re.compile(
    r"\b(rows?|columns?|across|vertical|horizontal|bins?|class(es)?)\b", re.IGNORECASE
)


def read_matrix(table: Table, request: Request) -> SeaStates:
    """The sea states of a table in matrix form, either way round."""
    frame = find_frame(table)
    weight = np.array([_weights(frame, row) for row in frame.rows])
    if not weight.any():
        raise InputError(f"{table.name}: every cell of the table is zero or empty. Check the file.")

    metres = _height_unit(frame)
    by_row, by_column = np.meshgrid(middles(frame.down), middles(frame.across), indexing="ij")
    readings = {"row": (metres * by_row, by_column), "column": (metres * by_column, by_row)}
    possible = [side for side, (hs, period) in readings.items() if can_be_waves(hs, period, weight)]
    side_of_hs = _side_of_hs(frame, possible)
    hs, period = readings[side_of_hs]

    if request.columns or request.site is not None:
        raise InputError(f"{table.name} is a matrix, so `columns` and `site` do not apply. Leave them out.")
    note = (
        f"a table of {len(frame.down)} by {len(frame.across)} classes, Hs by {side_of_hs}, "
        f"with a total of {weight.sum():.6g}"
    )
    return SeaStates(hs.ravel(), period.ravel(), _period_kind(frame), weight.ravel(), [note])


def can_be_waves(hs: Array, period: Array, weight: Array) -> bool:
    """Whether nearly all of these sea states are less steep than a breaking wave, and shorter than a minute."""
    breaking_height = _BREAKING_STEEPNESS * _WAVELENGTH_PER_PERIOD_SQUARED * period**2
    is_impossible = (hs > breaking_height) | (period > _LONGEST_PERIOD)
    return bool(weight[is_impossible].sum() < _SHARE_IMPOSSIBLE * weight.sum())


def _weights(frame: MatrixFrame, row: int) -> Array:
    table = frame.table
    if table.delimiter is None and len(table.rows[row]) < frame.columns.stop:
        raise InputError(
            f"{table.place(row)} has too few cells, and spaces do not show which. Write the zeros."
        )
    values = np.nan_to_num([table.value(row, column) for column in frame.columns])
    if (values < 0).any():
        raise InputError(
            f"{table.place(row)} holds a negative probability, {values.min():g}. Use 0 for none."
        )
    for column in range(frame.columns.stop, len(table.rows[row])):
        _check_beyond_labels(frame, row, column, values.sum())
    return values


def _check_beyond_labels(frame: MatrixFrame, row: int, column: int, total: float) -> None:
    """A number to the right of the matrix must be the row's `total`, or stand under a heading in words."""
    table = frame.table
    if not looks_numeric(table.cell(row, column)):
        return
    heading = table.cell(frame.top, column)
    is_in_words = heading and not any(map(str.isdigit, heading))
    if is_in_words or is_summary(heading):
        return
    if not np.isclose(table.value(row, column), total, ROUNDING_OF_TOTALS, _ROUNDING_OF_SMALL_TOTALS):
        raise InputError(
            f"{table.place(row)}: column {column + 1} holds a number, but {heading!r} above it is no class "
            "label. Mend the label, or check for decimal commas in a comma-separated file."
        )


def _captions(frame: MatrixFrame) -> list[str]:
    """The cells next to the labels, where the axes are named."""
    rows = frame.table.rows
    above = [cell for row in rows[max(frame.top - 1, 0) : frame.rows[0]] for cell in row]
    beside = [cell for row in frame.rows for cell in rows[row][: frame.side]]
    return above + beside


def _titles(frame: MatrixFrame) -> list[str]:
    rows = frame.table.rows[: frame.top]
    if frame.table.delimiter is None:
        return [" ".join(row) for row in rows]
    return [cell for row in rows for cell in row]


def _period_kind(frame: MatrixFrame) -> str | None:
    """The kind of period that the nearest text names, if it names just one."""
    kinds = period_kinds([frame.corner]) or period_kinds(_captions(frame)) or period_kinds(_titles(frame))
    return kinds.pop() if len(kinds) == 1 else None


def _height_unit(frame: MatrixFrame) -> float:
    """Metres in the unit of Hs, from any text that names Hs, or else from the first labels."""
    table = frame.table
    names = [cell for cell in _captions(frame) + _titles(frame) if quantity(cell) == "hs"]
    first_labels = [table.cell(frame.rows[0], frame.side), table.cell(frame.top, frame.side + 1)]
    texts = [_MEASURE.sub("", name) for name in names]
    texts += [re.sub(r"[\d.,]", " ", text) for text in first_labels]
    for text in texts:
        # A corner may give both axes' units, as in "Hs/Tp (ft/s)", so each word is tried.
        metres = conversion_in_heading(" ".join(["Hs", *words(text)]), "m", table.name)
        if metres is not None and metres <= 1:  # A larger unit is part of a place's name.
            return metres
    stated = (_unit_after_name(name, table.name) for name in names)
    return next(filter(None, stated), 1.0)


def _unit_after_name(text: str, place: str) -> float | None:
    """Brackets straight after the name of Hs must be understood. Those elsewhere in a title may hold anything."""

    def says_something_else(bracketed: str) -> bool:
        return quantity(bracketed) in (*AXES, "weight") or bool(_SIDE_OF_TABLE.search(bracketed))

    for name, brackets in _BRACKET_AFTER_NAME.findall(text):
        if quantity(name) == "hs" or name.lower() == "height":
            return conversion_in_heading(f"{name} {brackets}", "m", place, says_something_else)
    return None


def _side_of_hs(frame: MatrixFrame, possible: list[str]) -> str:
    """Swapped, a real table describes waves too steep or too long to exist. If both could, the corner decides."""
    name = frame.table.name
    if not possible:
        raise InputError(
            f"{name}: these waves are too steep or too long to exist. Give Hs in metres, periods in seconds."
        )
    if len(possible) == 1:
        return possible[0]
    named = [kind for kind in map(quantity, words(frame.corner)) if kind in AXES]
    if len(named) != 2 or named.count("hs") != 1:
        raise InputError(f"{name} does not say which side is Hs. Write rows/columns in its corner, as Hs/Tp.")
    return "row" if named[0] == "hs" else "column"
