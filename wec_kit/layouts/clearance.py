"""How far devices may move: linear constraints that keep them in the area and apart."""

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from wec_kit.layouts.area import Area
from wec_kit.support.checks import Array

_ON_EDGE = 1e-4  # [m]. Nearer than this, the way from an edge to a device is lost in rounding.


def boundary_limits(xy: Array, edges: Array, reach: float) -> tuple[Array, Array, Array]:
    """Half-planes, one for each edge within `reach` [m] of a device, that it cannot leave the area through.

    Returns each one's device, its unit normal n, and its slack s [m]: a move d is safe if n · d ≥ -s. The
    half-plane separates the device from the whole edge, so this holds for holes and inlets too.
    """
    along = edges[:, 1] - edges[:, 0]
    length = np.hypot(*along.T)
    offset = xy[:, None] - edges[:, 0]
    nearest_share = np.clip((offset * along).sum(axis=2) / length**2, 0, 1)
    away = offset - nearest_share[..., None] * along  # From each edge's nearest point: (device, edge, xy).
    distance = np.hypot(away[..., 0], away[..., 1])
    device, edge = np.nonzero(distance < reach)
    away = away[device, edge]
    distance = distance[device, edge, None]
    inward = along[edge, ::-1] * [-1, 1] / length[edge, None]
    normal = np.where(distance < _ON_EDGE, inward, away / np.maximum(distance, _ON_EDGE))
    return device, normal, (normal * away).sum(axis=1)


def safe_moves(xy: Array, area: Area, spacing: float, reach: float) -> tuple[Array, Array]:
    """A matrix A and slacks s [m]: moves d of up to `reach` [m] with A d ≥ -s keep the area and `spacing`.

    The safe moves form a convex set, so every point of a line search between two of them is safe as well:
    devices cannot meet on the way.
    """
    device, normal, room = boundary_limits(xy, area.edges, reach)
    first, second = KDTree(xy).query_pairs(spacing + 2 * reach, output_type="ndarray").T
    apart = xy[first] - xy[second]
    distance = np.hypot(*apart.T)
    matrix = np.zeros((len(device) + len(first), len(xy), 2))
    matrix[np.arange(len(device)), device] = normal
    rows = len(device) + np.arange(len(first))
    matrix[rows, first] = apart / distance[:, None]
    matrix[rows, second] = -matrix[rows, first]
    return matrix.reshape(-1, xy.size), np.concatenate([room, distance - spacing])


def scatter(area: Area, count: int, rng: np.random.Generator) -> Array:
    """Random points [m]: `count` inside the area, a quarter as many on its boundary, and some vertices."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(area.shape))
    size = shapely.area(triangles)
    chosen = rng.choice(len(size), count, p=size / size.sum())
    # A ring repeats its first corner.
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[chosen, :3]
    inside = np.einsum("pc,pcx->px", rng.dirichlet(np.ones(3), count), corners)
    on_boundary = shapely.line_interpolate_point(area.shape.boundary, rng.random(count // 4), normalized=True)
    vertices = rng.permutation(area.edges[:, 0])[: count // 4]
    return np.vstack([inside, shapely.get_coordinates(on_boundary), vertices])


def farthest_fill(xy: Array, count: int, sites: Array, spacing: float) -> Array | None:
    """Add to `xy` [m], up to `count` devices, the site farthest from all so far; None if there is no room."""
    gap = cdist(sites, xy).min(axis=1)
    while len(xy) < count:
        if gap.max() < spacing:
            return None
        xy = np.vstack([xy, sites[gap.argmax()]])
        gap = np.minimum(gap, np.hypot(*(sites - xy[-1]).T))
    return xy
