"""Checking a public call against its signature, so that a slip is refused before any work is done."""

import difflib
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Real
from types import FunctionType, NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin

import numpy as np
import pandas as pd

from wec_kit.support.checks import InputError

Public = TypeVar("Public", bound=Callable)

# How to come by each kind of object that a call may need, by the name of its class.
_REMEDIES = {
    "Area": "Make one with Area.rectangle(500, 500) or read_area. A problem's is problem.area.",
    "Climate": "Make one with Climate(hs, tp), or use read_climate for a file.",
    "DataArray": "read_depths makes one.",
    "Dataset": "Pass a result, such as that of optimise or of farm.evaluate.",
    "Device": "Make one with Device.from_hull or cylinder. A farm's is farm.device.",
    "Farm": "Make one with Farm(device, climate). A problem's is problem.farm.",
    "Hull": "Use read_hull for a file, and Device.from_body for a Capytaine body. A device's is device.hull.",
    "Lattice": "Make one with Lattice(a, b, alpha, delta).",
    "Problem": "Make one with Problem(farm, area) or yeu_problem().",
}
# For each annotation beside the kit's classes and xarray's: the classes that will do, and what to call them.
_ACCEPTED: dict[Any, dict[Any, str]] = {
    NoneType: {NoneType: ""},
    str: {str: ""},
    os.PathLike: {os.PathLike: "a path"},
    bool: {Real: "True or False", np.bool_: "", NoneType: ""},
    Callable: {Callable: "a function"},
    Iterable: {Iterable: "a list"},
    Sequence: {Iterable: "a list"},
    Mapping: {Mapping: "a dict", pd.DataFrame: "", pd.Series: ""},
}


class CallError(InputError, TypeError):
    """A call that does not fit its signature. It is also the ``TypeError`` that Python would have raised."""


def checked(public: Public) -> Public:
    """Decorate a function, or every public method of a class, so that a call which does not fit is refused.

    Arguments that are annotated with one of the kit's classes, a result, a path, a flag or a collection must be one.
    Numbers and words have limits that no annotation tells, so each function checks its own.
    """
    if not inspect.isclass(public):
        return _checked_function(public)
    for name, member in list(vars(public).items()):
        if name.startswith("_") and name != "__init__":
            continue
        if isinstance(member, classmethod):
            setattr(public, name, classmethod(_checked_function(member.__func__)))
        elif isinstance(member, FunctionType):
            setattr(public, name, _checked_function(member))
    return public


def check_options(given: Iterable[str], known: Collection[str], owner: str) -> None:
    """Refuse the first of the `given` names that `owner` does not know, and suggest the nearest that it does."""
    for name in given:
        if name not in known:
            guess = "".join(f" Did you mean {each!r}?" for each in difflib.get_close_matches(name, known, 1))
            raise CallError(f"{owner} has no option {name!r}. It takes: {', '.join(known)}.{guess}")


def _checked_function(function: Any) -> Any:
    signature = inspect.signature(function)
    names = list(signature.parameters)
    title = function.__qualname__.removesuffix(".__init__")
    needed = {name: kinds for name in names if (kinds := _classes(signature.parameters[name]))}

    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        for name, value in [*zip(names, arguments), *options.items()]:
            if name in needed and not isinstance(value, tuple(needed[name])):
                raise _wrong_kind(title, name, value, needed[name])
        try:
            return function(*arguments, **options)
        except TypeError:
            _check_fits(title, signature, arguments, options)  # Only now, since binding is slow.
            raise

    return call


def _classes(parameter: inspect.Parameter) -> dict[type, str]:
    """The classes of which an argument must be one, in words. There are none if its annotation allows much else."""
    is_union = get_origin(parameter.annotation) in (Union, UnionType)
    members = get_args(parameter.annotation) if is_union else [parameter.annotation]
    classes: dict[type, str] = {}
    for kind in (get_origin(member) or member for member in members):
        if kind not in _ACCEPTED and not getattr(kind, "__module__", "").startswith(("wec_kit", "xarray")):
            return {}
        classes |= _ACCEPTED.get(kind) or {
            kind: f"a {kind.__name__.removeprefix('Wave')}".replace("a A", "an A")
        }
    return classes if any(classes.values()) else {}


def _wrong_kind(title: str, name: str, value: Any, classes: dict[type, str]) -> CallError:
    wanted = list(filter(None, dict.fromkeys(classes.values())))
    remedy = _REMEDIES.get(wanted[0].split()[-1], "")
    return CallError(f"In {title}, {name} must be {' or '.join(wanted)}; got {value!r:.60}. {remedy}".strip())


def _check_fits(title: str, signature: inspect.Signature, arguments: tuple, options: dict[str, Any]) -> None:
    try:
        signature.bind(*arguments, **options)
    except TypeError as error:
        known = [name for name in signature.parameters if name not in ("self", "cls")]
        if not any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values()):
            check_options(options, known, title)
        raise CallError(f"The call of {title} does not fit: {error}. It takes: {', '.join(known)}.") from None
