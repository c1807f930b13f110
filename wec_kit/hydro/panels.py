"""The geometry of flat panels, given as corners [m] of shape (panel, 4, 3)."""

import numpy as np

from wec_kit.support.checks import Array

_HALVES = [[0, 1, 2], [0, 2, 3]]  # The corners of a panel's two triangles.
_TINY = 1e-300  # Keeps a panel of no area from dividing by zero.
_CENTRED = 1e-3  # Of the hull's size. A smaller offset from the axis is not worth correcting.

# A four-point rule on a triangle, exact for cubics.
_RULE_POINTS = np.array([[5, 5, 5], [9, 3, 3], [3, 9, 3], [3, 3, 9]]) / 15
_RULE_WEIGHTS = np.array([-27, 25, 25, 25]) / 48


def vector_areas(panels: Array) -> Array:
    """Each panel's normal times its area [m²]: half the cross product of its diagonals."""
    return np.cross(panels[:, 2] - panels[:, 0], panels[:, 3] - panels[:, 1]) / 2


def panel_geometry(panels: Array) -> tuple[Array, Array, Array]:
    """Each panel's centre [m], unit normal and area [m²], as Capytaine defines them."""
    halves = panels[:, _HALVES]
    sides = halves[:, :, 1:] - halves[:, :, :1]
    half_areas = np.linalg.norm(np.cross(sides[:, :, 0], sides[:, :, 1]), axis=2, keepdims=True) / 2
    areas = half_areas.sum(axis=1)
    # A triangle's centre is a third of the sum of two sides away from their corner.
    offset = (half_areas * sides.sum(axis=2)).sum(axis=1) / (3 * np.maximum(areas, _TINY))
    normals = vector_areas(panels)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), _TINY)
    return panels[:, 0] + offset, normals, areas[:, 0]


def quadrature(panels: Array) -> tuple[Array, Array]:
    """Points [m] and vector areas [m²] that integrate cubics exactly over the panels."""
    triangles = np.concatenate([panels[:, corners] for corners in _HALVES])
    areas = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2
    points = _RULE_POINTS @ triangles
    weighted_areas = _RULE_WEIGHTS[:, None] * areas[:, None]
    return points.reshape(-1, 3), weighted_areas.reshape(-1, 3)


def off_axis(panels: Array) -> Array:
    """How far [m] the middle of the panels lies from the z axis; zero if too little to matter."""
    low = panels.min(axis=(0, 1))
    high = panels.max(axis=(0, 1))
    middle = (low + high) / 2 * [1, 1, 0]
    if np.abs(middle).max() <= _CENTRED * (high - low).max():
        return np.zeros(3)
    return middle


def enclosed_volume(panels: Array) -> float:
    """The volume [m³] inside panels that may be open at a level top or bottom; negative if inside out."""
    points, areas = quadrature(panels)
    # Gauss's theorem, for the field (x, 0, 0). It is no dot product, whose last bits depend on BLAS's threads.
    return float((points[:, 0] * areas[:, 0]).sum())
