"""Panels as triangles that share their corners, and the patches that those form."""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from wec_kit.bem import mending
from wec_kit.support.checks import Array

NO_PANEL = -1


def groups(count: int, first: Array, second: Array) -> Array:
    """A label for each of `count` things, which is shared by those that the links (`first`, `second`) join."""
    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    _, labels = connected_components(links, directed=False)
    return labels


class Edges(NamedTuple):
    """The edges of a surface's faces, three for each face.

    Attributes
    ----------
    ends
        The points that each runs from and to.
    face
        The face that it belongs to.
    line
        A label that is shared by the edges between the same two points.
    sharing
        How many edges have that label. It is 1 at the rim of a hole.
    is_submerged
        Whether it leaves the waterline. A hull is rightly open along the others.
    """

    ends: Array
    face: Array
    line: Array
    sharing: Array
    is_submerged: Array

    @property
    def is_free(self) -> Array:
        """Which of them have no neighbour, below the water."""
        return (self.sharing == 1) & self.is_submerged


class Surface(NamedTuple):
    """Triangles below the water.

    Attributes
    ----------
    points
        Positions [m].
    faces
        Three points for each triangle, by index.
    source
        The panel that each triangle came from; `NO_PANEL` for one that only closes a gap.
    """

    points: Array
    faces: Array
    source: Array

    @classmethod
    def of(cls, panels: Array) -> Self:
        """The panels' triangles, with corners that differ only by rounding made one."""
        points, point_of_corner = np.unique(panels.reshape(-1, 3), axis=0, return_inverse=True)
        tolerance = mending.SAME_POINT * mending.size_of(panels)
        close = KDTree(points).query_pairs(tolerance, output_type="ndarray")
        cluster = groups(len(points), *close.T)
        _, first_of_cluster = np.unique(cluster, return_index=True)
        corners = cluster[point_of_corner].reshape(-1, 4)
        faces = corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        has_three_corners = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
        source = np.repeat(np.arange(len(panels)), 2)
        return cls(points[first_of_cluster], faces, source).only(has_three_corners)

    @property
    def triangles(self) -> Array:
        """Corners [m], with shape (face, 3, 3)."""
        return self.points[self.faces]

    @property
    def panels(self) -> Array:
        """The triangles as panels."""
        return mending.as_panels(self.triangles)

    def only(self, chosen: Array) -> Self:
        """The surface of the `chosen` faces."""
        return self._replace(faces=self.faces[chosen], source=self.source[chosen])

    def closed_by(self, faces: Array, new_points: Array | None = None) -> Self:
        """The surface with more `faces`, which come from no panel."""
        points = self.points if new_points is None else np.vstack([self.points, new_points])
        source = np.concatenate([self.source, np.full(len(faces), NO_PANEL)])
        return self._replace(points=points, faces=np.vstack([self.faces, faces]), source=source)

    def edges(self) -> Edges:
        """Every face's edges, and how they are shared."""
        ends = self.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        key = ends.min(axis=1).astype(np.int64) * len(self.points) + ends.max(axis=1)
        _, line, count = np.unique(key, return_inverse=True, return_counts=True)
        is_submerged = (self.points[ends, 2] != 0).any(axis=1)
        return Edges(ends, np.arange(len(ends)) // 3, line, count[line], is_submerged)

    def in_patches(self) -> tuple[Self, Array]:
        """The surface with neighbours turned to face the same way, and each face's patch, counted from 0.

        A patch reaches as far as edges are shared by exactly two faces.
        """
        edges = self.edges()
        joints = np.flatnonzero((edges.sharing == 2) & edges.is_submerged)
        first, second = joints[np.argsort(edges.line[joints])].reshape(-1, 2).T
        # Each face has a front and a back. Neighbours' fronts meet if they run their edge in opposite senses.
        count = len(self.faces)
        disagree = edges.ends[first, 0] == edges.ends[second, 0]
        own_sides = np.concatenate([edges.face[first], edges.face[first] + count])
        sides_met = np.concatenate(
            [edges.face[second] + count * disagree, edges.face[second] + count * ~disagree]
        )
        front, back = groups(2 * count, own_sides, sides_met).reshape(2, count)
        faces = np.where((back < front)[:, None], self.faces[:, ::-1], self.faces)
        _, patch = np.unique(np.minimum(front, back), return_inverse=True)
        return self._replace(faces=faces), patch
