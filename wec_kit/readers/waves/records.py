"""From the chosen columns of a table or a NetCDF file to sea states: units, bad records and gaps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wec_kit.readers.waves import directions
from wec_kit.readers.waves.column_units import Context, factor_to, mentions_radians
from wec_kit.readers.waves.columns import Column
from wec_kit.readers.waves.names import PERIODS
from wec_kit.readers.waves.request import Request, SeaStates
from wec_kit.support.checks import Array, InputError

_HIGHEST_HS = 30.0  # [m]
_MISSING_FROM = 99.0  # NDBC's 99, 999 and 9999, and NetCDF's fill values.
_MISSING_IN_ANY_UNIT = (999, 9999)  # In centimetres or millimetres, these would pass for heights.


class Readings(NamedTuple):
    """A `column`, its `values` in the file's own unit, and which of them are flagged as `bad`."""

    column: Column
    values: Array
    bad: Array


def sea_states(
    readings: dict[str, Readings], times: Array | None, comments: Sequence[str], request: Request
) -> SeaStates:
    """The good records among the `readings` of each role. `comments` are the file's, on itself as a whole."""
    context = Context(request.source, comments, [])
    hs = _heights(readings["hs"], context)
    period, kind = _periods(readings["period"], context)
    bad = readings["hs"].bad | readings["period"].bad
    is_calm = (hs == 0) & ~bad
    has_waves = _is_given(hs) & _is_given(period) & ~bad
    kept = is_calm | has_waves
    weight = _weights(readings["weight"], kept | bad, request.source) if "weight" in readings else None
    _check_waves(hs[has_waves], readings, request.source)
    # A calm has no period, and any will do for it.
    period = np.where(is_calm, np.median(period[has_waves]), period)

    bearing = None
    convention = None
    if "direction" in readings:
        bearing = _bearings(readings["direction"], kept, times, weight is not None, context, request)
    if bearing is not None:
        convention = directions.convention_of(readings["direction"].column, comments, request)
    return SeaStates(
        hs=hs[kept],
        period=period[kept],
        kind=kind,
        weight=None if weight is None else weight[kept],
        notes=_notes(readings, kept, bad, weight) + context.notes,
        bearing=bearing,
        convention=convention,
        times=None if times is None else times[kept],
    )


def _bearings(
    readings: Readings,
    kept: Array,
    times: Array | None,
    is_weighted: bool,
    context: Context,
    request: Request,
) -> Array | None:
    """The directions [degrees] of the `kept` records, with their gaps filled; None if no record has one."""
    values = np.where(readings.bad, np.nan, readings.values)
    degrees = directions.in_degrees(readings.column, values, context, request)
    gaps = np.isnan(degrees[kept]).sum()
    if gaps and is_weighted:
        raise InputError(
            f"{request.source}: some rows have no valid direction. Give compass degrees in each."
        )
    if np.isnan(degrees).all():
        return None
    if gaps:
        degrees = directions.with_gaps_filled(degrees, times)
        context.notes.append(f"{gaps:,} directions taken from the nearest record")
    return degrees[kept]


def _is_given(values: Array) -> Array:
    return (values > 0) & (values < _MISSING_FROM)


def _heights(readings: Readings, context: Context) -> Array:
    """Hs [m]."""
    metres = readings.values * factor_to("m", readings.column, context)
    return np.where(np.isin(readings.values, _MISSING_IN_ANY_UNIT), np.nan, metres)


def _periods(readings: Readings, context: Context) -> tuple[Array, str | None]:
    """Periods [s], and their kind if it is known. A peak frequency gives Tp."""
    column = readings.column
    if column.kind != "fp":
        kind = column.kind if column.kind in PERIODS else None
        return readings.values * factor_to("s", column, context), kind
    frequency = np.where(_is_given(readings.values), readings.values, np.nan)
    if mentions_radians(" ".join([column.heading, column.unit, *column.remarks])):
        return 2 * np.pi / (frequency * factor_to("rad/s", column, context)), "tp"
    return 1 / (frequency * factor_to("Hz", column, context)), "tp"


def _weights(readings: Readings, is_accounted_for: Array, source: str) -> Array:
    weight = np.nan_to_num(readings.values)
    if (weight < 0).any() or weight[~is_accounted_for].any():
        raise InputError(f"{source} has a negative probability, or one with no valid Hs and period. Mend it.")
    return weight


def _check_waves(hs: Array, readings: dict[str, Readings], source: str) -> None:
    height_name = readings["hs"].column.name
    period_name = readings["period"].column.name
    if not hs.size:
        raise InputError(
            f"{source}: no good record has both {height_name} and {period_name}. Check units, gaps and flags."
        )
    if hs.max() > _HIGHEST_HS:
        raise InputError(
            f"{source} has Hs up to {hs.max():g} m. Give metres, or the unit in the heading, as in 'Hs (cm)'."
        )


def _notes(readings: dict[str, Readings], kept: Array, bad: Array, weight: Array | None) -> list[str]:
    entries = "records" if weight is None else f"rows, with a total of {weight.sum():.6g},"
    names = ", ".join(repr(each.column.name) for each in readings.values())
    notes = [f"{kept.sum():,} of {len(kept):,} {entries} from {names}"]
    if bad.any():
        notes.append(f"{bad.sum():,} flagged bad")
    return notes
