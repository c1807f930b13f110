"""Flat polygons of any shape, as panels of three or four corners."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from math import ceil

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import Geometry, Polygon, get_coordinates
from shapely.affinity import affine_transform

from wec_kit.hydro.panels import vector_areas
from wec_kit.mesh.mending import as_panels
from wec_kit.support.checks import Array

_STRAIGHT = 1e-6  # Of a face's area. A corner that turns back by less is only rounding.
_NARROWEST_CELL = 0.05  # Of the grid's step. Lines of the grid that would be closer are one line.
_ROUNDING = 1e-3  # Of the grid's step.


def panels_of_faces(points: Array, faces: Iterable[Sequence[int]]) -> Array:
    """The panels (panel, 4, 3) of `faces` that list their `points` by index. A bad face is a ValueError."""
    panels: list[Array] = []
    for face in faces:
        if len(face) < 3 or min(face) < 0 or max(face) >= len(points):
            raise ValueError(
                f"a face has fewer than three corners, or one that is not among its {len(points)}"
            )
        outline = points[list(face)]
        panels.extend(outline[_pieces(outline)])
    return np.array(panels)


def _pieces(outline: Array) -> list[list[int]]:
    """The panels of one face, each as four of its corners."""
    if len(outline) == 3:
        return [[0, 1, 2, 2]]
    spokes = outline - outline[0]
    sides = np.roll(spokes, -1, axis=0) - spokes
    normal = np.cross(spokes, sides).sum(axis=0)
    turns = np.cross(np.roll(sides, 1, axis=0), sides) @ normal
    is_concave = turns.min() < -_STRAIGHT * (normal @ normal)
    if is_concave:
        flat = spokes @ axes_across(normal).T
        # A face with a hole runs out to it and back along one line, which Shapely must first undo.
        polygon = shapely.make_valid(Polygon(flat), method="structure", keep_collapsed=False)
        _, corners = KDTree(flat).query(_triangles(polygon))
        return corners
    if len(outline) == 4:
        return [[0, 1, 2, 3]]
    return [[0, this, following, following] for this, following in pairwise(range(1, len(outline)))]


def axes_across(normal: Array) -> Array:
    """Two unit vectors across `normal`, in the order that makes a right-handed set with it."""
    first = np.cross(np.eye(3)[np.abs(normal).argmin()], normal)
    axes = np.array([first, np.cross(normal, first)])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _triangles(polygon: Geometry) -> Array:
    """Anticlockwise triangles (triangle, 4, 2) that fill a polygon."""
    triangles = shapely.orient_polygons(shapely.constrained_delaunay_triangles(polygon))
    return as_panels(get_coordinates(triangles).reshape(-1, 4, 2))


def gridded(triangles: Array, step: float, tolerance: float) -> Iterator[Array]:
    """The area that `triangles` (panel, 4, 3) cover in one plane, as panels on a grid of at most `step` [m].

    Cutting one solid with another leaves needles that fan out from the cut, and a BEM needs even panels.
    Corners within `tolerance` [m] of a straight side are dropped.
    """
    origin = triangles[0, 0]
    axes = axes_across(vector_areas(triangles).sum(axis=0))
    region = shapely.union_all(shapely.make_valid(shapely.polygons((triangles[:, :3] - origin) @ axes.T)))
    # Out and back in, which closes the cracks that rounding leaves between triangles.
    region = region.buffer(tolerance, join_style="mitre").buffer(-tolerance, join_style="mitre")
    for polygon in _polygons(region.simplify(tolerance)):
        turn = _along_longest_side(polygon)
        upright = affine_transform(polygon, [*turn.ravel(), 0, 0])
        x = _grid_lines(upright, 0, step)[:, None]
        y = _grid_lines(upright, 1, step)
        boxes = shapely.box(x[:-1], y[:-1], x[1:], y[1:]).ravel()
        for cell in _polygons(shapely.simplify(shapely.intersection(boxes, upright), tolerance)):
            yield from origin + _quad_or_triangles(cell) @ turn @ axes


def _polygons(shapes: Geometry) -> list[Polygon]:
    return [part for part in shapely.get_parts(shapes) if part.area]


def _along_longest_side(polygon: Polygon) -> Array:
    """The rotation whose rows run along and across a polygon's longest side."""
    sides = np.diff(get_coordinates(polygon.exterior), axis=0)
    lengths = np.linalg.norm(sides, axis=1)
    cosine, sine = sides[lengths.argmax()] / lengths.max()
    return np.array([[cosine, sine], [-sine, cosine]])


def _grid_lines(polygon: Polygon, axis: int, step: float) -> Array:
    """Even lines between the polygon's ends and those of its sides that run with the grid."""
    levels: list[float] = []
    for corners in map(get_coordinates, shapely.get_rings(polygon)):
        sides = np.abs(np.diff(corners, axis=0))
        runs_with_grid = sides[:, axis] < _ROUNDING * np.minimum(sides[:, 1 - axis], step)
        levels.extend(corners[:-1][runs_with_grid, axis])

    low, high = polygon.bounds[axis::2]
    narrowest = _NARROWEST_CELL * step
    inner = sorted(level for level in levels if level < high - narrowest)
    lines = [low]
    for level in [*inner, high]:
        if level > lines[-1] + narrowest or level == high:
            count = max(ceil((level - lines[-1]) / step - _ROUNDING), 1)
            lines.extend(np.linspace(lines.pop(), level, count + 1))
    return np.array(lines)


def _quad_or_triangles(cell: Polygon) -> Array:
    corners = get_coordinates(shapely.orient_polygons(cell))[:-1]
    is_convex = cell.convex_hull.area < (1 + _STRAIGHT) * cell.area
    return corners[None] if len(corners) == 4 and is_convex else _triangles(cell)
