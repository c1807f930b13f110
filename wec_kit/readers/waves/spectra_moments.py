"""A buoy's spectra in NetCDF, which give a mean direction and a first moment at each frequency."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from wec_kit.readers.waves import netcdf
from wec_kit.readers.waves.column_units import Context
from wec_kit.readers.waves.columns import listing
from wec_kit.readers.waves.directions import convention_of, in_degrees
from wec_kit.readers.waves.request import Request, Spectra
from wec_kit.readers.waves.unaccounted import possible_directions
from wec_kit.support.checks import Array, warn
from wec_kit.waves.measured import spread_over


class _Format(NamedTuple):
    """A format's name for the `mean` direction, and those of the variables that give the `first_moment`."""

    mean: str
    spread: tuple[str, ...]
    first_moment: Callable[..., Array]


_FORMATS = {
    "NDBC": _Format("mean_wave_dir", ("wave_spectrum_r1",), lambda r1: r1),
    "CDIP": _Format("waveMeanDirection", ("waveA1Value", "waveB1Value"), np.hypot),
}


def with_directions(spectra: Spectra, variable: xr.DataArray, data: xr.Dataset, request: Request) -> Spectra:
    """The `spectra` of a `variable` on (record, frequency), spread about the mean directions in `data`, if any."""
    if "direction" in request.columns:
        return spectra
    dims = variable.dims
    others = netcdf.columns(data.drop_vars([variable.name]))
    columns = {column.name: column for column in others if set(data[column.name].dims) == set(dims)}

    def values(name: str) -> Array:
        return netcdf.numbers(data[name].transpose(*dims), request)

    for each in _FORMATS.values():
        if {each.mean, *each.spread} <= columns.keys():
            context = Context(request.source, (), [])
            mean = in_degrees(columns[each.mean], values(each.mean), context, request)
            first_moment = each.first_moment(*map(values, each.spread))
            bearing, density = spread_over(spectra.density[..., 0], mean, first_moment)
            convention = convention_of(columns[each.mean], (), request)
            return spectra._replace(density=density, bearing=bearing, convention=convention)

    suspects = possible_directions(list(columns.values()), lambda column: values(column.name).ravel())
    if suspects:
        known = "; ".join(
            f"{name}'s {', '.join([each.mean, *each.spread])}" for name, each in _FORMATS.items()
        )
        warn(
            f"{request.source} is read without directions, so the waves travel towards +x. But {listing(suspects)} "
            f"might give them. The kit needs a whole set of these: {known}. Fetch or rename the variables, or "
            f"pass {request.call(direction=None)}."
        )
    return spectra
