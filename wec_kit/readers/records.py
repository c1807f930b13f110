"""Sea states listed one to a row: time series, and scatter tables in long form."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from wec_kit.readers.quantities import PERIODS, NotThisForm, SeaStates, label, middles, quantity
from wec_kit.readers.tables import Table, length_unit
from wec_kit.readers.text import looks_numeric, words
from wec_kit.support.checks import Array, InputError

MAX_RECORDS = 20_000_000
ROLES = ("hs", "period", "direction", "weight")
_HIGHEST_HS = 30.0  # [m]
_MISSING_FROM = 99.0  # NDBC's 99, 999 and 9999, and NetCDF's fill values.


def _choose(
    source: str, kinds: dict[str, str | None], period: str | None, given: Mapping[str, str | None]
) -> dict[str, str]:
    """Which name plays each role, from what each name was taken for and from the user's `columns`."""
    by_lower = {name.lower(): name for name in kinds}
    present = set(kinds.values())
    period_kind = next(
        (kind for kind in (period, "period" if period else None, *PERIODS) if kind and kind in present),
        "period",
    )
    chosen = {}
    for role in ROLES:
        if role in given:
            if (name := given[role]) is not None:
                if name.lower() not in by_lower:
                    raise InputError(f"{source} has no column {name!r}. It has: {', '.join(kinds)}.")
                chosen[role] = by_lower[name.lower()]
            continue
        names = [name for name, kind in kinds.items() if kind == (period_kind if role == "period" else role)]
        if role == "direction":
            names = [name for name in names if {"mean", "mwd", "dm", "vmdr"} & set(words(name))] or names
        if role == "weight" and "time" in present:
            names = []
        if len(names) > 1:
            raise InputError(
                f"{source}: any of {names} could be the {role}. Pick one: columns={{{role!r}: {names[0]!r}}}."
            )
        if names:
            chosen[role] = names[0]
    return chosen


def read_records(whole: Table, period: str | None, columns: Mapping[str, str | None]) -> SeaStates:
    """The sea states of a table with named columns."""
    wanted = {name.lower(): role for role, name in columns.items() if name}

    def is_header(row: int) -> bool:
        roles = {wanted.get(name.lower()) or quantity(name) for name in whole.rows[row]}
        widths = [len(cells) for cells in whole.rows[row + 1 : row + 9] if any(map(looks_numeric, cells))]
        if "hs" not in roles or not roles & {"period", *PERIODS} or not widths:
            return False
        # The axis titles over a matrix name the same things, but are narrower than it.
        return bool(roles & {"time", "direction"}) or bool(np.median(widths) <= len(whole.rows[row]) + 1)

    if (table := whole.under(is_header)) is None:
        raise NotThisForm(whole.name)
    names = table.rows[0]
    kinds = {name: quantity(name) for name in names if name}
    chosen = _choose(table.name, kinds, period, columns)
    if repeated := [name for name in chosen.values() if names.count(name) > 1]:
        raise InputError(f"{table.place(0)} has two columns named {repeated[0]!r}. Rename or remove one.")
    index = {role: names.index(name) for role, name in chosen.items()}
    if not (rows := table.records([index["hs"], index["period"]])):
        raise InputError(f"{table.name} has headings but no sea states under them. Check the file.")

    unknown = [name for name, kind in kinds.items() if not kind and name not in chosen.values()]
    unknown = [name for name in unknown if looks_numeric(table.cell(rows[0], names.index(name)))]
    if unknown and "weight" not in {*chosen, *columns} and "time" not in kinds.values():
        raise InputError(
            f"{table.name} has no time and no column of probabilities that the kit knows. Pass "
            f"columns={{'weight': {unknown[-1]!r}}} if that is one, or columns={{'weight': None}} for a series."
        )
    read = _classes if "weight" in chosen else Table.column
    values = {role: np.array(read(table, rows, column)) for role, column in index.items()}
    units = {role: table.heading(column) for role, column in index.items()}
    return _cleaned(table.name, values, chosen, units, kinds[chosen["period"]])


def _classes(table: Table, rows: list[int], column: int) -> list[float]:
    """A column of a scatter table in long form, whose cells may be intervals."""
    labels = [found for row in rows if (found := label(table, row, column))]
    return middles(labels).tolist() if len(labels) == len(rows) else table.column(rows, column)


def read_hindcast(
    dataset: xr.Dataset, source: str, period: str | None, columns: Mapping[str, str | None]
) -> SeaStates:
    """The sea states of a NetCDF time series at one point."""

    def kind_of(name: str) -> str | None:
        described = [str(dataset[name].attrs.get(key, "")) for key in ("standard_name", "long_name")]
        kinds = [quantity(text) for text in (described[0], name, described[1])]
        return next(
            (kind for kind in kinds if kind not in (None, "period")), "period" if "period" in kinds else None
        )

    kinds = {str(name): kind_of(str(name)) for name in dataset.data_vars}
    chosen = _choose(source, kinds, period, {"weight": None, **columns})
    if not {"hs", "period"} <= chosen.keys():
        raise InputError(
            f"{source} has no wave height and period that the kit knows among {list(kinds)}. "
            "Name them: columns={'hs': ..., 'period': ...}."
        )
    series = dataset[list(chosen.values())].squeeze()
    long = [dim for dim in series.dims if dim != "expver"]
    if len(long) > 1:
        raise InputError(
            f"{source} holds more than one point: its dimensions are {dict(series.sizes)}. Open it with xarray, "
            "pick one with .sel(..., method='nearest'), and pass that Dataset."
        )
    if series[chosen["hs"]].size > MAX_RECORDS:
        raise InputError(f"{source} has over {MAX_RECORDS:,} records, the limit. Take every few.")
    if "expver" in series.dims:  # ERA5 splits final and preliminary data along it.
        series = series.max("expver", keep_attrs=True)
    values, units = {}, {}
    for role, name in chosen.items():
        data = series[name].values.ravel()
        values[role] = data / np.timedelta64(1, "s") if data.dtype.kind == "m" else data.astype(float)
        units[role] = " ".join(
            [name, *(str(series[name].attrs.get(key, "")) for key in ("units", "standard_name"))]
        )
    return _cleaned(source, values, chosen, units, kinds[chosen["period"]])


def _cleaned(
    source: str, values: dict[str, Array], names: dict[str, str], units: dict[str, str], kind: str | None
) -> SeaStates:
    """Drop missing records, and convert units and directions."""
    unit, raw, period = length_unit(units["hs"]), values["hs"], values["period"]
    hs = np.where(np.isin(raw, [999, 9999]), np.nan, raw * unit)
    calm = hs == 0
    valid = calm | ((hs > 0) & (hs < _MISSING_FROM) & (period > 0) & (period < _MISSING_FROM))
    weight = values.get("weight")
    if weight is not None:
        weight = np.nan_to_num(weight)
        if (weight < 0).any() or weight[~valid].any():
            raise InputError(
                f"{source} has a negative probability, or one with no valid Hs and period. Mend it."
            )
    if not (valid & ~calm).any():
        raise InputError(
            f"{source}: no record has both {names['hs']} and {names['period']}. Check units and gaps."
        )
    if hs[valid].max() > _HIGHEST_HS:
        raise InputError(
            f"{source} has Hs up to {hs[valid].max():g} m. Give metres, or the unit in the heading."
        )
    period = np.where(calm, np.median(period[valid & ~calm]), period)
    form = (
        "records, each counted equally," if weight is None else f"rows, with a total of {weight.sum():.6g},"
    )
    notes = [f"{valid.sum():,} of {len(valid):,} {form} from {', '.join(map(repr, names.values()))}"]

    bearing, said = values.get("direction"), set(words(units.get("direction", "")))
    if bearing is not None:
        bearing = np.degrees(bearing) if said & {"rad", "radians"} else bearing
        known = np.flatnonzero(valid & (bearing >= -180) & (bearing <= 360))
        if weight is not None and len(known) < valid.sum():
            raise InputError(f"{source}: some rows have no valid direction. Give compass degrees in each.")
        if known.size:
            nearest = known[
                np.round(np.interp(np.flatnonzero(valid), known, np.arange(len(known)))).astype(int)
            ]
            if gaps := valid.sum() - len(known):
                notes.append(f"{gaps:,} missing directions taken from the nearest record")
        bearing = bearing[nearest] if known.size else None
    kind = kind if kind in PERIODS else None
    return SeaStates(
        hs[valid],
        period[valid],
        kind,
        None if weight is None else weight[valid],
        bearing,
        notes,
        bool(said & {"to", "towards", "toward", "going"}),
    )
