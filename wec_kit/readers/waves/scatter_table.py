"""Scatter tables in matrix form: heights along one side and periods along the other."""

import re
from typing import NamedTuple

import numpy as np

from wec_kit.readers.tables import Table, is_comment, is_missing, is_summary, length_unit
from wec_kit.readers.text import looks_numeric, words
from wec_kit.readers.waves.names import PERIODS, period_kinds, quantity
from wec_kit.readers.waves.request import NotThisForm, Request, SeaStates
from wec_kit.support.checks import Array, InputError

MAX_CLASSES = 1000
_AXES = ("hs", "period", *PERIODS)
_DECIMAL = r"\d+(?:[.,]\d+)?"
_UNIT = r"\s*(?:m|s|sec|cm|ft|°|deg)?\s*"
_BETWEEN = r"(?:-|to|\.\.|;|,\s|[<≤]=?\s*\w+\s*[<≤]=?)"
_CLASS = re.compile(rf"[\[(\]]?\s*(-?{_DECIMAL}){_UNIT}{_BETWEEN}\s*<?({_DECIMAL})\s*[\])\[]?{_UNIT}")
_BRACKETED = re.compile(r"[\[(\]](-?\d+(?:\.\d+)?),(\d+(?:\.\d+)?)[\])\[]")
_OPEN = re.compile(rf"(?:(?:[a-z]\w*)?\s*([<>≤≥]=?|=)\s*)?({_DECIMAL}){_UNIT}(\+?)")


class Label(NamedTuple):
    """A class's label: its middle, or its one edge with `beyond` -1 for "<" and +1 for ">"."""

    value: float
    beyond: int = 0


def label(table: Table, row: int, column: int) -> Label | None:
    """A cell as a number, an interval such as ``(0.5, 1.0]`` or ``1-2 m``, or an open class such as ``>8``."""
    cell = re.sub(
        r"\s*(\| *[\d.,]+ *%?|\([\d.,]+ *%\))$", "", table.cell(row, column)
    )  # Its total may follow.
    if (value := table.numbers.parse(cell, table.place(row))) is not None:
        return Label(value)
    if match := _CLASS.fullmatch(cell.lower()) or _BRACKETED.fullmatch(cell):
        low, high = (float(edge.replace(",", ".")) for edge in match.groups())
        return Label((low + high) / 2) if low < high else None
    if match := _OPEN.fullmatch(cell.lower()):
        beyond = 1 if match[3] else {"<": -1, "≤": -1, ">": 1, "≥": 1}.get((match[1] or "")[:1], 0)
        return Label(float(match[2].replace(",", ".")), beyond)
    return None


def middles(labels: list[Label]) -> Array:
    """Class middles. An open class is taken to be as wide as the closed ones."""
    values, beyond = np.array(labels, dtype=float).T
    steps = np.diff(np.unique(values[beyond == 0]))
    half = np.median(steps) / 2 if steps.size else 0.0
    return np.where(beyond < 0, np.maximum(values - half, values / 2), values + beyond * half)


def can_be_waves(hs: Array, period: Array, weight: Array) -> bool:
    """Whether nearly all of these sea states are less steep than a breaking wave, and shorter than a minute."""
    return bool(weight[(hs > 1.56 * period**2 / 7) | (period > 60)].sum() < 0.1 * weight.sum())


def _is_ordered(labels: list[Label]) -> bool:
    steps = np.diff(middles(labels))
    return bool((steps > 0).all() or (steps < 0).all())


def _labels_across(table: Table, row: int, side: int) -> list[Label]:
    """The distinct labels right of column `side`, if nothing but totals and notes follow them."""
    labels: list[Label] = []
    while (found := label(table, row, side + 1 + len(labels))) is not None:
        labels.append(found)
    rest = range(side + 1 + len(labels), len(table.rows[row]))
    if len(labels) < 2 or len(set(labels)) < len(labels) or any(label(table, row, c) for c in rest):
        return []
    return labels if min(labels).value >= 0 else []


def _with_corner(table: Table) -> Table:
    """The table with an empty corner cell put back, which text laid out with spaces cannot show."""
    if table.delimiter is None:
        for row, (cells, below) in enumerate(zip(table.rows[:200], table.rows[1:])):
            if len(cells) == len(below) - 1 and looks_numeric(below[-1]) and _labels_across(table, row, -1):
                return Table(
                    table.name, [*table.rows[:row], ["", *cells], *table.rows[row + 1 :]], table.lines, None
                )
    return table


def _find(table: Table) -> tuple[int, int, list[Label]]:
    """The row of labels, and the column of labels, that frame the first block of numbers."""
    for top in range(min(len(table.rows) - 2, 200)):
        for side in range(min(len(table.rows[top]) - 2, 30)):
            across = _labels_across(table, top, side)
            below = [row for row in range(top + 1, min(top + 4, len(table.rows))) if label(table, row, side)]
            if across and len(below) >= 2:
                return top, side, across
        if sum(map(looks_numeric, table.rows[top])) > max(3, 0.8 * len(table.rows[top])):
            break  # Data with no labels above it: a later row must not be mistaken for them.
    raise NotThisForm(table.name)


def _between(lower: list[Label | None], upper: list[Label]) -> list[Label] | None:
    """Middles, if `lower` and `upper` are the two edges of adjoining classes."""
    if len(lower) == len(upper) and lower[0] and lower[1:] == upper[:-1]:
        return [Label((low.value + high.value) / 2) for low, high in zip([lower[0], *upper], upper)]
    return None


def read_matrix(table: Table, request: Request) -> SeaStates:
    """The sea states of a table in matrix form, either way round."""
    table = _with_corner(table)
    top, side, across = _find(table)
    if both_edges := _between(list(across), _labels_across(table, top + 1, side)):
        top, across = top + 1, both_edges
    columns = range(side + 1, side + 1 + len(across))
    rows, down = [], []
    for row in range(top + 1, len(table.rows)):
        has_numbers = any(looks_numeric(table.cell(row, column)) for column in columns)
        if (found := label(table, row, side)) is not None:
            rows.append(row)
            down.append(found)
        elif has_numbers and not _is_aside(table, row, top, side, rows, columns):
            raise InputError(
                f"{table.place(row)}: {table.cell(row, side)!r} is not a class label. Give a number or an "
                "interval such as 0.5-1.0, and keep one table to a sheet."
            )
    beside = [label(table, row, side - 1) for row in rows]
    if all(beside) and not _between(beside, down) and quantity(table.cell(top, side)) not in _AXES:
        raise InputError(
            f"{table.place(top)}: {table.cell(top, side)!r} is not a class label. Mend the cell."
        )
    down = _between(beside, down) or down
    if max(len(rows), len(across)) > MAX_CLASSES:
        raise InputError(
            f"{table.name} has over {MAX_CLASSES} classes on a side. For a series, name its columns."
        )
    if len(set(down)) < len(down):
        raise InputError(
            f"{table.name} repeats a row's label. Keep one table to a sheet, and each class once."
        )
    if not _is_ordered(across) and table.cell(top, side) and looks_numeric(table.cell(top, side)):
        raise NotThisForm(table.name)
    weight = np.array([_weights(table, row, top, columns) for row in rows])
    if not weight.any():
        raise InputError(f"{table.name}: every cell of the table is zero or empty. Check the file.")

    near = [cell for row in table.rows[max(top - 1, 0) : rows[0]] for cell in row]
    near += [cell for row in rows for cell in table.rows[row][:side]]
    titles = [cell for row in table.rows[:top] for cell in (row if table.delimiter else [" ".join(row)])]
    kinds = period_kinds([table.cell(top, side)]) or period_kinds(near) or period_kinds(titles)
    names = [cell for cell in near + titles if quantity(cell) == "hs"]
    unit = length_unit(
        *names, *(table.cell(*at).lstrip("0123456789.,- ") for at in [(rows[0], side), (top, side + 1)])
    )
    by_row, by_column = np.meshgrid(middles(down), middles(across), indexing="ij")
    hs_by_row = _heights_are_rows(table, table.cell(top, side), unit * by_row, by_column, unit, weight)
    hs, period = (by_row, by_column) if hs_by_row else (by_column, by_row)
    note = (
        f"a table of {len(rows)} by {len(across)} classes, Hs by {'row' if hs_by_row else 'column'}, "
        f"with a total of {weight.sum():.6g}"
    )
    if request.columns or request.site is not None:
        raise InputError(f"{table.name} is a matrix, so `columns` and `site` do not apply. Leave them out.")
    kind = kinds.pop() if len(kinds) == 1 else None
    return SeaStates(unit * hs.ravel(), period.ravel(), kind, weight.ravel(), [note])


def _is_aside(table: Table, row: int, top: int, side: int, rows: list[int], columns: range) -> bool:
    """Whether a row with numbers and no label is a total, a comment or the header again."""
    cells = table.rows[row]
    if any(map(is_summary, cells[: side + 1])) or is_comment(cells[0]) or cells == table.rows[top]:
        return True
    if (
        sum(map(looks_numeric, cells)) == 1 and len(cells) < columns.stop - 1 and row > rows[-1]
        if rows
        else False
    ):
        return not any(label(table, later, side) for later in range(row, len(table.rows)))
    if table.cell(row, side) or not rows:
        return False
    above = np.nansum([[table.value(each, column) for column in columns] for each in rows], axis=0)
    return np.allclose(np.nan_to_num([table.value(row, c) for c in columns]), above, atol=0.02 * above.max())


def _weights(table: Table, row: int, top: int, columns: range) -> Array:
    cells = table.rows[row]
    if table.delimiter is None and len(cells) < columns.stop:
        raise InputError(
            f"{table.place(row)} has too few cells, and spaces do not show which. Write the zeros."
        )
    values = np.nan_to_num([table.value(row, column) for column in columns])
    if (values < 0).any():
        raise InputError(
            f"{table.place(row)} holds a negative probability, {values.min():g}. Use 0 for none."
        )
    for column in range(columns.stop, len(cells)):
        heading = table.cell(top, column)
        if (
            is_missing(cells[column])
            or not looks_numeric(cells[column])
            or is_summary(heading)
            or heading == "%"
        ):
            continue
        if not np.isclose(table.value(row, column), values.sum(), rtol=0.02, atol=0.05) and (
            not heading or any(character.isdigit() for character in heading)
        ):
            raise InputError(
                f"{table.place(row)}: column {column + 1} holds a number, but {heading!r} above it is no class "
                "label. Mend the label, or check for decimal commas in a comma-separated file."
            )
    return values


def _heights_are_rows(
    table: Table, corner: str, row_hs: Array, by_column: Array, unit: float, weight: Array
) -> bool:
    """Swapped, a real table describes waves too steep or too long to exist. Only if both could, the corner decides."""
    as_rows, as_columns = (
        can_be_waves(row_hs, by_column, weight),
        can_be_waves(unit * by_column, row_hs / unit, weight),
    )
    if as_rows != as_columns:
        return as_rows
    if not as_rows:
        raise InputError(
            f"{table.name}: these waves are too steep or too long to exist. Give Hs in metres, periods in seconds."
        )
    named = [kind for kind in map(quantity, words(corner)) if kind in _AXES]
    if len(named) != 2 or named.count("hs") != 1:
        raise InputError(
            f"{table.name} does not say which side is Hs. Write rows/columns in its corner, as Hs/Tp."
        )
    return named[0] == "hs"
