"""A user's own functions: what they draw on, whether any of that has changed, and how they reach a worker.

A function is more than its text. It also reads defaults, enclosing variables, globals and other functions, so
all of those are followed. Installed libraries, and the kit itself, count by name.
"""

import dataclasses
import dis
import os
import re
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from wec_kit.support.checks import InputError, warn
from wec_kit.support.fingerprints import fingerprint

_KIT = Path(__file__).parents[1]
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_READERS_OF_TEXT = ("eval", "exec", "globals")  # Python's own ways to look a variable up by a string.
_CACHED_FUNCTION: Any = type(cache(print))


def code_fingerprint(*items: Any) -> str:
    """Hash any objects by their content, with all that their functions could read, except for files."""
    walk = _Walk()
    parts = list(walk.parts(items))
    if walk.opaque:
        warn(
            f"Your function uses {walk.opaque[0]}. The kit cannot tell whether that has changed, so no checkpoint of "
            "it is reused. Create such an object inside the function, and read variables by their plain names."
        )
        return uuid.uuid4().hex
    return fingerprint(*parts)


def own_attributes(item: Any) -> dict[str, Any]:
    """An object's attributes by name, without those that it has cached while in use."""
    names = [
        name
        for name in sorted(vars(item))
        if not isinstance(getattr(type(item), name, None), cached_property)
    ]
    return {name: getattr(item, name) for name in names}


def needs_of(item: Any) -> tuple[set[str], list[tuple[FunctionType, dict[str, Any]]]]:
    """What a worker needs for `item`: the user's modules by name, and functions with the globals they name in text."""
    walk = _Walk()
    list(walk.parts(item))
    return walk.modules & sys.modules.keys(), walk.named_in_text


def _is_users_file(file: str | None) -> bool:
    if file is None:
        return False
    path = Path(file)
    is_installed = "site-packages" in path.parts or "dist-packages" in path.parts
    is_pythons = file in ("built-in", "frozen") or path.is_relative_to(sysconfig.get_path("stdlib"))
    return not (is_installed or is_pythons or path.is_relative_to(_KIT))


def _place(module: ModuleType) -> str | None:
    """A module's file; or its folder, if it is a package without one."""
    return getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)


def _is_users(module: str) -> bool:
    if module == "__main__" or module not in sys.modules:
        return True
    return _is_users_file(_place(sys.modules[module]))


def _is_kits(kind: type) -> bool:
    return kind.__module__.startswith("wec_kit.")


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Of a function, and of the functions and comprehensions inside it."""
    yield from (each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


class _Walk:
    """Breaks objects down into plain values and arrays, and notes the user's `modules` on the way."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.opaque: list[str] = []
        self.named_in_text: list[tuple[FunctionType, dict[str, Any]]] = []
        # By id. Each is held, so that its id is not given to another object.
        self._met: dict[int, tuple[int, Any]] = {}

    def parts(self, item: Any) -> Iterator[Any]:
        """The parts of `item`. One that was met before, as a recursive function is, stands as its number."""
        if isinstance(item, np.generic):
            yield item.item()
        elif isinstance(item, _PLAIN) or (type(item) is np.ndarray and item.dtype != object):
            yield item
        elif id(item) in self._met:
            number, _ = self._met[id(item)]
            yield "met", number
        else:
            if type(item) is not tuple:  # Python shares equal tuples, or not, as it likes.
                self._met[id(item)] = len(self._met), item
            pieces = self._pieces(item)
            yield type(item).__name__, len(pieces)
            for piece in pieces:
                yield from self.parts(piece)

    def _pieces(self, item: Any) -> list[Any]:
        if type(item) in (list, tuple):
            return list(item)
        if type(item) is dict:
            return [*item.keys(), *item.values()]
        if type(item) in (set, frozenset):
            return sorted(fingerprint(*self.parts(each)) for each in item)
        if isinstance(item, ModuleType):
            return self._of_module(item)
        if isinstance(item, CodeType):
            return [item.co_code, item.co_consts, item.co_names, item.co_varnames]
        if isinstance(item, FunctionType):
            return self._of_function(item)
        if isinstance(item, MethodType):
            return [item.__func__, item.__self__]
        if isinstance(item, type):
            return self._of_class(item)
        return self._of_instance(item)

    def _of_function(self, function: FunctionType) -> list[Any]:
        # Not `__module__`, which a decorator may have copied.
        module = function.__globals__.get("__name__", "")
        is_users = _is_users(module)
        if not is_users and "<locals>" not in function.__qualname__:
            return [function.__module__, function.__qualname__, getattr(function, "__wrapped__", None)]
        enclosed = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
        pieces = [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), enclosed]
        if not is_users:
            return pieces
        self.modules.add(module)
        instructions = list(_instructions(function.__code__))
        names = [each.argval for each in instructions if each.opname == "LOAD_GLOBAL"]
        read = [function.__globals__.get(name) for name in names]
        constants = [each.argval for each in instructions if each.opname == "LOAD_CONST"]
        by_text = self._read_by_text(function, names, [*constants, *read, *enclosed])
        return [*pieces, read, by_text, _imported_inside(function, instructions)]

    def _read_by_text(self, function: FunctionType, names: list[str], values: list[Any]) -> dict[str, Any]:
        """The globals that the strings among `values` name: after pandas' @, or anywhere if Python runs the text."""
        looks_up = [name for name in _READERS_OF_TEXT if name in names and name not in function.__globals__]
        if looks_up:
            self.opaque.append(f"{looks_up[0]}, which can read any variable")
        text = " ".join(each for each in values if isinstance(each, str))
        words = re.findall(r"\w+" if looks_up else r"@(\w+)", text)
        found = {word: function.__globals__[word] for word in words if word in function.__globals__}
        if found:
            self.named_in_text.append((function, found))
        return found

    def _of_module(self, module: ModuleType) -> list[Any]:
        if not _is_users_file(_place(module)):
            return [module.__name__]
        self.modules.add(module.__name__)
        return [{name: member for name, member in vars(module).items() if not name.startswith("__")}]

    def _of_class(self, kind: type) -> list[Any]:
        if not _is_users(kind.__module__):
            return [kind.__module__, kind.__qualname__]
        self.modules.add(kind.__module__)
        members = {}
        for name, member in vars(kind).items():
            # From Python 3.14, a class's annotations are a function that reads all of its bookkeeping.
            is_method = isinstance(member, FunctionType) and not name.startswith("__annotate")
            if is_method or not name.startswith(("__", "_abc_")):
                members[name] = member
        return [kind.__bases__, members]

    def _of_instance(self, item: Any) -> list[Any]:
        # Decorators whose own state is only a cache, and which Python cannot copy.
        if isinstance(item, property):
            return [item.fget]
        if isinstance(item, cached_property):
            return [item.func]
        is_compiled = type(item).__module__.startswith("numba.") and hasattr(item, "__wrapped__")
        if is_compiled or isinstance(item, staticmethod | classmethod | _CACHED_FUNCTION):
            return [item.__wrapped__]
        if dataclasses.is_dataclass(item) and any(map(_is_kits, type(item).__mro__)):
            return [type(item), own_attributes(item)]
        try:
            recipe = item.__reduce_ex__(4)  # How Python would copy it.
        except Exception:
            self.opaque.append(f"a {type(item).__name__}, whose content cannot be read")
            return []
        if isinstance(recipe, str):
            return [recipe]
        return [list(step) if isinstance(step, Iterator) else step for step in recipe]


def _imported_inside(function: FunctionType, instructions: list[dis.Instruction]) -> list[ModuleType]:
    """The user's modules that a function imports as it runs."""
    modules = []
    # An import is three instructions: its level, the names that it takes, and the module.
    for level, names, module in zip(instructions, instructions[1:], instructions[2:]):
        if module.opname != "IMPORT_NAME":
            continue
        with suppress(ImportError):  # The function will meet that error itself.
            if level.argval or _is_users_package(module.argval.partition(".")[0]):
                modules.append(
                    __import__(module.argval, function.__globals__, None, names.argval, level.argval)
                )
    return modules


def _is_users_package(name: str) -> bool:
    """Without importing it, since a library may be slow to load."""
    if name in sys.modules:
        return _is_users_file(_place(sys.modules[name]))
    spec = find_spec(name)
    return spec is not None and (spec.origin is None or _is_users_file(spec.origin))


# Sending them to workers as they now are. A worker may hold an older version of them, or none.


class Shipment:
    """`content` on its way to a worker. The user's own modules travel with it, and not only their names."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple:
        return _received, (*self.packed, os.getpid())

    @cached_property
    def packed(self) -> tuple[bytes, set[str], list[str]]:
        """The content as bytes, the user's modules that it draws on, and where any must be imported from."""
        modules, named_in_text = needs_of(self.content)
        with suppress(Exception), ExitStack() as stack:
            for name in modules - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            return cloudpickle.dumps((self.content, named_in_text)), modules, []
        try:  # Something in those modules cannot be copied, so the worker imports them afresh from their files.
            return cloudpickle.dumps((self.content, [])), modules, sys.path
        except Exception as error:
            raise InputError(
                f"Your function cannot be sent to other processes ({error}). Create that object inside the function, "
                "or pass n_jobs=1."
            ) from error


def _received(packed: bytes, modules: set[str], folders: list[str], sender: int) -> Shipment:
    # A function that imports one of these as it runs must not get the worker's older version.
    if os.getpid() != sender:
        sys.path[:] = dict.fromkeys(folders + sys.path)
        for name in modules - {"__main__"}:
            sys.modules.pop(name, None)
    content, named_in_text = cloudpickle.loads(packed)
    for function, variables in named_in_text:
        function.__globals__.update(variables)
    return Shipment(content)
