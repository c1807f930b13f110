"""BEM results on disk: a folder for each hull, named by its content, with a file for each frequency."""

import os
import warnings
import zlib
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from platformdirs import user_cache_path

from wec_kit.support.checks import Array
from wec_kit.support.fingerprints import fingerprint
from wec_kit.support.storage import FORMAT_VERSION, atomic

_ALGORITHM = 4  # Raise it when the BEM's results change, so that older entries are passed over.


def cache_folder() -> Path:
    """``$WEC_KIT_CACHE``, or else the user's cache folder."""
    return Path(os.environ.get("WEC_KIT_CACHE") or user_cache_path("wec_kit"))


class Cache:
    """The entries for one `question`, in the `cache_folder`."""

    def __init__(self, *question: object) -> None:
        self._folder = cache_folder() / fingerprint(_ALGORITHM, *question)
        self._writable = True

    def _path(self, omega: float) -> Path:
        return self._folder / f"{omega:.12g}.npz"

    def read(self, omega: float) -> dict[str, Array] | None:
        """The tables at `omega` [rad/s], or None if they are missing or damaged."""
        try:
            with self._path(omega).open("rb") as file:
                tables = dict(np.load(file))
            return tables if tables.pop("format_version") <= FORMAT_VERSION else None
        except (OSError, ValueError, KeyError, EOFError, BadZipFile, zlib.error):
            return None

    def write(self, omega: float, tables: dict) -> None:
        """Keep the tables at `omega` [rad/s]."""
        try:
            if self._writable:
                with atomic(self._path(omega)) as scratch, scratch.open("wb") as file:
                    np.savez_compressed(file, format_version=FORMAT_VERSION, **tables)
        except OSError as error:
            self._writable = False
            warnings.warn(f"The BEM result was not cached ({error}). Set WEC_KIT_CACHE.", stacklevel=2)
