"""The shapes that cut an area down: a band of depths, the land that those depths show, or a square."""

from typing import Any

import numpy as np
import shapely
import xarray as xr
from contourpy import contour_generator
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from wec_kit.support.checks import Array, InputError, points, positive
from wec_kit.waves.dispersion import water_depth

_DEEPER_THAN_ANY_SEA = 1e5  # [m]
_ROUNDING = 1e-9

_WET = 1e-6  # [m]. Many grids give land a depth of exactly 0.
_FRINGE = 3  # Nodes. `read_depths` reaches up to two beyond the area, and interpolation can lose one more.
_BEYOND = 1e6  # [m]. Further than any hub, so that no cable goes round the back of a coast.


def depth_band(shape: Any, depths: xr.DataArray, shallowest: float, deepest: float) -> Any:
    """Where `depths` are from `shallowest` to `deepest` [m]. Some of that must lie in `shape`."""
    if depths.dims != ("y", "x"):
        raise InputError("Expected depths over (y, x), as read_depths(path, area) gives them.")
    low = positive(shallowest, "shallowest", or_zero=True)
    high = min(water_depth(deepest, "deepest"), _DEEPER_THAN_ANY_SEA)
    if high <= low:
        raise InputError(f"The depths run from {low:g} to {high:g} m. Give the shallowest first.")

    band = between_levels(depths.x, depths.y, depths, low - _ROUNDING, high)
    if not shape.intersection(band).area:
        raise InputError(
            f"No part of the area is {low:g} to {deepest:g} m deep: the grid runs from {depths.min():.1f} to "
            f"{depths.max():.1f} m. Widen the range."
        )
    return band


def between_levels(x: ArrayLike, y: ArrayLike, values: ArrayLike, low: float, high: float) -> Any:
    """Where a grid (y, x) has data that is above `low` and at most `high`."""
    contours = contour_generator(x, y, np.ma.masked_invalid(values), fill_type="OuterOffset")
    patches = []
    for xy, ring_ends in zip(*contours.filled(low, high)):
        outline, *holes = np.split(xy, ring_ends[1:-1])
        patches.append(shapely.Polygon(outline, holes).buffer(0))
    return shapely.union_all(patches)


def square_holding(shape: Any, side: float, size: float, centre: ArrayLike | None) -> Any:
    """The square about `centre` [m] that holds `size` [m²] of a `shape`, whose longer `side` [m] is given."""
    if positive(size, "The footprint") > shape.area * (1 + _ROUNDING):
        raise InputError(f"The area has only {shape.area:,.0f} m², not {size:,.0f}. Give a footprint in m².")
    middle = shape.centroid if centre is None else shapely.Point(points([centre], "towards")[0])
    wanted = min(size, shape.area * (1 - _ROUNDING))

    def square(half_side: float) -> Any:
        return middle.buffer(half_side, cap_style="square")

    def excess(half_side: float) -> float:
        return shape.intersection(square(half_side)).area - wanted

    covering_all = shape.distance(middle) + 2 * side
    return square(brentq(excess, 0, covering_all))


def land_in(depths: xr.DataArray, bounds: Array) -> Any:
    """What is dry or has no data, about an area of these `bounds` [m].

    Where that meets the grid's edge, it goes on straight outwards.
    """
    depths = depths.sortby(["y", "x"])
    x = depths.x.values.astype(float)
    y = depths.y.values.astype(float)
    # A file that was cut to the area has no data in a fringe round it, and that fringe is no coast.
    inner = depths.values[np.ix_(_without_fringe(y, bounds[:, 1]), _without_fringe(x, bounds[:, 0]))]
    values = np.where(np.isfinite(depths.values), depths.values, inner)

    wide_x = np.concatenate([[x[0] - _BEYOND], x, [x[-1] + _BEYOND]])
    wide_y = np.concatenate([[y[0] - _BEYOND], y, [y[-1] + _BEYOND]])
    water = between_levels(wide_x, wide_y, np.pad(values, 1, mode="edge"), _WET, np.inf)
    everything = shapely.box(wide_x[0], wide_y[0], wide_x[-1], wide_y[-1])
    return everything.difference(water).simplify(0)


def extent_of(depths: xr.DataArray) -> Any:
    """The rectangle [m] of a grid."""
    x = depths.x.values
    y = depths.y.values
    return shapely.box(x.min(), y.min(), x.max(), y.max())


def _without_fringe(axis: Array, span: Array) -> Array:
    """For each node of an `axis` [m], its own index; or, in the fringe outside a `span` [m], that of the next in."""
    half_step = np.diff(axis).min() / 2
    first_inside = np.searchsorted(axis, span[0] + half_step)
    last_inside = np.searchsorted(axis, span[1] - half_step) - 1
    first = min(_FRINGE, first_inside)
    last = max(len(axis) - 1 - _FRINGE, last_inside, 0)
    return np.clip(np.arange(len(axis)), first, last)
