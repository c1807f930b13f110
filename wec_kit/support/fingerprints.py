"""Short hashes that tell whether data, or the kit's own code, has changed since a result was cached."""

import hashlib
import re
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

_ROOT = Path(__file__).resolve().parents[2]
_DIGITS = 20  # 80 bits: a collision by chance is out of the question.
_MODULE_NAME = re.compile(r"\bwec_kit(?:\.\w+)+")
_FROM_IMPORT = re.compile(r"from (wec_kit[\w.]*) import ([\w, ]+)")


def fingerprint(*parts: Any) -> str:
    """Hash arrays, Datasets and plain values by their content."""
    digest = hashlib.sha256()
    for part in parts:
        content = _content(part)
        digest.update(f"{len(content)}:".encode())  # So that (1, 25) is not (12, 5).
        digest.update(content)
    return digest.hexdigest()[:_DIGITS]


def _content(part: Any) -> bytes:
    if isinstance(part, xr.Dataset):
        settings = {name: _text(value) for name, value in part.attrs.items() if name != "wec_kit_version"}
        values = [part[name].values for name in sorted(part.variables, key=str)]
        return fingerprint(sorted(settings.items()), *values).encode()
    if not isinstance(part, np.ndarray):
        return repr(part).encode()
    if part.dtype.kind not in "biufc":
        return repr(part.tolist()).encode()
    unsigned_zeros = part + 0  # -0.0 and 0.0 are one number, and a stored file may swap them.
    return f"{part.shape}{part.dtype}".encode() + unsigned_zeros.tobytes()


def _text(setting: Any) -> str:
    """1000 and 1000.0 are one setting, and a stored file may swap them."""
    return str(float(setting) if isinstance(setting, Real) else setting)


def source_fingerprint(module: str) -> str:
    """Hash the source of one of the kit's modules, and of every other one that it leads to."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name], mentioned = _read_source(name)
            waiting += mentioned
    return fingerprint(sorted(sources.items()))


@cache
def _read_source(module: str) -> tuple[str, list[str]]:
    """The hash of a module's file, and the names in it that may be other modules of the kit."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        return "", []
    text = path.read_text(encoding="utf-8")
    mentioned = _MODULE_NAME.findall(text)
    for package, names in _FROM_IMPORT.findall(text):
        mentioned += [f"{package}.{name}" for name in re.findall(r"\w+", names)]
    return fingerprint(text), mentioned
