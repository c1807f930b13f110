"""Bathymetry in a table or in NetCDF, as a `Survey`: rows of x, y and z, a straight or curved grid, or a mesh."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from wec_kit.layouts.coordinates import WGS84, system, transformer
from wec_kit.layouts.gridding import Samples, curved_window, grid_samples, sounding_samples
from wec_kit.readers.from_netcdf import Field, attributes_of, netcdf_source
from wec_kit.readers.from_table import Column
from wec_kit.readers.sites.columns import (
    Positions,
    Request,
    as_an_axis,
    choose_axes,
    choose_depth,
    depth_unit,
    masked,
    masks_among,
    placement,
)
from wec_kit.readers.sites.seabed import Survey, claim_of
from wec_kit.readers.sites.systems import Placement, Target, system_in_attributes
from wec_kit.readers.tables import Table
from wec_kit.readers.vocabulary import ANSWERS, AXES, NO_DEPTH, first_named
from wec_kit.support.checks import Array, InputError, warn

_ROLES = ("x", "y", "depth")
# The attributes of a NetCDF file as a whole that may state a unit.
_REMARK_KEYS = ("comment", "description", "units", "vertical_units", "z_units")
_OVERVIEW = 200  # Lines along each axis of a curved grid that are read to find the area in it.
# Two accounts of where a cell is agree if they are within this share of a cell, or within a shift of datum.
_CELL_SHARE = 0.25
_DATUM_SHIFT = 300  # [m]

Window = dict[Any, slice]


# Tables.


def from_table(whole: Table, request: Request, target: Target) -> Survey:
    """The soundings in a table."""
    sheet = Positions(whole, request)
    if len(sheet.variables if sheet.has_headings else sheet.numeric) < len(_ROLES):
        raise InputError(f"{sheet.name} holds no rows of x, y and z. Export the bathymetry as XYZ or NetCDF.")
    *axes, bed = _by_headings(sheet) if sheet.has_headings else _by_position(sheet)

    for cells in sheet.table.rows[sheet.has_headings :]:
        if len(cells) == bed.index == 2:  # Between spaces, a blank depth leaves its row one cell short.
            cells.append("")
        elif len(cells) > bed.index and cells[bed.index].lower() in NO_DEPTH:
            cells[bed.index] = "nan"
    sheet.find_records([*axes, bed] if sheet.has_headings else axes[:1])
    xy, placed = sheet.read(axes, has_depths=True)
    values = bed.numbers()

    for mask, marks in masks_among(sheet, [each for each in sheet.variables if each is not bed]).items():
        answers = [first_named(ANSWERS, cell or "no") for cell in mask.texts()]
        if all(answers):
            values = masked(sheet, values, np.array(answers) == "yes", mask, marks)
        elif marks in sheet.columns:
            raise InputError(
                f"{sheet.name}: the column {mask.key!r} holds more than 0 and 1. Name another mask."
            )
    samples = sounding_samples(xy, values, target.nodes(sheet.name, placed, xy[:, 0]), target.max_distance)
    return Survey(samples, depth_unit(sheet, bed) or 1.0, claim_of(bed, sheet.comments), sheet.notes)


def _by_headings(sheet: Positions) -> list[Column]:
    axes = sheet.choose_axes()
    # With no other column of numbers, the depth's cells are what to complain of.
    possible = sheet.numeric if len(sheet.numeric) > len(axes) else sheet.variables
    return [*axes, choose_depth(sheet, [each for each in possible if each not in axes])]


def _by_position(sheet: Positions) -> list[Column]:
    """With no headings, the columns are x, y and z in that order."""
    given = sheet.given(_ROLES)
    free = [each for each in sheet.numeric if each not in given.values()]
    chosen = {role: given.get(role) or free.pop(0) for role in _ROLES}
    if free and "depth" not in given:
        warn(
            f"{sheet.name} has {len(sheet.variables)} columns and no headings, so any could be the depth. Counted "
            f"from 0, they are taken as {sheet.columns.call(**chosen)}. Pass that to confirm it, or other numbers."
        )
    chosen["depth"].name = "z"
    return list(chosen.values())


# NetCDF.


def from_dataset(name: str, data: xr.Dataset, request: Request, target: Target) -> Survey:
    """The depths about the area. The rest of a grid is not loaded."""
    return _Dataset(name, data, request, target).survey()


class _Dataset:
    """A Dataset's `bed`, its other `fields` along the same `dims`, and those of them that are `on_the_grid`."""

    def __init__(self, name: str, data: xr.Dataset, request: Request, target: Target) -> None:
        self.name = name
        self.request = request
        self.target = target
        self.source = netcdf_source(name, data.squeeze(), AXES, request.columns)
        self.source.comments = [f"{key}: {text}" for key, text in data.attrs.items() if key in _REMARK_KEYS]
        self.fields = [each for each in self.source.variables if each.holds_numbers and each.data.size]
        for each in self.fields:
            each.meaning = as_an_axis(each)

        self.bed = choose_depth(self.source, [each for each in self.fields if self._is_a_map(each)])
        self.dims = self.bed.data.dims
        if len(self.dims) not in (1, 2):
            raise InputError(
                f"{name}: {self.bed.name!r} runs along {self.dims}, and depths run along two axes. "
                "Select one time or level of it, or name another variable in `columns`."
            )
        others = [each for each in self.fields if each is not self.bed]
        self.fields = [each for each in others if set(each.data.dims) <= set(self.dims)]
        self.on_the_grid = [each for each in self.fields if each.data.ndim == len(self.dims)]
        self.mapping = None if request.coordinates else _grid_mapping(data, self.bed)

    def _is_a_map(self, field: Field) -> bool:
        """Whether a variable has one value at each place."""
        dims = field.data.dims
        if len(dims) == 2:
            return "time" not in str(dims).lower()
        given = self.source.given("xy").values()
        axes = [each for each in self.fields if each.data.dims == dims and (each.kind or each in given)]
        return len(dims) == 1 and len(axes) > 1

    def survey(self) -> Survey:
        """The samples about the area, and what the file says of them."""
        unit = depth_unit(self.source, self.bed) or 1.0
        axes = self._axes()
        placed = self._placement(axes)
        is_straight = len(self.dims) == 2 and not set(axes) & set(self.on_the_grid)
        samples = self._straight_samples(axes, placed) if is_straight else self._curved_samples(axes, placed)
        return Survey(samples, unit, claim_of(self.bed), self.source.notes)

    def _axes(self) -> list[Field]:
        # A file may give one coordinate both as an axis and for every cell.
        straight = [each for each in self.fields if each.data.ndim == 1]
        kinds = {each.kind for each in straight} - {None}
        curved = [each for each in self.fields if each.data.ndim == 2 and each.kind not in kinds]
        # Axes in a known projection come before longitudes and latitudes.
        crs = system_in_attributes(self.mapping or {})
        prefers_lonlat = self.request.prefers_lonlat and not (crs and crs.is_projected)

        east, north = choose_axes(self.source, straight + curved, prefers_lonlat)
        if {*east.data.dims, *north.data.dims} != set(self.dims):
            raise InputError(
                f"{self.name}: {east.key!r} and {north.key!r} do not place each value of {self.bed.name!r}. "
                "Name its x and y in `columns`."
            )
        # CF allows no gaps in an axis, and its valid range is often stale once longitudes have been shifted.
        for axis in (east, north):
            axis.attributes = {key: value for key, value in axis.attributes.items() if "valid_" not in key}
        return [east, north]

    def _placement(self, axes: list[Field]) -> Placement:
        """What the axes are in, by the user's word, by the grid mapping if it suits them, or by their own."""
        placed = placement(self.source, axes, has_depths=True)
        if self.mapping is None:
            return placed._replace(system=self.request.coordinates or placed.system)

        crs = system_in_attributes(self.mapping, 1.0 if placed.unit is None else placed.unit[0])
        is_crs_lonlat = crs and crs.is_geographic and not crs.is_derived  # A rotated pole is derived.
        if axes[0].kind == "lon" and not is_crs_lonlat:
            return placed
        if crs and not (is_crs_lonlat and placed.unit is not None):
            return placed._replace(system=crs.to_wkt())
        warn(
            f"{self.name} has a grid_mapping that is missing or not understood, and is read without it. "
            'Pass its EPSG code as `coordinates`, or coordinates="metres" if it is in the area\'s own system.'
        )
        return placed

    def _read(self, field: Field, window: Window) -> Array:
        """A window of a variable, along the window's dimensions in their order."""
        part = replace(field, data=field.data.isel(window, missing_dims="ignore"))
        sizes = {name: len(range(self.bed.data.sizes[name])[cut]) for name, cut in window.items()}
        return xr.Variable(part.data.dims, part.numbers()).set_dims(sizes).values

    def _positions(self, axes: list[Field], window: Window) -> Array:
        return np.stack([self._read(axis, window) for axis in axes], axis=-1)

    def _depths(self, window: Window) -> Array:
        """A window of the bed, with NaN under a mask of land."""
        values = self._read(self.bed, window)
        for mask, marks in masks_among(self.source, self.on_the_grid).items():
            if mask not in self.on_the_grid:
                raise InputError(
                    f"{self.name}: {mask.key!r} is not a mask on the depths' grid. Leave it out."
                )
            values = masked(self.source, values, self._read(mask, window) > 0.5, mask, marks)
        return values

    def _straight_samples(self, axes: list[Field], placed: Placement) -> Samples:
        self.target.refuse_max_distance(self.name)
        across, down = (axis.data.dims[0] for axis in axes)
        x, y = (axis.numbers() * factor for axis, factor in zip(axes, placed.to_degrees))
        nodes = self.target.nodes(self.name, placed, x)
        self._compare_with_lonlat(axes, placed)

        def read(rows: slice, columns: slice) -> Array:
            return self._depths({down: rows, across: columns})

        return grid_samples(self.name, x, y, read, nodes)

    def _compare_with_lonlat(self, axes: list[Field], placed: Placement) -> None:
        """Warn if projected axes put the first cell elsewhere than its own longitude and latitude do."""
        maps = {each.kind: each for each in self.on_the_grid}
        has_both = maps.keys() >= {"lon", "lat"} and "x" not in self.request.columns
        if not (has_both and placed.crs and system(placed.crs).is_projected):
            return
        corner = dict.fromkeys(self.dims, slice(2))
        lonlat = self._positions([maps["lon"], maps["lat"]], corner)[0, :1]
        cells = self._positions(axes, corner) * placed.scale_to(placed.crs)
        if not (np.abs(lonlat) <= [360, 90]).all():
            return
        miss = np.linalg.norm(transformer(WGS84, placed.crs)(lonlat) - cells[0, 0])
        if miss > max(_CELL_SHARE * np.linalg.norm(cells[1, 1] - cells[0, 0]), _DATUM_SHIFT):
            warn(
                f"{self.name}: its projected axes, which are used, lie {miss:,.0f} m from its longitudes and "
                f"latitudes. To use those instead, pass {self.source.columns.call(x=maps['lon'], y=maps['lat'])}."
            )

    def _curved_samples(self, axes: list[Field], placed: Placement) -> Samples:
        is_mesh = len(self.dims) == 1
        strides = [1 if is_mesh else size // _OVERVIEW + 1 for size in self.bed.data.shape]
        window = {name: slice(None, None, stride) for name, stride in zip(self.dims, strides)}
        xy = self._positions(axes, window) * placed.to_degrees
        nodes = self.target.nodes(self.name, placed, xy[..., 0])
        if not is_mesh:
            window = dict(zip(self.dims, curved_window(xy, strides, nodes)))
            xy = self._positions(axes, window) * placed.to_degrees
        values = self._depths(window).ravel()
        return sounding_samples(xy.reshape(-1, 2), values, nodes, self.target.max_distance)


def _grid_mapping(data: xr.Dataset, bed: Field) -> dict[str, Any] | None:
    """The attributes that describe the bed's coordinate system; {} if they are lost, None if it has none."""
    name = bed.attribute("grid_mapping").partition(":")[0]
    if name in data.variables:
        return attributes_of(data[name])
    described = map(attributes_of, [*data.variables.values(), data])
    found = (each for each in described if "grid_mapping_name" in each or system_in_attributes(each))
    return next(found, {} if name else None)
