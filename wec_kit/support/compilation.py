"""The Numba decorators."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit

from wec_kit.support.fingerprints import source_fingerprint

_FAST: dict = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy"}
_EXACT: dict = {"error_model": "numpy"}


def compiled(function: Callable) -> Any:
    """Compile on the first call, with sums free to be reordered on to vector registers."""
    return _cached(function, _FAST)


def compiled_exactly(function: Callable) -> Any:
    """Compile with the arithmetic as written, for decisions that hang on the last bit."""
    return _cached(function, _EXACT)


# For the helpers that compiled code calls. They are inlined so that freshly compiled code and cached code round
# alike: left as calls, they exist in two versions.
inlined = njit(forceinline=True, **_FAST)


def _cached(function: Callable, options: dict) -> Any:
    """Keep the machine code on disk, for as long as no source that it could come from changes.

    Numba watches only the function's own file, yet it bakes in constants and functions from others. It names
    its files after the function, so the name is given a fingerprint of them all.
    """
    version = source_fingerprint(function.__module__)
    function.__qualname__ = f"{function.__name__}_{version}"
    try:
        dispatcher = njit(cache=True, **options)(function)
    except RuntimeError:  # Numba has nowhere to write, so each process compiles for itself.
        return njit(**options)(function)
    _remove_outdated(Path(dispatcher.stats.cache_path), function.__module__, version)
    return dispatcher


def _remove_outdated(folder: Path, module: str, version: str) -> None:
    file_name = module.rpartition(".")[2]
    for path in folder.glob(f"{file_name}.*.nb[ci]"):
        if version not in path.name:
            with suppress(OSError):
                path.unlink()
