"""Dates as people and programs spell them."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from wec_kit.support.checks import Array

UNDATED_SHARE = 0.01  # A record may have so many dates missing or misspelt, and still count as dated.
CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?(?:[.,]\d+)?(?:[ T]?([AP])\.?M\b\.?)?", re.IGNORECASE)
# A date with marks or a name between its numbers, which no measurement could be taken for. Unlike a range such as
# 0.5-1.5, it has the same mark twice, or ends in a whole year.
SPELT_OUT = re.compile(r"\d+([-/.])\d+(\1\d+|[-/.]\d{4})|[^\W\d]{3}.*\d{4}|\d[ -][^\W\d]{3}\w*[ -]\d\d")

_REPEATED_SHARE = (
    0.1  # A change of the clocks, or files that overlap at their ends, repeat fewer times than this.
)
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


def repeats_its_times(times: Array) -> bool:
    """Whether too many records share their times to be one site's."""
    dated = times[~np.isnat(times)]
    return len(np.unique(dated)) < (1 - _REPEATED_SHARE) * len(dated)


def is_complete(times: Array) -> bool:
    """Whether nearly all `times` could be read."""
    return bool(np.isnat(times).mean() <= UNDATED_SHARE)


def is_a_date(cell: str) -> bool:
    """Whether a cell is a date beyond doubt, whatever its heading."""
    return bool(SPELT_OUT.search(cell)) and is_complete(from_text([cell]))


def from_text(cells: list[str]) -> Array:
    """The time in each cell, and NaT where there is none. The record as a whole settles the order of day and month."""
    if re.match(r"\d{4}-\d\d-\d\d", cells[0]):
        times = pd.to_datetime(pd.Series(cells), format="ISO8601", errors="coerce", utc=True).values
        if is_complete(times):
            return times
    parts = np.array([_parts(cell) for cell in cells])
    readings = _with_plain_dates([_in_order(parts, order) for order in _ORDERS], parts)
    complete = [times for times in readings if is_complete(times)]
    if not complete:
        return min(readings, key=lambda times: np.isnat(times).sum())
    # Read with day and month swapped, a record has dates that do not exist, or is scattered over the year.
    return min(complete, key=lambda times: np.nanmax(times) - np.nanmin(times))


def from_fields(year: Array, month: Array, day: Array, hours: Array) -> Array:
    """Times from the numbers of their dates and the `hours` since midnight, and NaT where those make none."""
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    is_possible = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (hours >= 0) & (hours <= 24)
    is_possible &= np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    fields = pd.DataFrame(dict(zip(_FIELDS, (year, month, day))))[is_possible]
    seconds = np.round(3600 * hours[is_possible]).astype("timedelta64[s]")
    times = np.full(len(year), np.datetime64("NaT", "ns"))
    times[is_possible] = pd.to_datetime(fields.astype(int), errors="coerce").values + seconds
    return times


def clock_hours(cell: str) -> float:
    """The hours since midnight of a clock such as 13:30 or 1:30 PM; NaN if the cell has none."""
    clock = CLOCK.search(cell)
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
    return from_fields(fields["year"], month, fields["day"], parts[:, 4])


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
    clock = CLOCK.search(cell)
    if not clock:
        return _parts_without_a_clock(cell)
    # What follows the clock is the date, or the year, or a time zone that changes no interval.
    after = re.sub(r"^\s*(UTC|GMT)?[+-]\d\d:?(\d\d)?", "", cell[clock.end() :])
    date = _parts_without_a_clock(f"{cell[: clock.start()]} {after}")
    return (*date[:4], clock_hours(cell))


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
