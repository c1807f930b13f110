"""The parts of the map that never change: its extent, the area, hatched zones, land and depths."""

from typing import Any

import numpy as np
import shapely
import xarray as xr
from contourpy import contour_generator
from matplotlib.ticker import MaxNLocator

from wec_kit.layouts.cutting import between_levels
from wec_kit.optimisers.problem import Problem
from wec_kit.support.checks import Array, InputError
from wec_kit.views.explorer.water import Window

_WORLD_MARGIN = 0.5  # Of the site's size: the room around it to which devices and the hub may be moved.
_SITE_MARGIN = 0.08  # Of the site's size, in a view of all of it.
_FARM_MARGIN = 0.25  # Of the farm's size, in a view of the farm.
_LEAST_FARM_MARGIN = 2  # In least spacings.
# Of the site's size. The map opens on a smaller farm, whose devices would be hard to tell apart.
_SMALL_FARM = 0.5
_ASPECT = 1.2  # Width over height of the first view: no more than a map has on a page, so it costs no zoom.
_DEPTH_BANDS = 10
_DEPTH_OPACITY = (0.04, 0.7)  # Of the shallowest band and of the deepest.


class Chart:
    """A problem's site, with a first layout `xy` [m], and its `depths` [m] if there are any.

    The browser measures in metres right and down from the top left of `world`. Its graphics are in single
    precision, which is too coarse for a national grid's coordinates.

    Attributes
    ----------
    world
        Where devices and the hub may be put.
    site
        The view of the whole area.
    opening
        The first view.
    depth_levels
        The edges [m] of the bands of depth.
    """

    def __init__(self, problem: Problem, xy: Array, depths: xr.DataArray | None) -> None:
        self.area = problem.area
        self.depths = None if depths is None else _checked(depths)
        self._spacing = problem.min_spacing
        everything = np.vstack([self.area.bounds, xy, *([problem.hub] if problem.hub else [])])
        self.world = Window.around(everything, _WORLD_MARGIN)
        self.site = Window.around(everything, _SITE_MARGIN)
        is_small = len(xy) and self.farm(xy).size.max() < _SMALL_FARM * self.site.size.max()
        self.opening = (self.farm(xy) if is_small else self.site).widened(_ASPECT)
        self.depth_levels = np.empty(0) if self.depths is None else _levels(self.depths)

    def farm(self, xy: Array) -> Window:
        """The view of devices at `xy` [m]."""
        return Window.around(xy, _FARM_MARGIN, _LEAST_FARM_MARGIN * self._spacing)

    def to_screen(self, xy: Array) -> Array:
        """Positions [m] as the browser has them."""
        return (xy - np.array([self.world.west, self.world.north])) * [1, -1]

    def from_screen(self, xy: Array) -> Array:
        """The inverse of `to_screen`."""
        return xy * [1, -1] + [self.world.west, self.world.north]

    def box(self, window: Window) -> dict[str, float]:
        """A window as the browser has it."""
        x, y = self.to_screen(np.array([window.west, window.north])).tolist()
        width, height = window.size.tolist()
        return {"x": x, "y": y, "width": width, "height": height}

    def window(self, box: dict[str, float]) -> Window:
        """The inverse of `box`."""
        west, north = self.from_screen(np.array([box["x"], box["y"]])).tolist()
        return Window(west, north - box["height"], west + box["width"], north)

    def description(self) -> dict[str, Any]:
        """What the browser draws once. Shapes are SVG paths."""
        area = self.area
        land = area.land if area.land.is_empty else area.land.intersection(area.charted)
        return {
            "origin": [self.world.west, self.world.north],
            "world": self.box(self.world),
            "site": self.box(self.site),
            "opening": self.box(self.opening),
            "area": self._outline(area.shape),
            "zones": self._outline(area.exclusions),
            "land": self._outline(land),
            "bands": self._depth_bands(),
            "contours": self._depth_contours(),
        }

    @property
    def depth_opacities(self) -> Array:
        """How strongly each band of depth is coloured."""
        return np.linspace(*_DEPTH_OPACITY, max(len(self.depth_levels) - 1, 0))

    def _depth_bands(self) -> list[dict[str, Any]]:
        if self.depths is None:
            return []
        tops = self.depth_levels[:-1].copy()
        tops[0] -= 1e-6  # A band leaves out its own least depth, and the first must not.
        bands = []
        for top, bottom, opacity in zip(tops, self.depth_levels[1:], self.depth_opacities):
            band = between_levels(self.depths.x, self.depths.y, self.depths, top, bottom)
            bands.append({"path": self._outline(band), "opacity": opacity})
        return bands

    def _depth_contours(self) -> list[dict[str, Any]]:
        """Each level's lines, with a label in the middle of the longest."""
        if self.depths is None:
            return []
        grid = contour_generator(self.depths.x, self.depths.y, np.ma.masked_invalid(self.depths))
        contours = []
        for level in self.depth_levels:
            lines: list[Any] = list(grid.lines(level))
            if lines:
                longest = max(lines, key=len)
                x, y = self.to_screen(longest[len(longest) // 2]).tolist()
                path = "".join(map(self._line, lines))
                contours.append({"path": path, "label": f"{level:g} m", "x": x, "y": y})
        return contours

    def _outline(self, shape: Any) -> str:
        rings = shapely.get_rings(shapely.get_parts(shape))
        return "".join(f"{self._line(shapely.get_coordinates(ring))}Z" for ring in rings)

    def _line(self, xy: Array) -> str:
        return "M" + "L".join(f"{x:.7g} {y:.7g}" for x, y in self.to_screen(xy))


def _checked(depths: Any) -> xr.DataArray:
    is_grid = isinstance(depths, xr.DataArray) and set(depths.dims) == {"x", "y"}
    if not is_grid or min(depths.shape) < 2 or not (depths > 0).any():
        raise InputError(
            "depths must be a grid of water depths over y and x, as read_depths(path, area) gives."
        )
    return depths.transpose("y", "x")


def _levels(depths: xr.DataArray) -> Array:
    """Round depths [m] that span the water. Land and gaps in the data get no colour."""
    shallowest = max(float(depths.min()), 0.0)
    deepest = max(float(depths.max()), shallowest + 1)  # A flat bed still has a band.
    return np.asarray(MaxNLocator(_DEPTH_BANDS, steps=[1, 2, 5, 10]).tick_values(shallowest, deepest))
