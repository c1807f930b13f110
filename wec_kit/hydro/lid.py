"""The panels over a hull's waterplane that suppress its irregular frequencies, as in Lee et al. (1996)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from wec_kit.hydro.symmetry import Symmetry
from wec_kit.support.checks import Array

_SQUARE = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
_CELL = 1.5  # A lid's cells are about this many times the hull's panels across: it needs less detail.
_POLAR_FROM = 500  # Panels. A coarser hull is quick on any lid, and its results would feel the change.
ON_SURFACE = 1e-9  # [m]
_SAME_POINT = 1e-7  # [m]


def lid_panels(panels: Array, panel_size: float, symmetry: Symmetry) -> Array:
    """Cells (panel, 4, 3) inside the waterline of `panels`, on a grid that keeps their `symmetry`."""
    plane = _waterplane(panels)
    if plane.is_empty:
        return np.empty((0, 4, 3))
    if symmetry.sectors in (1, 2, 4) or len(panels) < _POLAR_FROM:
        cells = _rectangular(plane, panel_size)
    else:
        cells = _polar(plane, panel_size, symmetry.sectors)
    return np.pad(cells, ((0, 0), (0, 0), (0, 1)))  # At z = 0.


def _waterplane(panels: Array) -> Any:
    edges = np.stack([panels, np.roll(panels, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    is_on_surface = (np.abs(edges[..., 2]) < ON_SURFACE).all(axis=1)
    waterline = edges[is_on_surface, :, :2]
    has_length = (waterline[:, 0] != waterline[:, 1]).any(axis=1)
    lines = shapely.linestrings(_bridged(waterline[has_length]))
    return shapely.build_area(shapely.union_all(lines, grid_size=10 * _SAME_POINT))


def _bridged(waterline: Array) -> Array:
    """Join each loose end to the nearest loose start. A seam leaves those, as does a wall between two parts."""
    if not len(waterline):
        return waterline
    starts = waterline[:, 0]
    ends = waterline[:, 1]
    to_an_end, _ = KDTree(ends).query(starts)
    to_a_start, _ = KDTree(starts).query(ends)
    loose_starts = starts[to_an_end > _SAME_POINT]
    loose_ends = ends[to_a_start > _SAME_POINT]
    if not len(loose_starts) or not len(loose_ends):
        return waterline
    _, nearest = KDTree(loose_starts).query(loose_ends)
    return np.vstack([waterline, np.stack([loose_ends, loose_starts[nearest]], axis=1)])


def _fitted(plane: Any, counts: Array, place: Callable[[Array], Array]) -> Array:
    """The cells of a grid on the unit square that `place` puts inside `plane`."""
    size = 1 / counts
    corners = size * np.indices(tuple(counts)).reshape(2, -1).T
    cells = []
    for _ in range(2):  # Cells that cross the waterline get a second chance as quarters.
        candidates = place(corners[:, None] + size * _SQUARE)
        fits = shapely.covers(plane, shapely.polygons(candidates))
        cells.append(candidates[fits])
        size = size / 2
        corners = (corners[~fits, None] + size * _SQUARE).reshape(-1, 2)
    return np.concatenate(cells)


def _rectangular(plane: Any, panel_size: float) -> Array:
    """An even number of cells each way, so that both mirrors hold."""
    low, high = np.reshape(plane.bounds, (2, 2))
    pairs = np.ceil((high - low) / (2 * _CELL * panel_size))
    counts = 2 * np.maximum(pairs, 2).astype(int)
    with_rounding = plane.buffer(1e-5)
    return _fitted(with_rounding, counts, lambda unit: low + unit * (high - low))


def _polar(plane: Any, panel_size: float, sectors: int) -> Array:
    """Rings of cells, whose spokes meet the waterline's outermost corners. Points are complex numbers here."""
    outline = shapely.get_coordinates(plane) @ [1, 1j]
    corner = outline[np.abs(outline).argmax()]
    moonpool = plane.distance(shapely.Point(0, 0))
    gap = min(panel_size / 3, (abs(corner) - moonpool) / 4)  # Cells right at a wall cost accuracy.
    outer = abs(corner) - gap
    inner = moonpool + gap if moonpool else 0.0
    arc_at_half_radius = 2 * np.pi * outer / sectors / 2
    counts = np.ceil(np.array([outer - inner, arc_at_half_radius]) / (_CELL * panel_size))

    def place(unit: Array) -> Array:
        radius = inner + unit[..., 0] * (outer - inner)
        at = radius * np.exp(2j * np.pi * unit[..., 1] / sectors) * corner / abs(corner)
        return np.stack([at.real, at.imag], axis=-1)

    with_rounding = plane.buffer(1e-4 * outer)
    first_sector = _fitted(with_rounding, np.maximum(counts, [2, 1]).astype(int), place) @ [1, 1j]
    # On the axis. Its last corner must be the double one.
    is_triangle = first_sector[:, 0] == first_sector[:, 1]
    first_sector[is_triangle] = np.roll(first_sector[is_triangle], 2, axis=1)
    turns = np.exp(2j * np.pi * np.arange(sectors) / sectors)
    cells = (turns[:, None, None] * first_sector).reshape(-1, 4)
    return np.stack([cells.real, cells.imag], axis=-1)
