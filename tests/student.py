"""A student who tries an exercise's check. `test_notebooks.py` loads this file into a lesson's kernel."""

import dataclasses
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from IPython.display import display

# A number as it stands, in kW and in MW. Not in percent, which would match lengths and powers by chance.
UNITS = (1, 1e-3, 1e-6)
NO_CHANGE = {"zero": np.array(0.0), "one": np.array(1.0)}  # As a gain, and as a ratio.
SHORT_LIST = 4  # An answer of so few numbers could be put together from single ones.
DEEPEST = 3  # Enough for a variable of a Dataset in a dict.


def parts(value):
    """What a student can take out of a value by name."""
    if isinstance(value, xr.Dataset):
        return value.data_vars
    if isinstance(value, dict | pd.DataFrame | pd.Series):
        return dict(value.items())
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value)]
        return {name: getattr(value, name, None) for name in [*names, "power", "q"]}
    if isinstance(value, list | tuple) and len(value) <= SHORT_LIST:
        return dict(enumerate(value))
    return {}


def numbers_in(name, value, depth=DEEPEST):
    """Every real number and array in a value, by where it was found."""
    found = {}
    is_list = isinstance(value, list | tuple) and all(np.isscalar(each) for each in value)
    if is_list or isinstance(value, int | float | np.number | np.ndarray | xr.DataArray | pd.Series):
        array = np.asarray(value).squeeze()
        if array.dtype.kind in "iuf":
            found[name] = array
    if depth:
        for key, part in parts(value).items():
            found |= numbers_in(f"{name}[{key!r}]", part, depth - 1)
    return found


def at_hand(namespace):
    """The lesson's numbers, in each unit that an exercise might ask for."""
    found = {}
    for name, value in namespace.items():
        if not name.startswith("_") and name not in ("In", "Out"):
            found |= numbers_in(name, value)
    return NO_CHANGE | {f"{unit:g} * {name}": unit * value for name, value in found.items() for unit in UNITS}


def nearest(known, right):
    """The best that can be done for the answer `right` with the `known` numbers, and where they are from."""
    alike = {name: value for name, value in known.items() if value.shape == right.shape}
    if right.ndim and right.size <= SHORT_LIST:
        names, entries = zip(*(nearest(known, np.array(entry)) for entry in right.flat))
        alike[", ".join(names)] = np.reshape(entries, right.shape)
    if not alike:
        return "zeros", np.zeros(right.shape)
    errors = {name: np.abs(value - right) / (np.abs(right) + 1e-12) for name, value in alike.items()}
    name = min(errors, key=lambda name: np.nan_to_num(errors[name].max(), nan=np.inf))
    return name, alike[name]


def sit(namespace, call):
    """Run a check's `call` on the right answer, on wrong ones and on do-nothing ones, and print what it says."""
    known = at_hand(namespace)
    worked = cache(namespace["worked"])
    right, explanation = worked()

    def said(**changes):
        return eval(call, {"views": namespace["views"], "worked": worked, **right, **changes})

    report = {"explanation": explanation.data, "right": said().data, "wrong": [], "for nothing": {}}
    for name, value in right.items():
        report["wrong"].append(said(**{name: 1.02 * np.asarray(value) + 0.01}).data)
        source, unchanged = nearest(known, np.asarray(value, float))
        report["for nothing"][f"{name} = {source}"] = said(**{name: unchanged}).data
    display(said())
    display({"application/json": report}, raw=True)
