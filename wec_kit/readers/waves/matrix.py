"""Scatter tables in matrix form: heights along one side and periods along the other, framed by class labels."""

import re
from typing import NamedTuple

import numpy as np

from wec_kit.readers.tables import MAX_TITLE_ROWS, Table, is_comment, is_summary, looks_numeric
from wec_kit.readers.text import words
from wec_kit.readers.units import conversion_in_heading
from wec_kit.readers.vocabulary import PERIODS, WAVES, kinds_in, meaning
from wec_kit.readers.waves.request import NotThisForm, Request, SeaStates
from wec_kit.support.checks import Array, InputError

_AXES = ("hs", "period", *PERIODS)
MAX_CLASSES = 1000
_ROUNDING_OF_TOTALS = 0.02  # A printed total may differ by this share from the sum of its rounded cells.
_MAX_MARGIN = 30  # Columns to the left of the labels.
_ROWS_TRIED = 3  # Two of so many rows under the top must have labels.
_NUMERIC_SHARE = 0.8  # A row with a larger share of numbers is data.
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

_DECIMAL = r"\d+(?:[.,]\d+)?"
_UNIT = r"\s*(?:m|s|sec|cm|ft|°|deg)?\s*"
_BETWEEN = r"(?:-|to|\.\.|;|,\s|[<≤]=?\s*\w+\s*[<≤]=?)"  # The last is as in 1 < Hs <= 2.
_INTERVAL = re.compile(rf"[\[(\]]?\s*(-?{_DECIMAL}){_UNIT}{_BETWEEN}\s*<?({_DECIMAL})\s*[\])\[]?{_UNIT}")
_TIGHT_INTERVAL = re.compile(r"[\[(\]](-?\d+(?:\.\d+)?),(\d+(?:\.\d+)?)[\])\[]")  # As in (1,2].
_OPEN_CLASS = re.compile(
    rf"(?:(?:[a-z]\w*)?\s*(?P<sign>[<>≤≥=])=?\s*)?(?P<edge>{_DECIMAL}){_UNIT}(?P<plus>\+?)"
)
_BEYOND = {"<": -1, "≤": -1, ">": 1, "≥": 1}
_TOTAL_AFTER_LABEL = re.compile(r"\s*(\| *[\d.,]+ *%?|\([\d.,]+ *%\))$")  # As in 1-2 (35 %).


class Label(NamedTuple):
    """A class's label: its middle, or its one edge with `beyond` -1 for "<" and +1 for ">"."""

    value: float
    beyond: int = 0


def label(table: Table, row: int, column: int) -> Label | None:
    """A cell as a number, an interval such as ``(0.5, 1.0]`` or ``1-2 m``, or an open class such as ``>8``."""
    cell = _TOTAL_AFTER_LABEL.sub("", table.cell(row, column)).lower()
    value = table.numbers.parse(cell, table.place(row))
    if value is not None:
        return Label(value)
    if interval := _INTERVAL.fullmatch(cell) or _TIGHT_INTERVAL.fullmatch(cell):
        low, high = map(_number, interval.groups())
        return Label((low + high) / 2) if low < high else None
    if open_class := _OPEN_CLASS.fullmatch(cell):
        beyond = 1 if open_class["plus"] else _BEYOND.get(open_class["sign"], 0)
        return Label(_number(open_class["edge"]), beyond)
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def middles(labels: list[Label]) -> Array:
    """Class middles. An open class is taken to be as wide as the closed ones, but not to reach below zero."""
    values, beyond = np.array(labels, dtype=float).T
    steps = np.diff(np.unique(values[beyond == 0]))
    half_width = np.median(steps) / 2 if steps.size else 0.0
    shifted = values + beyond * half_width
    return np.where(beyond < 0, np.maximum(shifted, values / 2), shifted)


def _between_edges(lower: list[Label | None], upper: list[Label]) -> list[Label] | None:
    """The classes' middles, if `lower` and `upper` are the two edges of adjoining classes."""
    if len(lower) != len(upper) or lower[0] is None or lower[1:] != upper[:-1]:
        return None
    edges = [lower[0], *upper]
    return [Label((low.value + high.value) / 2) for low, high in zip(edges, edges[1:])]


# The frame.


class _Frame(NamedTuple):
    """A matrix's place in a table.

    Attributes
    ----------
    table
        The table.
    top
        The row that holds the labels `across`.
    side
        The column that holds the labels `down`.
    rows
        The rows of the matrix.
    columns
        Its columns.
    down
        The label of each of its rows.
    across
        The label of each of its columns.
    """

    table: Table
    top: int
    side: int
    rows: list[int]
    columns: range
    down: list[Label]
    across: list[Label]

    @property
    def corner(self) -> str:
        """The cell where the two lines of labels meet."""
        return self.table.cell(self.top, self.side)


def _find_frame(table: Table) -> _Frame:
    """The frame of the first block of numbers. `NotThisForm` is raised if there is none."""
    table = _with_corner(table)
    top, side, across = _first_labels(table)
    # Each class may have its lower edge in one row, and its upper edge in the next.
    if from_edges := _between_edges(list(across), _labels_across(table, top + 1, side)):
        top += 1
        across = from_edges
    columns = range(side + 1, side + 1 + len(across))
    frame = _with_rows(_Frame(table, top, side, [], columns, [], across))
    frame = _with_lower_edges(frame)
    _check(frame)
    return frame


def _with_corner(table: Table) -> Table:
    """The table with an empty corner cell put back, which text laid out with spaces cannot show."""
    if table.delimiter is not None:
        return table
    for row, (cells, below) in enumerate(zip(table.rows[:MAX_TITLE_ROWS], table.rows[1:])):
        is_one_short = len(cells) == len(below) - 1 and looks_numeric(below[-1])
        if is_one_short and _labels_across(table, row, -1):
            rows = list(table.rows)
            rows[row] = ["", *cells]
            return Table(table.name, rows, table.lines, None)
    return table


def _first_labels(table: Table) -> tuple[int, int, list[Label]]:
    """The first row of labels that has a column of labels under it: the row, the column, and the row's labels."""
    for top in range(min(len(table.rows) - 2, MAX_TITLE_ROWS)):
        cells = table.rows[top]
        below = range(len(table.rows))[top + 1 : top + 1 + _ROWS_TRIED]
        for side in range(min(len(cells) - 2, _MAX_MARGIN)):
            across = _labels_across(table, top, side)
            if across and sum(label(table, row, side) is not None for row in below) >= 2:
                return top, side, across
        if sum(map(looks_numeric, cells)) > max(3, _NUMERIC_SHARE * len(cells)):
            break  # Data with no labels above it: a later row must not be mistaken for them.
    raise NotThisForm(table.name)


def _labels_across(table: Table, row: int, side: int) -> list[Label]:
    """The distinct labels right of column `side`, if nothing but totals and notes follow them."""
    labels: list[Label] = []
    while found := label(table, row, side + 1 + len(labels)):
        labels.append(found)
    if len(labels) < 2 or len(set(labels)) < len(labels) or min(labels).value < 0:
        return []
    rest = range(side + 1 + len(labels), len(table.rows[row]))
    return [] if any(label(table, row, column) for column in rest) else labels


def _with_rows(frame: _Frame) -> _Frame:
    """The frame with each labelled row under its top. Any other row of numbers must be accounted for."""
    table = frame.table
    frame = frame._replace(rows=[], down=[])
    for row in range(frame.top + 1, len(table.rows)):
        has_numbers = any(looks_numeric(table.cell(row, column)) for column in frame.columns)
        if found := label(table, row, frame.side):
            frame.rows.append(row)
            frame.down.append(found)
        elif has_numbers and not _is_aside(frame, row):
            raise InputError(
                f"{table.place(row)}: {table.cell(row, frame.side)!r} is not a class label. Give a number or an "
                "interval such as 0.5-1.0, and keep one table to a sheet."
            )
    return frame


def _is_aside(frame: _Frame, row: int) -> bool:
    """Whether a row with numbers and no label is a total, a comment, a footnote or the header again."""
    table = frame.table
    cells = table.rows[row]
    if any(map(is_summary, cells[: frame.side + 1])) or is_comment(cells[0]):
        return True
    if cells == table.rows[frame.top]:
        return True
    if not frame.rows:
        return False
    has_one_number = sum(map(looks_numeric, cells)) == 1 and len(cells) < frame.columns.stop - 1
    if has_one_number:  # A footnote, if the matrix has ended.
        return not any(label(table, later, frame.side) for later in range(row, len(table.rows)))
    return not table.cell(row, frame.side) and _is_total(frame, row)


def _is_total(frame: _Frame, row: int) -> bool:
    """Whether a row holds the sums of the matrix's columns."""
    values = [[frame.table.value(each, column) for column in frame.columns] for each in [*frame.rows, row]]
    *above, own = np.nan_to_num(values)
    sums = np.sum(above, axis=0)
    return np.allclose(own, sums, atol=_ROUNDING_OF_TOTALS * sums.max())


def _with_lower_edges(frame: _Frame) -> _Frame:
    """The frame with its rows' middles, if the column before the labels holds each class's lower edge."""
    before = [label(frame.table, row, frame.side - 1) for row in frame.rows]
    if from_edges := _between_edges(before, frame.down):
        return frame._replace(down=from_edges)
    # Those are then the labels, and the corner is a spoilt one.
    if all(before) and meaning(WAVES, frame.corner).kind not in _AXES:
        raise InputError(
            f"{frame.table.place(frame.top)}: {frame.corner!r} is not a class label. Mend the cell."
        )
    return frame


def _check(frame: _Frame) -> None:
    name = frame.table.name
    if max(len(frame.down), len(frame.across)) > MAX_CLASSES:
        raise InputError(f"{name} has over {MAX_CLASSES} classes on a side. For a series, name its columns.")
    if len(set(frame.down)) < len(frame.down):
        raise InputError(f"{name} repeats a row's label. Keep one table to a sheet, and each class once.")
    steps = np.diff(middles(frame.across))
    is_ordered = (steps > 0).all() or (steps < 0).all()
    if not is_ordered and looks_numeric(frame.corner):  # A row of data, and no labels.
        raise NotThisForm(name)


# The sea states in it.


def read_matrix(table: Table, request: Request) -> SeaStates:
    """The sea states of a table in matrix form, either way round."""
    frame = _find_frame(table)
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


def _weights(frame: _Frame, row: int) -> Array:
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


def _check_beyond_labels(frame: _Frame, row: int, column: int, total: float) -> None:
    """A number to the right of the matrix must be the row's `total`, or stand under a heading in words."""
    table = frame.table
    if not looks_numeric(table.cell(row, column)):
        return
    heading = table.cell(frame.top, column)
    is_in_words = heading and not any(map(str.isdigit, heading))
    if is_in_words or is_summary(heading):
        return
    if not np.isclose(table.value(row, column), total, _ROUNDING_OF_TOTALS, _ROUNDING_OF_SMALL_TOTALS):
        raise InputError(
            f"{table.place(row)}: column {column + 1} holds a number, but {heading!r} above it is no class "
            "label. Mend the label, or check for decimal commas in a comma-separated file."
        )


def _captions(frame: _Frame) -> list[str]:
    """The cells next to the labels, where the axes are named."""
    rows = frame.table.rows
    above = [cell for row in rows[max(frame.top - 1, 0) : frame.rows[0]] for cell in row]
    beside = [cell for row in frame.rows for cell in rows[row][: frame.side]]
    return above + beside


def _titles(frame: _Frame) -> list[str]:
    rows = frame.table.rows[: frame.top]
    if frame.table.delimiter is None:
        return [" ".join(row) for row in rows]
    return [cell for row in rows for cell in row]


def _period_kind(frame: _Frame) -> str | None:
    """The kind of period that the nearest text names, if it names just one."""
    for texts in ([frame.corner], _captions(frame), _titles(frame)):
        if kinds := {kind for text in texts for kind in kinds_in(WAVES, text) if kind in PERIODS}:
            return kinds.pop() if len(kinds) == 1 else None
    return None


def _height_unit(frame: _Frame) -> float:
    """Metres in the unit of Hs, from any text that names Hs, or else from the first labels."""
    table = frame.table
    names = [cell for cell in _captions(frame) + _titles(frame) if meaning(WAVES, cell).kind == "hs"]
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
        return meaning(WAVES, bracketed).kind in (*_AXES, "weight") or bool(_SIDE_OF_TABLE.search(bracketed))

    for name, brackets in _BRACKET_AFTER_NAME.findall(text):
        if meaning(WAVES, name).kind == "hs" or name.lower() == "height":
            return conversion_in_heading(f"{name} {brackets}", "m", place, says_something_else)
    return None


def _side_of_hs(frame: _Frame, possible: list[str]) -> str:
    """Swapped, a real table describes waves too steep or too long to exist. If both could, the corner decides."""
    name = frame.table.name
    if not possible:
        raise InputError(
            f"{name}: these waves are too steep or too long to exist. Give Hs in metres, periods in seconds."
        )
    if len(possible) == 1:
        return possible[0]
    named = [kind for kind in (meaning(WAVES, word).kind for word in words(frame.corner)) if kind in _AXES]
    if len(named) != 2 or named.count("hs") != 1:
        raise InputError(f"{name} does not say which side is Hs. Write rows/columns in its corner, as Hs/Tp.")
    return "row" if named[0] == "hs" else "column"
