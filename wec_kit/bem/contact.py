"""Joining parts into one wetted surface. Where two touch, or one meets the sea bed, the walls leave it."""

from collections.abc import Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from wec_kit.hydro.hull import Hull
from wec_kit.hydro.panels import panel_geometry
from wec_kit.mesh.wetted import crossings, off_centre
from wec_kit.support.checks import Array, InputError, warn

_TOUCHING = 0.05  # A gap of under this many panel sides counts as closed: the panels could not resolve it.
_SLIVER = 0.02  # Of a panel's area.
_OPEN = 0.1  # The gap to advise, in panel sides. It is well clear of one that counts as closed.
_ROUNDING = 1e-6  # Of a depth, or of a panel's area.
_MOST_INSIDE = 0.01  # Of a part's surface. Facets of two meshes of one curved wall cross by less.
_SEA_BED = -1  # In place of a panel's index.


class Walls(NamedTuple):
    """The panels, or pieces of panels, that left the mesh because they touch another part or the sea bed.

    Panels are counted through all the parts, in their order.

    Attributes
    ----------
    centres
        Each piece's centroid [m].
    normals
        Its unit normal, out of its own part.
    areas
        Its area [m²].
    source
        The panel that it came from.
    opposite
        The nearest panel that it touches; negative for the sea bed.
    open_gap
        A gap [m] that is wide enough for all of these to stay in the mesh.
    """

    centres: Array
    normals: Array
    areas: Array
    source: Array
    opposite: Array
    open_gap: float

    @property
    def on_bed(self) -> Array:
        """Which of them lie on the sea bed."""
        return self.opposite == _SEA_BED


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


def _share_inside(panels: Array, other: Hull) -> float:
    _, normals, areas = panel_geometry(panels)
    points = off_centre(panels) - _TOUCHING * np.sqrt(areas)[:, None] * normals
    inside = np.bincount(crossings(other.panels, points, 0)[0], minlength=len(panels)) % 2 == 1
    return float(areas[inside].sum() / min(areas.sum(), other.wetted_area))


def wetted(hulls: Mapping[str, Hull], depth: float) -> tuple[Array, Array, Walls]:
    """The panels that meet the open water, the panel that each came from, and the walls that are left over."""
    whole = np.concatenate([hull.panels for hull in hulls.values()])
    owner = np.repeat(list(hulls), [len(hull.panels) for hull in hulls.values()])
    centres, _, _ = panel_geometry(whole)
    pieces = [[panel] for panel in whole]
    opposite = np.full(len(whole), _SEA_BED)
    for index, covers in _covers(whole, owner).items():
        pieces[index] = _uncovered(whole[index], whole[covers])
        opposite[index] = covers[np.linalg.norm(centres[covers] - centres[index], axis=1).argmin()]
    on_bed = np.abs(whole[..., 2] / depth + 1).max(axis=1) < _ROUNDING
    for index in np.flatnonzero(on_bed).tolist():
        pieces[index] = []

    panels = np.array([piece for each in pieces for piece in each])
    source = np.repeat(np.arange(len(whole)), [len(each) for each in pieces])
    _check_apart(hulls, {name: panels[owner[source] == name] for name in hulls})
    return panels, source, _left_over(whole, panels, source, opposite)


def _covers(panels: Array, owner: Array) -> dict[int, Array]:
    """For each panel that is close to another part, the panels of other parts that face it."""
    result = {}
    for name in np.unique(owner):
        own = np.flatnonzero(owner == name)
        others = np.flatnonzero(owner != name)
        if not others.size:
            continue
        covered, cover, cosine = _facing(panels[own], panels[others], _TOUCHING)
        for index in np.unique(covered[cosine < 0]):
            result[int(own[index])] = others[cover[(covered == index) & (cosine < 0)]]
    return result


def _check_apart(hulls: Mapping[str, Hull], wet: Mapping[str, Array]) -> None:
    """Refuse parts whose `wet` panels are none at all, or lie inside another part."""
    for name, panels in wet.items():
        if not len(panels):
            raise InputError(f"The part {name!r} is wholly covered by the others. Add its mass to theirs.")
    for name, other in permutations(hulls, 2):
        if (share := _share_inside(wet[name], hulls[other])) > _MOST_INSIDE:
            raise InputError(
                f"The part {name!r} runs through {other!r}, with {share:.0%} of their surface. Parts may touch, "
                "but not overlap. To keep their places, read them with read_hull(path, centre=False)."
            )


def _left_over(whole: Array, kept: Array, source: Array, opposite: Array) -> Walls:
    """Each of the `whole` panels less its `kept` pieces, so that the two always add up to the whole hull."""
    centres, normals, whole_areas = panel_geometry(whole)
    kept_centres, _, kept_areas = panel_geometry(kept)
    areas = whole_areas - np.bincount(source, kept_areas, minlength=len(whole))
    moments = whole_areas[:, None] * centres
    np.subtract.at(moments, source, kept_areas[:, None] * kept_centres)

    lost = np.flatnonzero(areas > _ROUNDING * whole_areas)
    centroids = moments[lost] / areas[lost, None]
    largest_side = np.sqrt(whole_areas[lost].max(initial=0))
    return Walls(centroids, normals[lost], areas[lost], lost, opposite[lost], _OPEN * largest_side)
