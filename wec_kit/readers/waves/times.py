"""The times of records: dates as people and programs spell them, and the columns that hold them."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from wec_kit.readers.from_table import Column, Sheet
from wec_kit.readers.source import Source
from wec_kit.readers.tables import is_missing, looks_numeric
from wec_kit.readers.vocabulary import speaks_of
from wec_kit.support.checks import Array, InputError, warn
from wec_kit.waves.records import UNDATED_SHARE

_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?(?:[.,]\d+)?(?:[ T]?([AP])\.?M\b\.?)?", re.IGNORECASE)
# A date with marks or a name between its numbers, which no measurement could be taken for. Unlike a range such as
# 0.5-1.5, it has the same mark twice, or ends in a whole year.
_SPELT_OUT = re.compile(r"\d+([-/.])\d+(\1\d+|[-/.]\d{4})|[^\W\d]{3}.*\d{4}|\d[ -][^\W\d]{3}\w*[ -]\d\d")

_FIELDS = ("year", "month", "day")
_ORDERS = (("year", "month", "day"), ("day", "month", "year"), ("month", "day", "year"))
# How the months' names open in English, and where French, German, Dutch, Iberian and Nordic ones differ.
_MONTHS = (
    "jan|ene",
    "feb|fév|fev",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mei|maj",
    "jun|juin",
    "jul|juil",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|out",
    "nov",
    "dec|déc|dez|dic|des",
)
_FIRST_YEAR = 1700  # With the last, about the range of pandas' timestamps.
_LAST_YEAR = 2250
_NO_DATE = (np.nan,) * 5
_SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")
_SPREADSHEET_DAYS = (20_000, 80_000)  # From 1954 to 2119.
_MOST_UNIX_SECONDS = 8e9  # The year 2223. Larger counts are of milliseconds.


def in_netcdf(source: Source, along: str) -> Array | None:
    """The times on the dimension `along`."""
    fields = {each.name: each for each in source.variables if each.data.dims == (along,) and each.holds_times}
    given = source.columns.get("time")
    if given is not None and given not in fields:
        raise InputError(f"{source.name} has no times named {given!r}. It has: {list(fields)}.")
    names = [given] if "time" in source.columns else sorted(fields, key=lambda name: name != along)
    decoded = (fields[name].times() for name in names if name)
    return next((each for each in decoded if each is not None), None)


def in_table(sheet: Sheet, columns: Sequence[Column]) -> Array | None:
    """Each row's time, with NaT where it has none; or None if these `columns` hold no dates."""
    if "time" in sheet.columns:
        candidates = list(sheet.given(["time"]).values())
    else:
        times = from_columns(columns)
        if times is not None and _is_complete(times):
            return times
        candidates = [column for column in columns if column.kind == "time"]
        candidates += [column for column in columns if column.kind is None and is_a_date(column.texts()[0])]
    for column in candidates:
        times = _from_column(column)
        if _is_complete(times):
            return _with_clock(times, [each for each in columns if each is not column])
    _warn_if_misspelt(sheet, candidates)
    return None


def from_columns(columns: Sequence[Column]) -> Array | None:
    """The times in columns of year, month, day and perhaps hour and minute, as NDBC has them."""
    fields: dict[str, Array] = {}
    unused = list(columns)
    for field in (*_FIELDS, "hour", "minute"):
        values = {column: column.loose_numbers() for column in unused if speaks_of(column.name, field)}
        if not values:
            break
        # MM and mm may differ only by their values.
        column = min(
            values, key=lambda each: field == "month" and not np.isin(values[each], range(1, 13)).all()
        )
        fields[field] = values[column]
        unused.remove(column)
    if "day" not in fields:
        return None
    hours = fields.get("hour", np.zeros(len(fields["day"]))) + fields.get("minute", 0) / 60
    times = _from_fields(fields["year"], fields["month"], fields["day"], hours)
    return times if "hour" in fields else _with_clock(times, unused)


def _from_column(column: Column) -> Array:
    texts = column.texts()
    if not looks_numeric(texts[0]) or _SPELT_OUT.search(texts[0]):
        return _from_text(texts)
    values = column.loose_numbers()
    if speaks_of(column.heading, "unix time"):
        seconds = np.where(values > _MOST_UNIX_SECONDS, values / 1000, values)
        return _after(pd.Timestamp(0), np.where(np.abs(seconds) < _MOST_UNIX_SECONDS, seconds, np.nan))
    is_a_spreadsheets = (values > _SPREADSHEET_DAYS[0]) & (values < _SPREADSHEET_DAYS[1])
    if is_a_spreadsheets[0]:
        return _after(_SPREADSHEET_EPOCH, np.where(is_a_spreadsheets, 86400 * values, np.nan))
    return _from_text(texts)


def _after(epoch: pd.Timestamp, seconds: Array) -> Array:
    return (epoch + pd.to_timedelta(seconds.round(), "s")).values


def _with_clock(times: Array, columns: Sequence[Column]) -> Array:
    """Dates with the time of day added, if they have none and one of the `columns` gives it."""
    dated = times[~np.isnat(times)]
    if (dated != dated.astype("datetime64[D]")).any():
        return times
    for hours in map(_hours_of_day, columns):
        if hours is not None:
            return times + np.round(3600 * np.nan_to_num(hours)).astype("timedelta64[s]")
    return times


def _hours_of_day(column: Column) -> Array | None:
    texts = column.texts()
    if _CLOCK.match(texts[0]):
        return np.array([_clock_hours(text) for text in texts])
    if not speaks_of(column.name, "clock"):
        return None
    values = column.loose_numbers()
    if ((values >= 0) & (values <= 24)).all():
        return values
    if ((values >= 0) & (values <= 2400)).all():  # 1330 for 13:30.
        return values // 100 + values % 100 / 60
    return None


def _warn_if_misspelt(sheet: Sheet, candidates: list[Column]) -> None:
    """Plain numbers may count anything, and a clock alone has no date. But other text was meant as a date."""
    for column in candidates:
        texts = column.texts()
        unread = np.flatnonzero(np.isnat(_from_column(column)))
        for index in unread:
            cell = texts[index]
            is_no_date = looks_numeric(cell) or is_missing(cell) or _CLOCK.fullmatch(cell)
            if not is_no_date or _SPELT_OUT.search(cell) or len(unread) < len(texts) / 2:
                warn(
                    f"{sheet.table.place(sheet.rows[index])}: {cell!r} is no date, or is in another order than the "
                    "rest. So every record counts equally, and the seasons are not checked. Write the dates as "
                    f"2020-01-31 13:30, or pass {sheet.columns.call(time=None)}."
                )
                return


# Dates as text.


def _is_complete(times: Array) -> bool:
    """Whether nearly all `times` could be read."""
    return bool(np.isnat(times).mean() <= UNDATED_SHARE)


def is_a_date(cell: str) -> bool:
    """Whether a cell is a date beyond doubt, whatever its heading."""
    return bool(_SPELT_OUT.search(cell)) and _is_complete(_from_text([cell]))


def _from_text(cells: list[str]) -> Array:
    """The time in each cell, and NaT where there is none. The record as a whole settles the order of day and month."""
    if re.match(r"\d{4}-\d\d-\d\d", cells[0]):
        times = pd.to_datetime(pd.Series(cells), format="ISO8601", errors="coerce", utc=True).values
        if _is_complete(times):
            return times
    parts = np.array([_parts(cell) for cell in cells])
    readings = _with_plain_dates([_in_order(parts, order) for order in _ORDERS], parts)
    complete = [times for times in readings if _is_complete(times)]
    if not complete:
        return min(readings, key=lambda times: np.isnat(times).sum())
    # Read with day and month swapped, a record has dates that do not exist, or is scattered over the year.
    return min(complete, key=lambda times: np.nanmax(times) - np.nanmin(times))


def _from_fields(year: Array, month: Array, day: Array, hours: Array) -> Array:
    """Times from the numbers of their dates and the `hours` since midnight, and NaT where those make none."""
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    is_possible = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (hours >= 0) & (hours <= 24)
    is_possible &= np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    fields = pd.DataFrame(dict(zip(_FIELDS, (year, month, day))))[is_possible]
    seconds = np.round(3600 * hours[is_possible]).astype("timedelta64[s]")
    times = np.full(len(year), np.datetime64("NaT", "ns"))
    times[is_possible] = pd.to_datetime(fields.astype(int), errors="coerce").values + seconds
    return times


def _clock_hours(cell: str) -> float:
    """The hours since midnight of a clock such as 13:30 or 1:30 PM; NaN if the cell has none."""
    clock = _CLOCK.search(cell)
    if not clock:
        return np.nan
    hour = int(clock[1])
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].upper() == "P" else 0)
    return hour + int(clock[2]) / 60 + int(clock[3] or 0) / 3600


def _in_order(parts: Array, order: tuple[str, ...]) -> Array:
    fields = dict(zip(order, parts.T))
    named_month = parts[:, 3]
    fits_the_name = np.isnan(named_month) | (named_month == order.index("month"))
    month = np.where(fits_the_name, fields["month"], np.nan)
    return _from_fields(fields["year"], month, fields["day"], parts[:, 4])


def _with_plain_dates(readings: list[Array], parts: Array) -> list[Array]:
    """Each reading with those dates too that are spelt in another order, but leave no doubt of it."""
    opens_with_a_year = parts[:, 0] >= _FIRST_YEAR
    names_its_month = ~np.isnan(parts[:, 3])
    has_one_reading = (~np.isnat(readings)).sum(axis=0) == 1
    is_plain = (opens_with_a_year | names_its_month) & has_one_reading
    only_reading = np.fmax.reduce(readings)
    return [np.where(is_plain, only_reading, times) for times in readings]


def _parts(cell: str) -> tuple[float, ...]:
    """A date's three numbers as written, the place among them of a month given by name, and the hours."""
    clock = _CLOCK.search(cell)
    if not clock:
        return _parts_without_a_clock(cell)
    # What follows the clock is the date, or the year, or a time zone that changes no interval.
    after = re.sub(r"^\s*(UTC|GMT)?[+-]\d\d:?(\d\d)?", "", cell[clock.end() :])
    date = _parts_without_a_clock(f"{cell[: clock.start()]} {after}")
    return (*date[:4], _clock_hours(cell))


@lru_cache(maxsize=64)  # The records of one day follow each other.
def _parts_without_a_clock(text: str) -> tuple[float, ...]:
    numbers: list[int] = []
    named_month = np.nan
    for token in re.findall(r"\d+|[^\W\d_]{3,}", text.lower()):
        if token.isdecimal():
            numbers += _split_digits(token, is_past_the_date=len(numbers) >= 3)
        elif month := _month_named(token):
            named_month = len(numbers)
            numbers.append(month)
    if not 3 <= len(numbers) <= 6:
        return _NO_DATE
    hours = sum(value / 60**place for place, value in enumerate(numbers[3:]))
    return (*numbers[:3], named_month, hours)


def _split_digits(digits: str, is_past_the_date: bool) -> list[int]:
    """The numbers in a run of digits, such as 20200131, 202001311330, or 1330 after a date."""
    if is_past_the_date:
        padded = digits.zfill(len(digits) + len(digits) % 2)
        return [int(pair) for pair in re.findall("..", padded)]
    if len(digits) >= 8:
        return [int(digits[:4]), *(int(pair) for pair in re.findall("..?", digits[4:]))]
    return [int(digits)]


def _month_named(word: str) -> int | None:
    return next((number for number, opening in enumerate(_MONTHS, 1) if re.match(opening, word)), None)
