"""One site's records, out of a NetCDF file that may hold a grid, several stations or several levels."""

import re

import numpy as np
import xarray as xr

from wec_kit.readers.waves import netcdf
from wec_kit.readers.waves.request import Request
from wec_kit.support.checks import InputError
from wec_kit.waves.measured import MAX_VALUES

_PLACES = re.compile(
    r"site|station|point|node|gid|location|^(n?lat|n?lon|depth|lev|expver|[xyij]$)", re.IGNORECASE
)
# Instruments fill one level each, and ERA5 splits final and preliminary data: neither makes two sites.
_LAYERS = ("depth", "expver")
_MOST_SITES = 100_000  # To name more would take longer than to cut the file down.


def one_site(data: xr.Dataset, name: str, request: Request, own: tuple = ()) -> tuple[xr.Dataset, str]:
    """The data at the one place where `name` has values, and the dimension of its records.

    `own` are its dimensions that are neither: those of a spectrum.
    """
    request.refuse_columns("has its sites on dimensions", "site")
    if data[name].size > MAX_VALUES:
        raise InputError(
            f"{request.source} has {dict(data[name].sizes)}, and the limit is {MAX_VALUES:,} values. Open it with "
            "xarray, keep one point with .sel(..., method='nearest'), or every few records, and pass that."
        )
    data, along = _with_a_record_dimension(data, name, own)
    for dim in data[name].dims:
        if str(dim).lower() in _LAYERS and dim != along:
            data = _with_layers_merged(data, name, str(dim), request)

    places = [str(dim) for dim in data[name].dims if dim not in (along, *own)]
    has_values = _is_filled(data[name], request).any([along, *own])
    filled_at = np.argwhere(has_values.transpose(*places).values)
    if not len(filled_at):
        raise InputError(f"{request.source}: {name!r} holds no values. Check that the point is not on land.")
    coordinates = [data[dim].values for dim in places]
    sites = [" ".join(str(axis[i]) for axis, i in zip(coordinates, at)) for at in filled_at[:_MOST_SITES]]
    chosen = filled_at[request.pick_site(sites)]
    return data.isel(dict(zip(places, chosen))), along


def _with_a_record_dimension(data: xr.Dataset, name: str, own: tuple) -> tuple[xr.Dataset, str]:
    """The data and the dimension on which `name` has its records, which is added if there is a single record."""
    dims = [str(dim) for dim in data[name].dims if dim not in own]
    of_time = [dim for dim in dims if "time" in dim.lower() or netcdf.holds_times(data[dim].variable)]
    candidates = of_time or [dim for dim in dims if not _PLACES.search(dim)]
    if candidates:
        return data, max(candidates, key=lambda dim: data.sizes[dim])
    along = "time"
    while along in data.dims or along in data.data_vars or (along in data.coords and data[along].ndim):
        along += "_"
    return data.expand_dims(along), along


def _is_filled(variable: xr.DataArray, request: Request) -> xr.Variable:
    return xr.Variable(variable.dims, ~np.isnan(netcdf.numbers(variable, request)))


def _with_layers_merged(data: xr.Dataset, name: str, dim: str, request: Request) -> xr.Dataset:
    """The data without the dimension `dim`, if no record of `name` fills more than one of its layers."""
    if data.sizes[dim] == 0 or (_is_filled(data[name], request).sum(dim) > 1).any():
        return data
    merged = {}
    for column in netcdf.columns(data):
        variable = data[column.name]
        if dim not in variable.dims:
            continue
        values = xr.Variable(variable.dims, netcdf.numbers(variable, request))
        # A flag says "missing" in each layer that its variable does not fill.
        owners = [data[owner] for owner in netcdf.owners(data, column.name)]
        if len(owners) == 1 and owners[0].dims == variable.dims and netcdf.holds_numbers(owners[0]):
            values = values.where(_is_filled(owners[0], request))
        merged[column.name] = values.reduce(np.fmax.reduce, dim)
        merged[column.name].attrs = variable.attrs
    return data.drop_dims(dim).assign(merged)
