"""Where devices may stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, angle, assign, frozen, points, positive, warn

BOUNDARY_TOLERANCE = 1e-6  # [m]: a node that rounding puts just outside the boundary still counts.
MAX_VERTICES = 100_000  # Every lattice is tested against every edge.
_MOST_DEGREES = 2.0  # No site is wider than this, in longitude or latitude.
_TANK_REACH = 5  # Times its width: the farthest that an area in a tank lies from its origin.


def polygon(vertices: Any, name: str) -> Any:
    """A valid Shapely polygon, from vertices (closed or not, either way round) or from a geometry."""
    if not isinstance(vertices, shapely.Geometry):
        ring = points(vertices, f"The vertices of {name}")
        if len(np.unique(ring, axis=0)) < 3:
            raise InputError(f"{name.capitalize()} is empty. Give at least 3 distinct vertices.")
        vertices = shapely.Polygon(ring)
    if (count := shapely.get_num_coordinates(vertices)) > MAX_VERTICES:
        raise InputError(
            f"{name.capitalize()} has {count:,} vertices; the limit is {MAX_VERTICES:,}. Simplify it."
        )
    if vertices.geom_type not in ("Polygon", "MultiPolygon") or vertices.convex_hull.area == 0:
        raise InputError(f"{name.capitalize()} is empty: it encloses no surface. Give a polygon.")
    if not vertices.is_valid:
        raise InputError(
            f"{name.capitalize()} crosses itself ({shapely.is_valid_reason(vertices)}). "
            "List its vertices in order around the boundary."
        )
    return vertices


def _warn_of_degrees(shape: Any) -> None:
    """A site in degrees is tiny, and many times its size from the origin. A wave tank's area is near its origin."""
    corners = np.reshape(shape.bounds, (2, 2))
    span = np.ptp(corners, axis=0).max()
    if span < _MOST_DEGREES and _TANK_REACH * span < np.abs(corners).max() <= 360:
        warn(
            f"The area is {span:.2g} m across, and its vertices look like longitude and latitude. Give them in "
            "metres, or read them with read_area, which projects degrees."
        )


def rotation(angle: float) -> Array:
    """The matrix that turns row vectors anticlockwise by `angle` [rad]."""
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def ring_edges(shape: Any) -> Array:
    """Every edge (edge, start or end, xy) of a shape, with the inside on its left."""
    parts = shapely.get_parts(shapely.orient_polygons(shapely.remove_repeated_points(shape)))
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]
    return frozen(np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings]))


class _Frame(NamedTuple):
    """The area's bounding rectangle, along and across the lattices' axis."""

    corner: Array
    sides: Array


@checked
@dataclass(frozen=True, eq=False, repr=False, init=False)
class Area:
    """A deployment area.

    Parameters
    ----------
    vertices
        The boundary [m], shape (n, 2); or a Shapely polygon, which may have holes and several parts.
    exclusions
        Zones to keep out of, each given in the same way.
    direction
        The x axis [rad] of lattices in this area. A `Problem` sets it to the waves' main direction.
    projection
        The PROJ definition that made these metres, if the file had none that were true to scale.
    crs
        The name of the user's own projected coordinate system, if known. Without a `projection`, these
        metres are its.
    description
        Where the area came from.

    Attributes
    ----------
    land
        What `within_depths` found to be dry or without data, as a Shapely geometry [m]. Cables can go round it.
    charted
        The rectangle [m] that those depths covered, or None if there were none.

    Examples
    --------
    >>> wreck = [(100, 100), (200, 100), (150, 200)]
    >>> area = wk.Area([(0, 0), (500, 0), (500, 300), (0, 300)], exclusions=[wreck])
    >>> area.contains([[50, 50], [150, 120]])
    array([ True, False])
    """

    shape: shapely.Geometry
    exclusions: shapely.Geometry
    direction: float
    projection: str | None
    crs: str | None
    description: str
    land: shapely.Geometry = shapely.Polygon()
    charted: shapely.Geometry | None = None

    def __init__(
        self,
        vertices: ArrayLike | shapely.Geometry,
        exclusions: Sequence[ArrayLike | shapely.Geometry] = (),
        *,
        direction: float = 0.0,
        projection: str | None = None,
        crs: str | None = None,
        description: str = "",
    ) -> None:
        shape = polygon(vertices, "the area")
        _warn_of_degrees(shape)
        holes = [shapely.Polygon(ring) for part in shapely.get_parts(shape) for ring in part.interiors]
        zones = [shapely.union_all(holes).difference(shape)] if holes else []  # A hole may hold an island.
        excluded = [polygon(each, f"exclusion {index}") for index, each in enumerate(exclusions)]
        if excluded:  # All at once, since each cut takes as long as the shape has vertices.
            shape = shape.difference(shapely.union_all(excluded))
        if shape.is_empty:
            raise InputError("The area is empty: the exclusions cover all of it. Shrink them.")
        assign(
            self,
            shape=shape,
            exclusions=shapely.union_all(zones + excluded),
            direction=angle(direction, "direction"),
            projection=projection,
            crs=crs,
            description=description,
        )

    @classmethod
    def rectangle(cls, length: float, width: float) -> Self:
        """From the origin to (`length`, `width`) [m]."""
        return cls(shapely.box(0, 0, positive(length, "length"), positive(width, "width")))

    def aligned(self, direction: float) -> Self:
        """The same area, with its lattices' x axis along `direction` [rad]."""
        return self._with(self.shape, direction, "")

    def _with(self, shape: Any, direction: float, note: str) -> Self:
        description = f"{self.description} {note}".strip()
        area = type(self)(
            shape, direction=direction, projection=self.projection, crs=self.crs, description=description
        )
        # What is cut away here is still open to cables.
        assign(area, exclusions=self.exclusions, land=self.land, charted=self.charted)
        return area

    def _part(self, other: Any, note: str) -> Self:
        parts = [part for part in shapely.get_parts(self.shape.intersection(other)) if part.area > 0]
        return self._with(shapely.union_all(parts), self.direction, note)

    def within_depths(self, depths: xr.DataArray, shallowest: float = 0.0, deepest: float = np.inf) -> Self:
        """The part where the `depths` of `read_depths` are from `shallowest` to `deepest` [m].

        It remembers as `land` what is dry or has no data. Water of any other depth stays open to cables.
        """
        from wec_kit.layouts.cutting import depth_band, extent_of, land_in

        if self.system and depths.attrs.get("crs", self.system) != self.system:
            warn(
                "These depths were read for an area with other axes, so they are misplaced on this one. Pass "
                "read_depths(depths, area) instead."
            )
        band = depth_band(self.shape, depths, shallowest, deepest)
        area = self._part(band, f"Cut to depths of {float(shallowest):g} to {float(deepest):g} m.")
        land = self.land.union(land_in(depths, self.bounds))
        charted = extent_of(depths).intersection(self.charted or extent_of(depths))
        # With no least depth, devices may stand where the depth is 0, and cables must reach them.
        assign(area, land=land.difference(area.shape), charted=charted)
        return area

    def shrunk(self, size: float, towards: ArrayLike | None = None) -> Self:
        """The part of `size` [m²] that a square cuts out, about a point [m] or else about the middle."""
        from wec_kit.layouts.cutting import square_holding

        square = square_holding(self.shape, self.side, size, towards)
        return self._part(square, f"Cut to {size / 1e6:.3g} km².")

    @property
    def size(self) -> float:
        """Surface [m²]."""
        return float(self.shape.area)

    @cached_property
    def north(self) -> float:
        """How far true north is from the y axis [rad], anticlockwise. A `Problem` turns its waves by this."""
        if self.projection or not self.system:  # The kit's own projections have north up.
            return 0.0
        from wec_kit.layouts.coordinates import true_north

        return true_north(self.system, self.bounds.mean(axis=0))

    @cached_property
    def system(self) -> str | None:
        """The coordinate system of these metres, if it is one that places them on the Earth."""
        if self.projection or not self.crs:
            return self.projection
        from wec_kit.layouts.coordinates import system

        try:
            return self.crs if system(self.crs).is_projected else None
        except InputError:  # A name of the user's own.
            return None

    @cached_property
    def bounds(self) -> Array:
        """The least and the greatest (x, y) [m]."""
        return frozen(np.reshape(self.shape.bounds, (2, 2)))

    @cached_property
    def edges(self) -> Array:
        """Boundary segments [m]: (edge, start or end, xy), with the inside on their left."""
        return ring_edges(self.shape)

    @cached_property
    def _frame(self) -> _Frame:
        lowest, _ = self.bounds
        turned = (self.edges[:, 0] - lowest) @ rotation(-self.direction)
        corner = lowest + turned.min(axis=0) @ rotation(self.direction)
        return _Frame(corner, np.ptp(turned, axis=0))

    @property
    def corner(self) -> Array:
        """The south-west corner [m] of the bounding rectangle, taking `direction` as east."""
        return self._frame.corner.copy()

    @property
    def side(self) -> float:
        """The paper's D: the longer side [m] of that rectangle."""
        return float(self._frame.sides.max())

    @cached_property
    def _tolerant(self) -> Any:
        # Buffered near the origin, where rounding is far below the tolerance.
        local = shapely.transform(self.shape, self.to_frame)
        return local.buffer(BOUNDARY_TOLERANCE, join_style="mitre")

    @cached_property
    def frame_edges(self) -> Array:
        """`edges` in the lattice's frame, moved out by the tolerance within which the boundary counts."""
        return ring_edges(self._tolerant)

    def to_frame(self, xy: Array) -> Array:
        """Positions [m] from `corner`, along and across `direction`."""
        return (xy - self.corner) @ rotation(-self.direction)

    def from_frame(self, xy: Array) -> Array:
        """The inverse of `to_frame`."""
        return xy @ rotation(self.direction) + self.corner

    def contains(self, positions: ArrayLike) -> Array:
        """Whether each of `positions` [m] is inside, or within a micrometre of the boundary."""
        shapely.prepare(self._tolerant)
        return shapely.intersects_xy(self._tolerant, self.to_frame(points(positions)))

    def distance(self, positions: Array) -> Array:
        """How far [m] each of `positions` [m] lies outside the area; zero inside."""
        shapely.prepare(self.shape)
        outside = ~shapely.intersects_xy(self.shape, positions)
        distance = np.zeros(len(positions))
        if outside.any():
            distance[outside] = shapely.distance(self.shape, shapely.points(positions[outside]))
        return distance

    def __repr__(self) -> str:
        parts = shapely.get_parts(self.shape)
        return (
            f"Area: {self.size / 1e6:.4g} km², {len(self.edges)} vertices, {len(parts)} part(s), "
            f"{shapely.get_num_interior_rings(parts).sum()} hole(s). {self.description}"
        ).strip()
