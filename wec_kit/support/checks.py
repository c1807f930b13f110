"""The kit's error and warning, and the checks on plain numbers that raise them."""

import inspect
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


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
        if values is None or np.iscomplexobj(values):
            raise TypeError
        array = frozen(values, float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be real numbers, in rows of equal length; got {values!r:.80}."
        ) from None
    if not np.isfinite(array).all():
        where = f" at index {np.argwhere(~np.isfinite(array))[0].tolist()}" if array.ndim else ""
        raise InputError(f"{name} holds NaN or infinity{where}. Give finite numbers.")
    return array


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
    """Return an (N, 2) array of at least one finite point."""
    array = finite(values, name)
    if array.ndim != 2 or array.shape[1] != 2 or not len(array):
        raise InputError(
            f"{name} must have shape (N, 2), one row (x, y) in metres for each of at least one point; "
            f"got shape {array.shape}."
        )
    return array
