"""The kit's error and warning, and the checks on plain numbers that raise them."""

import inspect
import re
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

_FULL_TURN = 2 * np.pi + 0.02  # With room for a turn that is rounded to 6.3.
# Each argument's least and greatest value outside of a slip, and what to give instead.
_USUAL = {
    "density": (500, 2000, "Give it in kg/m³, such as 1025."),
    "hs": (0, 30, "Give heights in metres, and leave out records that hold a code for no value."),
    "min_q": (0, 3, "Give a share, such as 0.9, and not a percentage."),
    "tolerance": (0, 0.2, "Give a small share, such as 0.001, and not a percentage."),
    "tp": (0, 60, "Give periods in seconds, and leave out records that hold a code for no value."),
}


class InputError(ValueError):
    """Input that the kit cannot use. The message names the cause and the remedy."""


class AccuracyWarning(UserWarning):
    """A result that should not be taken at face value. The message names the remedy."""


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` at the line of the user's that led here."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("wec_kit", "functools", "contextlib")):
        level += 1
        frame = frame.f_back
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def frozen(values: ArrayLike, dtype: Any = None) -> Array:
    """Return a read-only copy."""
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def assign(instance: object, **fields: Any) -> None:
    """Store checked fields on a frozen dataclass, from its ``__post_init__``."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def finite(values: Any, name: str) -> Array:
    """Return `values` as a read-only float array, refusing anything but finite real numbers."""
    try:
        # NumPy would read None as NaN, a duration as its nanoseconds, and a masked entry as its fill value.
        if values is None or np.asarray(values).dtype.kind in "cmM":
            raise TypeError
        array = frozen(values, float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be real numbers, in rows of equal length; got {values!r:.80}."
        ) from None
    if _has_masked_entries(values):
        raise InputError(
            f"{name} has masked entries, which hold no values. Leave those records out of every argument, as with "
            "hs[keep], where keep = ~np.ma.getmaskarray(hs + tp)."
        )
    if not np.isfinite(array).all():
        where = f" at index {np.argwhere(~np.isfinite(array))[0].tolist()}" if array.ndim else ""
        raise InputError(f"{name} holds NaN or infinity{where}. Give finite numbers.")
    return array


def _has_masked_entries(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return any(map(_has_masked_entries, values))
    return np.ma.is_masked(values)


def angles(values: Any, name: str) -> Array:
    """Return finite angles [rad]. One of more than a turn is probably in degrees, and draws a warning."""
    array = finite(values, name)
    if (np.abs(array) > _FULL_TURN).any():
        warn(f"{name} is more than a full turn, and is read in radians. For degrees, pass np.radians(...).")
    return array


def angle(value: Any, name: str) -> float:
    """Return one of `angles`."""
    return float(angles(number(value, name), name))


def plausible(value: Any, name: str, *, or_zero: bool = False) -> float:
    """Return a `positive` number. One outside its name's usual range draws a warning."""
    result = positive(value, name, or_zero=or_zero)
    least, most, remedy = _USUAL[name]
    if not least <= result <= most:
        warn(f"{name} is {result:g}, which is probably a slip. {remedy}")
    return result


def number(value: Any, name: str) -> float:
    """Return one finite number."""
    array = finite(value, name)
    if array.ndim:
        raise InputError(f"{name} must be one number; got shape {array.shape}.")
    return float(array)


def positive(value: Any, name: str, *, or_zero: bool = False) -> float:
    """Return one finite number above zero, or from zero up with `or_zero`."""
    result = number(value, name)
    if or_zero and result < 0:
        raise InputError(f"{name} must be zero or more; got {result:g}.")
    if not or_zero and result <= 0:
        raise InputError(f"{name} must be above zero; got {result:g}.")
    return result


def whole(value: Any, name: str, minimum: int = 1) -> int:
    """Return a whole number of at least `minimum`."""
    result = number(value, name)
    if result != int(result) or result < minimum:
        raise InputError(f"{name} must be a whole number, {minimum} or more; got {value!r}.")
    return int(value)


def one_of(value: Any, choices: Collection[str], name: str) -> str:
    """Return the choice that `value` names, in any letter case."""
    if not isinstance(value, str) or value.lower() not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose from: {', '.join(map(repr, choices))}.")
    return value.lower()


def points(values: Any, name: str = "positions") -> Array:
    """Return an (N, 2) array of at least one finite point. A table's columns are taken by name, if they tell."""
    if hasattr(values, "data_vars"):
        raise InputError(f"{name} is a whole result. Pass its layout, as in wk.positions(run).")
    axes = [_axis_named(column) for column in getattr(values, "columns", ())]
    if axes.count("x") == axes.count("y") == 1:
        values = values[[values.columns[axes.index(axis)] for axis in "xy"]]
    array = finite(values, name)
    if array.ndim != 2 or array.shape[1] != 2 or not len(array):
        raise InputError(
            f"{name} must have shape (N, 2), one row (x, y) in metres for each of at least one point; "
            f"got shape {array.shape}."
        )
    return array


def _axis_named(column: object) -> str | None:
    words = set(re.findall("[a-z]+", str(column).lower()))
    if words & {"x", "e", "east", "easting"}:
        return "x"
    return "y" if words & {"y", "n", "north", "northing"} else None
