"""Opening whatever a user gives a reader: a path, a stream or an upload. It knows the formats that are not read."""

import gzip
import os
import shutil
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO, Any, NamedTuple

from wec_kit.support.checks import InputError
from wec_kit.support.storage import PathLike

# A path, an open file, or an entry of ipywidgets' FileUpload.
File = PathLike | IO[Any] | Mapping[str, Any]

MAX_BYTES = 200_000_000
_BLOCK = 1_000_000  # Bytes that are unpacked at a time, so that a limit holds before memory is spent.
_SIGNATURE_LENGTH = 16
GZIP = b"\x1f\x8b"
NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_ZIP = b"PK\x03\x04"
# What belongs to a shapefile or a raster of the same name.
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg", ".tfw", ".tifw", ".wld", ".aux.xml", ".msk")
_CONTENTS_LIST = "[Content_Types].xml"  # Every Office file has one.


class _NotRead(NamedTuple):
    """A format that people have and the kit does not read, known by its suffixes or its first bytes."""

    name: str
    remedy: str
    suffixes: str = ""
    signatures: tuple[bytes, ...] = ()


_NOT_READ = [
    _NotRead(
        "a CAD model of curved surfaces",
        "Convert it to a mesh, such as STL",
        ".step .stp .iges .igs .3dm .sldprt .sldasm .ipt .iam .catpart .f3d .x_t .x_b .sat .fcstd .brep .ms2",
        (b"ISO-10303",),
    ),
    _NotRead(
        "a 3-D scene", "Convert it to STL, OBJ or GLB", ".blend .fbx .skp .3ds .dae .3mf .usd .usdz .wrl .x3d"
    ),
    _NotRead("a CAD drawing", "Convert it to GeoPackage for an area, or STL for a hull", ".dwg .dxf"),
    _NotRead(
        "an old .xls workbook, or one with a password",
        "Load it with pandas.read_excel, and pass the DataFrame",
        "",
        (b"\xd0\xcf\x11\xe0",),
    ),
    _NotRead(
        "a spreadsheet other than .xlsx",
        "Load it with pandas.read_excel, and pass the DataFrame",
        ".ods .xlsb .numbers",
    ),
    _NotRead(
        "GRIB",
        "Load it with xarray.open_dataset and cfgrib, and pass the Dataset",
        ".grib .grb .grib2",
        (b"GRIB",),
    ),
    _NotRead(
        "a MATLAB file",
        "Load it with scipy.io.loadmat, and pass its arrays as a DataFrame",
        "",
        (b"MATLAB 5.0", b"MATLAB 7.3"),
    ),
    _NotRead("Parquet", "Load it with pandas.read_parquet, and pass the DataFrame", "", (b"PAR1",)),
    _NotRead(
        "a NumPy file", "Load it with numpy.load, and pass its arrays as a DataFrame", ".npz", (b"\x93NUMPY",)
    ),
    _NotRead(
        "a MIKE file",
        "Load it with mikeio.read(path).to_dataframe(), and pass that",
        ".dfs0 .dfs1 .dfs2 .dfsu",
    ),
    _NotRead(
        "a Datawell, Octopus or Nortek file",
        "Load it with wavespectra, and pass the Dataset",
        ".spt .oct .nmea",
    ),
    _NotRead("a LAS point cloud", "Convert it to XYZ text or GeoTIFF with PDAL", "", (b"LASF",)),
    _NotRead(
        "a Surfer grid or an ERDAS image",
        "Load it with rioxarray.open_rasterio, and pass the DataArray",
        "",
        (b"DSAA", b"DSBB", b"DSRB", b"EHFA"),
    ),
    _NotRead(
        "MoorPy's bathymetry matrix",
        "Its row after nGridY holds x, and each later row holds y and then the depths. Save those as rows of x, y "
        "and depth",
        "",
        (b"--- MoorPy Bath",),
    ),
    _NotRead(
        "YAML",
        "Load it with yaml.safe_load, and pass its numbers as a DataFrame, as in pandas.DataFrame({'x': x, 'y': y})",
        ".yaml .yml",
    ),
    _NotRead("a PDF document", "Copy its table into a CSV file", "", (b"%PDF-",)),
    _NotRead("a picture", "Get the data that it was drawn from", "", (b"\x89PNG", b"\xff\xd8\xff")),
    _NotRead(
        "a compressed archive",
        "Unpack it, and pass the file inside",
        ".tar .tgz .bz2",
        (b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"),
    ),
]


@contextmanager
def opened(file: File, limit: int = MAX_BYTES) -> Iterator[Path]:
    """The path of a `file` of up to `limit` bytes. A stream or an upload is copied to a scratch file of its name."""
    # All of a FileUpload's value.
    given: Any = file[0] if isinstance(file, tuple) and len(file) == 1 else file
    if isinstance(given, str | os.PathLike) or _is_on_disk(given):
        yield _checked(Path(given.name if hasattr(given, "read") else given).expanduser(), limit)
        return
    name, content = _name_and_content(given)
    with TemporaryDirectory() as folder:
        copy = Path(folder, PureWindowsPath(name).name or "stream")
        copy.write_bytes(content.encode() if isinstance(content, str) else content)
        yield _checked(copy, limit)


def _is_on_disk(stream: Any) -> bool:
    """Whether a stream is of the file that it is named after, whose companions can then be found beside it."""
    with suppress(AttributeError, OSError, TypeError, ValueError):
        return os.path.samestat(os.fstat(stream.fileno()), os.stat(os.fspath(stream.name)))
    return False


def _name_and_content(given: Any) -> tuple[str, Any]:
    if isinstance(given, Mapping) and "content" in given:
        return given.get("name", ""), given["content"]
    if not hasattr(given, "read") or getattr(given, "closed", False):
        raise InputError(
            f"Expected the path of a file, an open file or an upload; got {given!r:.80}. For numbers in memory, "
            "pass an object that the reader's help lists, such as a DataFrame with named columns."
        )
    with suppress(AttributeError, OSError):  # So that a cell can be run again.
        given.seek(0)
    return str(getattr(given, "name", "")), given.read()


def _checked(path: Path, limit: int) -> Path:
    if not os.path.isfile(path):  # Which, unlike Path's method, takes a text that is too long for a name.
        raise FileNotFoundError(f"There is no file at {os.path.abspath(path):.500}. Check the path.")
    size = path.stat().st_size
    if not size:
        raise InputError(f"{path.name} is empty. Save it again.")
    if size > limit:
        raise InputError(
            f"{path.name} is {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB. Trim it."
        )
    for form in _NOT_READ:
        if path.suffix.lower() in form.suffixes.split() or starts_with(path, *form.signatures):
            raise InputError(f"{path.name} is {form.name}, which the kit does not read. {form.remedy}.")
    return path


@contextmanager
def damage_explained(name: str, form: str) -> Iterator[None]:
    """Turn whatever a library raises on the file `name`, which should be of some `form`, into an `InputError`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Libraries warn of styles, encodings and the like.
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{name} is a damaged {form} ({error}). Fetch it or save it again.") from error


def starts_with(path: Path, *signatures: bytes) -> bool:
    """Whether the file opens with one of these signatures."""
    with path.open("rb") as file:
        return file.read(_SIGNATURE_LENGTH).startswith(signatures)


def read_bytes(path: Path, limit: int = MAX_BYTES + 1, unzip: bool = True) -> bytes:
    """Up to `limit` bytes of a file. If it is gzipped, and `unzip` is true, they are of what it holds."""
    is_gzipped = unzip and starts_with(path, GZIP)
    data = bytearray()
    with damage_explained(path.name, "gzip file"), gzip.open(path) if is_gzipped else path.open("rb") as file:
        while block := file.read(min(limit - len(data), _BLOCK)):
            data += block
    if len(data) > MAX_BYTES:
        raise InputError(f"{path.name} unpacks to over {MAX_BYTES / 1e6:,.0f} MB, the limit. Trim it.")
    return bytes(data)


def is_zip(path: Path) -> bool:
    """Whether the file is a zip archive, as workbooks and KMZ files also are."""
    return starts_with(path, _ZIP)


def is_workbook(path: Path) -> bool:
    """Whether the file is a spreadsheet, whatever its name says."""
    return is_zip(path) and _CONTENTS_LIST in zip_members(path)


def zip_members(path: Path) -> list[str]:
    """The names of the files in a zip archive, without hidden ones and the copies that macOS adds."""
    with damage_explained(path.name, "workbook or zip file"), zipfile.ZipFile(path) as archive:
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    return [
        name for name in names if "__MACOSX" not in name and not PureWindowsPath(name).name.startswith(".")
    ]


def members_ending(path: Path, suffixes: str) -> list[str]:
    """The files in a zip archive that have one of these `suffixes`, in the order of those."""
    names = zip_members(path)
    return [name for suffix in suffixes.split() for name in names if name.lower().endswith(suffix)]


def beside(path: Path, *suffixes: str) -> Path | None:
    """The file of the same name with one of these suffixes. That of grid.asc.gz may be grid.prj."""
    unpacked = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    stems = (path.name, unpacked.name, unpacked.stem)
    names = [stem + each for suffix in suffixes for stem in stems for each in (suffix, suffix.upper())]
    return next(filter(Path.is_file, map(path.with_name, names)), None)


@contextmanager
def extracted(path: Path, member: str | None, limit: int = MAX_BYTES) -> Iterator[Path]:
    """A scratch copy of one `member` of a zip, or of what a gzipped file holds, with its companions.

    Each may take up `limit` bytes.
    """
    with TemporaryDirectory() as folder:
        with damage_explained(path.name, "archive"):
            copy = _unzip(path, Path(folder), limit, member) if member else _gunzip(path, Path(folder), limit)
        yield _checked(copy, limit)


def _unzip(path: Path, folder: Path, limit: int, member: str) -> Path:
    stem = member.rpartition(".")[0]
    companions = {f"{name}{suffix}".lower() for name in (stem, member) for suffix in _COMPANIONS}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.lower() in companions:
                _copy(archive.open(name), folder, name, limit)
        return _copy(archive.open(member), folder, member, limit)


def _gunzip(path: Path, folder: Path, limit: int) -> Path:
    for suffix in _COMPANIONS:
        if companion := beside(path, suffix):
            shutil.copyfile(companion, folder / (path.name + suffix))
    return _copy(gzip.open(path), folder, path.name, limit)


def _copy(packed: Any, folder: Path, name: str, limit: int) -> Path:
    """Write a stream under the last part of its `name`, so that nothing lands outside the `folder`."""
    copy = folder / PureWindowsPath(name.replace(":", "/")).name
    with packed, copy.open("wb") as file:
        while block := packed.read(_BLOCK):
            file.write(block)
            if file.tell() > limit:
                raise InputError(f"{name} unpacks to over {limit / 1e6:,.0f} MB. Unpack it first.")
    return copy
