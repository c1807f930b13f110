"""Columns that were not used, but might hold what the reader did not find: a direction, Tp or a probability."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from wec_kit.readers.units import known_conversion, stated
from wec_kit.readers.waves.columns import Column, listing
from wec_kit.readers.waves.directions import is_bearing, without_fill
from wec_kit.readers.waves.names import PART_OF_A_NAME, plain, without_whole_sea
from wec_kit.readers.waves.request import Request, SeaStates
from wec_kit.support.checks import Array, InputError, warn

# Heights, periods, wind speeds and temperatures stay below this, and bearings seldom do.
_LARGEST_OTHER_VALUE = 40.0
_STRAY_SHARE = 0.02  # Of a column of bearings, so many may be codes that the kit does not know.
_CALLS_SHOWN = 3
# Tp is 1.1 to 1.4 times Te or Tz in the standard spectra, and up to twice where swell meets a wind sea.
_PEAK_OVER_MEAN_PERIOD = (1.1, 2.0)

_SOUNDS_LIKE_A_DIRECTION = re.compile(
    r"dir|azim|angle|richt|retn|rikt|rumbo|\b(th(eta\w*|[mpq]|\d\w*)|d(m\w?|pk?)|\w{0,2}wd|swd|alpha\d?|[ab]1)\b"
)
_ANGLE_UNIT = re.compile(r"°|\b(deg|rad(ians?)?\b|gra[du](os|s)?\b)")
_TEMPERATURE = re.compile(r"temp|(°|\bdeg(rees?)?) ?(c|f|k|cel\w*|kel\w*|fah\w*)\b")
_OTHER_ANGLES = re.compile(
    r"\b(wi?nd\w*|gust|gdr|cur(r|rents?)?(dir)?|flow|tid(e|al)|stream|velocity|drift|ship|vessel|pitch|roll|tilt"
    r"|\w?spr\w*|std|sth\d\w*|width|declination)\b"
)
_OTHER_QUANTITIES = re.compile(
    r"\b(depth|dpt|dep|elevation|level|\w?te?mp\w*|sst|pres\w*|humid\w*|rh|power|flux|energy|cge|j|\w*length|lm"
    r"|speed|battery|ice|index|unnamed|record|number|no|[xyz]|easting|northing|mm|mn|min|minutes?|seconds?|ss|doy|dewp|vis|gst|sal\w*|hour|hh|day|dd|month)\b"
)
_WIND_SPEED = re.compile(r"\b(wspd|wsp|ws|wv|wind speed)\b")
_WIND_OR_WAVE_DIRECTION = re.compile(r"wdir|wd")
_OTHER_PERIODS = re.compile(
    r"\b(t[a-z]?\d\w*|t(m|max|hmax|s|sig|avg|mean)|v?t[mz]\w+|mean|moment|max\w*|swell\w*|sw\w?)\b"
)
_CLEARLY_A_WEIGHT = re.compile(r"prob\w*|weights?|occurrences?")


def possible_directions(columns: Sequence[Column], values: Callable[[Column], Array]) -> list[Column]:
    """Those of the unused `columns` whose name, unit or `values` could be those of the waves' direction."""
    has_wind = any(_WIND_SPEED.search(plain(column.name)) for column in columns)
    found = []
    for column in columns:
        is_the_winds = has_wind and _WIND_OR_WAVE_DIRECTION.fullmatch(plain(column.name))
        if not is_the_winds and not _is_accounted_for(column) and _could_be_bearings(column, values):
            found.append(column)
    return found


def ask_about_the_rest(
    columns: Sequence[Column],
    chosen: dict[str, Column],
    states: SeaStates,
    values: Callable[[Column], Array],
    request: Request,
) -> None:
    """Warn if the `states` lack a direction or Tp, and one of the `columns` that were not `chosen` might be it."""
    unused = [column for column in columns if column not in chosen.values()]
    if states.bearing is None and "direction" not in request.columns:
        _ask_about_directions(possible_directions(unused, values), columns, request)
    if states.kind in ("te", "tz") and request.period is None and "period" not in request.columns:
        suspects = [column for column in unused if _could_be_tp(column, states.period, values)]
        _ask_about_tp(suspects, chosen["period"], request)


def _ask_about_tp(suspects: list[Column], used: Column, request: Request) -> None:
    if suspects:
        warn(
            f"{request.source}: Tp is estimated from {used.name!r}, but {listing(suspects)} might be Tp itself. "
            f'If so, pass {request.call(period=suspects[0].name)} and give `period` as "tp". If not, pass '
            f"{request.call(period=used.name)}."
        )


def _ask_about_directions(suspects: list[Column], columns: Sequence[Column], request: Request) -> None:
    if not suspects:
        return
    calls = " or ".join(request.call(direction=column.name) for column in suspects[:_CALLS_SHOWN])
    warn(
        f"{request.source} has no wave direction that the kit knows, so the waves travel towards +x. But "
        f"{listing(suspects)} might be one. The columns are {listing(columns)}. Pass {calls}, with `directions` "
        f"unless the waves come from those compass bearings. If there is none, pass {request.call(direction=None)}."
    )


def ask_about_weights(unknown: Sequence[Column], request: Request) -> None:
    """Stop a table with neither times nor probabilities if it has `unknown` columns of numbers."""
    if unknown and "weight" not in request.columns:
        # No column is proposed: any positive numbers would pass for weights, and give a wrong climate.
        raise InputError(
            f"{request.source} has no time, and no column of probabilities that the kit knows. If one of "
            f"{[column.name for column in unknown]} is that, name it with {request.call(weight=...)}. For a "
            f"series, pass {request.call(weight=None)}."
        )


def ask_about_weights_in_a_series(columns: Sequence[Column], request: Request) -> None:
    """Warn if a table that has times has probabilities too."""
    weights = [column.name for column in columns if _CLEARLY_A_WEIGHT.fullmatch(plain(column.name))]
    if weights and "weight" not in request.columns:
        warn(
            f"{request.source} has times, so it is taken as a series and {weights[0]!r} is not used. Pass "
            f"{request.call(weight=weights[0])} to use it, or {request.call(weight=None)} to leave it out."
        )


def _names(column: Column) -> str:
    texts = (column.standard_name, column.name, column.long_name)
    return without_whole_sea(plain(" ".join(texts)))


def _is_accounted_for(column: Column) -> bool:
    """Whether the file says that the column is something else than the direction of the whole sea."""
    if column.kind in ("flag", "time", "site", "position"):
        return True
    if column.kind not in (None, "direction") and column.meaning.doubt < PART_OF_A_NAME:
        return True
    if re.search(r"waves? (and )?wind|wind and wave", _names(column)):
        return False
    is_a_partition = re.fullmatch(r"sea_surface_\w*swell_wave_\w+", column.standard_name)
    return bool(is_a_partition or _OTHER_ANGLES.search(_names(column)))


def _could_be_bearings(column: Column, read: Callable[[Column], Array]) -> bool:
    names = _names(column)
    with_units = plain(f"{column.heading} {column.unit}")
    if _TEMPERATURE.search(f"{names} {with_units}"):
        return False
    is_announced = bool(_ANGLE_UNIT.search(with_units) or _SOUNDS_LIKE_A_DIRECTION.search(names))
    if not is_announced and (stated(column.unit) or _OTHER_QUANTITIES.search(names)):
        return False
    values = without_fill(read(column))
    if is_announced:
        return values.size > 0
    return _look_like_bearings(values)


def _look_like_bearings(values: Array) -> bool:
    bearings = values[is_bearing(values)]
    if bearings.size == 0 or bearings.size < (1 - _STRAY_SHARE) * values.size:
        return False
    counts_the_rows = values.size > 2 and np.isin(np.diff(values), (1, 2)).all()
    return np.abs(bearings).max() > _LARGEST_OTHER_VALUE and not counts_the_rows


def _could_be_tp(column: Column, mean_periods: Array, read: Callable[[Column], Array]) -> bool:
    if column.kind not in (None, "period") or column.standard_name.startswith(("sea_", "air_", "wind_")):
        return False
    others = (_OTHER_PERIODS, _OTHER_ANGLES, _OTHER_QUANTITIES, _WIND_SPEED, _TEMPERATURE)
    if any(pattern.search(_names(column)) for pattern in others):
        return False
    if stated(column.unit) and not known_conversion(column.unit, "s"):
        return False
    values = without_fill(read(column))
    lowest, highest = _PEAK_OVER_MEAN_PERIOD
    return values.size > 0 and lowest < np.median(values) / np.median(mean_periods) < highest
