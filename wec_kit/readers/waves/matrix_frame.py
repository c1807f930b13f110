"""Where a scatter matrix stands in its table: the row and the column of class labels that frame it."""

from typing import NamedTuple

import numpy as np

from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import MAX_TITLE_ROWS, Table, is_comment, is_summary
from wec_kit.readers.waves.class_labels import Label, between_edges, label, middles
from wec_kit.readers.waves.names import PERIODS, quantity
from wec_kit.readers.waves.request import NotThisForm
from wec_kit.support.checks import InputError

AXES = ("hs", "period", *PERIODS)
MAX_CLASSES = 1000
ROUNDING_OF_TOTALS = 0.02  # A printed total may differ by this share from the sum of its rounded cells.
_MAX_MARGIN = 30  # Columns to the left of the labels.
_ROWS_TRIED = 3  # Two of so many rows under the top must have labels.
_NUMERIC_SHARE = 0.8  # A row with a larger share of numbers is data.


class MatrixFrame(NamedTuple):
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


def find_frame(table: Table) -> MatrixFrame:
    """The frame of the first block of numbers. `NotThisForm` is raised if there is none."""
    table = _with_corner(table)
    top, side, across = _first_labels(table)
    # Each class may have its lower edge in one row, and its upper edge in the next.
    if from_edges := between_edges(list(across), _labels_across(table, top + 1, side)):
        top += 1
        across = from_edges
    columns = range(side + 1, side + 1 + len(across))
    frame = _with_rows(MatrixFrame(table, top, side, [], columns, [], across))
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


def _with_rows(frame: MatrixFrame) -> MatrixFrame:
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


def _is_aside(frame: MatrixFrame, row: int) -> bool:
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


def _is_total(frame: MatrixFrame, row: int) -> bool:
    """Whether a row holds the sums of the matrix's columns."""
    values = [[frame.table.value(each, column) for column in frame.columns] for each in [*frame.rows, row]]
    *above, own = np.nan_to_num(values)
    sums = np.sum(above, axis=0)
    return np.allclose(own, sums, atol=ROUNDING_OF_TOTALS * sums.max())


def _with_lower_edges(frame: MatrixFrame) -> MatrixFrame:
    """The frame with its rows' middles, if the column before the labels holds each class's lower edge."""
    before = [label(frame.table, row, frame.side - 1) for row in frame.rows]
    if from_edges := between_edges(before, frame.down):
        return frame._replace(down=from_edges)
    if (
        all(before) and quantity(frame.corner) not in AXES
    ):  # Those are the labels, and the corner a spoilt one.
        raise InputError(
            f"{frame.table.place(frame.top)}: {frame.corner!r} is not a class label. Mend the cell."
        )
    return frame


def _check(frame: MatrixFrame) -> None:
    name = frame.table.name
    if max(len(frame.down), len(frame.across)) > MAX_CLASSES:
        raise InputError(f"{name} has over {MAX_CLASSES} classes on a side. For a series, name its columns.")
    if len(set(frame.down)) < len(frame.down):
        raise InputError(f"{name} repeats a row's label. Keep one table to a sheet, and each class once.")
    steps = np.diff(middles(frame.across))
    is_ordered = (steps > 0).all() or (steps < 0).all()
    if not is_ordered and looks_numeric(frame.corner):  # A row of data, and no labels.
        raise NotThisForm(name)
