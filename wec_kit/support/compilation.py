"""The Numba decorators."""

import gc
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache

from wec_kit.support.fingerprints import source_fingerprint
from wec_kit.support.progress import tell

# Compiled code lets other threads run. Nothing calls it through a C pointer, so that wrapper is not built.
_EXACT: dict = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_FAST: dict = {"fastmath": {"contract", "reassoc"}, **_EXACT}
_PARTS = {
    "bem": "its Green function",
    "costs": "its cable router",
    "interaction": "its array solver",
    "layouts": "its layout generator",
    "machines": "its model of machines",
    "optimisers": "its search",
}


def compiled(function: Callable) -> Any:
    """Compile on the first call, with sums free to be reordered on to vector registers."""
    return _cached(function, _FAST)


def compiled_exactly(function: Callable) -> Any:
    """Compile with the arithmetic as written, for decisions that hang on the last bit."""
    return _cached(function, _EXACT)


# For the helpers that compiled code calls. They are inlined so that freshly compiled code and cached code round
# alike: left as calls, they exist in two versions. Python cannot call them, which saves much of their compile time.
_INLINED: dict = {"forceinline": True, "no_cpython_wrapper": True, **_FAST}
inlined = njit(**_INLINED)


class _FirstCall(event.Listener):
    """Says why a first call is slow, and shortens it. Numba raises this event only for code not in its cache."""

    def __init__(self) -> None:
        self._told: set[str] = set()
        self._paused_for: Any = None

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        # Numba's own generated functions have no module.
        package, _, rest = (dispatcher.py_func.__module__ or "").partition(".")
        if package != "wec_kit":
            return
        part = _PARTS.get(rest.partition(".")[0])
        if part and part not in self._told:
            self._told.add(part)
            tell(f"wec_kit is compiling {part} for this computer. That takes a few seconds, and only once.")
        # Compiling makes millions of objects, and searching them for garbage takes a tenth of its time.
        if gc.isenabled():
            gc.disable()
            self._paused_for = dispatcher

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] is self._paused_for:
            self._paused_for = None
            gc.enable()


event.register("numba:compile", _FirstCall())


def _cached(function: Callable, options: dict) -> Any:
    """Keep the machine code on disk, for as long as no source that it could come from changes.

    Numba watches only the function's own file, yet it bakes in constants and functions from others. It names
    its files after the function, so the name is given a fingerprint of them all.
    """
    version = source_fingerprint(function.__module__)
    function.__qualname__ = f"{function.__name__}_{version}"
    dispatcher = njit(**options)(function)
    with suppress(RuntimeError):  # Numba has nowhere to write, so each process compiles for itself.
        dispatcher._cache = _Cache(function)  # As cache=True does, with Numba's own class.
        _remove_outdated(Path(dispatcher.stats.cache_path), function.__module__, version)
    return dispatcher


class _Cache(FunctionCache):
    """Numba's cache, except that a damaged file or a full disk costs only the time to compile."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # Half a file can fail in any way.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception as error:
            warnings.warn(
                f"Compiled code was not kept in {self.cache_path} ({error}), so the next run compiles it again. "
                "Free some space on that disk, or set NUMBA_CACHE_DIR.",
                stacklevel=1,
            )


def _remove_outdated(folder: Path, module: str, version: str) -> None:
    file_name = module.rpartition(".")[2]
    for path in folder.glob(f"{file_name}.*.nb[ci]"):
        if version not in path.name:
            with suppress(OSError):
                path.unlink()
