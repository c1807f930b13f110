"""What series and spectra in NetCDF share: their variables' descriptions, numbers and times."""

import re
import warnings

import numpy as np
import xarray as xr

from wec_kit.readers.netcdf import attribute, unit_attribute
from wec_kit.readers.waves.columns import Column
from wec_kit.readers.waves.request import Request
from wec_kit.support.checks import Array, InputError

_REMARK_KEYS = re.compile(
    r"comment|descr|note|remark|conven|dir|reference$|positive|definition", re.IGNORECASE
)
_FLAG_SUFFIX = re.compile(r"_(qc|flags?|quality\w*|status\w*)$", re.IGNORECASE)


def column(variable: xr.DataArray) -> Column:
    """What a variable's attributes say of it."""
    return Column(
        name=str(variable.name),
        standard_name=attribute(variable, "standard_name"),
        long_name=attribute(variable, "long_name"),
        unit=unit_attribute(variable),
        comments=comments(variable),
    )


def columns(data: xr.Dataset) -> list[Column]:
    """The variables that hold numbers. Text, such as Copernicus' data modes, is never a measurement."""
    names = [name for name in data.variables if isinstance(name, str) and name not in data.dims]
    return [column(data[name]) for name in names if holds_numbers(data[name])]


def holds_numbers(variable: xr.DataArray) -> bool:
    """Whether it holds numbers, or periods that xarray has decoded."""
    return variable.dtype.kind in "biufm"


def comments(item: xr.Dataset | xr.DataArray) -> tuple[str, ...]:
    """The attributes that hold remarks, each as "key: text"."""
    remarks = {key: text for key, text in item.attrs.items() if _REMARK_KEYS.search(str(key))}
    return tuple(f"{key}: {text}" for key, text in remarks.items() if isinstance(text, str))


def numbers(variable: xr.DataArray, request: Request) -> Array:
    """A variable's values as floats, with periods in seconds."""
    try:
        values = variable.values
        if values.dtype.kind == "m":
            return values / np.timedelta64(1, "s")
        return values.astype(float)
    except (OSError, RuntimeError, ValueError, TypeError) as error:
        raise InputError(
            f"{request.source}: {variable.name!r} cannot be read as numbers ({error}). Mend it, or fetch the "
            "file again."
        ) from error


def owners(data: xr.Dataset, flag: str) -> list[str]:
    """The variables that list `flag` as theirs, or that it is named after."""
    found = []
    for name, variable in data.variables.items():
        lists_it = flag in attribute(variable, "ancillary_variables").split()
        is_its_namesake = name != flag and name == _FLAG_SUFFIX.sub("", flag)
        if lists_it or is_its_namesake:
            found.append(str(name))
    return found


def holds_times(variable: xr.Variable) -> bool:
    """Whether it holds times, decoded or with a unit such as "hours since 1900-01-01"."""
    return variable.dtype.kind == "M" or " since " in unit_attribute(variable)


def times(data: xr.Dataset, along: str, request: Request) -> Array | None:
    """The times on the dimension `along`, by CF's conventions."""
    if request.leaves_out("time"):
        return None
    names = [name for name, each in data.variables.items() if each.dims == (along,) and holds_times(each)]
    given = request.columns.get("time")
    if given is not None and given not in names:
        raise InputError(f"{request.source} has no times named {given!r}. It has: {names}.")
    for name in [given] if given else sorted(names, key=lambda name: name != along):
        decoded = _decoded(data.variables[name])
        if decoded is not None:
            return decoded
    return None


def _decoded(variable: xr.Variable) -> Array | None:
    if variable.dtype.kind != "M":  # xarray looks for the unit under CF's spelling alone.
        variable = variable.copy(deep=False)
        variable.attrs["units"] = unit_attribute(variable)
    try:
        with warnings.catch_warnings(action="ignore"):
            values = xr.decode_cf(xr.Dataset({"stamps": variable}))["stamps"].values
    except (OSError, RuntimeError, ValueError, OverflowError, TypeError):
        return None
    return values if values.dtype.kind == "M" else None
