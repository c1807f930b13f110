"""A time series of sea states in NetCDF: ERA5, Copernicus, CDIP or any CF file."""

import re

import numpy as np
import xarray as xr

from wec_kit.readers.waves import flags, netcdf, unaccounted
from wec_kit.readers.waves.columns import Column, choose
from wec_kit.readers.waves.netcdf_sites import one_site
from wec_kit.readers.waves.records import Readings, sea_states
from wec_kit.readers.waves.request import Request, SeaStates
from wec_kit.support.checks import Array, InputError
from wec_kit.waves.measured import MAX_VALUES

# What varies with frequency or direction, or from one partition to another, is no parameter of the whole sea.
_NOT_OF_THE_WHOLE_SEA = re.compile("freq|dir|part", re.IGNORECASE)


def read(data: xr.Dataset, request: Request) -> SeaStates:
    """The sea states at one point."""
    columns = [column for column in netcdf.columns(data) if _is_of_the_whole_sea(data, column)]
    chosen = choose(columns, request, lambda column: _is_filled(data[column.name], request), is_series=True)
    data, along = one_site(data, chosen["hs"].name, request)
    _check_records(data, chosen, along, request)

    def values(column: Column) -> Array:
        return netcdf.numbers(data[column.name], request).ravel()

    bad = flags.in_dataset(data, [column.name for column in chosen.values()], along, request)
    readings = {role: Readings(column, values(column), bad[column.name]) for role, column in chosen.items()}
    states = sea_states(readings, netcdf.times(data, along, request), netcdf.comments(data), request)
    on_the_records = [column for column in columns if data[column.name].dims == (along,)]
    unaccounted.ask_about_the_rest(on_the_records, chosen, states, values, request)
    return states


def _is_of_the_whole_sea(data: xr.Dataset, column: Column) -> bool:
    variable = data[column.name]
    return not netcdf.holds_times(variable.variable) and not _NOT_OF_THE_WHOLE_SEA.search(str(variable.dims))


def _is_filled(variable: xr.DataArray, request: Request) -> bool:
    if variable.size > MAX_VALUES:  # Too large to look through, and refused later.
        return True
    return not np.isnan(netcdf.numbers(variable, request)).all()


def _check_records(data: xr.Dataset, chosen: dict[str, Column], along: str, request: Request) -> None:
    for role, column in chosen.items():
        if data[column.name].dims == (along,):
            continue
        remedy = f"Name another with {request.call(**{role: ...})}"
        if role != "period":
            remedy += f", or pass {request.call(**{role: None})}"
        raise InputError(f"{request.source}: {column.name!r} is not on the records of Hs. {remedy}.")
