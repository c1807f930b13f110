"""Zipped and gzipped files, unpacked where the other readers can open them."""

import gzip
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from wec_kit.readers.opening import is_workbook, is_zip, zip_members
from wec_kit.support.checks import InputError

# What belongs to a shapefile or a raster of the same name.
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg", ".tfw", ".tifw", ".wld", ".aux.xml", ".msk")
_BLOCK = 1_000_000
# A RuntimeError is a password, or a kind of compression that Python lacks.
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, UnicodeError)


def is_archive(path: Path) -> bool:
    """Whether a file is a zip of other files, and not a workbook."""
    return is_zip(path) and not is_workbook(path)


def beside(path: Path, *suffixes: str) -> Path | None:
    """The file of the same name with one of these suffixes. That of grid.asc.gz may be grid.prj."""
    unpacked = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    stems = (path.name, unpacked.name, unpacked.stem)
    names = [stem + case(suffix) for suffix in suffixes for stem in stems for case in (str.lower, str.upper)]
    return next((path.with_name(name) for name in names if path.with_name(name).is_file()), None)


@contextmanager
def unzipped(path: Path, member: str, limit: int) -> Iterator[Path]:
    """A scratch copy of one file in a zip, with its companions. Each may take up `limit` bytes."""
    stem = member.rpartition(".")[0]
    companions = {f"{name}{suffix}".lower() for name in (stem, member) for suffix in _COMPANIONS}
    wanted = [name for name in zip_members(path) if name == member or name.lower() in companions]
    with TemporaryDirectory() as folder:
        with _damage_explained(path), zipfile.ZipFile(path) as archive:
            for name in wanted:
                with archive.open(name) as packed:
                    _copy(path, packed, Path(folder, _base_name(name)), limit)
        yield Path(folder, _base_name(member))


@contextmanager
def gunzipped(path: Path, limit: int) -> Iterator[Path]:
    """A scratch copy of what a gzipped file holds, up to `limit` bytes, with its companions."""
    with TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        with _damage_explained(path), gzip.open(path) as packed:
            _copy(path, packed, copy, limit)
        for suffix in _COMPANIONS:
            if companion := beside(path, suffix):
                shutil.copyfile(companion, Path(folder, path.name + suffix))
        yield copy


def _base_name(member: str) -> str:
    """A member's name without its folders, so that nothing is written outside the scratch folder."""
    return PurePosixPath(member.replace("\\", "/").replace(":", "/")).name


def _copy(path: Path, packed: IO[bytes] | Any, target: Path, limit: int) -> None:
    with target.open("wb") as file:
        while block := packed.read(_BLOCK):
            file.write(block)
            if file.tell() > limit:
                raise InputError(f"{path.name} unpacks to over {limit / 1e6:,.0f} MB. Unpack it first.")


@contextmanager
def _damage_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"{path.name} cannot be unpacked ({error}). Unpack it yourself, or fetch it again."
        ) from error
