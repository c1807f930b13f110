"""A user's own functions: telling whether they have changed, and sending them to workers as they now are.

A function is more than its text. It also reads defaults, enclosing variables, globals and other functions, so
all of those are followed. Installed libraries, and the kit itself, count by name.
"""

import dataclasses
import dis
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from wec_kit.support.checks import warn
from wec_kit.support.fingerprints import fingerprint

_KIT = Path(__file__).parents[1]
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)


def code_fingerprint(*items: Any) -> str:
    """Hash any objects by their content, with all that their functions could read, except for files."""
    walk = _Walk()
    parts = list(walk.parts(items))
    if walk.opaque:
        warn(
            f"Your function uses a {walk.opaque[0]}, whose content cannot be read. The kit cannot tell whether it "
            "has changed, so no checkpoint of it is reused. Create that object inside the function."
        )
    return fingerprint(*parts)


class Shipment:
    """`content` on its way to a worker, which may hold an older version of the user's modules, or none."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple:
        return _received, (self._packed,)

    @cached_property
    def _packed(self) -> bytes:
        import cloudpickle

        walk = _Walk()
        list(walk.parts(self.content))
        with ExitStack() as stack:
            for name in walk.modules - cloudpickle.list_registry_pickle_by_value():
                if name in sys.modules and not walk.opaque:
                    cloudpickle.register_pickle_by_value(sys.modules[name])
                    stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            return cloudpickle.dumps(self.content)


def _received(packed: bytes) -> Shipment:
    import cloudpickle

    return Shipment(cloudpickle.loads(packed))


def _is_users_file(file: str | None) -> bool:
    if file is None:
        return False
    path = Path(file)
    is_installed = {"site-packages", "dist-packages"} & set(path.parts) or file in ("built-in", "frozen")
    return not (
        is_installed or path.is_relative_to(_KIT) or path.is_relative_to(sysconfig.get_path("stdlib"))
    )


def _is_users(module: str | None) -> bool:
    if module == "__main__" or module not in sys.modules:
        return True
    return _is_users_file(getattr(sys.modules[str(module)], "__file__", None))


def _is_kits(kind: type) -> bool:
    return kind.__module__.startswith("wec_kit.")


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Of a function, and of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


class _Walk:
    """Breaks objects down into plain values and arrays, and notes the user's `modules` on the way."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.opaque: list[str] = []
        self._met: dict[
            int, tuple[int, Any]
        ] = {}  # By id. Each is held, so that its id is not given to another.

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
        is_users = _is_users(function.__globals__.get("__name__"))
        if not is_users and "<locals>" not in function.__qualname__:
            return [function.__module__, function.__qualname__, getattr(function, "__wrapped__", None)]
        enclosed = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
        pieces = [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), enclosed]
        if not is_users:
            return pieces
        self.modules.add(function.__module__)
        instructions = list(_instructions(function.__code__))
        read = [
            function.__globals__.get(each.argval) for each in instructions if each.opname == "LOAD_GLOBAL"
        ]
        imported = [_source_of(each.argval) for each in instructions if each.opname == "IMPORT_NAME"]
        return [*pieces, read, imported]

    def _of_module(self, module: ModuleType) -> list[Any]:
        if not _is_users_file(getattr(module, "__file__", None)):
            return [module.__name__]
        self.modules.add(module.__name__)
        return [{name: member for name, member in vars(module).items() if not name.startswith("__")}]

    def _of_class(self, kind: type) -> list[Any]:
        if not _is_users(kind.__module__):
            return [kind.__module__, kind.__qualname__]
        self.modules.add(kind.__module__)
        members = {}
        for name, member in vars(kind).items():
            is_bookkeeping = name.startswith(("__", "_abc_")) and not isinstance(member, FunctionType)
            if not is_bookkeeping:
                members[name] = member
        return [kind.__bases__, members]

    def _of_instance(self, item: Any) -> list[Any]:
        for wrapped in ("__wrapped__", "fget"):  # Decorators such as functools.cache, Numba's, and property.
            if hasattr(item, wrapped):
                return [getattr(item, wrapped)]
        if isinstance(item, cached_property):
            return [item.func]
        if dataclasses.is_dataclass(item) and any(map(_is_kits, type(item).__mro__)):
            # The kit's objects cache much else as they are used.
            return [type(item), *(getattr(item, field.name) for field in dataclasses.fields(item))]
        try:
            recipe = item.__reduce_ex__(4)  # How Python would copy it.
        except Exception:
            self.opaque.append(type(item).__name__)
            return [uuid.uuid4().hex]
        if isinstance(recipe, str):
            return [recipe]
        return [list(step) if isinstance(step, Iterator) else step for step in recipe]


def _source_of(module: str) -> bytes | None:
    """The text of a user's module that a function imports as it runs."""
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        return None
    if spec is None or spec.origin is None or not _is_users_file(spec.origin):
        return None
    return Path(spec.origin).read_bytes()
