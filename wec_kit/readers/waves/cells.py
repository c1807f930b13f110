"""A table's cells as numbers, for each use that the readers of waves have for them."""

import re

import numpy as np

from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table
from wec_kit.readers.waves.class_labels import label, middles
from wec_kit.readers.waves.directions import COMPASS_POINTS
from wec_kit.support.checks import Array

_ALL_NINES = re.compile(r"-?99+(\.0*)?")


def texts(table: Table, rows: list[int], column: int) -> list[str]:
    """The cells of a column."""
    return [table.cell(row, column) for row in rows]


def is_filled(table: Table, column: int) -> bool:
    """Whether a column holds any value, and not just the codes for none."""
    cells = (table.cell(row, column) for row in range(1, len(table.rows)))
    return any(looks_numeric(cell) and not _ALL_NINES.fullmatch(cell) for cell in cells)


def numbers(table: Table, rows: list[int], column: int) -> Array:
    """A column that must hold numbers, or the marks for none."""
    return np.array(table.column(rows, column))


def classes(table: Table, rows: list[int], column: int) -> Array:
    """A column of a scatter table in long form, whose cells may be intervals."""
    labels = [label(table, row, column) for row in rows]
    if None in labels:
        return numbers(table, rows, column)
    return middles([each for each in labels if each is not None])


def has_compass_points(table: Table, rows: list[int], column: int) -> bool:
    """Whether a column gives directions as N, NNE and so on."""
    distinct = {cell.lower() for cell in texts(table, rows, column)}
    return not distinct.isdisjoint(COMPASS_POINTS) and not any(map(looks_numeric, distinct))


def loose_numbers(table: Table, rows: list[int], column: int) -> Array:
    """A column that may hold anything: its numbers and points of the compass, and NaN for the rest."""
    cells = texts(table, rows, column)
    values = {cell: _loose_number(cell) for cell in set(cells)}
    return np.array([values[cell] for cell in cells])


def _loose_number(cell: str) -> float:
    try:
        return float(cell.strip("'=\"°").replace(",", "."))
    except ValueError:
        return COMPASS_POINTS.get(cell.lower(), np.nan)
