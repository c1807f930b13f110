"""Measures of panels (panel, 4, 3), and repairs to them. A repair adds to `notes` if it changes anything."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from wec_kit.hydro.hull import MAX_PANELS
from wec_kit.hydro.panels import quadrature, vector_areas
from wec_kit.support.checks import Array

# These three are shares of the hull's size.
SAME_POINT = 1e-5  # Two corners that a file has rounded differently.
ON_PLANE = 1e-4  # Half a millimetre on a 5 m hull.
_NO_LENGTH = 1e-6

ACROSS = 6  # No panel is left longer than the hull's size over this.
# A closed hull's volumes along the three axes agree, and its sideways areas cancel, to these shares.
_VOLUME_SPREAD = 0.01
_AREA_LEAK = 0.002


def size_of(points: Array) -> float:
    """The longest side [m] of the bounding box of points or panels."""
    return np.ptp(points.reshape(-1, 3), axis=0).max()


def rounding_of(points: Array) -> float:
    """The distance [m] within which two of these points, or corners of these panels, are the same."""
    return SAME_POINT * size_of(points)


def areas_of(panels: Array) -> Array:
    """Each panel's area [m²]."""
    return np.linalg.norm(vector_areas(panels), axis=1)


def side_lengths(panels: Array) -> Array:
    """The length [m] from each corner (panel, corner) to the next."""
    return np.linalg.norm(panels - np.roll(panels, -1, axis=1), axis=2)


def on_plane(panels: Array, axis: int, level: float) -> Array:
    """Which corners (panel, corner) lie on a plane."""
    return np.abs(panels[..., axis] - level) < ON_PLANE * size_of(panels)


def groups(count: int, links: Array) -> Array:
    """A label for each of `count` things, which is shared by those that the `links` (link, 2) join."""
    graph = coo_array((np.ones(len(links)), links.T), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def clusters(points: Array, tolerance: float) -> tuple[Array, Array]:
    """One point for each cluster of `points` (..., axis) within `tolerance`, and the cluster of every point."""
    rows = points.reshape(-1, points.shape[-1])
    # Exact copies go first, since their pairs would be many. np.unique is several times slower on rows.
    order = np.lexsort(rows.T[::-1])
    is_new = np.diff(rows[order], axis=0, prepend=np.inf).any(axis=1)
    distinct = rows[order[is_new]]
    cluster = groups(len(distinct), KDTree(distinct).query_pairs(tolerance, output_type="ndarray"))
    _, first = np.unique(cluster, return_index=True)
    labels = np.empty_like(order)
    labels[order] = cluster[is_new.cumsum() - 1]
    return distinct[first], labels.reshape(points.shape[:-1])


def as_panels(triangles: Array) -> Array:
    """Triangles as panels, which repeat their last corner."""
    return triangles[:, [0, 1, 2, 2]]


def flipped(panels: Array, chosen: Array | slice = slice(None)) -> Array:
    """The panels, with all of them or the `chosen` ones facing the other way."""
    is_triangle = (panels[:, 2] == panels[:, 3]).all(axis=1)
    backwards = np.where(is_triangle[:, None, None], panels[:, [1, 0, 2, 2]], panels[:, ::-1])
    result = panels.copy()
    result[chosen] = backwards[chosen]
    return result


def mirrored(panels: Array, axis: int) -> Array:
    """The panels with their image in the plane where that coordinate is zero."""
    image = flipped(panels)
    image[..., axis] *= -1
    return np.concatenate([panels, image])


def levelled(panels: Array) -> Array:
    """The panels, with corners that rounding has moved off the waterline put back on it."""
    panels[panels[..., 2] > -rounding_of(panels), 2] = 0.0
    return panels


def tidy(panels: Array, notes: list[str]) -> Array:
    """Drop empty and repeated panels, and make a triangle's repeated corner its last."""
    is_short = side_lengths(panels) < _NO_LENGTH * size_of(panels)
    is_triangle = is_short.sum(axis=1) == 1
    panels = panels.copy()
    for corner in range(4):
        chosen = is_short[:, corner] & is_triangle
        panels[chosen] = as_panels(np.roll(panels[chosen], 2 - corner, axis=1))

    rounding = rounding_of(panels)
    _, corners = clusters(panels, rounding)
    is_repeat = pd.Index(map(frozenset, corners.tolist())).duplicated()
    is_dropped = is_repeat | (areas_of(panels) <= rounding**2)
    if is_dropped.any():
        notes.append(f"dropped {is_dropped.sum()} empty or repeated panels")
    return panels[~is_dropped]


def is_open_at(panels: Array, axis: int, level: float) -> bool:
    """Whether the mesh ends at this bounding plane with free edges, not with a face or a ridge."""
    touching = on_plane(panels, axis, level)
    if touching.all(axis=1).any():
        return False
    is_edge = touching & np.roll(touching, -1, axis=1) & (side_lengths(panels) > 0)
    middles = (panels + np.roll(panels, -1, axis=1))[is_edge] / 2
    # Along a ridge every edge has a twin, which makes half as many pairs as edges.
    twins = KDTree(middles).query_pairs(rounding_of(panels))
    return len(twins) < len(middles) / 4


def complete_halves(panels: Array, notes: list[str]) -> Array:
    """Mirror a body that is cut open along x = 0 or y = 0."""
    for axis, name in enumerate("xy"):
        off_the_plane = panels[~on_plane(panels, axis, 0), axis]
        is_on_one_side = len(np.unique(off_the_plane > 0)) == 1
        if is_on_one_side and is_open_at(panels, axis, 0):
            panels = mirrored(panels, axis)
            notes.append(f"mirrored a half body in {name} = 0")
    return panels


def volumes_of(panels: Array) -> Array:
    """The volume [m³] by Gauss's theorem along x, y and z. They agree if the hull is closed up to the waterline."""
    points, areas = quadrature(panels)
    return (points * areas).sum(axis=0)


def misfit(panels: Array) -> float:
    """How far the hull is from closed. It is over 1 for one that leaks."""
    volumes = volumes_of(panels)
    if volumes.min() <= 0:
        return np.inf
    spread = np.ptp(volumes) / volumes.max()
    sideways = vector_areas(panels).sum(axis=0)[:2]
    leak = np.abs(sideways).max() / areas_of(panels).sum()
    return max(spread / _VOLUME_SPREAD, leak / _AREA_LEAK)


def is_closed(panels: Array) -> bool:
    """Whether the hull has no holes below the waterline."""
    return misfit(panels) <= 1


def split_long_panels(panels: Array, notes: list[str]) -> Array:
    """Halve the large facets that CAD leaves on flat faces, until they are short enough for a BEM."""
    longest = size_of(panels) / ACROSS * (1 + _NO_LENGTH)
    before = len(panels)
    while len(panels) < MAX_PANELS // 4:
        sides = side_lengths(panels)
        is_long = sides.max(axis=1) > longest
        if not is_long.any():
            break
        halves = map(_halves, panels[is_long], sides[is_long])
        panels = np.concatenate([panels[~is_long], *halves])
    if len(panels) > before:
        notes.append(f"split long panels, from {before} to {len(panels)}")
    return panels


def _halves(panel: Array, sides: Array) -> Array:
    """A panel cut through the middle of its longest side, which is turned to run from a to b."""
    is_distinct = sides > 0
    turned = np.roll(panel[is_distinct], -sides[is_distinct].argmax(), axis=0)
    a, b, c, d = turned[[0, 1, 2, -1]]  # In a triangle, d is c.
    middle = (a + b) / 2
    opposite = (c + d) / 2
    return np.array([[a, middle, opposite, d], [middle, b, c, opposite]])
