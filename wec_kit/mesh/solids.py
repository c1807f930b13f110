"""The closed solids that a heap of triangles holds, though they share corners, edges or faces, and their union.

The sea cannot enter any closed surface, so it does not matter which of them the author drew as parts. A set of
patches is closed when each of their edges is used an even number of times.
"""

from collections.abc import Iterable
from itertools import pairwise, permutations
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from wec_kit.hydro.panels import enclosed_volume, panel_geometry, vector_areas
from wec_kit.mesh.mending import (
    ACROSS,
    SAME_POINT,
    areas_of,
    as_panels,
    clusters,
    flipped,
    groups,
    levelled,
    rounding_of,
    side_lengths,
    size_of,
)
from wec_kit.mesh.polygons import gridded
from wec_kit.support.checks import Array
from wec_kit.support.storage import optional

_NO_PANEL = -1
_MOST_PATCHES = 3000  # More are a torn mesh rather than parts, and would take minutes to search.
_WHOLE = 1e-3  # A panel that keeps its area to this share has not been cut.
_SAME_NORMAL = 1e-3  # [rad]
# Square cells of this many to the hull's size are about as large as the triangles that long panels are split into.
_CELLS_ACROSS = 2 * ACROSS


class Edges(NamedTuple):
    """The edges of a surface's faces. Edge n belongs to face n // 3.

    Attributes
    ----------
    ends
        The points that each runs from and to.
    line
        A label that is shared by the edges between the same two points.
    sharing
        How many edges have that label. It is 1 at the rim of a hole.
    is_submerged
        Whether it leaves the waterline. A hull is rightly open along the others.
    """

    ends: Array
    line: Array
    sharing: Array
    is_submerged: Array

    @property
    def rims(self) -> Array:
        """The ends of those that have no neighbour, below the water."""
        return self.ends[(self.sharing == 1) & self.is_submerged]


class Surface(NamedTuple):
    """Triangles below the water, which share their corners.

    Attributes
    ----------
    points
        Positions [m].
    faces
        Three points for each triangle, by index.
    source
        The panel that each triangle came from; negative for one that only closes a gap.
    """

    points: Array
    faces: Array
    source: Array

    @classmethod
    def of(cls, panels: Array, labels: Array) -> Self:
        """The triangles of `panels`, whose `labels` are their source. Corners that differ by rounding become one."""
        points, corners = clusters(panels, rounding_of(panels))
        faces = corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        has_three_corners = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
        return cls(points, faces, labels.repeat(2)).only(has_three_corners)

    @property
    def panels(self) -> Array:
        """The triangles as panels."""
        return as_panels(self.points[self.faces])

    def only(self, chosen: Array) -> Self:
        """The surface of the `chosen` faces."""
        return self._replace(faces=self.faces[chosen], source=self.source[chosen])

    def turned(self, chosen: Array | bool) -> Self:
        """The surface with the `chosen` faces facing the other way."""
        return self._replace(faces=np.where(chosen, self.faces.T[::-1], self.faces.T).T)

    def closed_by(self, faces: Array | list, new_points: Iterable[Array] = ()) -> "Surface":
        """The surface with more `faces`, which come from no panel."""
        source = np.pad(self.source, (0, len(faces)), constant_values=_NO_PANEL)
        return Surface(np.vstack([self.points, *new_points]), np.vstack([self.faces, *faces]), source)

    def edges(self) -> Edges:
        """Every face's edges, and how they are shared."""
        ends = self.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        key = np.sort(ends) @ [len(self.points), 1]
        _, line, count = np.unique(key, return_inverse=True, return_counts=True)
        return Edges(ends, line, count[line], self.points[ends, 2].any(axis=1))

    def in_patches(self) -> tuple[Self, Array]:
        """The surface with neighbours turned to face the same way, and each face's patch, counted from 0.

        A patch reaches as far as edges are shared by exactly two faces.
        """
        edges = self.edges()
        joints = np.flatnonzero((edges.sharing == 2) & edges.is_submerged)
        pairs = joints[edges.line[joints].argsort()].reshape(-1, 2)
        # Face n has the front 2n and the back 2n + 1. Fronts meet if they run their edge in opposite senses.
        sides = 2 * (pairs // 3)
        sides[:, 1] += np.equal(*edges.ends[pairs.T, 0])
        other_sides = sides ^ 1
        front, back = groups(2 * len(self.faces), np.vstack([sides, other_sides])).reshape(-1, 2).T
        _, patch = np.unique(np.minimum(front, back), return_inverse=True)
        return self.turned(back < front), patch

    def opposes(self, drawn: Array) -> Array:
        """Which of the `drawn` panels face the other way from the triangles that came from them."""
        agreement = np.vecdot(vector_areas(self.panels), vector_areas(drawn)[self.source])
        return np.bincount(self.source, agreement, len(drawn)) < 0


def closed_solids(surface: Surface) -> list[Surface]:
    """Solids that face outward, and together fill all that the surface encloses."""
    surface, patch = _capped(_stitched(surface)).in_patches()
    if patch.max() > _MOST_PATCHES:
        return []
    areas = np.bincount(patch, areas_of(surface.panels))
    solids = []
    for patches in map(list, _smallest(_closed_sets(surface, patch), areas)):
        solid, _ = surface.only(np.isin(patch, patches)).in_patches()
        volume = enclosed_volume(solid.panels)
        has_thickness = abs(volume) > areas[patches].sum() * rounding_of(surface.points)
        if has_thickness:
            solids.append(solid.turned(volume < 0))
    return solids


def _stitched(surface: Surface) -> Surface:
    """Close the seams where several short edges meet one long one, with triangles of no area."""
    rims = surface.edges().rims
    loose = np.unique(rims)
    tree = KDTree(surface.points[loose])
    tolerance = rounding_of(surface.points)
    faces = []
    for start, stop in np.sort(rims):
        a, b = surface.points[[start, stop]]
        length = np.linalg.norm(b - a)
        near = loose[tree.query_ball_point((a + b) / 2, (length - tolerance) / 2)]
        offsets = surface.points[near] - a
        is_on_edge = np.linalg.norm(np.cross(offsets, b - a), axis=1) < tolerance * length
        order = np.argsort(offsets[is_on_edge] @ (b - a))
        faces += [[start, *pair] for pair in pairwise([*near[is_on_edge][order], stop])]
    return surface.closed_by(faces)


def _capped(surface: Surface) -> Surface:
    """Close each hole with a fan from its middle. A tube is often drawn open where it ends in another part."""
    rims = surface.edges().rims
    joined = groups(len(surface.points), rims)
    holes, hole_of_edge = np.unique(joined[rims[:, 0]], return_inverse=True)
    middles = [surface.points[joined == hole].mean(axis=0) for hole in holes]
    return surface.closed_by(np.column_stack([rims, len(surface.points) + hole_of_edge]), middles)


def _closed_sets(surface: Surface, patch: Array) -> list[set[int]]:
    """Closed sets of patches, from which all others can be made. This is Gaussian elimination, modulo 2."""
    edges = surface.edges()
    borders = np.flatnonzero(edges.is_submerged & (edges.sharing != 2))
    # A row holds a set of patches, and the lines of their rim as negative numbers, which are eliminated first.
    rows = [{index} for index in range(patch.max() + 1)]
    for owner, line in zip(patch[borders // 3], edges.line[borders].tolist()):
        rows[owner] ^= {line - len(edges.line)}

    still_open: dict[int, set[int]] = {}  # Each by the first line of its rim.
    for row in rows:
        while min(row) in still_open:
            row ^= still_open[min(row)]
        if min(row) < 0:
            still_open[min(row)] = row
    return [row for row in rows if min(row) >= 0]


def _smallest(closed: list[set[int]], areas: Array) -> list[set[int]]:
    """Trade closed sets for ones of less area. One that is made of two parts may pass through itself."""
    has_shrunk = True
    while has_shrunk:
        has_shrunk = False
        for patches, other in permutations(closed, 2):
            lost = list(other & patches)
            if lost and areas[list(other - patches)].sum() < (1 - SAME_POINT) * areas[lost].sum():
                patches ^= other
                has_shrunk = True
    return closed


def united(solids: list[Surface], swelling: float, name: str) -> Surface | None:
    """The outside of the `solids`, each swollen by `swelling` [m]; None if manifold3d refuses one."""
    manifold3d = optional("manifold3d", "readers", f"{name} has parts that touch or overlap. Uniting them")
    meshes = []
    for solid in solids:
        points, faces, source = _roofed(_swollen(solid, swelling))
        used, faces = np.unique(faces, return_inverse=True)
        face_ids = source - _NO_PANEL  # They cannot be negative.
        meshes.append(manifold3d.Mesh64(points[used], faces, face_id=face_ids))
    try:
        parts = list(map(manifold3d.Manifold, meshes))
        mesh = manifold3d.Manifold.batch_boolean(parts, manifold3d.OpType.Add).to_mesh64()
    except Exception:  # Its errors have no common class from one version to the next.
        return None
    whole = Surface(mesh.vert_properties, mesh.tri_verts, np.array(mesh.face_id, dtype=int) + _NO_PANEL)
    drawn = whole.only(whole.source != _NO_PANEL)
    return Surface.of(levelled(drawn.panels), drawn.source) if len(drawn.faces) else None


def _swollen(solid: Surface, distance: float) -> Surface:
    """The solid with each face moved outward by `distance` [m], and its waterline kept at z = 0."""
    _, normals, areas = panel_geometry(solid.panels)
    normals[areas <= rounding_of(solid.points) ** 2] = 0
    may_move = (solid.points != 0) | [True, True, False]
    at_corners = normals[:, None] * may_move[solid.faces]
    # Least squares for each point's move: its part along the normal of every face there is `distance`.
    products = np.zeros((len(solid.points), 3, 3))
    sums = np.zeros_like(solid.points)
    np.add.at(products, solid.faces, at_corners[..., None] * at_corners[..., None, :])
    np.add.at(sums, solid.faces, at_corners)
    moves = np.vecdot(np.linalg.pinv(products, rcond=_SAME_NORMAL), sums[:, None])
    return solid._replace(points=solid.points + distance * moves * may_move)


def _roofed(solid: Surface) -> Surface:
    """The solid closed by a cone above its waterline. A cone, unlike a flat lid, suits any number of moonpools."""
    edges = solid.edges()
    waterline = edges.ends[~edges.is_submerged & (edges.sharing != 2), ::-1]
    apex = solid.points[solid.faces].mean(axis=(0, 1))
    apex[2] = size_of(solid.points)
    return solid.closed_by(np.insert(waterline, 2, len(solid.points), axis=1), [apex])


def remeshed(outside: Surface, drawn: Array, swelling: float) -> Array:
    """Panels for the `outside` of united solids. Those `drawn` are kept where they are whole and short.

    The ledges that a `swelling` [m] leaves where parts meet are too narrow for panels, and stay as hairline seams.
    """
    areas = areas_of(outside.panels)
    wet_share = np.bincount(outside.source, areas, len(drawn)) / areas_of(drawn)
    is_whole = np.abs(wet_share - 1) < _WHOLE
    drawn = flipped(drawn, outside.opposes(drawn))
    if is_whole[outside.source].all():
        return drawn[is_whole]

    size = size_of(outside.points)
    rounding = SAME_POINT * size
    lengths = side_lengths(drawn).max(axis=1)
    is_kept = is_whole & (lengths <= size / ACROSS)
    rest = outside.only((areas > rounding**2) & ~is_kept[outside.source])
    plane = _planes(rest.panels, rounding)
    tolerance = rounding + 2 * swelling
    pieces = list(drawn[is_kept])
    for label in np.unique(plane):
        flat = rest.only(plane == label)
        step = min(size / _CELLS_ACROSS, lengths[flat.source].max())
        pieces += gridded(flat.panels, step, tolerance)

    panels = levelled(np.array(pieces))
    widths = areas_of(panels) / side_lengths(panels).max(axis=1)
    return panels[widths > tolerance]


def _planes(panels: Array, rounding: float) -> Array:
    """A label for each panel, shared by those that face one way in one plane, to within `rounding` [m]."""
    centres, normals, _ = panel_geometry(panels)
    offsets = np.vecdot(centres - centres.mean(axis=0), normals)
    features = np.column_stack([normals / _SAME_NORMAL, offsets / rounding])
    return clusters(features.round(1), 1)[1]
