"""From depths on a grid, or at separate soundings, to depths at the nodes of a grid over an area.

A grid with straight axes is interpolated bilinearly. Soundings are interpolated linearly in triangles, which must not
bridge land.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator
from scipy.ndimage import binary_propagation
from scipy.spatial import Delaunay, KDTree, QhullError

from wec_kit.support.checks import Array, InputError

# Lines of a window, along each axis. That is eight to a cell of the result, so a finer file is thinned.
_MOST_LINES = 2000
_MARGIN = 3  # Lines beyond the area, so that a mark for no data at its edge has neighbours.
_SKIPPED = 1.8  # An interval this many times those on both sides has lost a line. Rounding stays below it.
_MOST_CURVED_LINES = 1000  # The same for a curved grid, which is interpolated as soundings are.

_JOINED = 12  # The soundings nearest each node. Only those are joined into triangles.
_ON_A_GRID = 0.95  # The share of the area whose soundings must stand in rows and columns.

# A triangle's clearance is how far it gets from every sounding. The usual one is a low quantile over the area, so
# that land can cover most of that.
_USUAL_QUANTILE = 0.2
# Where soundings are sparser than usual, it is this share of the distance from one to its sixth neighbour.
_SPACING_NEIGHBOUR = 6
_CLEARANCE_OVER_SPACING = 0.4
# Soundings thrown at random leave up to about three times the usual clearance. A hole has more, and it extends
# over the adjoining triangles that have more than most.
_HOLE = 3.5
_RIM = 1.5
_SHORE = 0.7  # Of the usual clearance. On a square grid, that is half way to the next sounding.
# The points of a triangle that are tried, as weights of its corners: its middle, and those of its sides.
_PROBES = np.array([[2, 2, 2], [3, 3, 0], [3, 0, 3], [0, 3, 3]]) / 6


class Nodes(NamedTuple):
    """The points (row, column, xy) at which depths are wanted, in a file's own coordinates; `step` [m] apart."""

    xy: Array
    step: float
    is_lonlat: bool

    def near(self, x: Array) -> Array:
        """A file's x. Longitudes are moved by whole turns to lie nearest the nodes, wherever its seam is."""
        if not self.is_lonlat:
            return x
        return x + 360 * np.round((self.xy[0, 0, 0] - x) / 360)


class Samples(NamedTuple):
    """A file's numbers about the area.

    Attributes
    ----------
    xy
        Where they are, shape (n, 2), in any coordinates that keep neighbours together.
    values
        As the file has them. NaN is no data.
    interpolate
        From such values to those at the nodes, and a sentence on any gaps that it inferred.
    """

    xy: Array
    values: Array
    interpolate: Callable[[Array], tuple[Array, str]]


# Grids.


def grid_samples(
    name: str, x: Array, y: Array, read: Callable[[slice, slice], Array], nodes: Nodes
) -> Samples:
    """The samples about the nodes, of a grid whose axes may be in any order.

    `read` gives the values in a slice of its rows and a slice of its columns.
    """
    x = nodes.near(x)
    columns = _window(name, x, nodes.xy[..., 0])
    rows = _window(name, y, nodes.xy[..., 1])
    # Across a seam in longitude, the window has two pieces.
    window = np.block([[read(down, across) for across in _runs(columns)] for down in _runs(rows)])
    window = window[np.ix_(_places(rows), _places(columns))]

    def interpolate(values: Array) -> tuple[Array, str]:
        bilinear = RegularGridInterpolator(
            (x[columns], y[rows]), values.reshape(window.shape).T, bounds_error=False
        )
        heights = bilinear(nodes.xy)
        if nodes.is_lonlat:  # The two ends of a grid that does not go all the way round are no neighbours.
            heights[_in_skipped_lines(x[columns], nodes.xy[..., 0])] = np.nan
        return heights, ""

    places = np.indices(window.shape).reshape(2, -1).T
    return Samples(places, window.ravel(), interpolate)


def _window(name: str, axis: Array, wanted: Array) -> Array:
    """The indices of the lines about the `wanted` coordinates, in ascending order of those."""
    lines, indices = np.unique(axis, return_index=True)
    if len(lines) < 2 or not np.isfinite(lines).all():
        raise InputError(f"{name} has an axis with gaps, or with only one value. Export a wider grid.")
    first, last = np.searchsorted(lines, [wanted.min(), wanted.max()])
    stride = (last - first) // _MOST_LINES + 1
    start = max(first - _MARGIN * stride, 0)
    return indices[start : last + _MARGIN * stride : stride]


def _runs(indices: Array) -> list[slice]:
    """Slices that hold these indices, in ascending order."""
    ordered = np.sort(indices)
    steps = np.diff(ordered)
    stride = int(np.bincount(steps).argmax())
    runs = np.split(ordered, np.flatnonzero(steps != stride) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1, stride) for run in runs]


def _places(indices: Array) -> Array:
    """Where each index stands once they are sorted."""
    return np.argsort(np.argsort(indices))


def _in_skipped_lines(lines: Array, wanted: Array) -> Array:
    """Whether each `wanted` coordinate belongs to lines that an ascending axis leaves out."""
    intervals = np.diff(lines)
    is_skipped = np.zeros(wanted.shape, bool)
    beside = np.maximum(intervals[:-2], intervals[2:])
    for index in np.flatnonzero(intervals[1:-1] > _SKIPPED * beside):
        half_cell = beside[index] / 2
        is_skipped |= (wanted > lines[index + 1] + half_cell) & (wanted < lines[index + 2] - half_cell)
    return is_skipped


def curved_window(overview: Array, strides: list[int], nodes: Nodes) -> Iterator[slice]:
    """The rows and the columns about the nodes, from the positions (row, column, xy) at these `strides`."""
    places = np.argwhere(np.isfinite(overview).all(axis=-1))
    if not len(places):
        yield from 2 * [slice(0, 1)]
        return
    x, y = overview[places[:, 0], places[:, 1]].T
    _, nearest = KDTree(np.column_stack([nodes.near(x), y])).query(nodes.xy)
    for lines, stride in zip(places[np.unique(nearest)].T, strides):
        start = max(int(lines.min()) - _MARGIN, 0) * stride
        stop = (int(lines.max()) + _MARGIN + 1) * stride
        yield slice(start, stop, (stop - start) // _MOST_CURVED_LINES + 1)


# Soundings.


def sounding_samples(xy: Array, values: Array, nodes: Nodes, max_distance: float | None) -> Samples:
    """The samples of soundings. Further than `max_distance` [m] from one, or else in any hole, is no data."""
    is_placed = np.isfinite(xy).all(axis=1)
    xy = np.column_stack([nodes.near(xy[is_placed, 0]), xy[is_placed, 1]])
    return Samples(xy, values[is_placed], partial(_interpolate, xy, nodes, max_distance))


def _interpolate(xy: Array, nodes: Nodes, max_distance: float | None, values: Array) -> tuple[Array, str]:
    has_value = np.isfinite(values)
    heights, corners = _in_triangles(xy[has_value], values[has_value], nodes.xy)
    if np.isnan(heights).all():
        return heights, ""

    tree = KDTree(_on_the_ground(xy, nodes))
    distance, nearest = tree.query(_on_the_ground(nodes.xy, nodes))
    is_inside = np.isfinite(heights)
    heights[~has_value[nearest]] = np.nan
    if max_distance is not None:
        heights[distance > max_distance] = np.nan
        return heights, ""

    is_hole = _omitted_from_grid(xy, nodes.xy, nearest)
    if is_hole is None:
        is_hole = _in_holes(tree, np.flatnonzero(has_value)[corners], is_inside, distance)
    is_hole &= np.isfinite(heights)
    heights[is_hole] = np.nan
    if not is_hole.any():
        return heights, ""
    farthest = int(distance[is_inside].max()) + 1
    return (
        heights,
        f"Holes among its soundings may be land. To interpolate across them, pass max_distance={farthest}.",
    )


def _in_triangles(xy: Array, values: Array, wanted: Array) -> tuple[Array, Array]:
    """The values at `wanted` points, NaN outside all triangles; and the indices of each one's three corners."""
    nothing = np.full(wanted.shape[:-1], np.nan), np.empty(0, int)
    if len(xy) < 3:
        return nothing
    _, nearest = KDTree(xy).query(wanted, min(_JOINED, len(xy)))
    joined = np.unique(nearest)
    middle = xy[joined].mean(axis=0)
    extent = np.ptp(xy[joined], axis=0)
    if not extent.all():
        return nothing
    try:
        triangles = Delaunay((xy[joined] - middle) / extent)
    except QhullError:  # They all lie on one line.
        return nothing

    wanted = (wanted - middle) / extent
    heights = LinearNDInterpolator(triangles, values[joined])(wanted)
    return heights, joined[triangles.simplices[triangles.find_simplex(wanted)]]


def _on_the_ground(xy: Array, nodes: Nodes) -> Array:
    """A file's coordinates as metres, by their scale at the area's corner."""
    corner = nodes.xy[0, 0]
    per_metre = np.array([nodes.xy[0, 1] - corner, nodes.xy[1, 0] - corner]) / nodes.step
    return (xy - corner) @ np.linalg.inv(per_metre)


def _omitted_from_grid(xy: Array, wanted: Array, nearest: Array) -> Array | None:
    """Whether the grid point nearest each `wanted` one is left out; None if the soundings are not a grid.

    `nearest` is the index of the sounding nearest each.
    """
    x_lines, column = np.unique(xy[:, 0], return_inverse=True)
    y_lines, row = np.unique(xy[:, 1], return_inverse=True)
    width = len(x_lines) + 1  # One spare, so that the end of a row is not next to the start of another.
    present = row * width + column

    own = present[nearest]
    is_in_a_row = np.isin(own - 1, present) | np.isin(own + 1, present)
    is_in_a_column = np.isin(own - width, present) | np.isin(own + width, present)
    if np.mean(is_in_a_row & is_in_a_column) < _ON_A_GRID:
        return None

    x = wanted[..., 0]
    y = wanted[..., 1]
    grid_point = _nearest_line(y_lines, y) * width + _nearest_line(x_lines, x)
    return ~np.isin(grid_point, present) | _in_skipped_lines(x_lines, x) | _in_skipped_lines(y_lines, y)


def _nearest_line(lines: Array, wanted: Array) -> Array:
    return np.searchsorted((lines[:-1] + lines[1:]) / 2, wanted)


def _in_holes(tree: KDTree, corners: Array, is_inside: Array, distance: Array) -> Array:
    """Whether each node lies in a hole that is far wider than the spaces between the soundings round it.

    Parameters
    ----------
    tree
        Of the soundings [m].
    corners
        For each node, the three soundings of its triangle.
    is_inside
        Whether it has a triangle.
    distance
        From it to the nearest sounding [m].
    """
    triangles, triangle_of = np.unique(corners[is_inside], axis=0, return_inverse=True)
    vertices = tree.data[triangles]
    probe_distances, _ = tree.query(_PROBES @ vertices)
    spacings, _ = tree.query(vertices, [min(_SPACING_NEIGHBOUR + 1, tree.n)])

    clearance = probe_distances.max(axis=1)[triangle_of.ravel()]
    spacing = spacings.max(axis=(1, 2))[triangle_of.ravel()]
    usual = np.maximum(np.quantile(clearance, _USUAL_QUANTILE), _CLEARANCE_OVER_SPACING * spacing)

    width = np.zeros(is_inside.shape)
    width[is_inside] = np.maximum(clearance, distance[is_inside]) / usual
    is_hole = binary_propagation(width > _HOLE, mask=width > _RIM)
    is_hole[is_inside] &= distance[is_inside] > _SHORE * usual
    return is_hole
