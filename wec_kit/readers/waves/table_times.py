"""Which columns of a table give the time: one, a date beside a clock, or one each for year, month and day."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table, is_missing
from wec_kit.readers.waves import cells, dates
from wec_kit.readers.waves.columns import Column, named
from wec_kit.readers.waves.names import plain
from wec_kit.readers.waves.request import Request
from wec_kit.support.checks import Array, warn

_FIELDS = {
    "year": "yy|yyyy|yr|year",
    "month": "mm|mo|month",
    "day": "dd|dy|day",
    "hour": "hh|hr|hour",
    "minute": "mm|mn|min|minute",
}
_SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")
_SPREADSHEET_DAYS = (20_000, 80_000)  # From 1954 to 2119.
_MOST_UNIX_SECONDS = 8e9  # The year 2223. Larger counts are of milliseconds.


def read(table: Table, rows: list[int], columns: Sequence[Column], request: Request) -> Array | None:
    """Each row's time, with NaT where it has none; or None if these `columns` hold no dates."""
    if request.leaves_out("time"):
        return None
    if "time" in request.columns:
        candidates = [named(columns, request.columns["time"], request)]
    else:
        times = from_fields(table, rows, columns)
        if times is not None and dates.is_complete(times):
            return times
        candidates = _candidates(table, rows, columns)
    for column in candidates:
        times = _from_column(table, rows, column)
        if dates.is_complete(times):
            return _with_clock(times, table, rows, [each for each in columns if each is not column])
    _warn_if_misspelt(table, rows, candidates, request)
    return None


def from_fields(table: Table, rows: list[int], columns: Sequence[Column]) -> Array | None:
    """The times in columns of year, month, day and perhaps hour and minute, as NDBC has them."""
    fields: dict[str, Array] = {}
    unused = list(columns)
    for field, pattern in _FIELDS.items():
        matches = [column for column in unused if re.fullmatch(pattern, plain(column.name))]
        values = {column: cells.loose_numbers(table, rows, column.index) for column in matches}
        if field == "month":  # MM and mm may differ only by their values.
            matches.sort(key=lambda column: not np.isin(values[column], range(1, 13)).all())
        if not matches:
            break
        fields[field] = values[matches[0]]
        unused.remove(matches[0])
    if "day" not in fields:
        return None
    hours = fields.get("hour", np.zeros(len(rows))) + fields.get("minute", 0) / 60
    times = dates.from_fields(fields["year"], fields["month"], fields["day"], hours)
    return times if "hour" in fields else _with_clock(times, table, rows, unused)


def _candidates(table: Table, rows: list[int], columns: Sequence[Column]) -> list[Column]:
    """The columns that are named as times, and then those with unknown names that open with a date."""
    by_name = [column for column in columns if column.kind == "time"]
    unknown = [column for column in columns if column.kind is None]
    by_content = [column for column in unknown if dates.is_a_date(table.cell(rows[0], column.index))]
    return by_name + by_content


def _from_column(table: Table, rows: list[int], column: Column) -> Array:
    texts = cells.texts(table, rows, column.index)
    if not looks_numeric(texts[0]) or dates.SPELT_OUT.search(texts[0]):
        return dates.from_text(texts)
    values = cells.loose_numbers(table, rows, column.index)
    if {"epoch", "unix"} & set(plain(column.heading).split()):
        seconds = np.where(values > _MOST_UNIX_SECONDS, values / 1000, values)
        return _after(pd.Timestamp(0), np.where(np.abs(seconds) < _MOST_UNIX_SECONDS, seconds, np.nan))
    is_a_spreadsheets = (values > _SPREADSHEET_DAYS[0]) & (values < _SPREADSHEET_DAYS[1])
    if is_a_spreadsheets[0]:
        return _after(_SPREADSHEET_EPOCH, np.where(is_a_spreadsheets, 86400 * values, np.nan))
    return dates.from_text(texts)


def _after(epoch: pd.Timestamp, seconds: Array) -> Array:
    return (epoch + pd.to_timedelta(seconds.round(), "s")).values


def _with_clock(times: Array, table: Table, rows: list[int], columns: Sequence[Column]) -> Array:
    """Dates with the time of day added, if they have none and one of the `columns` gives it."""
    dated = times[~np.isnat(times)]
    if (dated != dated.astype("datetime64[D]")).any():
        return times
    for column in columns:
        hours = _hours_of_day(table, rows, column)
        if hours is not None:
            return times + np.round(3600 * np.nan_to_num(hours)).astype("timedelta64[s]")
    return times


def _hours_of_day(table: Table, rows: list[int], column: Column) -> Array | None:
    if dates.CLOCK.match(table.cell(rows[0], column.index)):
        return np.array([dates.clock_hours(cell) for cell in cells.texts(table, rows, column.index)])
    if not re.fullmatch(rf"({_FIELDS['hour']}|time|hhmm|hrmn)( utc| gmt)?", plain(column.name)):
        return None
    values = cells.loose_numbers(table, rows, column.index)
    if ((values >= 0) & (values <= 24)).all():
        return values
    if ((values >= 0) & (values <= 2400)).all():  # 1330 for 13:30.
        return values // 100 + values % 100 / 60
    return None


def _warn_if_misspelt(table: Table, rows: list[int], candidates: list[Column], request: Request) -> None:
    """Plain numbers may count anything, and a clock alone has no date. But other text was meant as a date."""
    for column in candidates:
        texts = cells.texts(table, rows, column.index)
        unread = np.flatnonzero(np.isnat(_from_column(table, rows, column)))
        for index in unread:
            cell = texts[index]
            is_no_date = looks_numeric(cell) or is_missing(cell) or dates.CLOCK.fullmatch(cell)
            if not is_no_date or dates.SPELT_OUT.search(cell) or len(unread) < len(rows) / 2:
                warn(
                    f"{table.place(rows[index])}: {cell!r} is no date, or is in another order than the rest. So "
                    "every record counts equally, and the seasons are not checked. Write the dates as "
                    f"2020-01-31 13:30, or pass {request.call(time=None)}."
                )
                return
