"""Opening a user's file: that it exists, that it is not too large, and that its format is one that is read."""

import gzip
import zipfile
import zlib
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from wec_kit.support.checks import InputError
from wec_kit.support.storage import PathLike

MAX_BYTES = 200_000_000
_BLOCK = 1_000_000  # Bytes that are unpacked at a time, so that a limit holds before memory is spent.
_SIGNATURE_LENGTH = 16
GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"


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
        "Convert it to .xlsx or CSV",
        "",
        (b"\xd0\xcf\x11\xe0",),
    ),
    _NotRead("a spreadsheet other than .xlsx", "Convert it to .xlsx or CSV", ".ods .xlsb .numbers"),
    _NotRead(
        "GRIB",
        "Convert it to NetCDF, or open it with cfgrib and pass the Dataset",
        ".grib .grb .grib2",
        (b"GRIB",),
    ),
    _NotRead("a MATLAB file", "Convert it to CSV or NetCDF", "", (b"MATLAB 5.0", b"MATLAB 7.3")),
    _NotRead("Parquet", "Convert it to CSV", "", (b"PAR1",)),
    _NotRead("a NumPy file", "Load it, and pass its arrays or save them as CSV", ".npz", (b"\x93NUMPY",)),
    _NotRead("a MIKE file", "Convert it to NetCDF or CSV with mikeio", ".dfs0 .dfs1 .dfs2 .dfsu"),
    _NotRead(
        "a Datawell, Octopus or Nortek file",
        "Convert it to a Dataset with wavespectra, and pass that",
        ".spt .oct .nmea",
    ),
    _NotRead("a LAS point cloud", "Convert it to XYZ text or GeoTIFF with PDAL", "", (b"LASF",)),
    _NotRead("a PDF document", "Copy its table into a CSV file", "", (b"%PDF-",)),
    _NotRead("a picture", "Get the data that it was drawn from", "", (b"\x89PNG", b"\xff\xd8\xff")),
    _NotRead(
        "a compressed archive",
        "Unpack it, and pass the file inside",
        ".tar .tgz .bz2",
        (b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"),
    ),
]


def existing(path: PathLike, limit: int = MAX_BYTES) -> Path:
    """The path of a file that exists, holds something and is within `limit` bytes."""
    try:
        path = Path(path).expanduser()
    except TypeError:
        raise InputError(f"Expected the path of a file; got {path!r:.80}.") from None
    if not path.is_file():
        raise FileNotFoundError(f"There is no file at {path.resolve()}. Check the path.")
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


def starts_with(path: Path, *signatures: bytes) -> bool:
    """Whether the file opens with one of these signatures."""
    with path.open("rb") as file:
        return file.read(_SIGNATURE_LENGTH).startswith(signatures)


def read_bytes(path: Path, limit: int = MAX_BYTES + 1, unzip: bool = True) -> bytes:
    """Up to `limit` bytes of a file. If it is gzipped, and `unzip` is true, they are of what it holds."""
    is_gzipped = unzip and starts_with(path, GZIP)
    data = bytearray()
    try:
        with gzip.open(path) if is_gzipped else path.open("rb") as file:
            while block := file.read(min(limit - len(data), _BLOCK)):
                data += block
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path.name} is a damaged gzip file ({error}). Fetch it again.") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path.name} unpacks to over {MAX_BYTES / 1e6:,.0f} MB, the limit. Trim it.")
    return bytes(data)


def is_zip(path: Path) -> bool:
    """Whether the file is a zip archive, as workbooks and KMZ files also are."""
    return starts_with(path, _ZIP)


def zip_members(path: Path) -> list[str]:
    """The names of the files in a zip archive, without hidden ones and the copies that macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path.name} is a damaged workbook or zip file ({error}). Fetch it again, or save it as CSV."
        ) from error
    return [
        name for name in names if "__MACOSX" not in name and not PureWindowsPath(name).name.startswith(".")
    ]
