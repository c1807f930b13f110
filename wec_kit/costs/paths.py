"""The shortest ways between points, round obstacles. Such a way bends only at corners that it wraps."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from wec_kit.support.checks import Array, InputError, warn

# [m]. A cable may reach this far into an obstacle, so that it can start on an edge or follow one.
GRAZE = 1e-3
MAX_OBSTACLES = 1000  # Time and memory grow as their square, and this many take a quarter of a minute.
# Enough for a maze of skerries on the grid of `read_depths`. It then takes seconds, once.
_MOST_VERTICES = 12_000
# [m]. The first tolerance for simplifying an outline. It doubles until few enough vertices remain.
_FIRST_SLACK = 0.1
_NOTABLE_SLACK = 0.5  # [m]. Less than this is finer than a cable can be laid.
_MOST_SLACK = 100.0  # [m]. Beyond this the obstacles would be other ones, so a slow search is better.
_BLOCK = 100  # Points whose tangents are found at once. It bounds the memory.


class Paths(NamedTuple):
    """The ways between nodes, which are the first of the `points`. The rest are corners."""

    points: Array  # [m]
    distance: Array  # [m]: (node, node)
    before: Array  # (node, point): on the way from that node to that point, the last point but one.


def route_between(paths: Paths, first: int, second: int) -> Array:
    """The points [m] on the way from one node to another."""
    way = [second]
    while way[-1] != first:
        way.append(paths.before[first, way[-1]])
    return paths.points[way[::-1]]


def shortest_paths(nodes: Array, obstacles: Any) -> Paths:
    """The ways between `nodes` [m] that keep out of `obstacles`, which is a Shapely geometry or None."""
    count = len(nodes)
    distance = cdist(nodes, nodes)
    before = np.repeat(np.arange(count, dtype=np.int32), count).reshape(count, count)
    straight = Paths(np.array(nodes, float, order="C"), distance, before)
    if obstacles is None or obstacles.is_empty:
        return straight

    corners = _corners_of(obstacles)
    first, second = np.triu_indices(count, 1)
    is_blocked = np.zeros((count, count), bool)
    is_blocked[first, second] = ~corners.are_clear(nodes[first], nodes[second])
    is_blocked |= is_blocked.T
    if not is_blocked.any():
        return straight

    round_about, last_corner, before_corner = corners.detours(nodes, count)
    distance[is_blocked] = round_about[is_blocked]
    before[is_blocked] = last_corner[is_blocked]
    if not np.isfinite(distance).all():
        x, y = nodes[np.isinf(distance).sum(axis=1).argmax()]
        raise InputError(
            f"Exclusion zones or land cut the device or hub at ({x:.0f}, {y:.0f}) off from the rest, so no cable "
            "can go round them. Move it, or pass avoid_exclusions=False."
        )
    return Paths(np.vstack([nodes, corners.xy]), distance, np.hstack([before, before_corner]))


def last_bends(source: Array, targets: Array, obstacles: Any) -> tuple[Array, Array]:
    """For the way from a `source` to each of the `targets` [m]: where it last bends [m], and its length [m]."""
    corners = _corners_of(obstacles)
    nodes = np.vstack([source, targets])
    round_about, last_corner, _ = corners.detours(nodes, 1)
    is_straight = corners.are_clear(np.broadcast_to(source, targets.shape), targets)
    bend = np.where(is_straight, 0, last_corner[0, 1:].clip(0))  # One that is cut off has no corner.
    length = np.where(is_straight, np.hypot(*(targets - source).T), round_about[0, 1:])
    return np.vstack([nodes, corners.xy])[bend], length


class _Corners:
    """The obstacles' convex corners, and the steps between them that a shortest way may take."""

    def __init__(self, obstacles: Any) -> None:
        if (count := shapely.get_num_geometries(obstacles)) > MAX_OBSTACLES:
            raise InputError(
                f"Cables would have to go round {count:,} separate exclusion zones and islands, and the limit is "
                f"{MAX_OBSTACLES:,}. Merge neighbouring zones, leave out those far from the cables, or pass "
                "avoid_exclusions=False."
            )
        obstacles = _simplified(obstacles)
        self._core = obstacles.buffer(-GRAZE, join_style="mitre")
        shapely.prepare(self._core)

        parts = shapely.get_parts(shapely.orient_polygons(shapely.remove_repeated_points(obstacles)))
        rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(parts)]
        vertices = np.vstack(rings)
        to_previous = np.vstack([np.roll(ring, 1, axis=0) for ring in rings]) - vertices
        to_next = np.vstack([np.roll(ring, -1, axis=0) for ring in rings]) - vertices
        is_convex = _cross(to_next, to_previous) > 0  # The inside is on each ring's left.
        self.xy = vertices[is_convex]
        self._edges = (to_previous[is_convex], to_next[is_convex])

        is_tangent = self._tangents(self.xy)
        first, second = np.nonzero(np.triu(is_tangent & is_tangent.T, 1))
        is_clear = self.are_clear(self.xy[first], self.xy[second])
        self._steps = np.column_stack([first, second])[is_clear]

    def are_clear(self, starts: Array, ends: Array) -> Array:
        """Whether each straight line keeps out of the obstacles."""
        return ~shapely.intersects(self._core, shapely.linestrings(np.stack([starts, ends], axis=1)))

    def _tangents(self, points: Array) -> Array:
        """(point, corner): whether the line through both leaves the corner's two edges on one side."""
        blocks = []
        for start in range(0, len(points), _BLOCK):
            sight = points[start : start + _BLOCK, None] - self.xy
            reach = np.hypot(sight[..., 0], sight[..., 1])
            sides = []
            for edge in self._edges:
                turn = _cross(sight, edge)
                is_in_line = np.abs(turn) <= GRAZE * np.maximum(reach, np.hypot(*edge.T))
                sides.append(np.where(is_in_line, 0, turn))
            blocks.append(sides[0] * sides[1] >= 0)
        return np.vstack(blocks)

    def detours(self, nodes: Array, sources: int) -> tuple[Array, Array, Array]:
        """The ways from the first `sources` of the `nodes` [m] to all, by at least one corner.

        Returns their lengths [m], and `before` for the nodes and for the corners.
        """
        count = len(nodes)
        node, corner = np.nonzero(self._tangents(nodes))
        is_clear = self.are_clear(nodes[node], self.xy[corner])
        node = node[is_clear]
        corner = count + corner[is_clear]

        # Each node is in the graph twice, as a start and as a goal, so that no way leads through one.
        points = np.vstack([nodes, self.xy, nodes])
        first_goal = count + len(self.xy)
        one, other = count + self._steps.T
        tails = np.concatenate([node, one, other, corner])
        heads = np.concatenate([corner, other, one, first_goal + node])
        lengths = np.hypot(*(points[tails] - points[heads]).T)
        graph = csr_matrix((lengths, (tails, heads)), shape=(len(points), len(points)))
        distance, before = dijkstra(graph, indices=np.arange(sources), return_predecessors=True)
        return distance[:, first_goal:], before[:, first_goal:], before[:, count:first_goal]


_corners_of = lru_cache(maxsize=4)(_Corners)  # A search routes many layouts round the same obstacles.


def _cross(first: Array, second: Array) -> Array:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _simplified(obstacles: Any) -> Any:
    """Obstacles of few enough vertices. They lie within the true ones, so that they cover no device."""
    if shapely.get_num_coordinates(obstacles) <= _MOST_VERTICES:
        return obstacles
    slack = _FIRST_SLACK
    while slack < _MOST_SLACK:
        simpler = obstacles.simplify(slack)
        if shapely.get_num_coordinates(simpler) <= _MOST_VERTICES:
            if slack > _NOTABLE_SLACK:
                warn(
                    f"The exclusion zones and land have over {_MOST_VERTICES:,} vertices, so cables go round a "
                    f"simpler outline, and may cut up to {2 * slack:g} m into them. Give simpler zones or depths."
                )
            inside = simpler.buffer(-slack, join_style="mitre")
            return obstacles if inside.is_empty else inside
        slack *= 2
    return obstacles
