"""Sea states listed one to a record, in a table or in NetCDF: time series, and scatter tables in long form."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table, length_unit
from wec_kit.readers.text import words
from wec_kit.readers.waves import netcdf
from wec_kit.readers.waves.class_labels import label, middles
from wec_kit.readers.waves.dates import dataset_times, table_times
from wec_kit.readers.waves.names import PERIODS, Meaning, convention, meaning, quantity
from wec_kit.readers.waves.request import NotThisForm, Request, SeaStates
from wec_kit.support.checks import Array, InputError, warn

_HIGHEST_HS = 30.0  # [m]
_MISSING_FROM = 99.0  # NDBC's 99, 999 and 9999, and NetCDF's fill values.
_ONE_SITE = {"xp": 0.0, "yp": 0.0}  # Otherwise 0.05°, for a buoy that swings on its mooring.


class _Column(NamedTuple):
    name: str
    kind: str | None
    values: Array
    said: tuple[str, ...]  # Its standard name, heading and unit.
    bad: Any = False


def _choose(request: Request, known: dict[str, Meaning], is_filled: Callable[[str], bool]) -> dict[str, str]:
    """Which column plays each role: the caller's, or else the one with the best evidence."""
    periods = [*([request.kind, "period"] if request.kind else []), "tp", "fp", "te", "tz", "period"]
    is_series = "time" in {each.kind for each in known.values()}
    wanted = {
        "hs": ["hs"],
        "period": periods,
        "direction": ["direction"],
        "weight": ["weight"] * (not is_series),
    }
    chosen = {}
    for role, kinds in wanted.items():
        if role in request.columns:
            if (name := request.columns[role]) is not None:
                if not (
                    names := [name] if name in known else [n for n in known if n.lower() == name.lower()]
                ):
                    raise InputError(f"{request.source} has no column {name!r}. It has: {', '.join(known)}.")
                chosen[role] = names[0]
            continue
        order = {
            n: (not is_filled(n), kinds.index(m.kind), m.doubt == 2, m.rank, m.doubt)
            for n, m in known.items()
            if m.kind in kinds
        }
        names = [name for name in order if order[name] == min(order.values())]
        if len(names) > 1:
            raise InputError(
                f"{request.source}: any of {names} could be the {role}. Pick one, with columns={{{role!r}: ...}}."
            )
        if names and role in ("direction", "weight") and known[names[0]].doubt == 2:
            warn(
                f"{request.source}: {names[0]!r} is taken as the waves' {role}, but could be something else. Pass "
                f"columns={{{role!r}: {names[0]!r}}} to confirm it, or None in its place to leave it out."
            )
        chosen |= dict.fromkeys([role], names[0]) if names else {}
    return chosen


def read_records(whole: Table, request: Request) -> SeaStates:
    """The sea states of a table with named columns."""
    wanted = {name.lower(): role for role, name in request.columns.items() if name}

    def is_header(row: int) -> bool:
        roles = {wanted.get(name.lower()) or quantity(name) for name in whole.rows[row]}
        widths = [len(cells) for cells in whole.rows[row + 1 : row + 9] if any(map(looks_numeric, cells))]
        if "hs" not in roles or not roles & {"period", "fp", *PERIODS} or not widths:
            return False
        # The axis titles over a matrix name the same things, but are narrower than it.
        return bool(roles & {"time", "direction"}) or bool(np.median(widths) <= len(whole.rows[row]) + 1)

    if (table := whole.under(is_header)) is None:
        raise NotThisForm(whole.name)
    names = table.rows[0]
    known = {name: meaning(name) for name in names if name}

    def is_filled(name: str) -> bool:
        cells = (table.cell(row, names.index(name)) for row in range(1, len(table.rows)))
        return any(looks_numeric(cell) and not re.fullmatch(r"-?99+(\.0*)?", cell) for cell in cells)

    chosen = _choose(request, known, is_filled)
    if not {"hs", "period"} <= chosen.keys():
        raise InputError(
            f"{table.name} needs a column for Hs and one for a period. Do not set either to None."
        )
    if repeated := [name for name in chosen.values() if names.count(name) > 1]:
        raise InputError(f"{table.place(0)} has two columns named {repeated[0]!r}. Rename or remove one.")
    index = {role: names.index(name) for role, name in chosen.items()}
    if not (rows := table.records([index["hs"], index["period"], index.get("direction", index["hs"])])):
        raise InputError(f"{table.name} has headings but no sea states under them. Check the file.")
    rows = _one_site(table, rows, request)

    unknown = [name for name, each in known.items() if not each.kind and name not in chosen.values()]
    unknown = [name for name in unknown if looks_numeric(table.cell(rows[0], names.index(name)))]
    if (
        unknown
        and "weight" not in {*chosen, *request.columns}
        and "time" not in {m.kind for m in known.values()}
    ):
        raise InputError(
            f"{table.name} has no time, and no column of probabilities that the kit knows. If one of {unknown} is "
            "that, name it with columns={'weight': ...}. For a series, pass columns={'weight': None}."
        )
    read = _classes if "weight" in chosen else Table.column
    columns = {
        role: _Column(names[c], known[names[c]].kind, np.array(read(table, rows, c)), (table.heading(c),))
        for role, c in index.items()
    }
    for name, bad in _flags(table, rows, request).items():
        # A flag that names a quantity is that one's, and any other is the whole record's.
        about = quantity(" ".join(word for word in words(name) if quantity(word) != "flag"))
        for role, column in columns.items():
            if about in (None, column.kind):
                columns[role] = column._replace(bad=column.bad | bad)
    is_swan = any(
        "SWAN" in cell.upper() for row in whole.rows[: len(whole.rows) - len(table.rows)] for cell in row
    )
    doubt = is_swan or "[degr]" in "".join(table.rows[1])
    return _cleaned(request, columns, None if "weight" in chosen else table_times(table, rows), doubt)


def _classes(table: Table, rows: list[int], column: int) -> list[float]:
    """A column of a scatter table in long form, whose cells may be intervals."""
    labels = [found for row in rows if (found := label(table, row, column))]
    return middles(labels).tolist() if len(labels) == len(rows) else table.column(rows, column)


def _one_site(table: Table, rows: list[int], request: Request) -> list[int]:
    """The rows of the caller's site, or all if they are of one."""
    keys = []
    for column, name in enumerate(table.rows[0]):
        kind, doubt, _ = meaning(name)
        cells = [table.cell(row, column) for row in rows] if kind in ("site", "position") else []
        if kind == "position" and doubt < 2 and all(map(looks_numeric, cells)):
            values = np.array(table.column(rows, column))
            # A drifting buoy seldom returns to a place, but a model's points recur.
            if (
                np.ptp(values) > _ONE_SITE.get(name.lower(), 0.05)
                or 1 < len(set(cells)) <= len(cells) // 2 < 50
            ):
                keys.append(cells)
        elif (
            kind == "site"
            and (doubt < 2 or {"id", "name", "no"} & set(words(name)))
            and (name.lower() not in ("id", "name", "point") or len(set(cells)) <= len(cells) // 2)
        ):
            keys.append([cell.lower() for cell in cells])
    labels = [" ".join(each) for each in zip(*keys)] or [""] * len(rows)
    sites = list(dict.fromkeys(labels))
    chosen = sites[request.pick_site(sites)]
    return [row for row, own in zip(rows, labels) if own == chosen]


def _flags(table: Table, rows: list[int], request: Request) -> dict[str, Array]:
    """For each column of quality flags, the rows that it marks as bad."""
    found = {}
    given = request.columns.get("flag", "")
    for column, name in enumerate(table.rows[0]):
        if (given and name.lower() == given.lower()) or (given == "" and quantity(name) == "flag"):
            cells = np.array(
                [re.sub(r"[.,]0*(e\+0+)?$", "", table.cell(row, column).lower()) for row in rows]
            )
            found[name] = np.isin(
                cells, ["4", "9", *(cell for cell in set(cells) if netcdf.BAD.search(cell))]
            )
            if not given and len(set(cells)) > 1 and any(cell.isdigit() for cell in set(cells)):
                warn(
                    f"{table.name} does not say what the codes in {name!r} mean. As in QARTOD and OceanSITES, 4 and "
                    f"9 are dropped. Pass columns={{'flag': {name!r}}} to confirm that, or None to keep them all."
                )
    if given and not found:
        raise InputError(f"{table.name} has no column {given!r}. It has: {', '.join(table.rows[0])}.")
    return found


def read_hindcast(data: xr.Dataset, request: Request) -> SeaStates:
    """The sea states of a NetCDF time series at one point."""

    def said(name: str, *keys: str) -> list[str]:
        return [str(data[name].attrs.get(key, "")) for key in keys]

    # What varies with frequency, or from one partition to another, is no parameter of the whole sea.
    bulk = [
        str(n) for n, each in data.data_vars.items() if not re.search("freq|dir|part", str(each.dims).lower())
    ]
    known = {name: meaning(name, *said(name, "standard_name", "long_name")) for name in bulk}
    known["time"] = Meaning("time")  # So that no variable is taken for a weight.
    chosen = _choose(
        request, known, lambda name: data[name].size > netcdf.MAX_VALUES or bool(data[name].count())
    )
    if not {"hs", "period"} <= chosen.keys():
        raise NotThisForm(
            f"{request.source} has no spectra, and no wave height and period that the kit knows among {bulk}. "
            "Name them: columns={'hs': ..., 'period': ...}."
        )
    data, along = netcdf.one_site(data, chosen["hs"], request)
    columns = {}
    for role, name in chosen.items():
        if data[name].dims != (along,):
            raise InputError(f"{request.source}: {name!r} is not on the records of Hs. Pass `columns`.")
        values = data[name].values
        values = values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values.astype(float)
        texts = (*said(name, "standard_name", "long_name"), name, *said(name, "units"))
        columns[role] = _Column(
            name, known[name].kind, values, texts, netcdf.flagged_bad(data, name, along, request)
        )
    return _cleaned(request, columns, dataset_times(data, along), False)


def _cleaned(request: Request, columns: dict[str, _Column], times: Array | None, doubt: bool) -> SeaStates:
    """Drop bad and missing records, and convert units. With `doubt`, the directions may be Cartesian."""
    source, height, length = request.source, columns["hs"], columns["period"]
    hs = np.where(np.isin(height.values, [999, 9999]), np.nan, height.values * length_unit(*height.said[-2:]))
    period, kind = length.values, length.kind
    if kind == "fp":
        cycle = 2 * np.pi if "rad" in words(length.said[-1]) else 1.0
        period, kind = cycle / np.where((period > 0) & (period < _MISSING_FROM), period, np.nan), "tp"
    calm, bad = hs == 0, np.zeros(len(hs), bool) | height.bad | length.bad
    valid = (calm | ((hs > 0) & (hs < _MISSING_FROM) & (period > 0) & (period < _MISSING_FROM))) & ~bad
    weight = np.nan_to_num(columns["weight"].values) if "weight" in columns else None
    if weight is not None and ((weight < 0).any() or weight[~valid & ~bad].any()):
        raise InputError(f"{source} has a negative probability, or one with no valid Hs and period. Mend it.")
    if not (valid & ~calm).any():
        raise InputError(
            f"{source}: no good record has both {height.name} and {length.name}. Check units and gaps."
        )
    if hs[valid].max() > _HIGHEST_HS:
        raise InputError(
            f"{source} has Hs up to {hs[valid].max():g} m. Give metres, or the unit in the heading."
        )
    period = np.where(calm, np.median(period[valid & ~calm]), period)
    form = "records" if weight is None else f"rows, with a total of {weight.sum():.6g},"
    notes = [
        f"{valid.sum():,} of {len(valid):,} {form} from {', '.join(repr(c.name) for c in columns.values())}"
    ]
    notes += [f"{bad.sum():,} flagged bad"] * bool(bad.any())

    bearing, stated = None, None
    if (column := columns.get("direction")) is not None:
        degrees = (
            np.degrees(column.values) if {"rad", "radians"} & set(words(column.said[-1])) else column.values
        )
        known = np.flatnonzero((degrees >= -180) & (degrees <= 360) & ~np.asarray(column.bad))
        if (gaps := np.sum(~np.isin(np.flatnonzero(valid), known))) and weight is not None:
            raise InputError(f"{source}: some rows have no valid direction. Give compass degrees in each.")
        if known.size:
            clock = (
                np.arange(len(hs))
                if times is None or np.isnat(times).any() or not gaps
                else times.astype(float)
            )
            known = known[np.argsort(clock[known], kind="stable")]
            bearing = degrees[
                known[np.round(np.interp(clock[valid], clock[known], np.arange(len(known)))).astype(int)]
            ]
            notes += [f"{gaps:,} directions taken from the nearest record"] * bool(gaps)
            stated = request.directions or convention(source, *column.said)
            if not stated and (doubt or {"heading", "theta"} & set(words(column.name))):
                warn(
                    f"{source}: {column.name!r} is taken as compass degrees that waves come from, but such files "
                    'often give where they go. Pass directions="from", "towards" or "cartesian" (SWAN\'s default).'
                )
    return SeaStates(
        hs[valid],
        period[valid],
        kind if kind in PERIODS else None,
        None if weight is None else weight[valid],
        notes,
        bearing,
        stated,
        None if times is None else times[valid],
    )
