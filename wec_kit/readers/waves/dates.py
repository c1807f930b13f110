"""The times of records, where they are written plainly."""

import re
import warnings
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table
from wec_kit.readers.text import words
from wec_kit.readers.waves.names import quantity
from wec_kit.support.checks import Array

_FIELDS = {
    "year": "yy|yyyy|yr|year",
    "month": "mm|mo|month",
    "day": "dd|dy|day",
    "hour": "hh|hr|hour",
    "minute": "mm|mn|min|minute",
}
_COMPACT = {
    r"\d{8}\.\d{6}": "%Y%m%d.%H%M%S",
    r"\d{12}": "%Y%m%d%H%M",
    r"\d{10}": "%Y%m%d%H",
    r"\d{8}": "%Y%m%d",
}


def date_fields(table: Table) -> dict[str, int]:
    """The adjoining columns of year, month, day and so on, as NDBC has them."""
    names = [" ".join(words(name)) for name in table.rows[0]]
    first = next((c for c, name in enumerate(names) if re.fullmatch(_FIELDS["year"], name)), len(names))
    found: dict[str, int] = {}
    for column, (field, pattern) in zip(range(first, len(names)), _FIELDS.items()):
        if not re.fullmatch(pattern, names[column]):
            break
        found[field] = column
    return found if len(found) >= 3 else {}


def _parsed(cells: list[str], form: str | None) -> Array:
    return pd.to_datetime(pd.Series(cells), format=form or "ISO8601", errors="coerce", utc=True).values


def table_times(table: Table, rows: list[int]) -> Array | None:
    """Each row's time, NaT where it has none; or None if the table has no plain dates."""
    if fields := date_fields(table):
        parts = pd.DataFrame({field: table.column(rows, column) for field, column in fields.items()})
        parts["year"] += 1900 * (parts["year"] < 100)  # NDBC has written four digits since 1999.
        return pd.to_datetime(parts, errors="coerce").values
    columns = [column for column, name in enumerate(table.rows[0]) if quantity(name) == "time"]
    if not columns:
        return None
    has_clock = len(columns) > 1 and re.fullmatch(r"\d\d?:\d\d\S*( ?[AP]M)?", table.cell(rows[0], columns[1]))
    cells = [
        table.cell(row, columns[0]) + (f" {table.cell(row, columns[1])}" if has_clock else "") for row in rows
    ]
    if {"epoch", "unix"} & set(words(table.cell(0, columns[0]))):
        return pd.to_datetime(table.column(rows, columns[0]), unit="s", errors="coerce").values
    days = np.array(table.column(rows, columns[0]) if all(map(looks_numeric, cells)) else [0])
    if days.min() > 20_000 and days.max() < 80_000:
        return (pd.Timestamp("1899-12-30") + pd.to_timedelta(days, "D").round("s")).values  # A spreadsheet's.
    forms = [form for pattern, form in _COMPACT.items() if re.fullmatch(pattern, cells[0])]
    if re.match(r"\d{4}-\d\d-\d\d", cells[0]):
        forms = ["ISO8601"]
    elif not re.fullmatch(r"[-+\d]*[.,]?[\de+]*", cells[0]):
        cells = [re.sub(r"(?<=\d)T(?=\d|[AP]M)", " ", cell) for cell in cells]
        samples = product(cells[:: len(cells) // 7 + 1], (False, True))
        with warnings.catch_warnings(action="ignore"):
            guesses = {pd.tseries.api.guess_datetime_format(cell, dayfirst=day) for cell, day in samples}
        forms = sorted(form for form in guesses if form and "%d" in form)
    # Read with day and month swapped, a record has dates that do not exist, or is scattered over the year.
    readings = [times for form in forms if np.isnat(times := _parsed(cells, form)).mean() < 0.01]
    return min(readings, key=lambda times: np.nanmax(times) - np.nanmin(times), default=None)


def dataset_times(data: xr.Dataset, along: str) -> Array | None:
    """The times on the dimension `along`, by CF's conventions."""
    for name in sorted(data.variables, key=lambda name: name != along):
        variable = data.variables[name]
        if variable.dims == (along,) and " since " in str(variable.attrs.get("units", "")):
            try:
                with warnings.catch_warnings(action="ignore"):
                    variable = xr.decode_cf(xr.Dataset({"time": variable}))["time"].variable
            except (ValueError, OverflowError):
                continue
        if variable.dims == (along,) and variable.dtype.kind == "M":
            return variable.values
    return None
