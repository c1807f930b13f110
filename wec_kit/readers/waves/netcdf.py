"""What series and spectra in NetCDF share: one site's records, and CF's quality flags."""

import re

import numpy as np
import xarray as xr

from wec_kit.readers.waves.request import Request
from wec_kit.support.checks import Array, InputError
from wec_kit.waves.measured import MAX_VALUES

BAD = re.compile(r"bad|fail|missing|invalid|reject", re.IGNORECASE)
_PLACES = re.compile(
    r"site|station|point|node|gid|location|^(n?lat|n?lon|depth|lev|expver|[xyij]$)", re.IGNORECASE
)


def one_site(data: xr.Dataset, name: str, request: Request, own: tuple = ()) -> tuple[xr.Dataset, str]:
    """The data at the one place where `name` has values, and the dimension of its records.

    `own` are its dimensions that are neither: those of a spectrum.
    """
    dims = [str(dim) for dim in data[name].dims if dim not in own]
    timely = [dim for dim in dims if "time" in dim.lower()] or [
        dim for dim in dims if not _PLACES.search(dim)
    ]
    if not timely:
        return one_site(data.expand_dims("time"), name, request, own)
    along = max(timely, key=lambda dim: data.sizes[dim])
    if data[name].size > MAX_VALUES:
        raise InputError(
            f"{request.source} has {dict(data[name].sizes)}, and the limit is {MAX_VALUES:,} values. Open it with "
            "xarray, keep one point with .sel(..., method='nearest'), or every few records, and pass that."
        )
    # Instruments fill one level each, and ERA5 splits final and preliminary data: neither makes two sites.
    for dim in [dim for dim in dims if dim.lower() in ("depth", "expver")]:
        if (data[name].count(dim) <= 1).all():
            layered = [
                n for n, each in data.data_vars.items() if dim in each.dims and each.dtype.kind in "iuf"
            ]
            filled = {
                n: data[n].where(data[n.removesuffix("_QC")].notnull())
                if n.removesuffix("_QC") in data
                else data[n]
                for n in map(str, layered)
            }
            data = data.drop_dims(dim).assign(
                {n: each.max(dim, keep_attrs=True) for n, each in filled.items()}
            )
    places = [str(dim) for dim in data[name].dims if dim not in (along, *own)]
    filled_at = np.argwhere(data[name].count([along, *own]).transpose(*places).values > 0)
    if not len(filled_at):
        raise InputError(f"{request.source}: {name!r} holds no values. Check that the point is not on land.")
    sites = [" ".join(str(data[dim].values[i]) for dim, i in zip(places, at)) for at in filled_at[:1000]]
    return data.isel(dict(zip(places, filled_at[request.pick_site(sites)]))), along


def flagged_bad(data: xr.Dataset, name: str, along: str, request: Request) -> Array:
    """Which records of `name` are marked as bad, by its own flags or by those of the whole record."""
    owners = {
        flag: str(n)
        for n, v in data.variables.items()
        for flag in str(v.attrs.get("ancillary_variables", "")).split()
    }
    own = [*str(data[name].attrs.get("ancillary_variables", "")).split(), f"{name}_QC", f"{name}_qc"]
    given, bad = request.columns.get("flag", ""), np.zeros(data.sizes[along], dtype=bool)
    if given and given not in data.variables:
        raise InputError(f"{request.source} has no variable {given!r}. Check `columns`.")
    for key, flag in data.variables.items():
        is_shared = key not in owners and not any(
            str(key).startswith(f"{other}_") for other in data.variables
        )
        if flag.dims == (along,) and (key == given or (given == "" and (key in own or is_shared))):
            meanings = str(flag.attrs.get("flag_meanings", "")).split()
            codes = np.array(
                re.findall(r"-?\d+", str(flag.attrs.get("flag_masks", flag.attrs.get("flag_values", "")))),
                int,
            )
            listed = [code for code, meant in zip(codes, meanings) if BAD.search(meant)]
            if "flag_masks" in flag.attrs:
                bad |= np.nan_to_num(flag.values).astype(int) & sum(listed) != 0
            elif meanings or key == given or str(key).upper().endswith("_QC"):
                bad |= np.isin(flag.values, listed if meanings else [4, 9])
    return bad
