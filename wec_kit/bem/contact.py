"""Joining parts into one wetted surface. Where two touch, or one meets the sea bed, there is no water."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np
import shapely
from scipy.spatial import KDTree

from wec_kit.hydro.hull import Hull
from wec_kit.hydro.panels import panel_geometry
from wec_kit.support.checks import Array, InputError, warn

_TOUCHING = 0.05  # A gap of under this many panel sides counts as closed: the panels could not resolve it.
_SLIVER = 0.02  # Of a panel's area.


def _facing(first: Array, second: Array, gap: float) -> tuple[Array, Array, Array]:
    """Pairs of parallel panels whose planes are within `gap` sides, and the cosine between their normals."""
    (a, a_normal, a_area), (b, b_normal, b_area) = panel_geometry(first), panel_geometry(second)
    a_reach, b_reach = (
        np.linalg.norm(p - c[:, None], axis=2).max(axis=1) for p, c in [(first, a), (second, b)]
    )
    near = KDTree(b).query_ball_point(a, a_reach + b_reach.max())
    i, j = np.repeat(np.arange(len(a)), [len(each) for each in near]), np.concatenate(near).astype(int)
    cosine = (a_normal[i] * b_normal[j]).sum(axis=1)
    # Along the mean normal, so that two faceted walls on one curve are no distance apart.
    apart = np.abs(((a[i] - b[j]) * (a_normal[i] + np.sign(cosine)[:, None] * b_normal[j])).sum(axis=1)) / 2
    found = (np.abs(cosine) > 0.9) & (apart < gap * np.sqrt(np.minimum(a_area[i], b_area[j])))
    return i[found], j[found], cosine[found]


def check_overlaps(hull: Hull) -> None:
    """Refuse a hull with panels that lie on each other, or warn if there are few."""
    centres, normals, areas = panel_geometry(hull.panels)
    if not areas.all():
        raise InputError(f"{np.sum(areas == 0)} of the hull's panels have no area. read_hull removes them.")
    i, j, _ = _facing(hull.panels, hull.panels, 1e-3)
    edges = np.roll(hull.panels[i], -1, axis=1) - hull.panels[i]
    sides = (np.cross(edges, centres[j, None] - hull.panels[i]) * normals[i, None]).sum(axis=2)
    covered = np.unique(j[(i != j) & (sides >= 0).all(axis=1)])
    if covered.size:
        message = (
            f"{covered.size} of the hull's panels lie on others, first near {centres[covered[0]].round(2).tolist()}"
            " m. Remove them. For parts that touch, Device.from_parts does so."
        )
        if areas[covered].sum() > 0.01 * areas.sum():
            raise InputError(message)
        warn(message)


def _uncovered(panel: Array, covers: Array) -> list[Array]:
    """What is left of a panel, as panels, once the shadows of `covers` are taken from it."""
    (centre,), (normal,), _ = panel_geometry(panel[None])
    along = (panel[1] - panel[0]) - (panel[1] - panel[0]) @ normal * normal
    axes = np.array([along, np.cross(normal, along)]) / np.linalg.norm(along)
    whole = shapely.Polygon((panel - centre) @ axes.T).convex_hull
    side = np.sqrt(whole.area)
    shadows = shapely.buffer(shapely.polygons((covers - centre) @ axes.T), 1e-9 * side, join_style="mitre")
    rest = whole.difference(shapely.union_all(shadows))
    if rest.area > (1 - _SLIVER) * whole.area:
        return [panel]
    pieces = []
    for piece in shapely.get_parts(rest.simplify(1e-3 * side)):
        if piece.area > max(_SLIVER * whole.area, _SLIVER * side * piece.length / 2):
            is_panel = shapely.get_num_coordinates(piece) <= 5 and piece.convex_hull.area < 1.001 * piece.area
            pieces += [piece] if is_panel else list(shapely.constrained_delaunay_triangles(piece).geoms)
    rings = [shapely.get_coordinates(shapely.orient_polygons(piece))[:-1] for piece in pieces]
    panels = [centre + ring[[0, 1, 2, -1]] @ axes for ring in rings]
    for each in panels:
        each[each[:, 2] > -1e-6 * side, 2] = 0.0
    return panels


def crossings(panels: Array, points: Array, axis: int) -> tuple[Array, Array]:
    """Which of `panels` the rays from `points` [m] meet, running down an axis: pairs (point, panel)."""
    triangles, across = panels[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3), np.arange(3) != axis
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    seen = np.flatnonzero(np.abs(normals[:, axis]) > 1e-9 * np.linalg.norm(normals, axis=1))
    tree = shapely.STRtree(shapely.polygons(triangles[seen][..., across]))
    ray, hit = tree.query(shapely.points(points[:, across]), predicate="within")
    hit = seen[hit]
    ahead = ((triangles[hit, 0] - points[ray]) * normals[hit]).sum(axis=1) / normals[hit, axis] < 0
    return ray[ahead], hit[ahead] // 2


def off_centre(panels: Array) -> Array:
    """A point [m] on each panel, from which no ray runs along an edge of a regular mesh."""
    return np.einsum("c,pcx->px", [0.2137, 0.4719, 0.3144], panels[:, :3])


def _share_inside(panels: Array, other: Hull) -> float:
    _, normals, areas = panel_geometry(panels)
    points = off_centre(panels) - _TOUCHING * np.sqrt(areas)[:, None] * normals
    inside = np.bincount(crossings(other.panels, points, 0)[0], minlength=len(panels)) % 2 == 1
    return float(areas[inside].sum() / min(areas.sum(), other.wetted_area))


def wetted(hulls: Mapping[str, Hull], depth: float) -> dict[str, tuple[Array, Array]]:
    """Each part's panels that meet the water, and the index of the panel that each came from."""
    result = {}
    for name, hull in hulls.items():
        pieces = {index: [panel] for index, panel in enumerate(hull.panels)}
        if others := [each.panels for other, each in hulls.items() if other != name]:
            covers = np.concatenate(others)
            own, cover, cosine = _facing(hull.panels, covers, _TOUCHING)
            for index in np.unique(own[cosine < 0]):
                pieces[index] = _uncovered(hull.panels[index], covers[cover[(own == index) & (cosine < 0)]])
        on_bed: Array = np.abs(hull.panels[..., 2] / depth + 1).max(axis=1) < 1e-6
        kept = [(panel, index) for index, each in pieces.items() if not on_bed[index] for panel in each]
        if not kept:
            raise InputError(f"The part {name!r} is wholly covered by the others. Add its mass to theirs.")
        result[name] = np.array([panel for panel, _ in kept]), np.array([index for _, index in kept])
    for name, other in permutations(hulls, 2):
        if (share := _share_inside(result[name][0], hulls[other])) > 0.01:
            raise InputError(
                f"The part {name!r} runs through {other!r}, with {share:.0%} of their surface. Parts may touch, "
                "but not overlap. To keep their places, read them with read_hull(path, centre=False)."
            )
    return result
