"""Flat polygons of any shape, as panels of three or four corners."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.affinity import affine_transform

from wec_kit.support.checks import Array

_STRAIGHT = 1e-6  # Of a face's area. A corner that turns back by less is only rounding.
_NARROWEST_CELL = 0.05  # Of the grid's step. Lines of the grid that would be closer are one line.
_ROUNDING = 1e-3  # Of the grid's step.


def panels_of_faces(points: Array, faces: list[list[int]]) -> tuple[Array, list[int]]:
    """The panels (panel, 4, 3) of `faces` that list their `points` by index, and the face that each is from."""
    if points.shape[1] != 3 or not np.isfinite(points).all():
        raise ValueError("each corner must have three finite coordinates")
    corners: list[list[int]] = []
    face_of_panel = []
    for index, face in enumerate(faces):
        if len(face) < 3:
            raise ValueError(f"face {index + 1} has fewer than three corners")
        if min(face) < 0 or max(face) >= len(points):
            raise ValueError(f"face {index + 1} uses a corner that is not among its {len(points)}")
        pieces = _pieces(points[face])
        corners += [[face[corner] for corner in piece] for piece in pieces]
        face_of_panel += [index] * len(pieces)
    return points[np.array(corners, dtype=int).reshape(-1, 4)], face_of_panel


def _pieces(outline: Array) -> list[list[int]]:
    """The panels of one face, each as four of its corners."""
    if len(outline) == 3:
        return [[0, 1, 2, 2]]
    spokes = outline - outline[0]
    sides = np.roll(spokes, -1, axis=0) - spokes
    normal = np.cross(spokes, sides).sum(axis=0)
    turns = np.cross(np.roll(sides, 1, axis=0), sides) @ normal
    if turns.min() < -_STRAIGHT * (normal @ normal):
        return _concave_pieces(spokes @ axes_across(normal).T)
    if len(outline) == 4:
        return [[0, 1, 2, 3]]
    return [[0, corner, corner + 1, corner + 1] for corner in range(1, len(outline) - 1)]


def _concave_pieces(outline: Array) -> list[list[int]]:
    # A face with a hole runs out to it and back along one line, which Shapely must first undo.
    polygon = shapely.make_valid(shapely.Polygon(outline), method="structure", keep_collapsed=False)
    _, corners = KDTree(outline).query(_triangles(polygon))
    return corners.tolist()


def axes_across(normal: Array) -> Array:
    """Two unit vectors across `normal`, in the order that makes a right-handed set with it."""
    normal = normal / np.linalg.norm(normal)
    first = np.cross(np.eye(3)[np.abs(normal).argmin()], normal)
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(normal, first)])


def _triangles(polygon: Any) -> Array:
    """Anticlockwise triangles (triangle, 4, 2) that fill a polygon."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(polygon))
    rings = shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)
    return rings[:, [0, 1, 2, 2]]


def gridded(triangles: Array, step: float, tolerance: float) -> Array:
    """The area that `triangles` cover in one plane, as panels on a grid of at most `step` [m].

    Cutting one solid with another leaves needles that fan out from the cut, and a BEM needs even panels.
    Corners within `tolerance` [m] of a straight side are dropped.
    """
    origin = triangles[0, 0]
    spokes = triangles - origin
    normal = np.cross(spokes[:, 1] - spokes[:, 0], spokes[:, 2] - spokes[:, 0]).sum(axis=0)
    axes = axes_across(normal)
    region = shapely.union_all(shapely.make_valid(shapely.polygons(spokes @ axes.T)))
    # Out and back in, which closes the cracks that rounding leaves between triangles.
    region = region.buffer(tolerance, join_style="mitre").buffer(-tolerance, join_style="mitre")
    panels = [np.empty((0, 4, 3))]
    for polygon in _polygons(region.simplify(tolerance)):
        turn = _along_longest_side(polygon)
        upright = affine_transform(polygon, [*turn.ravel(), 0, 0])
        panels += [origin + cell @ turn @ axes for cell in _cells(upright, step, tolerance)]
    return np.concatenate(panels)


def _polygons(shapes: Any) -> list:
    return [part for part in shapely.get_parts(shapes) if part.area > 0]


def _along_longest_side(polygon: Any) -> Array:
    """The rotation whose rows run along and across a polygon's longest side."""
    sides = np.diff(shapely.get_coordinates(polygon.exterior), axis=0)
    lengths = np.linalg.norm(sides, axis=1)
    cosine, sine = sides[lengths.argmax()] / lengths.max()
    return np.array([[cosine, sine], [-sine, cosine]])


def _cells(polygon: Any, step: float, tolerance: float) -> list[Array]:
    """The panels (panel, 4, 2) in each cell of a grid over the polygon."""
    x = _grid_lines(polygon, 0, step)[:, None]
    y = _grid_lines(polygon, 1, step)
    boxes = shapely.box(x[:-1], y[:-1], x[1:], y[1:]).ravel()
    pieces = shapely.simplify(shapely.intersection(boxes, polygon), tolerance)
    return [_quad_or_triangles(piece) for piece in _polygons(pieces)]


def _grid_lines(polygon: Any, axis: int, step: float) -> Array:
    """Even lines between the polygon's ends and those of its sides that run with the grid."""
    low, high = np.reshape(polygon.bounds, (2, 2))[:, axis]
    narrowest = _NARROWEST_CELL * step
    stops = [low]
    for level in _levels_of_sides(polygon, axis, step):
        if stops[-1] + narrowest < level < high - narrowest:
            stops.append(level)
    lines = []
    for start, stop in zip(stops, [*stops[1:], high]):
        count = max(int(np.ceil((stop - start) / step - _ROUNDING)), 1)
        lines += list(np.linspace(start, stop, count, endpoint=False))
    return np.array([*lines, high])


def _levels_of_sides(polygon: Any, axis: int, step: float) -> Array:
    """Where the sides lie that keep one value along `axis`, in order."""
    levels = []
    for ring in shapely.get_rings(polygon):
        corners = shapely.get_coordinates(ring)
        sides = np.abs(np.diff(corners, axis=0))
        is_level = sides[:, axis] < _ROUNDING * np.minimum(sides[:, 1 - axis], step)
        levels.append(corners[:-1][is_level, axis])
    return np.sort(np.concatenate(levels))


def _quad_or_triangles(piece: Any) -> Array:
    corners = shapely.get_coordinates(shapely.orient_polygons(piece))[:-1]
    is_convex = piece.convex_hull.area < (1 + _STRAIGHT) * piece.area
    return corners[None] if len(corners) == 4 and is_convex else _triangles(piece)
