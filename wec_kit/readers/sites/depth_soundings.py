"""Depths at separate points: linear interpolation in triangles, which must not bridge land."""

from functools import partial

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.ndimage import binary_propagation
from scipy.spatial import Delaunay, KDTree, QhullError

from wec_kit.readers.sites.depth_grids import in_skipped_lines
from wec_kit.readers.sites.depth_survey import Nodes, Samples
from wec_kit.support.checks import Array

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
    return ~np.isin(grid_point, present) | in_skipped_lines(x_lines, x) | in_skipped_lines(y_lines, y)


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
