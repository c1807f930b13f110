"""A user's objects in memory, which go the way of a file: a DataFrame as a table, and xarray's as NetCDF."""

from typing import Any

import pandas as pd

from wec_kit.readers.tables import Table
from wec_kit.readers.text import normalised


def adapted(given: Any) -> Any:
    """What the user gave, as a DataFrame if it is another kind of table. A new kind of object goes here."""
    if isinstance(given, pd.Series):
        is_tally = given.name is None and given.index.nlevels > 1  # As groupby's `size` and `stack` make.
        return given.to_frame("count") if is_tally else given.to_frame()
    return given


def frame_table(frame: pd.DataFrame) -> Table:
    """The table that a DataFrame prints as. Its index is a column, unless it only counts the rows."""
    is_matrix = not any(isinstance(label, str | tuple) for label in frame.columns)
    has_headings = not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    only_counts = frame.index.name is None and frame.index.dtype.kind in "iu"
    if only_counts and not (is_matrix and has_headings):
        frame = frame.reset_index(drop=True)
    else:
        corner = "/".join(str(name) for name in (frame.index.name, frame.columns.name) if name is not None)
        names = frame.index.names if frame.index.nlevels > 1 else [corner or _unnamed_index(frame)]
        frame = frame.reset_index(names=names, allow_duplicates=True, col_fill="")

    levels = range(frame.columns.nlevels if has_headings else 0)
    headings = [_texts(pd.Series(frame.columns.get_level_values(level))) for level in levels]
    records = zip(*(_texts(column) for _, column in frame.items()))
    return Table.of("The DataFrame", enumerate([*headings, *map(list, records)], 1), ",")


def _unnamed_index(frame: pd.DataFrame) -> str:
    return "time" if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) else ""


def _texts(values: pd.Series) -> list[str]:
    if values.dtype.kind == "m":
        values = values.dt.total_seconds()
    texts = values.astype(str).tolist()
    return [normalised(text).strip() for text in texts] if values.dtype.kind == "O" else texts
