"""Sea states listed one to a row under headings: time series, and scatter tables in long form."""

import numpy as np

from wec_kit.readers.comments import all_comments, unpacked
from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table
from wec_kit.readers.waves import cells, flags, headings, table_metadata, table_times, unaccounted
from wec_kit.readers.waves.columns import Column, choose
from wec_kit.readers.waves.records import Readings, sea_states
from wec_kit.readers.waves.request import Request, SeaStates
from wec_kit.readers.waves.stations import at_one_site
from wec_kit.support.checks import Array, InputError


def read(whole: Table, request: Request) -> SeaStates:
    """The sea states of a table with named columns."""
    table = headings.under_headings(whole, request)
    columns = table_metadata.described_columns(whole, table)
    has_times = request.columns.get("time") is not None or any(column.kind == "time" for column in columns)
    chosen = choose(columns, request, lambda column: cells.is_filled(table, column.index), has_times)
    others = [column for column in columns if column not in chosen.values()]
    rows = _rows_of_data(table, chosen)
    comments = all_comments(whole, table, rows)

    times = None
    if "weight" not in chosen:
        times = table_times.read(table, rows, others, request)
        _account_for_weights(table, rows, others, has_times or times is not None, request)
    at_site = at_one_site(table, rows, others, times, request)
    rows = np.array(rows)[at_site].tolist()
    times = None if times is None else times[at_site]

    bad = flags.in_table(table, rows, columns, list(chosen.values()), request)
    notes: list[str] = []
    readings = {}
    for role, column in chosen.items():
        packed = _values(table, rows, column, role, "weight" in chosen)
        names = [other.name for other in columns if other is not column]
        values = unpacked(packed, column.name, names, comments, request.source, notes)
        readings[role] = Readings(column, values, bad[column.name])
    states = sea_states(readings, times, comments, request)
    states.notes.extend(notes)
    unaccounted.ask_about_the_rest(
        columns, chosen, states, lambda column: cells.loose_numbers(table, rows, column.index), request
    )
    return states


def _rows_of_data(table: Table, chosen: dict[str, Column]) -> list[int]:
    rows = table.records([column.index for role, column in chosen.items() if role != "weight"])
    if not rows:
        raise InputError(f"{table.name} has headings but no sea states under them. Check the file.")
    return rows


def _account_for_weights(
    table: Table, rows: list[int], others: list[Column], is_dated: bool, request: Request
) -> None:
    if is_dated or request.leaves_out("time"):
        unaccounted.ask_about_weights_in_a_series(others, request)
        return
    unknown = [
        column
        for column in others
        if column.kind is None
        and column.name not in (table_metadata.ROW_NUMBERS, *request.columns.values())
        and looks_numeric(table.cell(rows[0], column.index))
    ]
    unaccounted.ask_about_weights(unknown, request)


def _values(table: Table, rows: list[int], column: Column, role: str, is_scatter_table: bool) -> Array:
    if role == "direction" and cells.has_compass_points(table, rows, column.index):
        return cells.loose_numbers(table, rows, column.index)
    if is_scatter_table:
        return cells.classes(table, rows, column.index)
    return cells.numbers(table, rows, column.index)
