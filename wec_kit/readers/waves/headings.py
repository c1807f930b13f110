"""Which row of a table holds the headings of its columns."""

from collections.abc import Callable

import numpy as np

from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table, is_comment
from wec_kit.readers.waves.class_labels import label
from wec_kit.readers.waves.dates import is_a_date
from wec_kit.readers.waves.names import PERIODS, quantity
from wec_kit.readers.waves.request import NotThisForm, Request, UnknownHeadings

_ROWS_LOOKED_AT = 8  # Under a row that may be the headings: enough to get past units and remarks.


def under_headings(whole: Table, request: Request) -> Table:
    """The table from its headings on. A row of known names is preferred, and then any row of names that fits."""

    def names_waves(row: int) -> bool:
        return _names_waves(whole, row, request)

    def heads_columns(row: int) -> bool:
        return _heads_columns(whole, row)

    tests: list[Callable[[int], bool]] = [
        lambda row: names_waves(row) and _fits_the_data(whole, row),
        names_waves,
        lambda row: heads_columns(row) and not is_comment(whole.rows[row][0]),
        heads_columns,
    ]
    for is_header in tests:
        table = whole.under(is_header)
        if table is not None:
            return table
    if _has_dated_rows(whole):
        raise UnknownHeadings(
            f"{whole.name} has dated rows, but no row with a heading for each of their columns. Add one, such "
            "as time, Hs, Tp and direction."
        )
    raise NotThisForm(whole.name)


def _has_dated_rows(whole: Table) -> bool:
    """Whether the rows in the middle of the table, clear of titles and footnotes, open with dates."""
    middle = len(whole.rows) // 2
    rows = whole.rows[middle : middle + 2]
    return len(rows) == 2 and all(is_a_date(row[0]) and any(map(looks_numeric, row[1:])) for row in rows)


def _data_under(whole: Table, row: int) -> list[int]:
    below = range(row + 1, min(row + 1 + _ROWS_LOOKED_AT, len(whole.rows)))
    return [each for each in below if any(map(looks_numeric, whole.rows[each]))]


def _names_waves(whole: Table, row: int, request: Request) -> bool:
    """Whether a row names Hs and a period, and stands over columns of them."""
    given = {name.lower(): role for role, name in request.columns.items() if isinstance(name, str)}
    kinds = {given.get(name.lower()) or quantity(name) for name in whole.rows[row]}
    widths = [len(whole.rows[each]) for each in _data_under(whole, row)]
    if "hs" not in kinds or not kinds & {"period", "fp", *PERIODS} or not widths:
        return False
    # The axis titles over a matrix name the same things, but are narrower than it.
    return bool(kinds & {"time", "direction"}) or bool(np.median(widths) <= len(whole.rows[row]) + 1)


def _fits_the_data(whole: Table, row: int) -> bool:
    """Whether a row has a cell for each column of the data under it."""
    widths = [len(whole.rows[each]) for each in _data_under(whole, row)]
    has_a_mark = whole.delimiter is None and whole.rows[row][0] in ("#", "%")
    return bool(widths) and len(whole.rows[row]) - has_a_mark == max(widths)


def _heads_columns(whole: Table, row: int) -> bool:
    """Whether a row of any names heads the columns under it, and is no title or axis of a matrix."""
    cells = whole.rows[row]
    if len(set(cells) - {""}) < max(2, len(cells) - 2) or not _fits_the_data(whole, row):
        return False
    if sum(label(whole, row, column) is not None for column in range(len(cells))) > 1:
        return False
    data = _data_under(whole, row)
    if any(not is_comment(whole.rows[each][0]) and each > row + 2 for each in range(row + 1, data[0])):
        return False
    # A matrix opens with a corner, which is unlike the class labels under it.
    opens_with_a_number = [
        looks_numeric(whole.cell(each, 0)) or label(whole, each, 0) is not None for each in data[:2]
    ]
    return len(set(opens_with_a_number)) == 1
