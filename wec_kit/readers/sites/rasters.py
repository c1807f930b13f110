"""Bathymetry as GeoTIFF or ESRI ASCII, through rasterio.

GDAL would follow a file's pointers to other files and to the network. So it is told which of the two drivers to use,
and is shown no other file: the companions that matter are read here.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import chain, filterfalse
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

import numpy as np

from wec_kit.layouts.coordinates import system
from wec_kit.layouts.gridding import Samples, grid_samples
from wec_kit.readers.opening import beside, damage_explained, read_bytes, starts_with
from wec_kit.readers.sites.columns import Request, choose_depth, depth_unit
from wec_kit.readers.sites.seabed import Claim, Survey, claim_of
from wec_kit.readers.sites.systems import Placement, Target
from wec_kit.readers.source import Source, Variable
from wec_kit.readers.stated import is_among
from wec_kit.readers.text import read_blocks, read_text
from wec_kit.support.checks import Array, InputError, warn
from wec_kit.support.storage import optional

_TIFF = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_ESRI_SIZES = re.compile(rb"(?im)(?:^|\r)[\W]*(ncols|nrows)[ \t\xa0\xc2]+\d")
_ESRI_HEADER = re.compile(r"(?im)^\s*(n(?:cols|rows)|[xy]ll\w+|cellsize|d[xy]|nodata\w*)\s+(\S+)")
_GDAL_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_HEAD = 1000  # Bytes.
_GDAL_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",  # The vertical system, which holds the unit of the heights.
    "AAIGRID_DATATYPE": "Float64",  # Or else it is guessed from the first rows.
}
_COARSEST_CELL = 1  # [degrees] Of a global grid, whose edge may overhang by one cell.
_OVERVIEW = 16  # Rows that show whether a raster has negative values anywhere.


def is_raster(path: Path) -> bool:
    """Whether a file is a TIFF or an ESRI ASCII grid, in any encoding."""
    head = read_bytes(path, _HEAD).replace(b"\x00", b"")
    return starts_with(path, *_TIFF) or len(_ESRI_SIZES.findall(head)) == 2


def from_raster(path: Path, request: Request, target: Target) -> Survey:
    """The depths about the area. The rest of the raster is not loaded."""
    rasterio = optional("rasterio", "readers", f"Reading {path.name}")
    target.refuse_max_distance(path.name)
    is_tiff = starts_with(path, *_TIFF)
    with TemporaryDirectory() as folder, rasterio.Env(**_GDAL_OPTIONS):
        file = path.resolve() if is_tiff else _cleaned(path, Path(folder, "grid.asc"))
        with damage_explained(path.name, "raster"):
            raster = rasterio.open(file, driver="GTiff" if is_tiff else "AAIGrid")
        with raster:
            if raster.tags(ns="OVERVIEWS"):
                raise InputError(
                    f"{path.name} points to another file for its overviews. Export it without them."
                )
            return _survey(path, raster, request, target)


def _cleaned(path: Path, copy: Path) -> Path:
    """An ESRI grid in plain ASCII with NaN for each word. GDAL knows no encodings, and reads any word as 0."""
    blocks = read_blocks(path)
    opening = next(blocks)
    header = {key.lower(): value for key, value in _ESRI_HEADER.findall(opening)}
    count = 0
    with copy.open("w") as file:
        file.writelines(f"{key} {value}\n" for key, value in header.items())
        for block in chain([_ESRI_HEADER.split(opening)[-1]], blocks):
            cells = re.sub("#.*", "", block).split()
            if words := set(filterfalse(_GDAL_NUMBER.fullmatch, set(cells))):
                cells = ["nan" if cell in words else cell for cell in cells]
            count += len(cells)
            file.write(" ".join(cells) + "\n")
    with damage_explained(path.name, "raster"):
        promised = int(header["ncols"]) * int(header["nrows"])
    if count != promised:
        raise InputError(
            f"{path.name} holds {count:,} values, where its header promises {promised:,}. Fetch it again."
        )
    return copy


def _survey(path: Path, raster: Any, request: Request, target: Target) -> Survey:
    noted = _noted_beside(path)
    crs = noted.get("SRS") or (raster.crs.to_wkt() if raster.crs else None)
    bands = [Variable(text or index, text or "", {}) for index, text in enumerate(raster.descriptions)]
    source = Source(path.name, bands, request.columns)
    bed = _depth_band(source, raster)
    band = bands.index(bed) + 1  # GDAL counts from 1.
    read = partial(_read, path.name, raster, band, noted if band == 1 else {})
    samples = _samples(path, raster, request.coordinates or crs, read, target)

    vertical = _vertical_axis(crs)
    tags = {"positive": getattr(vertical, "direction", "")} | raster.tags() | raster.tags(band)
    bed.attributes = {key.lower(): value for key, value in tags.items()}
    bed.attributes["units"] = noted.get("UnitType") or raster.units[band - 1] or bed.attribute("units")
    unit = depth_unit(source, bed) or getattr(vertical, "unit_conversion_factor", 1.0)

    claim = claim_of(bed)
    overview = slice(0, raster.height, raster.height // _OVERVIEW + 1), slice(0, raster.width, 1)
    if claim.positive is None and (_has_negatives(samples.values) or _has_negatives(read(*overview))):
        claim = Claim("up")  # Rasters of land and sea together hold elevations.
    return Survey(samples, unit, claim, source.notes)


def _noted_beside(path: Path) -> dict[str, str]:
    """What a .prj and GDAL's .aux.xml say of a raster and its first band, under the latter's tags."""
    if mask := beside(path, ".msk"):
        warn(
            f"The mask in {mask.name} is not read. Export {path.name} with a value for no data in its place."
        )
    noted = {}
    if projection := beside(path, ".prj"):
        noted["SRS"] = read_text(projection).strip()
    if auxiliary := beside(path, ".aux.xml"):
        with damage_explained(auxiliary.name, "XML file"):
            root = ElementTree.fromstring(read_bytes(auxiliary))
        elements = root.findall("SRS") + root.findall("PAMRasterBand[@band='1']/*")
        noted |= {element.tag: element.text.strip() for element in elements if element.text}
    return noted


def _depth_band(source: Source, raster: Any) -> Variable:
    if source.columns.keys() - {"depth"}:
        raise InputError(f"{source.name} is a raster, so `columns` takes only 'depth'. Leave out the others.")
    colours = [colour.name for colour in raster.colorinterp]
    if "palette" in colours or ("red" in colours and raster.dtypes[0] == "uint8"):
        raise InputError(
            f"{source.name} is a coloured picture, not a grid of depths. Fetch the data that it shows."
        )
    bands = [band for band, colour in zip(source.variables, colours) if colour != "alpha"]
    return choose_depth(source, bands) if len(bands) > 1 or source.given(["depth"]) else bands[0]


def _read(name: str, raster: Any, band: int, noted: dict[str, str], rows: slice, columns: slice) -> Array:
    """A window's unpacked values, with NaN for no data."""
    spans = [(rows.start, rows.stop)]
    if rows.step > 1:  # Row by row, so that the rows between are never held.
        spans = [(row, row + 1) for row in range(rows.start, rows.stop, rows.step)]

    with damage_explained(name, "raster"):
        strips = (
            raster.read(band, window=(span, (columns.start, columns.stop)), masked=True) for span in spans
        )
        packed = np.vstack([strip[:, :: columns.step].astype(float).filled(np.nan) for strip in strips])
        scale = float(noted.get("Scale", raster.scales[band - 1]))
        offset = float(noted.get("Offset", raster.offsets[band - 1]))
        no_data = float(noted.get("NoDataValue", "nan"))
    return np.where(is_among(packed, [no_data]), np.nan, packed * scale + offset)


def _samples(path: Path, raster: Any, crs: str | None, read: Callable[..., Array], target: Target) -> Samples:
    transform = _transform(path, raster)
    per_cell = transform[:, :2]
    origin = transform[:, 2]
    if not np.isfinite(transform).all() or not np.linalg.det(per_cell):
        raise InputError(f"{path.name} has cells of no size. Export it again.")
    columns = np.arange(raster.width, dtype=float)
    rows = np.arange(raster.height, dtype=float)
    x = origin[0] + per_cell[0, 0] * columns
    y = origin[1] + per_cell[1, 1] * rows

    # GEBCO's and EMODnet's ASCII grids name no system. In metres they would be a tank, which is not on a map.
    fits_the_globe = np.abs(x).max() <= 360 + _COARSEST_CELL and np.abs(y).max() <= 90 + _COARSEST_CELL
    if crs is None and fits_the_globe and np.abs(per_cell).max() <= _COARSEST_CELL and target.area.system:
        crs = "lonlat"
    nodes = target.nodes(path.name, Placement(crs), x)
    if not per_cell[0, 1] and not per_cell[1, 0]:
        return grid_samples(path.name, x, y, read, nodes)

    # A rotated raster has straight axes when positions are counted in cells.
    in_cells = (nodes.xy - origin) @ np.linalg.inv(per_cell).T
    return grid_samples(path.name, columns, rows, read, nodes._replace(xy=in_cells, is_lonlat=False))


def _transform(path: Path, raster: Any) -> Array:
    """The matrix from a cell's (column, row, 1) to the (x, y) of its centre."""
    if not raster.transform.is_identity:
        from_corner = np.reshape(raster.transform[:6], (2, 3))
        return from_corner @ [[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]]
    if world_file := beside(path, ".tfw", ".tifw", ".wld"):
        with damage_explained(world_file.name, "world file"):
            return np.array(read_text(world_file).split(), float).reshape(3, 2).T
    raise InputError(
        f"{path.name} does not say where it lies. Export it as GeoTIFF, or put its .tfw beside it."
    )


def _vertical_axis(crs: str | None) -> Any:
    """The axis of heights in a coordinate system, if it has one that is understood."""
    with suppress(InputError):  # The user has then given another system.
        for axis in system(crs).axis_info if crs else []:
            if axis.direction in ("up", "down"):
                return axis
    return None


def _has_negatives(values: Array) -> bool:
    """Whether there are several negative values. One alone may mark no data."""
    return len(np.unique(values[values < 0])) > 1
