"""Atomic files, versioned NetCDF, and where the kit's own files are."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from wec_kit.support.calls import checked
from wec_kit.support.checks import InputError
from wec_kit.support.version import VERSION

FORMAT_VERSION = 2
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
PathLike = str | os.PathLike[str]


def shipped(folder: str) -> Path:
    """Find ``data`` or ``notebooks``: inside an installed package, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    if (package / folder).is_dir():
        return package / folder
    return package.parent / folder


def optional(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say what to install."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the package {module}. Run `pip install {module}`, "
            f'or `pip install ".[{extra}]"` in a clone of wec_kit.'
        ) from error


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` only once the block has finished."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(scratch, target)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        message = f"{target} was not written, as the disk is full or at its limit ({error.strerror}). Free some space."
        raise OSError(error.errno, message) from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def labelled(
    kind: str, variables: dict[str, tuple], coords: dict | None = None, /, **settings: Any
) -> xr.Dataset:
    """Build a Dataset from ``name: (dims, values, units)``, stamped with its kind and format version."""

    stamp = {"kind": kind, "format_version": FORMAT_VERSION, "wec_kit_version": VERSION}
    return xr.Dataset(_with_units(variables), _with_units(coords or {}), {**settings, **stamp})


def _with_units(entries: dict[str, tuple]) -> dict[str, tuple]:
    expanded = {}
    for name, (dims, values, units) in entries.items():
        attributes = {"units": units} if units else {}
        expanded[name] = (dims, values, attributes)
    return expanded


def position_variables(xy: np.ndarray) -> dict[str, tuple]:
    """Positions as the variables ``x(device)`` and ``y(device)`` of a result."""
    return {"x": ("device", xy[:, 0], "m"), "y": ("device", xy[:, 1], "m")}


@checked
def positions(result: xr.Dataset) -> np.ndarray:
    """The layout of a result.

    Parameters
    ----------
    result
        A run, an evaluation, or one run selected from a study.

    Returns
    -------
    numpy.ndarray
        Positions [m], shape (N, 2).
    """
    if "x" not in result or result.x.dims != ("device",):
        raise InputError("This result holds no single layout. Select one, as with best_run(study).")
    xy = np.column_stack([result.x, result.y])
    if "n_devices" in result:  # A study pads its smaller layouts.
        return xy[: int(result.n_devices)]
    return xy


def write_dataset(dataset: xr.Dataset, path: PathLike) -> None:
    """Write NetCDF atomically, compressed and checksummed. Complex values gain a ``complex`` dimension."""
    stored = dataset.drop_encoding()
    for name, variable in dataset.data_vars.items():
        if variable.dtype.kind == "c":
            parts = np.stack([variable.values.real, variable.values.imag])
            stored[name] = (("complex", *variable.dims), parts, variable.attrs)
    encoding = {
        name: {"zlib": True, "fletcher32": True}
        for name, variable in stored.variables.items()
        if variable.ndim and variable.size and variable.dtype.kind in "iuf"
    }
    with atomic(path) as scratch:
        try:
            stored.to_netcdf(scratch, engine="netcdf4", encoding=encoding)
        except (OSError, RuntimeError):
            # NetCDF reports a full disk as "HDF error" or "Permission denied". A plain write gives the true cause.
            with scratch.open("ab") as file:
                file.write(bytes(2**20))
            raise


def read_dataset(path: PathLike) -> xr.Dataset:
    """Read what `write_dataset` wrote, refusing damaged, foreign and newer files."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file at {path}. Check the path.")
    try:
        dataset = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    except (OSError, RuntimeError, ValueError, KeyError, AttributeError) as error:
        raise damaged(path, error) from error
    version = dataset.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or "kind" not in dataset.attrs:
        raise InputError(f"{path} has no format version, so wec_kit did not write it. Open it with xarray.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this wec_kit reads up to {FORMAT_VERSION}. "
            "Upgrade wec_kit."
        )
    for name, variable in list(dataset.data_vars.items()):
        if variable.dims[:1] == ("complex",):
            real, imaginary = variable.values
            dataset[name] = (variable.dims[1:], real + 1j * imaginary, variable.attrs)
    return dataset


def damaged(path: PathLike, cause: object) -> InputError:
    """The error for a stored file that cannot be read."""
    return InputError(
        f"{path} is damaged or is not a wec_kit NetCDF file ({cause}). Restore it from a copy or make it "
        "again; `make data` remakes the kit's own files."
    )
